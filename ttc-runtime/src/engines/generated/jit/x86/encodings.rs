//! Every form of every vector instruction, and the general ones' operands, against the decoder of iced-x86.

use super::encode::{Code, Instruction, Masking, Operand, Size, at};
use super::opcodes::ALL;
use iced_x86::{Decoder, DecoderOptions, Mnemonic, OpKind, Register};

fn memories() -> Vec<Operand> {
    let offsets = [0, 1, -1, 16, 64, 127, 128, -128, -129, 2032, 8128, 8192, -8192, -8256, i32::MAX, i32::MIN];
    let plain = (0..16).flat_map(|base| offsets.map(|offset| at(base, offset)));
    let indexed =
        (0..16).flat_map(|base| [3, 8, 11, 12].map(|index| Operand::Memory { base, index: Some(index), offset: 64 }));
    plain.chain(indexed).chain([Operand::Constant(0), Operand::Constant(64)]).collect()
}

/// The one instruction that `write` adds, as it lies after two constants and a prologue.
fn decoded(write: impl FnOnce(&mut Code)) -> iced_x86::Instruction {
    let mut code = Code::default();
    assert_eq!([1, 2, 1].map(|byte| code.constant(&[byte; 64])), [0, 64, 0]);
    write(&mut code);
    let (image, prologue) = (code.image(&[0x90; 3]), 3);
    let body = &image.bytes[image.entry + prologue..];
    let instruction = Decoder::with_ip(64, body, (image.entry + prologue) as u64, DecoderOptions::NONE).decode();
    assert!(
        !instruction.is_invalid() && instruction.len() == body.len() && (image.entry + prologue) % 16 == 0,
        "{body:x?}"
    );
    instruction
}

fn assert_operand(found: &iced_x86::Instruction, place: u32, operand: Operand) {
    let number = |register: Register| (register != Register::None).then(|| register.number() as u8);
    let address = (number(found.memory_base()), number(found.memory_index()), found.memory_displacement64() as i64);
    match operand {
        Operand::Register(own) => assert_eq!(number(found.op_register(place)), Some(own), "{:?}", found.code()),
        Operand::Constant(own) => assert_eq!((found.memory_base(), address.2), (Register::RIP, own as i64)),
        Operand::Memory { base, index, offset } => {
            assert_eq!((found.op_kind(place), found.memory_index_scale()), (OpKind::Memory, 1));
            assert_eq!(address, (Some(base), index, offset.into()), "{:?}", found.code());
        }
    }
}

#[test]
fn each_vector_instruction_decodes_as_it_is_listed() {
    for &(opcode, text) in ALL {
        let [name, vex, evex, form] = text.split(' ').collect::<Vec<_>>()[..] else { panic!("{text}") };
        let widths =
            |list: &'static str, evex| list[1..].split(',').filter_map(move |it| Some((it.parse().ok()?, evex)));
        for (width, evex) in widths(vex, false).chain(widths(evex, true)) {
            let count: u8 = if evex { 32 } else { 16 };
            let registers = (0..count).map(Operand::Register).filter(|_| !form.contains('M'));
            let operands = registers.chain(memories().into_iter().filter(|_| !form.contains('R')));
            for (k, operand) in operands.enumerate() {
                let turn = |step: usize| (k * step % usize::from(count)) as u8;
                let register =
                    if form.starts_with('6') { 6 } else { turn(5) % if form.contains('k') { 8 } else { count } };
                let (second, immediate) =
                    (if form.contains('v') { turn(11) } else { 0 }, form.contains('i').then_some(1));
                let masked = evex && matches!(name, "vmovdqu8" | "vpor" | "vbroadcastss");
                let masking =
                    Masking { register: if masked { 1 + turn(1) % 7 } else { 0 }, zeroes: masked && form == "rM" };
                let instruction = Instruction { opcode, width, register, second, operand, masking, immediate };
                let found = decoded(|code| if evex { code.evex(instruction) } else { code.vex(instruction) });
                assert!(
                    format!("{:?}", found.mnemonic()).to_lowercase().starts_with(name),
                    "{text}: {:?}",
                    found.code()
                );
                for (letter, place) in form.trim_start_matches('6').chars().zip(0..) {
                    match letter {
                        'r' | 'k' => assert_operand(&found, place, Operand::Register(register)),
                        'v' => assert_operand(&found, place, Operand::Register(second)),
                        'i' => assert_eq!(found.immediate8(), 1),
                        _ => assert_operand(&found, place, operand),
                    }
                }
                let widest = (0..found.op_count()).map(|place| found.op_register(place).size()).max();
                assert!(widest == Some(width) || name == "kmovq", "{text}: {:?}", found.code());
                assert_eq!(
                    (found.op_mask().number() as u8, found.zeroing_masking()),
                    (masking.register, masking.zeroes)
                );
            }
        }
    }
}

#[test]
fn general_instructions_have_their_operands_and_sizes() {
    for (k, operand) in (0..16).map(Operand::Register).chain(memories()).enumerate() {
        let (register, (size, bytes)) =
            ((k * 7 % 16) as u8, [(Size::Word, 2), (Size::Usual, 4), (Size::Quad, 8)][k % 3]);
        let found = decoded(|code| code.general(size, &[0x89], register, operand, &[]));
        assert_eq!((found.mnemonic(), found.op1_register().size()), (Mnemonic::Mov, bytes));
        assert_operand(&found, 0, operand);
        assert_operand(&found, 1, Operand::Register(register));
        assert_operand(&decoded(|code| code.general(Size::Usual, &[0xc7], 0, operand, &[1; 4])), 0, operand);
        assert_operand(
            &decoded(|code| code.short(Size::Quad, 0xb8, register, &[1; 8])),
            0,
            Operand::Register(register),
        );
    }
}

#[test]
fn padding_does_nothing() {
    for len in 0..16 {
        let mut code = Code::default();
        code.bytes.resize(len, 0x90);
        code.align();
        assert_eq!(code.bytes.len(), len.next_multiple_of(16));
        assert!(
            Decoder::new(64, &code.bytes, DecoderOptions::NONE).into_iter().all(|it| it.mnemonic() == Mnemonic::Nop)
        );
    }
}
