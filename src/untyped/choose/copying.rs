//! Chooses what runs a copy between views. The first row that applies decides:
//!
//! | the copy | runs as | chosen by |
//! | --- | --- | --- |
//! | moves one stretch of bytes as it is, and is too short for threads | one `copy_stretch` | [`at_once`] |
//! | moves its elements in less time than looking a plan up takes | plain loops | [`at_once`] |
//! | moves elements whose strides are not whole | a copy of their bytes | [`way_of`] |
//! | has casts, elements that are not aligned, strides that are not whole, or A and B in one place | the direct engine | [`way_of`] |
//! | goes by channel | a plan without its lists | [`way_of`] |
//! | has a plan in this thread's cache, or planning it [has paid](super::payback) | that plan | [`way_of`] |
//! | moves its elements in less time than the direct engine takes to start | plain loops | [`way_of`] |
//! | is any other | the direct engine | [`way_of`] |

use super::payback;
use crate::Error;
use crate::untyped::plan::UntypedPlan;
use crate::untyped::plan::cache::{self, Digest};
use crate::untyped::views::{Copying, Operation, Placed};
use std::sync::Arc;
use ttc_plan::sizes::{LOOKUP_ELEMENTS, PLANNING, SET_UP_ELEMENTS, THREADED_BYTES};
use ttc_plan::{Code, DirectOptions, Layout, Machine, Pair, Shape, threads_for};
use ttc_runtime::{Cpu, OPTIMISED, RawOp, TinyLoops, cache_of_call};

/// What runs a copy that needs nothing to be set up.
pub enum AtOnce<'a> {
    /// One call of `copy_stretch`, which is nearly always `memcpy`.
    OneRun,
    /// Plain loops.
    Loops(TinyLoops<'a>),
}

/// What runs any other.
pub enum Way<'a> {
    /// Plain loops.
    Loops(TinyLoops<'a>),
    /// The same copy, with each element as an axis of bytes.
    InBytes,
    /// The direct engine, set up for this call.
    Direct(DirectOptions),
    /// A cached plan that has no lists of its own, since those may be long, and may differ in each call.
    ByChannel,
    /// A plan.
    Planned(Arc<UntypedPlan>),
}

/// What runs a move whose views lie apart, if that takes less time than looking a plan up.
#[inline(always)]
pub fn at_once<'a>(copying: &Copying<'a>, placed: &Placed) -> Option<AtOnce<'a>> {
    let Copying { from, to, .. } = copying;
    let is_one_run = placed.b.len == placed.elements.wrapping_mul(to.width) && to.has_steps_of(from);
    if is_one_run && placed.b.len < THREADED_BYTES / 2 {
        return to.is_nested().then_some(AtOnce::OneRun);
    }
    loops_within(LOOKUP_ELEMENTS, copying, placed).map(AtOnce::Loops)
}

/// The plain loops of a move, if they take no longer than for `most` elements in one row.
#[inline(always)]
fn loops_within<'a>(most: usize, copying: &Copying<'a>, placed: &Placed) -> Option<TinyLoops<'a>> {
    let Copying { from, to, .. } = copying;
    if placed.elements > most || to.width > TinyLoops::WIDEST {
        return None;
    }
    let strides = Pair { a: from.strides, b: to.strides };
    let loops = TinyLoops::new(to.size, strides, Pair { a: from.unit_bytes(), b: to.unit_bytes() });
    (loops.take_at_most(placed.elements, most) && to.is_nested()).then_some(loops)
}

