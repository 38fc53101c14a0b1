//! Reorders a micro-kernel so that accesses to neighbouring vectors follow each other, and become one instruction.
//!
//! A compiler cannot do that itself, since it does not know that A and B lie apart. A load moves up to its neighbour's,
//! and a store down to its neighbour's, while there are registers to hold the vector meanwhile.

use crate::common::LANE;
use crate::common::sort::sort_short;
use crate::micro_kernel::operation::{Operation, Place};

/// Of 32 registers, this many may hold values. The others are for masks and coefficients.
const MOST_LIVE: usize = 24;

/// A neighbour is looked for among this many operations.
const REACH: usize = 96;

/// The offset of a whole vector that the operation loads from A, or stores.
fn offset(operation: &Operation) -> Option<isize> {
    match *operation {
        Operation::Load(Place::Run { at, bytes: LANE }) => Some(at),
        Operation::Store { to: Place::Run { at, bytes: LANE }, .. } => Some(at),
        _ => None,
    }
}

/// Whether the operation accesses any of a lane of B.
fn touches(operation: &Operation, lane: isize) -> bool {
    let (at, bytes) = match *operation {
        Operation::Old(place) | Operation::Store { to: place, .. } => place.runs()[0],
        Operation::Copy { to, bytes, .. } => (to, bytes),
        Operation::Merge { at, ways, .. } => (at, ways * LANE),
        _ => return false,
    };
    at < lane + LANE as isize && lane < at + bytes as isize
}

/// The values that are live after each operation.
fn liveness(operations: &[Operation]) -> Vec<usize> {
    let (mut live, mut is_needed, mut count) = (vec![0; operations.len()], vec![false; operations.len()], 0);
    for (k, operation) in operations.iter().enumerate().rev() {
        live[k] = count;
        count -= usize::from(is_needed[k]);
        operation.each_operand(|of| count += usize::from(!std::mem::replace(&mut is_needed[of], true)));
    }
    live
}

/// The same operations, with as many pairs as the registers allow.
pub(crate) fn in_pairs(operations: &[Operation]) -> Vec<Operation> {
    let (mut live, mut is_paired) = (liveness(operations), vec![false; operations.len()]);
    // Each operation goes to the place of the one with this number. The lower address then comes first.
    let mut places = Vec::from_iter(0..operations.len());
    for (k, first) in operations.iter().enumerate() {
        let Some(at) = offset(first).filter(|_| !is_paired[k]) else { continue };
        let is_load = first.has_result();
        for (later, second) in operations.iter().enumerate().skip(k + 1).take(REACH) {
            let is_neighbour = offset(second).is_some_and(|other| other.abs_diff(at) == LANE);
            if is_neighbour && second.has_result() == is_load && !is_paired[later] {
                live[k..later].iter_mut().for_each(|count| *count += 1);
                (is_paired[k], is_paired[later]) = (true, true);
                (places[k], places[later]) = if is_load { (k, k) } else { (later, later) };
                break;
            } else if live[later] >= MOST_LIVE || (!is_load && touches(second, at)) {
                break;
            }
        }
    }
    let (mut order, mut numbers) = (Vec::from_iter(0..operations.len()), vec![0; operations.len()]);
    sort_short(&mut order, |&k| (places[k], offset(&operations[k])));
    order.iter().enumerate().for_each(|(number, &k)| numbers[k] = number);
    let renumbered = |k: usize| {
        let mut operation = operations[k];
        operation.operands_mut().iter_mut().for_each(|of| *of = numbers[*of]);
        operation
    };
    order.into_iter().map(renumbered).collect()
}
