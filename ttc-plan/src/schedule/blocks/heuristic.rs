//! The first choice of a macro-tile, a loop order, the stores and the prefetch.

use super::cut::{MAX_BLOCKS, Split, forwards};
use super::fields::{PREFETCH_NEXT_TILE, PREFETCH_OWN_LINES};
use super::fusion::fusion;
use super::traffic::Strides;
use crate::common::pairs::Pair;
use crate::common::sizes::{STAGE_BYTES, STREAMED_RUN, UNPREFETCHED_BYTES, WAY};
use crate::common::sort::sort_short;
use crate::common::{LANE, LINE};
use crate::micro_kernel::{Arithmetic, Scaling, Side, grow};
use crate::problem::{Axis, Problem};
use crate::schedule::fields::{Stores, stage_for};
use crate::schedule::target::{Level, Machine, Target, threads_for};

/// A macro-tile's runs are this many times longer in B than in A, since a store that misses costs more than a load.
const STRETCH: f32 = 4.0;

/// A macro-tile's size in bytes, and how many times longer its runs are in B than in A.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Outline {
    pub bytes: usize,
    pub stretch: f32,
}

/// A problem, as the heuristic sees it.
pub(super) struct Heuristic<'p> {
    pub problem: &'p Problem,
    pub machine: Machine,
    pub level: Level,
    /// The threads that the macro-tiles are chosen for. A call that is held to one gets the schedule for two: the weights
    /// were fitted with the terms for threads, which also keep one thread from macro-tiles that are too large.
    pub threads: usize,
    pub axes: Vec<Axis>,
    pub strides: Pair<Strides>,
    /// The axes by rising stride in A.
    pub a_order: Vec<usize>,
}

impl<'p> Heuristic<'p> {
    pub fn new(problem: &'p Problem, machine: Machine) -> Self {
        let axes = forwards(problem).0;
        let size = problem.work.sizes();
        let strides = Pair { a: Strides::new(Side::A, &axes, size.a), b: Strides::new(Side::B, &axes, size.b) };
        Self {
            problem,
            machine,
            threads: threads_for(problem.bytes(), Some(machine.threads.max(2))),
            strides,
            level: Target::new(problem, machine).level,
            a_order: Side::A.order(&axes),
            axes,
        }
    }

    /// The most bytes of a macro-tile that let the threads' parts be even.
    pub fn most_tile_bytes(&self) -> usize {
        /// Two threads make up for an uneven cut by helping each other. Where there are many, the others would wait.
        const TILES_FOR_TWO: usize = 8;
        const TILES_FOR_EACH: usize = 16;
        match self.threads {
            1 => usize::MAX,
            2 => self.problem.bytes() / 2 / TILES_FOR_TWO,
            threads => self.problem.elements() * self.element() / (threads * TILES_FOR_EACH),
        }
    }

    pub fn element(&self) -> usize {
        self.problem.work.a.size()
    }

    /// The bytes of B's contiguous runs.
    fn run_of_b(&self) -> usize {
        let contiguous = &self.problem.perm()[..self.problem.contiguous_in_b()];
        contiguous.iter().fold(self.problem.work.b.size(), |bytes, &k| bytes * self.axes[k].extent)
    }

    /// The arithmetic that a micro-kernel which stores into B would do.
    pub fn arithmetic(&self) -> Option<Arithmetic> {
        fusion(self.problem, self.machine, Scaling::real(self.problem.work))
    }

    pub fn stores(&self) -> Stores {
        // Where B's runs cannot fill a lane, a micro-kernel would convert its elements one by one.
        let (work, run) = (self.problem.work, self.run_of_b() / self.problem.work.b.size());
        let fuses =
            self.arithmetic().is_some() && (run * self.element() >= LANE || (work.a == work.b && work.a.size() >= 4));
        let can_stream = self.machine.profile.streams && !work.update && self.run_of_b() >= STREAMED_RUN;
        match self.level {
            Level::Memory if can_stream => Stores::Streaming,
            _ if self.problem.work.scaled && !fuses => Stores::Staged,
            _ => Stores::Direct,
        }
    }

