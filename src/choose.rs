//! Chooses what runs a call from A to B. Its answer is a [`Route`].
//!
//! | the call | its [`Engine`] |
//! | --- | --- |
//! | is from the macro, and has up to 64 elements | `Unrolled` |
//! | is in a debug build | `Plain` |
//! | has a route that suits the machine and the scalars, printed by the macro or made by its plan | that route's |
//! | has a plan, and making such a route [has paid](crate::payback) | that of the route which [the plan makes](UntypedPlan::plan): its schedule's, unless `Direct` [`beats`] that |
//! | is any other | `Direct` |
//!
//! A call that keeps no plan gets one only when [`wants_a_plan`] says so, and until then runs directly too.

use crate::error::or_panic;
use crate::payback::{self, PLANNING};
use crate::route::{Compiled, Route, machine};
use crate::untyped_plan::UntypedPlan;
use std::sync::atomic::Ordering::Relaxed;
use ttc_plan::{Call, Code, DirectOptions, Schedule, Stores};
use ttc_runtime::{Cpu, DefaultFloatMode, Engine, IsaError, OPTIMISED, RawOp};

/// The code that a kernel has.
pub enum Candidates<'k> {
    /// The macro's straight-line code.
    Unrolled,
    /// The routes that the macro has printed.
    Printed(&'k Compiled),
    /// A plan, which makes routes at run time.
    Planned,
}

/// Where a kernel's code comes from. Outside this crate it can be neither named nor implemented.
///
/// # Safety
/// All code was made for `call`, for the kernel's element sizes, and for the instruction set that it is listed under.
pub unsafe trait Source {
    fn call(&self) -> &Call;
    fn cpu(&self) -> Result<Cpu, IsaError>;
    fn candidates(&self) -> Candidates<'_>;

    /// Its plan, if the candidates are that. `own` is the kernel's own arithmetic.
    fn plan(&self, cpu: Cpu, own: &RawOp) -> &UntypedPlan;
}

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
    let forgone = plan.forgone.load(Relaxed) + payback::saving(plan.call.bytes(plan.work));
    if intent == Intent::Run {
        plan.forgone.store(forgone % PLANNING, Relaxed);
    }
    if forgone < PLANNING && plan.given.is_empty() {
        return &plan.unplanned;
    }
    or_panic(plan.plan(op.named_work(), op.scaling()));
    made_route(plan, op).expect("the last route suits any pool")
}

/// Whether the direct engine, set up for a plan, is faster than the heuristic's schedule. It is where it fills or
/// scatters long rows, where it spares the elements their way through the stage, and where it gives long runs to the C
/// library.
pub fn beats(direct: &Engine, schedule: &Schedule) -> bool {
    const COPIED_RUN: usize = 3 << 10;
    let Engine::KeptDirect(direct) = direct else { return false };
    let Schedule::Blocks(blocks) = schedule else { return direct.fills() };
    direct.fills()
        || direct.scatters_in_order()
        || (blocks.stores == Stores::Staged && direct.spares_the_stage())
        || (blocks.stores == Stores::Direct && direct.run_bytes().is_some_and(|bytes| bytes >= COPIED_RUN))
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

/// Counts a call that keeps no plan and has none, and says whether to make one now. A and B have `bytes` together.
#[inline]
pub fn wants_a_plan(digest: u64, bytes: usize) -> bool {
    let saving = payback::saving(bytes);
    // A debug build's plain loops need the call as a plan has it.
    !OPTIMISED || payback::count(digest, saving) + saving >= PLANNING
}
