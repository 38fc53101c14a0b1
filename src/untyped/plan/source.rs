//! Where a kernel's code comes from: the macro, or a plan.

use super::UntypedPlan;
use super::route::Compiled;
use ttc_plan::Call;
use ttc_runtime::{Cpu, IsaError, RawOp};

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

// SAFETY: a plan makes all its code from its call, and whoever runs it has checked that it is for the op's sizes.
unsafe impl Source for UntypedPlan {
    #[inline(always)]
    fn call(&self) -> &Call {
        &self.call
    }

    #[inline(always)]
    fn cpu(&self) -> Result<Cpu, IsaError> {
        Ok(self.cpu)
    }

    #[inline(always)]
    fn candidates(&self) -> Candidates<'_> {
        Candidates::Planned
    }

    #[inline(always)]
    fn plan(&self, _: Cpu, _: &RawOp) -> &UntypedPlan {
        self
    }
}
