//! Transpositions whose shape is known only at run time.

use crate::kernel::TypedSource;
use crate::untyped::planned::Planned;
use crate::{Error, Kernel, Scale};
use ttc_plan::{Call, Isa, Work};
use ttc_runtime::{Op, Operands};

/// A transposition whose shape is known only at run time. It uses the macro's planner, and assembles the
/// code that the macro would print. Its methods are [`Kernel`]'s.
///
// A link's first definition counts, so these take the place of the page's own, which name files.
/// [architecture.md]: crate#the-manual
/// [performance.md]: crate#the-manual
/// [platforms]: crate#the-manual
/// [recipes.md]: crate#the-manual
///
#[doc = include_str!("../docs/run-time.md")]
pub type Plan<A, B = A> = Kernel<A, B, Planned>;

impl<A, B> TypedSource<A, B> for Planned {
    #[inline(always)]
    unsafe fn run(&self, own: &Op<A, B>, op: &Op<A, B>, operands: Operands) -> Result<(), Error> {
        // SAFETY: a kernel's source is built for its op, and the rest is this function's contract.
        unsafe { self.run(own.raw(), op.raw(), operands) };
        Ok(())
    }

    #[inline(always)]
    unsafe fn run_scaled(&self, own: &Op<A, B>, op: &Op<A, B>, operands: Operands) -> Result<(), Error>
    where
        A: Scale<B>,
    {
        // SAFETY: the arguments are passed on as they came.
        unsafe { TypedSource::run(self, own, op, operands) }
    }
}

impl<A, B> Plan<A, B> {
    /// The plan's arguments, for the tuner.
    #[doc(hidden)]
    pub fn arguments(&self) -> (&Call, Work, Isa) {
        (&self.source.plan.call, self.op.raw().named_work(), self.source.plan.cpu.isa())
    }
}
