//! The calling convention, on a program that uses every register and the stack.

use super::{Aarch64, encode};
use crate::arithmetic::Coefficients;
use crate::engines::generated::jit::function::assemble;
use crate::engines::generated::jit::function::tests::nested_program;
use crate::engines::generated::jit::pages::place;
use std::arch::asm;
use ttc_plan::{Isa, MacroTile};

#[test]
fn the_caller_s_registers_survive() {
    // Odd strides put the offsets into registers.
    const ROWS: usize = 301;
    const COLUMNS: usize = 303;
    let program = nested_program(Isa::Neon, [ROWS, COLUMNS]);
    let image = assemble(&program, Aarch64::new(&program)).unwrap();
    let words = Vec::from_iter(image.bytes[image.entry..].as_chunks().0.iter().copied().map(u32::from_le_bytes));
    assert_eq!(words[0], encode::LANDING_PAD);
    for (are_vectors, last_pair) in [(false, [27, 28]), (true, [14, 15])] {
        assert!(words.contains(&encode::on_stack(encode::Direction::Store, are_vectors, last_pair)), "it uses too few");
    }
    let (_pages, start) = place(&image.bytes).unwrap();
    crate::machine::new_code::synchronise();
    let (a, mut b) = (Vec::from_iter((0..ROWS * COLUMNS).map(|k| (k % 251) as u8)), vec![0u8; ROWS * COLUMNS]);
    let (mut words, mut vectors) =
        ([20usize, 21, 22, 23, 24, 25, 26, 27, 28], [8.0f64, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0]);
    let expected = (words, vectors);
    let tile = MacroTile::ONLY;
    let coefficients = Coefficients::EMPTY;
    let changes: usize;
    // SAFETY: the arguments are the program's tensors. The block only reads the registers that Rust reserves.
    unsafe {
        asm!(
            "stp x18, x19, [sp, #-32]!", "str x29, [sp, #16]",
            "blr x9",
            "ldr x2, [sp, #16]", "ldp x0, x1, [sp], #32",
            "eor x0, x0, x18", "eor x1, x1, x19", "eor x2, x2, x29", "orr x0, x0, x1", "orr x0, x0, x2",
            inout("x0") a.as_ptr() => changes, in("x1") b.as_mut_ptr(), in("x2") &raw const tile,
            in("x3") &raw const coefficients, in("x9") start.wrapping_add(image.entry),
            inout("x20") words[0], inout("x21") words[1], inout("x22") words[2], inout("x23") words[3],
            inout("x24") words[4], inout("x25") words[5], inout("x26") words[6], inout("x27") words[7],
            inout("x28") words[8],
            inout("v8") vectors[0], inout("v9") vectors[1], inout("v10") vectors[2], inout("v11") vectors[3],
            inout("v12") vectors[4], inout("v13") vectors[5], inout("v14") vectors[6], inout("v15") vectors[7],
            clobber_abi("C"),
        );
    }
    assert_eq!((changes, (words, vectors)), (0, expected));
    assert!(
        b.iter().enumerate().all(|(k, &byte)| byte
            == if k / COLUMNS < 16 && k % COLUMNS < 32 { a[k % COLUMNS * ROWS + k / COLUMNS] } else { 0 })
    );
}