    pub fn prefetch(&self) -> usize {
        match self.level {
            Level::First if self.problem.bytes() <= self.machine.profile.l1.bytes => 0,
            Level::First | Level::Private | Level::Shared if self.problem.cached_bytes() <= UNPREFETCHED_BYTES => {
                PREFETCH_OWN_LINES
            }
            // At crowded strides, the next macro-tile's lines would evict this one's.
            Level::Shared if self.axes.iter().any(|axis| axis.a != 0 && axis.a % (WAY / 2) as isize == 0) => {
                PREFETCH_OWN_LINES
            }
            _ => PREFETCH_NEXT_TILE,
        }
    }

    pub fn outline(&self) -> Outline {
        let outline = match self.level {
            Level::First => Outline { bytes: STAGE_BYTES, stretch: STRETCH },
            // Where reads outweigh writes, small macro-tiles keep the prefetches flowing evenly.
            Level::Memory if self.problem.work.update || self.element() > self.problem.work.b.size() => {
                Outline { bytes: STAGE_BYTES / 5, stretch: STRETCH }
            }
            _ => Outline { bytes: STAGE_BYTES / 2, stretch: STRETCH },
        };
        Outline { bytes: outline.bytes.min(self.most_tile_bytes()), ..outline }
    }

    /// Whether many threads share few lines of B. Where one's part ends, two lines in each of a macro-tile's rows are shared.
    fn has_few_rows(&self, tile: &[usize]) -> bool {
        const LINES_PER_SHARED_LINE: usize = 64;
        let (threads, perm) = (self.threads, self.problem.perm());
        let later_axes = perm.iter().skip_while(|&&k| tile[k] >= self.axes[k].extent).skip(1);
        let lines = self.problem.elements() * self.problem.work.b.size() / LINE;
        threads <= 2 || 2 * later_axes.map(|&k| tile[k]).product::<usize>() * threads * LINES_PER_SHARED_LINE <= lines
    }

    /// The largest macro-tile of this outline around `block`.
    pub fn blocking(&self, block: &[usize], outline: Outline) -> Vec<usize> {
        let fits = |tile: &[usize]| {
            let (mut bytes, mut blocks) = (self.element(), 1);
            for ((axis, &step), &tile) in self.axes.iter().zip(block).zip(tile) {
                let longest = Split::new(axis.extent, step, tile).longest();
                (bytes, blocks) = (bytes * longest, blocks * longest.div_ceil(step));
            }
            let is_small = bytes <= (outline.bytes + outline.bytes / 4).min(stage_for(outline.bytes));
            is_small && blocks <= MAX_BLOCKS && self.has_few_rows(tile)
        };
        let whole: Vec<usize> = self.axes.iter().map(|axis| axis.extent).collect();
        if fits(&whole) {
            return whole;
        }
        // Even pieces leave no sliver at the end of an axis.
        let round = |k: usize, _: usize, least: usize| {
            let pieces = ((whole[k] + least / 2) / least).max(1);
            let line = if whole[k] > 8 * least && least.is_power_of_two() { least } else { whole[k].div_ceil(pieces) };
            line.next_multiple_of(block[k])
        };
        let (mut best, mut runs, mut open) = (block.to_vec(), [LINE / 2; 2], [true; 2]);
        while open != [false; 2] {
            let side = usize::from(
                !open[0] || (open[1] && (runs[1] as f32) < runs[0] as f32 * outline.stretch && runs[0] >= LINE),
            );
            let (mut tile, mut longer) = (block.to_vec(), runs);
            longer[side] *= 2;
            for (order, run) in [&self.a_order[..], self.problem.perm()].into_iter().zip(longer) {
                grow(&mut tile, &self.axes, order, run.div_ceil(self.element()), &round);
            }
            open[side] = fits(&tile);
            if open[side] {
                (best, runs) = (tile, longer);
            }
        }
        best
    }

    /// The loops by falling step. `bias` weighs a byte's step in B against one in A: 0 follows B,
    /// and infinity follows A.
    pub fn loop_order(&self, block: &[usize], bias: f32) -> Vec<usize> {
        let mut order: Vec<usize> = (0..block.len()).collect();
        sort_short(&mut order, |&k| {
            let [a, b] = [Side::A, Side::B].map(|side| side.stride(&self.axes[k]) as f32 * block[k] as f32);
            if bias == 0.0 { -b } else { -a.min(b * bias) }
        });
        order
    }
}
