//! Transposes in place where the elements trade places in pairs, as in a square matrix. It needs no scratch memory.

use super::span::Span;
use ttc_plan::sizes::LEAST_EXCHANGED_BYTES;
use ttc_plan::{Code, Exchange, Problem, Shape};
use ttc_runtime::{Cpu, OPTIMISED, RawOp, SelectExchange, machine};

/// Runs a checked shape in place, if it is such an exchange. Otherwise it gives false, and nothing is written.
/// `select` is for the op's elements.
pub(super) fn try_run(
    op: &RawOp,
    shape: &Shape,
    cpu: Cpu,
    threads: Option<usize>,
    select: SelectExchange,
    data: Span<'_>,
) -> bool {
    if !OPTIMISED || data.len() < LEAST_EXCHANGED_BYTES {
        return false;
    }
    let problem = Problem::new(shape, op.work());
    let Some(plan) = Exchange::new(&problem, machine(cpu.isa(), Code::Precompiled, 1), threads) else { return false };
    let last: usize = problem.axes.iter().map(|axis| (axis.extent - 1) * axis.a.unsigned_abs()).sum();
    assert!(last < data.len() / op.work().a.size(), "the span covers the shape");
    // SAFETY: the plan is for `op`'s work. Its strides are positive, so the elements lie from 0 to `last`.
    unsafe { op.exchange(cpu, &plan, select, data.start()) };
    true
}
