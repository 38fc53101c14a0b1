//! Lowers a block schedule to loops and operations, for the macro to print.

use super::cut::Cut;
use super::fields::BlockSchedule;
use super::tiling::{Offsets, Tiling};
use crate::kernel::{Operation, Side, operations, synthesise};
use crate::problem::{Dtype, Problem};
use crate::schedule::fields::joined;
use crate::schedule::target::Machine;

/// Arithmetic that a kernel does between its last shuffle and its store. Alpha and beta are real,
/// so a complex number counts as two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fusion {
    /// Whether the numbers are `f64` and not `f32`.
    pub double: bool,
    /// Whether B is read.
    pub update: bool,
}

/// One loop over the blocks of a macro-tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockLoop {
    /// The block's extent.
    pub step: usize,
    /// The macro-tile's extent.
    pub full: usize,
    /// Its extent if the number of its shape has the bit `shape`.
    pub last: usize,
    /// See `last`.
    pub shape: usize,
    /// The bytes between neighbouring elements.
    pub stride: Offsets,
    /// The bit in the number of the kernel that moves what whole blocks leave, or 0 if a block overlaps.
    pub edge: usize,
}

/// Everything that the macro prints for a block schedule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Generated {
    /// The macro-tiles.
    pub tiling: Tiling,
    /// Whether the kernels store into the stage and not into B.
    pub staged: bool,
    /// The arithmetic in the kernels.
    pub fusion: Option<Fusion>,
    /// The loops, outermost first.
    pub loops: Vec<BlockLoop>,
    /// The kernel for a whole block, and then one for each set of edges.
    pub kernels: Vec<Vec<Operation>>,
    /// The lines of A and of B that each block prefetches in the next macro-tile.
    pub prefetch: [Vec<isize>; 2],
    /// For each kernel, its own lines of B, which it prefetches first.
    pub stored_lines: Vec<Vec<isize>>,
}

impl Fusion {
    /// `None` if only the writer can do the problem's arithmetic, or if there is none.
    pub(crate) fn of(problem: &Problem, machine: Machine) -> Option<Self> {
        let work = problem.work;
        let double = match work.a {
            Dtype::F32 | Dtype::C32 => false,
            Dtype::F64 | Dtype::C64 => true,
            _ => return None,
        };
        let possible = work.scaled && work.a == work.b && !work.per_channel && machine.vectors().lanes > 0;
        possible.then_some(Self { double, update: work.update })
    }
}

impl BlockSchedule {
    /// The schedule has passed its check.
    #[inline]
    pub(crate) fn generate(&self, problem: &Problem, machine: Machine, threads: usize, real: bool) -> Generated {
        let (cut, vectors) = (Cut::new(problem, self), machine.vectors());
        let fusion = Fusion::of(problem, machine).filter(|_| real && cut.is_direct());
        let staged = !cut.is_direct() || (problem.work.scaled && fusion.is_none());
        let axes = if staged { &cut.staged } else { &cut.direct };
        let exact = self.exact_edges || fusion.is_some_and(|fusion| fusion.update);
        let (mut loops, mut blocks) = (Vec::new(), vec![self.block.clone()]);
        for &k in &self.loop_order {
            let (split, step, rest) = (cut.splits[k], self.block[k], axes[k].extent % self.block[k]);
            let edge = if exact && rest > 0 { blocks.len() } else { 0 };
            blocks.extend_from_within(..edge);
            blocks[edge..2 * edge].iter_mut().for_each(|block| block[k] = rest);
            if split.longest() > step {
                let stride = Offsets { a: axes[k].a, b: axes[k].b };
                loops.push(BlockLoop { step, full: split.full, last: split.last, shape: split.shape, stride, edge });
            }
        }
        let kernel = |extents: &Vec<usize>| {
            let kernel = synthesise(&cut.block(axes, extents), vectors, self.synthesis);
            operations(&kernel.steps, vectors.lanes, fusion.map(|fusion| fusion.update))
        };
        let tiling = cut.tiling(threads, staged);
        let lines = |side| {
            if self.prefetches_next_tile() && !staged && tiling.steps > 1 {
                cut.block(axes, &self.block).lines(side, false)
            } else {
                Vec::new()
            }
        };
        let (kernels, prefetch) = (blocks.iter().map(kernel).collect(), [Side::A, Side::B].map(lines));
        // An update's loads fetch those lines.
        let announces = self.prefetch > 0 && !staged && !problem.work.update;
        let stored =
            |extents: &Vec<usize>| if announces { cut.block(axes, extents).lines(Side::B, false) } else { Vec::new() };
        Generated {
            tiling,
            staged,
            fusion,
            loops,
            kernels,
            prefetch,
            stored_lines: blocks.iter().map(stored).collect(),
        }
    }

    /// The block, for people.
    #[inline]
    pub(crate) fn describe(&self, problem: &Problem, machine: Machine) -> String {
        let (cut, vectors) = (Cut::new(problem, self), machine.vectors());
        let block = cut.block(
            if cut.is_direct() && problem.work.a == problem.work.b { &cut.direct } else { &cut.staged },
            &self.block,
        );
        let count = operations(&synthesise(&block, vectors, self.synthesis).steps, vectors.lanes, None).len();
        format!("{}, {} bytes in {count} operations", joined(&self.block, "x"), block.bytes())
    }
}
