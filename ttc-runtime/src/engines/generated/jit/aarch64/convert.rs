//! The instructions for each conversion. They are those that the macro prints, and `vector/neon_convert.rs` explains them.

use super::Aarch64;
use super::encode::*;
use crate::engines::generated::jit::backend::Invariant;
use crate::engines::generated::jit::locations::{Location, Spills, Vector};
use crate::engines::generated::jit::registers::Registers;
use ttc_plan::{Dtype, Operation, widening_mask};

/// The mask with which a conversion moves narrow numbers to the top of their words, if it does.
pub(super) fn invariant(operation: &Operation) -> Option<Invariant> {
    let Operation::Convert { from, skip, .. } = *operation else { return None };
    (from.size() < 4 && from != Dtype::F16).then(|| Invariant::Bytes(bytemuck::cast([widening_mask(from, skip); 4])))
}

fn round_to_bf16(arm: &mut Aarch64, registers: &mut Registers<'_>, floats: Vector) {
    let (nearest, other) = (registers.scratch(arm), registers.scratch(arm));
    let (set_half, to) = (SET_7FFF.with(arm.named(other), 0, 0), registers.result(arm));
    arm.unary(SHIFT_LEFT_15, nearest, floats);
    arm.unary(SHIFT_RIGHT_31, nearest, nearest);
    arm.word(set_half);
    arm.binary(ADD_WORDS, nearest, nearest, other);
    arm.binary(ADD_WORDS, nearest, nearest, floats);
    arm.binary(EQUAL_F32, other, floats, floats);
    if to != floats {
        arm.load(to, Location::Register(floats));
    }
    let make_quiet = OR_QUIET_BIT.with(arm.named(to), 0, 0);
    arm.word(make_quiet);
    arm.binary(INSERT_WHERE, to, nearest, other);
    arm.unary(HIGH_HALVES, to, to);
}

/// Converts the numbers that start `skip` bytes into `source`. `mask` holds the operation's [`invariant`].
pub(super) fn convert(
    arm: &mut Aarch64,
    registers: &mut Registers<'_>,
    (mut source, mask): (Vector, Option<Vector>),
    (from, to): (Dtype, Dtype),
    skip: usize,
) {
    let steps: &[Opcode] = match (from, to) {
        (_, Dtype::Bf16) => return round_to_bf16(arm, registers, source),
        (Dtype::Bf16, _) => &[],
        (Dtype::U8, _) => &[U8_TO_F32],
        (Dtype::I8, _) => &[I8_TO_F32],
        (Dtype::U16, _) => &[U16_TO_F32],
        (Dtype::I16, _) => &[I16_TO_F32],
        (Dtype::I32, _) => &[I32_TO_F32],
        (Dtype::F16, _) => &[if skip == 0 { LOW_F16_TO_F32 } else { HIGH_F16_TO_F32 }],
        (Dtype::F64, _) => &[F64_TO_F32],
        (_, Dtype::F64) => &[if skip == 0 { LOW_F32_TO_F64 } else { HIGH_F32_TO_F64 }],
        (_, Dtype::F16) => &[F32_TO_F16],
        (_, Dtype::U8) => &[F32_TO_U32, U32_TO_U16, U16_TO_U8],
        (_, Dtype::U16) => &[F32_TO_U32, U32_TO_U16],
        (_, Dtype::I16) => &[F32_TO_I32, I32_TO_I16],
        _ => unreachable!("no micro-kernel converts {from} to {to}"),
    };
    let result = registers.result(arm);
    if let Some(mask) = mask {
        arm.binary(look_up(1), result, std::mem::replace(&mut source, result), mask);
    }
    steps.iter().for_each(|&step| arm.unary(step, result, std::mem::replace(&mut source, result)));
}
