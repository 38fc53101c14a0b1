//! Chooses what runs a copy between views. The first row that applies decides:
//!
//! | the copy | its [`Way`] |
//! | --- | --- |
//! | moves one stretch of bytes as it is, and is too short for threads | `OneRun` |
//! | moves few elements | `Loops` |
//! | moves elements whose strides are not whole | `InBytes` |
//! | has casts, elements that are not aligned, strides that are not whole, or A and B in one place | `Direct` |
//! | goes by channel | `ByChannel` |
//! | has a plan in this thread's cache, or planning it [has paid](super::payback) | `Planned` |
//! | is any other | `Direct` |

use super::payback;
use crate::Error;
use crate::untyped::plan::UntypedPlan;
use crate::untyped::plan::cache::{self, Digest};
use crate::untyped::views::{Copying, Operation, Placed, RawView};
use std::sync::Arc;
use ttc_plan::sizes::{LOOPED_ELEMENTS, LOOPED_ROW, PLANNING, THREADED_BYTES};
use ttc_plan::{Code, DirectOptions, Layout, Machine, Shape, threads_for};
use ttc_runtime::{Cpu, OPTIMISED, RawOp, TinyLoops, cache_of_call};

/// What runs a copy.
pub enum Way<'a> {
    /// One call of `memcpy`.
    OneRun,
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

/// The way of a copy whose views lie apart or are one. It counts towards planning the copy, unless that is only described.
#[inline(always)]
pub fn way_of<'a>(
    copying: &Copying<'a>,
    placed: Placed,
    operation: &Operation<'_>,
    cpu: Cpu,
) -> Result<Way<'a>, Error> {
    if operation.only_moves()
        && let Some(way) = without_set_up(copying, placed)
    {
        return Ok(way);
    }
    let suits_a_plan = copying.suits_a_plan(placed, operation);
    if operation.only_moves() && !suits_a_plan {
        return Ok(Way::InBytes);
    }
    if placed.a.first == placed.b.first {
        return Ok(Way::Direct(direct_options(copying, copying.has_private_gaps(), cpu).on_one_tensor()));
    }
    let private_gaps = copying.has_private_gaps();
    if suits_a_plan && operation.channels.is_some() {
        return Ok(Way::ByChannel);
    }
    if suits_a_plan && let Some(plan) = plan_for(copying, private_gaps, operation.op, cpu)? {
        return Ok(Way::Planned(plan));
    }
    Ok(Way::Direct(direct_options(copying, private_gaps, cpu)))
}

/// The way of a move that takes less time than setting an engine up, or than looking a plan up.
#[inline(always)]
fn without_set_up<'a>(copying: &Copying<'a>, placed: Placed) -> Option<Way<'a>> {
    let Copying { from, to, .. } = copying;
    let elements = to.elements();
    let is_one_run = placed.b.len == elements.saturating_mul(to.width) && to.has_steps_of(from);
    if is_one_run && placed.b.len < THREADED_BYTES / 2 {
        return to.is_nested().then_some(Way::OneRun);
    }
    if !(2..=LOOPED_ELEMENTS).contains(&elements) || to.width > ttc_plan::LANE {
        return None;
    }
    let strides = ttc_plan::Pair { a: from.strides, b: to.strides };
    let loops = TinyLoops::new(to.size, strides, copying.views().map(RawView::unit_bytes));
    // Both sides are multiplied by a row's length, which saves a division.
    let is_few = elements * (loops.row_len() + LOOPED_ROW) <= LOOPED_ELEMENTS * loops.row_len();
    (is_few && to.is_nested()).then_some(Way::Loops(loops))
}

#[inline(always)]
fn direct_options(copying: &Copying<'_>, private_gaps: bool, cpu: Cpu) -> DirectOptions {
    let bytes = copying.bytes();
    let threads = threads_for(bytes, copying.threads);
    let stream = Machine::new(cpu.isa(), cache_of_call(threads), Code::Precompiled).streams(bytes);
    DirectOptions { threads, stream, private_gaps }
}

/// Whether a cached plan is for this copy. Such short lists compare faster item by item than through `memcmp`.
#[inline(always)]
fn is_for(plan: &UntypedPlan, copying: &Copying<'_>, private_gaps: bool) -> bool {
    let call = &plan.call;
    let Shape { a: Layout::Strides(a), b: Layout::Strides(b), perm, size, .. } = &call.shape else { return false };
    let are_strides = |planned: &[isize], view: &RawView<'_>| {
        let units = view.units_in_element();
        planned.iter().zip(view.strides).all(|(planned, &own)| planned.wrapping_mul(units) == own)
    };
    (size.len() == copying.to.size.len() && size.iter().zip(copying.to.size).all(|(its, own)| its == own))
        && (are_strides(a, &copying.from) && are_strides(b, &copying.to))
        && perm.iter().copied().eq(0..perm.len())
        && (call.private_gaps == private_gaps && call.threads == copying.threads && call.has_no_options())
}

/// This thread's plan for the copy, or a new one if that has paid. A copy that is only described always gets one.
#[inline(always)]
fn plan_for(
    copying: &Copying<'_>,
    private_gaps: bool,
    op: &RawOp,
    cpu: Cpu,
) -> Result<Option<Arc<UntypedPlan>>, Error> {
    let work = op.named_work();
    let digest = Digest::new(work, cpu, copying.threads, private_gaps);
    let digest = digest.and_all(copying.to.size).and_all(copying.from.strides).and_all(copying.to.strides);
    let known = cache::get(digest, |plan| plan.work == work && plan.cpu == cpu && is_for(plan, copying, private_gaps));
    if known.is_some() {
        return Ok(known);
    }
    let saving = payback::saving(copying.bytes());
    // A debug build's plain loops need the call as a plan has it.
    let has_paid = copying.notes.is_some() || !OPTIMISED || payback::count(digest.0, saving) + saving >= PLANNING;
    has_paid.then(|| new_plan(copying, digest, op, cpu)).transpose()
}

#[cold]
fn new_plan(copying: &Copying<'_>, digest: Digest, op: &RawOp, cpu: Cpu) -> Result<Arc<UntypedPlan>, Error> {
    let plan = UntypedPlan::new(copying.call(), op.named_work(), cpu, None)?;
    if copying.notes.is_some() {
        return Ok(Arc::new(plan));
    }
    // Plain loops need no route.
    if OPTIMISED {
        plan.plan(plan.work, op.scaling())?;
    }
    Ok(cache::insert(digest, plan))
}
