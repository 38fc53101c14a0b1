//! The instructions for each operation of a micro-kernel.

use super::convert::convert;
use super::encode::Direction::{Load, Store};
use super::encode::*;
use super::{A, Aarch64, B, NEXT_A, NEXT_B};
use crate::engines::generated::jit::locations::Location;
use crate::engines::generated::jit::registers::Registers;
use ttc_plan::{Offsets, Operation, Place, Precision, Prefetched};

/// See [`Backend::operation`](crate::engines::generated::jit::backend::Backend::operation).
pub(super) fn assemble(
    arm: &mut Aarch64,
    operation: &Operation,
    invariant: Option<Location>,
    block: Offsets,
    registers: &mut Registers<'_>,
) {
    let (in_a, in_b) = (|at: isize| (A, block.a.wrapping_add(at)), |at: isize| (B, block.b.wrapping_add(at)));
    let own_invariant = || invariant.expect("the operation has one");
    let mut pair = |opcode: Opcode, of: [usize; 2]| {
        let ([first, second], to) = (of.map(|of| registers.operand(arm, of)), registers.result(arm));
        arm.binary(opcode, to, first, second);
    };
    match *operation {
        Operation::Or { of } => pair(OR, of),
        Operation::Unpack { of, width, high } => pair(if high { ZIP_HIGH } else { ZIP_LOW }.of_cells(width), of),
        Operation::Multiply { of, precision } => {
            pair(if precision == Precision::Single { MULTIPLY_F32 } else { MULTIPLY_F64 }, of);
        }
        Operation::Add { of, precision } => pair(if precision == Precision::Single { ADD_F32 } else { ADD_F64 }, of),
        Operation::Load(Place::Run { at, bytes }) | Operation::Old(Place::Run { at, bytes }) => {
            let to = registers.result(arm);
            arm.transfer(Load, to, bytes, if let Operation::Load(_) = operation { in_a(at) } else { in_b(at) });
        }
        Operation::Store { of, to: Place::Run { at, bytes } } => {
            let from = registers.operand(arm, of);
            arm.transfer(Store, from, bytes, in_b(at));
        }
        Operation::Copy { from, to, bytes } => {
            let register = registers.scratch(arm);
            arm.transfer(Load, register, bytes, in_a(from));
            arm.transfer(Store, register, bytes, in_b(to));
        }
        Operation::Split { at, unit, ways } | Operation::Merge { at, unit, ways, .. } => {
            let (direction, list, (base, offset)) = match operation {
                Operation::Split { .. } => (Load, registers.ways(arm, ways), in_a(at)),
                _ => (Store, registers.list(arm), in_b(at)),
            };
            let first = arm.named_list(list, ways);
            arm.access(Transfer::Structure { direction, first, ways, unit }, base, offset);
        }
        // Its split has loaded it.
        Operation::Way { .. } => {}
        Operation::LookUp { count, .. } => {
            let (table, indices) = (registers.list(arm), registers.loaded(arm, own_invariant()));
            let to = registers.result(arm);
            arm.named_list(table, count);
            arm.binary(look_up(count), to, table, indices);
        }
        Operation::Shuffle { of, .. } | Operation::Conjugate { of, .. } => {
            let (from, mask) = (registers.operand(arm, of), registers.loaded(arm, own_invariant()));
            let to = registers.result(arm);
            arm.binary(if let Operation::Shuffle { .. } = operation { look_up(1) } else { XOR }, to, from, mask);
        }
        Operation::Prefetch { line, at } => {
            let (direction, base, (_, offset)) = match line {
                Prefetched::B => (Store, B, in_b(at)),
                Prefetched::NextA => (Load, NEXT_A, in_a(at)),
                Prefetched::NextB => (Load, NEXT_B, in_b(at)),
            };
            // Any byte of the line will do, and a multiple of 8 fits far more instructions.
            arm.access(Transfer::Prefetch(direction), base, offset & !7);
        }
        Operation::Coefficients { .. } => registers.found(own_invariant()),
        Operation::Convert { of, from, to, skip } => {
            let (source, mask) = (registers.operand(arm, of), invariant.map(|mask| registers.loaded(arm, mask)));
            convert(arm, registers, (source, mask), (from, to), skip);
        }
        Operation::Load(_)
        | Operation::Old(_)
        | Operation::Store { .. }
        | Operation::Insert { .. }
        | Operation::Permute { .. }
        | Operation::Select { .. }
        | Operation::HighLane { .. }
        | Operation::Join { .. }
        | Operation::Blend { .. } => unreachable!("only programs for wider vectors have it"),
    }
}
