//! Every kind of instruction, against what the compiler's own assembler makes of its text.

use super::encode::Direction::{Load, Store};
use super::encode::*;

/// Asserts that each text assembles to the words beside it.
macro_rules! check {
    ($($text:literal $words:expr;)*) => {$({
        let (start, end): (*const u32, *const u32);
        // SAFETY: the instructions are branched over, and only read as data.
        let expected = unsafe {
            std::arch::asm!("adr x9, 2f", "adr x10, 3f", "b 3f", "2:", $text, "3:", out("x9") start, out("x10") end, options(raw));
            std::slice::from_raw_parts(start, end.offset_from_unsigned(start))
        };
        assert_eq!(format!("{:08x?}", Vec::from_iter($words)), format!("{expected:08x?}"), "{}", $text);
    })*};
}

#[test]
fn vector_instructions_are_the_assembler_s() {
    let (three, two) = (|it: Opcode| [it.with(21, 10, 31)], |it: Opcode| [it.with(10, 21, 0)]);
    check! {
        "zip1 v21.16b, v10.16b, v31.16b" three(ZIP_LOW.of_cells(1));
        "zip1 v21.8h, v10.8h, v31.8h" three(ZIP_LOW.of_cells(2));
        "zip1 v21.4s, v10.4s, v31.4s" three(ZIP_LOW.of_cells(4));
        "zip1 v21.2d, v10.2d, v31.2d" three(ZIP_LOW.of_cells(8));
        "zip2 v21.16b, v10.16b, v31.16b" three(ZIP_HIGH.of_cells(1));
        "zip2 v21.8h, v10.8h, v31.8h" three(ZIP_HIGH.of_cells(2));
        "zip2 v21.4s, v10.4s, v31.4s" three(ZIP_HIGH.of_cells(4));
        "zip2 v21.2d, v10.2d, v31.2d" three(ZIP_HIGH.of_cells(8));
        "orr v21.16b, v10.16b, v31.16b" three(OR);
        "eor v21.16b, v10.16b, v31.16b" three(XOR);
        "bit v21.16b, v10.16b, v31.16b" three(INSERT_WHERE);
        "add v21.4s, v10.4s, v31.4s" three(ADD_WORDS);
        "fadd v21.4s, v10.4s, v31.4s" three(ADD_F32);
        "fadd v21.2d, v10.2d, v31.2d" three(ADD_F64);
        "fmul v21.4s, v10.4s, v31.4s" three(MULTIPLY_F32);
        "fmul v21.2d, v10.2d, v31.2d" three(MULTIPLY_F64);
        "fcmeq v21.4s, v10.4s, v31.4s" three(EQUAL_F32);
        "tbl v21.16b, {v10.16b}, v31.16b" three(look_up(1));
        "tbl v21.16b, {v10.16b, v11.16b}, v31.16b" three(look_up(2));
        "tbl v21.16b, {v10.16b, v11.16b, v12.16b}, v31.16b" three(look_up(3));
        "tbl v0.16b, {v30.16b, v31.16b, v0.16b, v1.16b}, v2.16b" [look_up(4).with(0, 30, 2)];
        "dup v10.4s, v21.s[0]" two(REPEAT_4);
        "dup v10.2d, v21.d[0]" two(REPEAT_8);
        "ins v10.s[1], v21.s[0]" two(insert_word(1));
        "ins v10.s[2], v21.s[0]" two(insert_word(2));
        "ins v10.s[3], v21.s[0]" two(insert_word(3));
        "ucvtf v10.4s, v21.4s, #24" two(U8_TO_F32);
        "scvtf v10.4s, v21.4s, #24" two(I8_TO_F32);
        "ucvtf v10.4s, v21.4s, #16" two(U16_TO_F32);
        "scvtf v10.4s, v21.4s, #16" two(I16_TO_F32);
        "scvtf v10.4s, v21.4s" two(I32_TO_F32);
        "fcvtnu v10.4s, v21.4s" two(F32_TO_U32);
        "fcvtns v10.4s, v21.4s" two(F32_TO_I32);
        "fcvtl v10.4s, v21.4h" two(LOW_F16_TO_F32);
        "fcvtl2 v10.4s, v21.8h" two(HIGH_F16_TO_F32);
        "fcvtl v10.2d, v21.2s" two(LOW_F32_TO_F64);
        "fcvtl2 v10.2d, v21.4s" two(HIGH_F32_TO_F64);
        "fcvtn v10.4h, v21.4s" two(F32_TO_F16);
        "fcvtn v10.2s, v21.2d" two(F64_TO_F32);
        "uqxtn v10.4h, v21.4s" two(U32_TO_U16);
        "sqxtn v10.4h, v21.4s" two(I32_TO_I16);
        "uqxtn v10.8b, v21.8h" two(U16_TO_U8);
        "shl v10.4s, v21.4s, #15" two(SHIFT_LEFT_15);
        "ushr v10.4s, v21.4s, #31" two(SHIFT_RIGHT_31);
        "shrn v10.4h, v21.4s, #16" two(HIGH_HALVES);
        "movi v21.4s, #0x7f, msl #8" [SET_7FFF.with(21, 0, 0)];
        "orr v21.4s, #0x40, lsl #16" [OR_QUIET_BIT.with(21, 0, 0)];
    }
}

