//! Where a kernel's code comes from.

use std::fmt;
use ttc_plan::tuning::Coverage;
use ttc_plan::{Call, Origin};
use ttc_runtime::{Cpu, IsaError, Op, Program, Tiny, available_threads};

/// The schedule that a call would run with now.
pub struct Selected<'k> {
    pub program: Program<'k>,
    pub schedule: &'k dyn fmt::Display,
    pub origin: Origin,
}

/// Whether a schedule from `origin` suits the current thread pool.
#[inline(always)]
pub(crate) fn applies(origin: Origin, thread_limit: usize) -> bool {
    match origin {
        Origin::Tuned(threads) => threads == available_threads(thread_limit),
        Origin::Heuristic | Origin::Pinned => true,
    }
}

/// How a kernel runs a call.
pub enum Route<'k, A, B> {
    Tiny(TinyFn<A, B>, &'k Tiny),
    Program(Selected<'k>),
    /// Plain loops, for debug builds and for scalars that no program of the kernel's can apply.
    Plain,
}

/// Straight-line code for one call site, with the contract of [`Op::run_tiny`].
pub type TinyFn<A, B> = unsafe fn(&Op<A, B>, &Tiny, *const A, *mut B);

/// Where a kernel's code comes from. Outside this crate it can be neither named nor implemented.
///
/// # Safety
/// The route for the `Cpu` that `cpu` gives was made for `call` and for elements of these sizes, and
/// suits the arithmetic that it was asked for.
pub unsafe trait Source<A, B> {
    fn call(&self) -> &Call;
    fn cpu(&self) -> Result<Cpu, IsaError>;

    /// The straight-line code, if the tensor has that in place of a schedule.
    fn tiny(&self) -> Option<Route<'_, A, B>>;

    /// The route for `op`. The schedule is chosen for `own`, the kernel's arithmetic.
    fn route(&self, cpu: Cpu, own: &Op<A, B>, op: &Op<A, B>) -> Route<'_, A, B>;

    /// What the tuning file has for the call, if there is a file.
    fn coverage(&self, cpu: Cpu, own: &Op<A, B>) -> Option<&Coverage>;
}