/// The way of a copy whose views lie apart or are one. It counts towards planning the copy, unless that is only described.
#[inline(always)]
pub fn way_of<'a>(
    copying: &Copying<'a>,
    placed: &Placed,
    operation: &Operation<'_>,
    cpu: Cpu,
) -> Result<Way<'a>, Error> {
    let suits_a_plan = copying.suits_a_plan(placed, operation);
    if operation.only_moves() && !suits_a_plan {
        return Ok(Way::InBytes);
    }
    let private_gaps = copying.has_private_gaps();
    let bytes = placed.elements.saturating_mul(copying.from.width.saturating_add(copying.to.width));
    if placed.a.first == placed.b.first {
        return Ok(Way::Direct(direct_options(copying, bytes, private_gaps, cpu).on_one_tensor()));
    }
    if suits_a_plan && operation.channels.is_some() {
        return Ok(Way::ByChannel);
    }
    if suits_a_plan && let Some(plan) = plan_for(copying, bytes, private_gaps, operation.op, cpu)? {
        return Ok(Way::Planned(plan));
    }
    if operation.only_moves()
        && let Some(loops) = loops_within(SET_UP_ELEMENTS, copying, placed)
    {
        return Ok(Way::Loops(loops));
    }
    Ok(Way::Direct(direct_options(copying, bytes, private_gaps, cpu)))
}

#[inline(always)]
fn direct_options(copying: &Copying<'_>, bytes: usize, private_gaps: bool, cpu: Cpu) -> DirectOptions {
    let threads = threads_for(bytes, copying.threads);
    let stream = Machine::new(cpu.isa(), cache_of_call(threads), Code::Precompiled).streams(bytes);
    DirectOptions { threads, stream, private_gaps }
}

/// Each axis's extent and its two strides.
#[inline(always)]
fn axes<'a>(size: &'a [usize], a: &'a [isize], b: &'a [isize]) -> impl Iterator<Item = (usize, isize, isize)> {
    size.iter().zip(a).zip(b).map(|((&extent, &a), &b)| (extent, a, b))
}

/// Whether a cached plan is for this copy.
#[inline(always)]
fn is_for(plan: &UntypedPlan, copying: &Copying<'_>, private_gaps: bool) -> bool {
    let Copying { from, to, threads, .. } = copying;
    let Shape { a: Layout::Strides(a), b: Layout::Strides(b), size, .. } = &plan.call.shape else { return false };
    let units = Pair { a: from.units_in_element(), b: to.units_in_element() };
    for ((extent, a, b), own) in axes(size, a, b).zip(axes(to.size, from.strides, to.strides)) {
        if (extent, a.wrapping_mul(units.a), b.wrapping_mul(units.b)) != own {
            return false;
        }
    }
    plan.is_for_a_copy
        && size.len() == to.size.len()
        && plan.call.private_gaps == private_gaps
        && plan.call.threads == *threads
}

/// This thread's plan for the copy, or a new one if that has paid. A copy that is only described always gets one.
#[inline(always)]
fn plan_for(
    copying: &Copying<'_>,
    bytes: usize,
    private_gaps: bool,
    op: &RawOp,
    cpu: Cpu,
) -> Result<Option<Arc<UntypedPlan>>, Error> {
    let work = op.named_work();
    let mut digest = Digest::new(work, cpu, copying.threads, private_gaps);
    for (extent, a, b) in axes(copying.to.size, copying.from.strides, copying.to.strides) {
        digest = digest.and(extent ^ a.cast_unsigned().rotate_left(21) ^ b.cast_unsigned().rotate_left(42));
    }
    let known = cache::get(digest, |plan| plan.work == work && plan.cpu == cpu && is_for(plan, copying, private_gaps));
    if known.is_some() {
        return Ok(known);
    }
    let saving = payback::saving(bytes);
    // A debug build's plain loops need the call as a plan has it.
    let has_paid = copying.notes.is_some() || !OPTIMISED || payback::count(digest.0, saving) + saving >= PLANNING;
    let has_paid = has_paid || payback::pays_at_once(bytes, || copying.call(), work, cpu);
    has_paid.then(|| new_plan(copying, digest, op, cpu)).transpose()
}

#[cold]
fn new_plan(copying: &Copying<'_>, digest: Digest, op: &RawOp, cpu: Cpu) -> Result<Arc<UntypedPlan>, Error> {
    let plan = UntypedPlan { is_for_a_copy: true, ..UntypedPlan::new(copying.call(), op.named_work(), cpu, None)? };
    if copying.notes.is_some() {
        return Ok(Arc::new(plan));
    }
    // Plain loops need no route.
    if OPTIMISED {
        plan.plan(plan.work, op.scaling())?;
    }
    Ok(cache::insert(digest, plan))
}