#[test]
fn general_instructions_are_the_assembler_s() {
    const FAR: isize = 1 << 18;
    check! {
        "add x21, x10, x28" [ADD.with(21, 10, 28)];
        "subs x10, x21, #1" [COUNT_DOWN.with(10, 21, 0)];
        "ret\nnop\nhint #34" [RETURN, NO_OPERATION, LANDING_PAD];
        "tst x17, #1" [test_bit(17, 0)];
        "tst x17, #32" [test_bit(17, 5)];
        "movz x21, #0" set(21, 0);
        "movz x21, #0xabcd" set(21, 0xabcd);
        "movn x21, #4" set(21, -5);
        "movz x3, #0\nmovk x3, #0x1234, lsl #16\nmovk x3, #0x7001, lsl #48" set(3, 0x7001_0000_1234_0000);
        "movn x3, #0xffff\nmovk x3, #0xfffe, lsl #32" set(3, -(1 << 32) - (1 << 16));
        "add x12, x1, #4095" add(12, 1, 4095, 17);
        "add x12, x1, #0" add(12, 1, 0, 17);
        "sub sp, sp, #2048" add(SP, SP, -2048, 17);
        "add x12, x1, #5, lsl #12" add(12, 1, 0x5000, 17);
        "sub x12, x1, #0xfff, lsl #12\nsub x12, x12, #7" add(12, 1, -0xff_f007, 17);
        "movz x17, #0\nmovk x17, #0x100, lsl #16\nadd x1, x1, x17" add(1, 1, 1 << 24, 17);
        "adr x6, .-40" address(6, -10);
        "b.eq .+8" Branch::Equal.by(2);
        "b.lt .+1048572" Branch::Less.by(FAR - 1);
        "b.gt .-1048576" Branch::Greater.by(-FAR);
        "b.al .-4" Branch::Always.by(-1);
        "stp x19, x28, [sp, #-16]!" [on_stack(Store, false, [19, 28])];
        "ldp x19, x28, [sp], #16" [on_stack(Load, false, [19, 28])];
        "stp d8, d15, [sp, #-16]!" [on_stack(Store, true, [8, 15])];
        "ldp d8, d15, [sp], #16" [on_stack(Load, true, [8, 15])];
    }
    assert_eq!([Branch::Less.by(FAR), Branch::Less.by(-FAR - 1), address(6, -FAR - 1)], [None; 3]);
}

#[test]
fn accesses_are_the_assembler_s() {
    let vector = |direction, bytes| Transfer::Vector { direction, register: 21, bytes };
    let general = |direction| Transfer::General { direction, register: 17 };
    let pair = |direction| Transfer::Pair { direction, registers: [21, 10] };
    let structure = |direction, ways, unit| Transfer::Structure { direction, first: 30, ways, unit };
    check! {
        "ldr b21, [x10, #4095]" vector(Load, 1).at(10, 4095);
        "ldr h21, [x10, #8190]" vector(Load, 2).at(10, 8190);
        "ldr s21, [x10, #4]" vector(Load, 4).at(10, 4);
        "ldr d21, [x10]" vector(Load, 8).at(10, 0);
        "ldr q21, [sp, #65520]" vector(Load, 16).at(SP, 65520);
        "str b21, [x10, #1]" vector(Store, 1).at(10, 1);
        "str h21, [x10, #2]" vector(Store, 2).at(10, 2);
        "str s21, [x10, #16380]" vector(Store, 4).at(10, 16380);
        "str d21, [x10, #8]" vector(Store, 8).at(10, 8);
        "str q21, [x10, #16]" vector(Store, 16).at(10, 16);
        "ldur q21, [x10, #255]" vector(Load, 16).at(10, 255);
        "ldur q21, [x10, #-16]" vector(Load, 16).at(10, -16);
        "stur s21, [x10, #-256]" vector(Store, 4).at(10, -256);
        "stur b21, [x10, #-1]" vector(Store, 1).at(10, -1);
        "ldr q21, [x10, x28]" vector(Load, 16).at_sum(10, 28);
        "str h21, [x10, x28]" vector(Store, 2).at_sum(10, 28);
        "str b21, [x10, x28]" vector(Store, 1).at_sum(10, 28);
        "ldr x17, [x2, #8]" general(Load).at(2, 8);
        "str x17, [sp, #32]" general(Store).at(SP, 32);
        "prfm pstl1keep, [x1, #32760]" Transfer::Prefetch(Store).at(1, 32760);
        "prfum pldl2keep, [x4, #-8]" Transfer::Prefetch(Load).at(4, -8);
        "prfm pldl2keep, [x4, x9]" Transfer::Prefetch(Load).at_sum(4, 9);
        "ldp q21, q10, [x12, #1008]" pair(Load).at(12, 1008);
        "stp q21, q10, [x12, #-1024]" pair(Store).at(12, -1024);
        "ld2 {v30.16b, v31.16b}, [x12]" structure(Load, 2, 1).at(12, 0);
        "ld3 {v30.8h, v31.8h, v0.8h}, [x12]" structure(Load, 3, 2).at(12, 0);
        "ld4 {v30.4s, v31.4s, v0.4s, v1.4s}, [x12]" structure(Load, 4, 4).at(12, 0);
        "st2 {v30.2d, v31.2d}, [x12]" structure(Store, 2, 8).at(12, 0);
        "st3 {v30.16b, v31.16b, v0.16b}, [x12], #48" structure(Store, 3, 1).advancing(12).map(|it| it.0);
        "ld4 {v30.2d, v31.2d, v0.2d, v1.2d}, [x12], #64" structure(Load, 4, 8).advancing(12).map(|it| it.0);
    }
    let too_far = [
        (vector(Load, 16), 65536),
        (vector(Load, 16), 257),
        (vector(Load, 16), -272),
        (vector(Store, 1), 4096),
        (pair(Load), 1024),
        (pair(Load), -1040),
        (pair(Load), 8),
        (structure(Load, 2, 1), 16),
    ];
    assert_eq!(too_far.map(|(transfer, offset)| transfer.at(0, offset)), [None; 8]);
}
