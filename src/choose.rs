//! The one place that chooses what runs a call.
//!
//! | the call | its [`Engine`] |
//! | --- | --- |
//! | is from the macro, and has up to 64 elements | `Unrolled` |
//! | is in a debug build | `Plain` |
//! | is from the macro, with literal arguments | the first printed schedule that suits the machine and the scalars |
//! | is any other | what its [`Blueprint`] has prepared, or prepares now |
//!
//! A small plan keeps the answer, and [`remembered`] gives it back.

use crate::blueprint::{Blueprint, Purpose};
use crate::expansion::Compiled;
use std::fmt;
use ttc_plan::{Call, Origin};
use ttc_runtime::{Cpu, Engine, IsaError, OPTIMISED, Op, Tiny, Whole, available_threads, cache_bytes};

/// Straight-line code for one call site, with the contract of [`Op::run_tiny`].
pub type TinyFn<A, B> = unsafe fn(&Op<A, B>, &Tiny, *const A, *mut B);

/// Where a kernel's code comes from. Outside this crate it can be neither named nor implemented.
///
/// # Safety
/// All code was made for `call`, for elements of these sizes, and for the instruction set that it is listed under.
pub unsafe trait Source<A, B> {
    fn call(&self) -> &Call;
    fn cpu(&self) -> Result<Cpu, IsaError>;

    /// The straight-line code and its table, if the tensor has that in place of a schedule.
    fn unrolled(&self) -> Option<(TinyFn<A, B>, &Tiny)>;

    /// What [`choose`] gives the kernel's own arithmetic, if that is a single call of assembled code.
    fn whole(&self) -> Option<&Whole>;

    /// The schedules that the macro has printed, if any.
    fn compiled(&self) -> Option<&Compiled>;

    /// What plans the call at run time. `own` is the kernel's own arithmetic.
    fn blueprint(&self, cpu: Cpu, own: &Op<A, B>) -> &Blueprint;
}

/// What runs a call, and why.
#[derive(Clone, Copy)]
pub struct Route<'k> {
    pub engine: Engine<'k>,
    pub schedule: &'k dyn fmt::Display,
    pub origin: Origin,
}

impl Route<'_> {
    const UNROLLED: Self =
        Self { engine: Engine::Unrolled, schedule: &"straight-line code", origin: Origin::Heuristic };
    pub const PLAIN: Self = Self { engine: Engine::Plain, schedule: &"plain loops", origin: Origin::Heuristic };

    /// Whether it suits the current thread pool and this arithmetic.
    #[inline(always)]
    pub fn suits<A, B>(&self, op: &Op<A, B>, thread_limit: usize) -> bool {
        op.suits(&self.engine)
            && if let Origin::Tuned(threads) = self.origin { threads == available_threads(thread_limit) } else { true }
    }
}

/// [`choose`]'s answer without the search, where the source has kept it for `op`.
#[inline(always)]
pub fn remembered<'k, A, B>(source: &'k impl Source<A, B>, own: &Op<A, B>, op: &Op<A, B>) -> Option<&'k Whole> {
    source.whole().filter(|whole| std::ptr::eq(own, op) || (whole.arithmetic.is_none() && !op.work().scaled))
}

/// The route for `op`, which is the kernel's `own` arithmetic or has other scalars.
#[inline(always)]
pub fn choose<'k, A, B>(
    source: &'k impl Source<A, B>,
    cpu: Cpu,
    own: &Op<A, B>,
    op: &Op<A, B>,
    purpose: Purpose,
) -> Route<'k> {
    if source.unrolled().is_some() {
        return Route::UNROLLED;
    }
    // Unoptimised vector code is slower than plain loops. An explanation still names the schedule.
    if !OPTIMISED && purpose == Purpose::Run && op.suits(&Engine::Plain) {
        return Route::PLAIN;
    }
    let Some(compiled) = source.compiled() else { return source.blueprint(cpu, own).route(op, purpose) };
    for printed in compiled.schedules[cpu.isa() as usize] {
        let route = Route { engine: printed.engine, schedule: &printed.schedule, origin: printed.origin };
        if (printed.least_cache == 0 || printed.least_cache <= cache_bytes()) && route.suits(op, compiled.thread_limit)
        {
            return route;
        }
    }
    // The macro has taken a type for another of the same name, or the call has scalars that it did not foresee.
    if op.suits(&Engine::Plain) { Route::PLAIN } else { source.blueprint(cpu, own).route(op, purpose) }
}
