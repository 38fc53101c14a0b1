//! Does arithmetic on elements where they lie. It needs no scratch memory.

use super::span::Span;
use crate::untyped::choose::on_one_tensor;
use ttc_plan::{Call, Channels, Shape};
use ttc_runtime::{Cpu, Operands, RawOp};

/// Runs a checked call in which each element is its own source.
pub(super) fn run(op: &RawOp, call: &Call, cpu: Cpu, data: Span<'_>) {
    let (work, start) = (op.work(), data.start());
    let (lengths, strides) = (call.check(work).expect("it has been checked"), call.shape.strides());
    let is_unmoved = |(k, &extent): (usize, &usize)| extent <= 1 || strides.a[k] == strides.b[k];
    assert!(lengths.b.span * work.b.size() <= data.len() && call.shape.size.iter().enumerate().all(is_unmoved));
    if work.scaled {
        // SAFETY: `data` is the tensor's, and covers the call's span. A is B itself.
        unsafe { op.run(cpu, call, &on_one_tensor(call, op, cpu), Operands::new(start, 0, start)) }
    }
}

/// Does the arithmetic of a call without a beta, on elements that have already been moved to their places in B.
pub(super) fn after_moving(op: &RawOp, call: &Call, cpu: Cpu, data: Span<'_>) {
    let Shape { perm, size, row_major, b, .. } = &call.shape;
    let in_b = |it: Channels| Channels { axis: perm.iter().take_while(|&&axis| axis != it.axis).count(), ..it };
    let dense = Shape::dense(&Vec::from_iter(0..size.len()), &Vec::from_iter(perm.iter().map(|&axis| size[axis])));
    let shape = Shape { row_major: *row_major, a: b.clone(), b: b.clone(), ..dense };
    run(op, &Call { channels: call.channels.clone().map(in_b), threads: call.threads, ..Call::new(shape) }, cpu, data);
}
