//! The calling conventions, on a program that uses every register and the stack.

use super::{Convention, X86};
use crate::arithmetic::Coefficients;
use crate::engines::generated::jit::function::assemble;
use crate::engines::generated::jit::function::tests::nested_program;
use crate::engines::generated::jit::pages::place;
use crate::machine::cpu::Cpu;
use std::arch::asm;
use ttc_plan::{Isa, MacroTile};

#[test]
fn the_caller_s_registers_survive_in_both_conventions() {
    let isas = [Isa::Avx2, Isa::Avx512].into_iter().filter(|&isa| Cpu::new(isa).is_ok());
    for (isa, convention) in isas.flat_map(|isa| [(isa, Convention::SystemV), (isa, Convention::Windows)]) {
        let program = nested_program(isa, [16, 32]);
        let image = assemble(&program, X86::new(&program, convention)).unwrap();
        let (_pages, start) = place(&image.bytes).unwrap();
        let (a, mut b) = (Vec::from_iter((0..512).map(|k| (k % 251) as u8)), vec![0u8; 512]);
        let (tile, coefficients) = (MacroTile::ONLY, Coefficients::EMPTY);
        let arguments =
            [a.as_ptr() as usize, b.as_mut_ptr() as usize, &raw const tile as usize, &raw const coefficients as usize];
        // In the order rdi, rsi, rdx, rcx, r8, r9.
        let mut passed = match (convention, arguments) {
            (Convention::SystemV, [a, b, tile, table]) => [a, b, tile, table, 0, 0],
            (Convention::Windows, [a, b, tile, table]) => [16, 17, b, a, tile, table],
        };
        let (mut words, mut vectors) =
            ([12usize, 13, 14, 15], [6.0f64, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0]);
        let (expected, frame_registers): (_, usize);
        expected = (words, vectors);
        // SAFETY: the arguments are the program's tensors, and the block saves the two registers that Rust reserves.
        unsafe {
            asm!(
                "push rbx", "push rbp", "sub rsp, 32", "mov ebx, 0x300", "mov ebp, 0x5",
                "call rax",
                "lea rax, [rbx + rbp]", "add rsp, 32", "pop rbp", "pop rbx",
                inout("rax") start.wrapping_add(image.entry) as usize => frame_registers,
                inout("rdi") passed[0], inout("rsi") passed[1], in("rdx") passed[2], in("rcx") passed[3],
                in("r8") passed[4], in("r9") passed[5],
                inout("r12") words[0], inout("r13") words[1], inout("r14") words[2], inout("r15") words[3],
                inout("xmm6") vectors[0], inout("xmm7") vectors[1], inout("xmm8") vectors[2], inout("xmm9") vectors[3],
                inout("xmm10") vectors[4], inout("xmm11") vectors[5], inout("xmm12") vectors[6],
                inout("xmm13") vectors[7], inout("xmm14") vectors[8], inout("xmm15") vectors[9],
                clobber_abi("sysv64"),
            );
        }
        assert!(b.iter().enumerate().all(|(k, &byte)| byte == a[k % 32 * 16 + k / 32]));
        assert_eq!((frame_registers, words), (0x305, expected.0));
        if convention == Convention::Windows {
            assert_eq!((&passed[..2], vectors), (&[16, 17][..], expected.1));
        }
    }
}
