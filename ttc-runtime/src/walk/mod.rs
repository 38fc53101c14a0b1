//! The walks through memory: one for block schedules, and one for panel schedules.

mod blocks;
mod panels;
mod stage;
mod task;

pub use blocks::{DirectFn, Kernels, StagedFn};
pub use panels::{Loops, NestFn, Walk};
pub use task::{Operands, Task, Writers};

use crate::arithmetic::Scalars;
use crate::threads::{Share, share_out};
use ttc_plan::{Code, Dtype, Fusion, Geometry, Tiling, Work};

/// A lowered schedule, with any code that the macro printed for it.
#[derive(Clone, Copy)]
pub enum Program<'a> {
    /// From a block schedule.
    Blocks(&'a Tiling, Kernels),
    /// From a panel schedule.
    Panels(&'a Geometry, Loops<'a>),
}

impl Program<'_> {
    /// The most threads that it uses.
    pub fn threads(&self) -> usize {
        match self {
            Self::Blocks(tiling, _) => tiling.threads,
            Self::Panels(geometry, _) => geometry.threads,
        }
    }

    /// How its kernel is run.
    pub fn code(&self) -> Code {
        if let Self::Blocks(_, Kernels::Direct(..) | Kernels::Staged(_)) = self { Code::Generated } else { Code::Table }
    }

    /// Whether it can do this arithmetic.
    #[inline(always)]
    pub(crate) fn serves(&self, work: Work, scalars: &Scalars) -> bool {
        match *self {
            Self::Blocks(_, Kernels::Direct(_, None)) => !work.scaled,
            Self::Blocks(_, Kernels::Direct(_, Some(Fusion { double, update }))) => {
                let parts = if double { [Dtype::F64, Dtype::C64] } else { [Dtype::F32, Dtype::C32] };
                (work.a.same(parts[0]) || work.a.same(parts[1]))
                    && (work.a.same(work.b) && work.update == update && !work.per_channel && scalars.are_real())
            }
            Self::Blocks(tiling, Kernels::Tables) => tiling.staged.is_some() || !work.scaled,
            Self::Blocks(_, Kernels::Staged(_)) | Self::Panels(..) => true,
        }
    }
}

/// Runs a program. `moves` says that there is no arithmetic. Small tensors do without their `task`.
///
/// # Safety
/// The program was lowered for the task's instruction set and element sizes, and serves its
/// arithmetic. The operands hold every element that it addresses, and do not overlap; B's are
/// initialised, unless beta is 0. A's gaps are readable, unless the problem has private gaps.
#[inline(always)]
pub unsafe fn run<'a>(
    program: Program<'_>,
    operands: Operands,
    scalars: &Scalars,
    moves: bool,
    task: impl FnOnce() -> Task<'a>,
) {
    // SAFETY: each walk has this contract, and the shares cover the steps once.
    unsafe {
        match program {
            Program::Blocks(tiling, Kernels::Direct(code, _)) if tiling.threads == 1 => {
                code(operands.a, operands.b, scalars, Share::all(tiling.steps));
            }
            Program::Blocks(tiling, Kernels::Direct(code, _)) => share_out(tiling.steps, tiling.threads, &|shares| {
                let Operands { a, b, .. } = *std::convert::identity(&operands);
                shares.for_each(|share| code(a, b, scalars, share));
            }),
            Program::Blocks(tiling @ Tiling { direct: Some(table), .. }, Kernels::Tables) if moves => {
                blocks::direct(tiling, table, &operands);
            }
            Program::Blocks(tiling, kernels) => blocks::staged(tiling, kernels, &task()),
            Program::Panels(geometry, loops) => panels::run(geometry, loops, &task()),
        }
    }
}
