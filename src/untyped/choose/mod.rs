//! Chooses what runs a call. No other module does.
//!
//! A kernel, from the macro or from a plan, gets a [`Route`]:
//!
//! | the call | its [`Engine`] |
//! | --- | --- |
//! | is from the macro, and has up to 64 elements | `Unrolled` |
//! | is in a debug build | `Plain` |
//! | has a route that suits the machine and the scalars, printed by the macro or made by its plan | that route's |
//! | has a plan, and making such a route [has paid](payback) | that of the route which [the plan makes](routes) |
//! | is any other | `Direct` |
//!
//! A copy between views keeps no plan, and [`copying`] has its table.

mod copying;
mod payback;
mod routes;

pub use copying::{AtOnce, Way, at_once, way_of};
pub use payback::pays_at_once;

use super::plan::UntypedPlan;
use super::plan::cache::Digest;
use super::plan::route::{Route, machine};
use super::plan::source::{Candidates, Source};
use crate::error::or_panic;
use std::sync::atomic::Ordering::Relaxed;
use ttc_plan::sizes::{LEAST_PAIRED_BYTES, PLANNING};
use ttc_plan::{Call, Code, DirectOptions, Work};
use ttc_runtime::{Cpu, DefaultFloatMode, Engine, EntryPoint, OPTIMISED, RawOp};

/// Why a route is asked for. Only a run counts towards making a better one.
#[derive(Clone, Copy, PartialEq)]
pub enum Intent {
    Run,
    Explain,
}

const UNROLLED: &Route = &Route::unscheduled(Engine::Unrolled);
const PLAIN: &Route = &Route::unscheduled(Engine::Plain);

/// For a macro call that has no other route: the macro has not foreseen its scalars, or has taken a type for another
/// of the same name. It reads no gaps, and so serves any call.
const DIRECT: &Route =
    &Route::unscheduled(Engine::Direct(DirectOptions { threads: 1, stream: false, private_gaps: true }));

/// The route for `op`, which is the kernel's `own` arithmetic or has other scalars.
#[inline(always)]
pub fn choose<'k>(source: &'k (impl Source + ?Sized), cpu: Cpu, own: &RawOp, op: &RawOp, intent: Intent) -> &'k Route {
    match source.candidates() {
        // Straight-line code cannot be kept between two changes of the floating-point mode.
        Candidates::Unrolled if !op.work().scaled || DefaultFloatMode::is_set() => UNROLLED,
        // Unoptimised vector code is slower than plain loops. An explanation still names the schedule.
        _ if !OPTIMISED && intent == Intent::Run && op.suits(&PLAIN.engine) => PLAIN,
        Candidates::Unrolled => DIRECT,
        Candidates::Printed(compiled) => {
            for route in compiled.routes[cpu.isa() as usize] {
                if route.suits(op) {
                    return route;
                }
            }
            DIRECT
        }
        Candidates::Planned => {
            let plan = source.plan(cpu, own);
            made_route(plan, op).unwrap_or_else(|| new_route(plan, op, intent))
        }
    }
}

#[inline(always)]
#[expect(clippy::manual_find, reason = "`find` is not always inlined, and this is on every call's way")]
fn made_route<'k>(plan: &'k UntypedPlan, op: &RawOp) -> Option<&'k Route> {
    for route in plan.routes.iter() {
        if route.suits(op) {
            return Some(route);
        }
    }
    None
}

/// Makes the route for `op` if that has paid, or if the plan was given a schedule.
#[inline(never)]
fn new_route<'k>(plan: &'k UntypedPlan, op: &RawOp, intent: Intent) -> &'k Route {
    // Threads that race here only count too little.
    let bytes = plan.call.bytes(plan.work);
    let forgone = plan.forgone.load(Relaxed) + payback::saving(bytes);
    if intent == Intent::Run {
        plan.forgone.store(forgone % PLANNING, Relaxed);
    }
    let pays_at_once = || payback::pays_at_once(bytes, || plan.call.clone(), op.work(), plan.cpu);
    if forgone < PLANNING && plan.given.is_empty() && !pays_at_once() {
        return &plan.unplanned;
    }
    or_panic(plan.plan(op.named_work(), op.scaling()));
    made_route(plan, op).expect("the last route suits any pool")
}

/// The engine for arithmetic in place, where each element is its own source. No schedule has anything to add to that.
pub fn on_one_tensor(call: &Call, op: &RawOp, cpu: Cpu) -> Engine {
    if !OPTIMISED && op.suits(&PLAIN.engine) {
        return Engine::Plain;
    }
    Engine::Direct(
        call.direct_options(call.bytes(op.work()), machine(call, op.work(), cpu, Code::Precompiled)).on_one_tensor(),
    )
}

/// What [`choose`] gives `op` in any pool, if that is a single call of code that the plan owns. A small plan keeps it at hand.
#[inline]
pub fn entry_point(plan: &UntypedPlan, op: &RawOp) -> Option<EntryPoint> {
    let first = plan.routes.iter().next().filter(|route| route.suits_any_pool() && route.suits(op));
    first?.engine.entry_point()
}

/// Counts a plan that is built to be cached, and says whether the cache should keep it. It does from the second time on.
pub fn keeps_plan(digest: Digest) -> bool {
    payback::count(digest.0, PLANNING / 2) > 0
}

/// Counts a call in place that is its own inverse and is small enough to copy whole. It says whether the call should now plan
/// pairs of tiles. Only a move keeps those.
pub fn small_pairs_have_paid(call: &Call, work: Work, cpu: Cpu) -> bool {
    let bytes = call.bytes(work);
    if work.scaled || bytes <= 2 * LEAST_PAIRED_BYTES {
        return false;
    }
    let numbers = call.shape.size.iter().chain(&*call.shape.perm).chain(&*call.shape.flip);
    let digest = numbers.fold(Digest::new(work, cpu, call.threads, true), |digest, &number| digest.and(number));
    let saving = payback::saving(bytes);
    payback::count(digest.0, saving) + saving >= PLANNING
}
