//! The first choice of a block, a macro-tile, a loop order, the stores and the prefetch.

use super::cut::{MAX_BLOCKS, Split, forwards};
use super::fields::{PREFETCH_NEXT_TILE, PREFETCH_OWN_LINES};
use super::fusion::{fusion, keeps_channels};
use super::rating::Rated;
use super::traffic::Strides;
use crate::common::isa::Isa;
use crate::common::pairs::Pair;
use crate::common::sort::sort_short;
use crate::common::{LANE, LINE};
use crate::micro_kernel::{Arithmetic, MAX_BLOCK_BYTES, Scaling, Side, Synthesis, grow, most_in_a_lane};
use crate::problem::{Axis, Problem};
use crate::schedule::fields::{STAGE_BYTES, Stores, stage_for};
use crate::schedule::profile::UNPREFETCHED_BYTES;
use crate::schedule::target::{Level, Machine, Target};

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
            strides,
            level: Target::new(problem, machine).level,
            a_order: Side::A.order(&axes),
            axes,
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
        /// The partial lines at the ends of a run cannot be streamed. In a shorter run they are most of it.
        const STREAMED_RUN: usize = 4 * LINE;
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
            Level::First | Level::Private | Level::Shared if self.problem.bytes() <= UNPREFETCHED_BYTES => {
                PREFETCH_OWN_LINES
            }
            _ => PREFETCH_NEXT_TILE,
        }
    }

    /// Whether a block does better without the prefetch of its own lines of B: 64-byte stores gain nothing from it.
    pub fn drops_prefetch(block: &Rated, stores: Stores) -> bool {
        block.synthesis == Synthesis::Permutes && stores == Stores::Direct
    }

    pub fn outline(&self) -> Outline {
        match self.level {
            Level::First => Outline { bytes: STAGE_BYTES, stretch: STRETCH },
            // Where reads outweigh writes, small macro-tiles keep the prefetches flowing evenly.
            Level::Memory if self.problem.work.update || self.element() > self.problem.work.b.size() => {
                Outline { bytes: STAGE_BYTES / 5, stretch: STRETCH }
            }
            _ => Outline { bytes: STAGE_BYTES / 2, stretch: STRETCH },
        }
    }

    /// The smallest block with runs of these many bytes. `whole` rounds B's up to whole vectors, and A's to lanes.
    fn block(&self, run_a: usize, run_b: usize, whole: bool) -> Vec<usize> {
        let (element, mut extents) = (self.element(), vec![1; self.axes.len()]);
        let vector = self.machine.vectors().lanes().max(1) * LANE;
        for (order, run, unit) in [(&self.a_order[..], run_a, LANE), (self.problem.perm(), run_b, vector)] {
            let round = |k: usize, inner: usize, least: usize| {
                let multiple = if whole { unit >> (inner * element).trailing_zeros().min(unit.ilog2()) } else { 1 };
                let least = least.next_multiple_of(multiple);
                // An axis that is only a little longer is taken whole, to save a block that mostly overlaps.
                let halves = if whole && self.level == Level::First { 4 } else { 3 };
                if 2 * self.axes[k].extent < halves * least { usize::MAX } else { least }
            };
            grow(&mut extents, &self.axes, order, run.div_ceil(element), &round);
        }
        extents
    }

    /// Lengthens a block so that one micro-kernel can apply the channels' coefficients, where a small multiple does that.
    fn fit_to_channels(&self, extents: &mut [usize]) {
        let count = self.problem.channels.map_or(1, |order| order.count);
        for (k, extent) in extents.iter_mut().enumerate() {
            let multiples = (1..=count).map(|times| (times * *extent).min(self.axes[k].extent));
            *extent = { multiples }.find(|&longer| keeps_channels(self.problem, k, longer)).unwrap_or(*extent);
        }
    }

    /// The blocks that are worth synthesising.
    fn candidates(&self) -> Vec<Vec<usize>> {
        let (element, lanes) = (self.element(), self.machine.vectors().lanes());
        let cell = if self.problem.keeps_first_axis() { element * self.axes[0].extent } else { element };
        let vector = lanes.max(1) * LANE;
        let mut runs = match () {
            () if cell >= LINE => vec![(1, cell.min(4 * LINE)), (1, 4 * LINE), (1, cell.min(8 * LINE))],
            () if lanes == 0 => vec![(1, 4 * cell), (2 * cell, 4 * cell)],
            () => {
                let runs = |run_a: usize| [vector, LINE, 2 * LINE].map(|run_b| (run_a, run_b));
                [1, LANE, 2 * LANE, LINE].into_iter().flat_map(runs).chain([(LINE, LANE), (LANE, LANE)]).collect()
            }
        };
        if lanes > 0 && cell < LANE && !cell.is_power_of_two() {
            let filled = most_in_a_lane(cell);
            runs.extend([(1, 4), (1, 8), (2, 4), (4, 4)].map(|(a, b)| (a * filled, b * filled)));
        }
        runs.push((1, cell.min(LINE)));
        let rounded = |(run_a, run_b): (usize, usize)| {
            [false, lanes > 0 && cell < LINE && run_b >= vector].map(|whole| self.block(run_a, run_b, whole))
        };
        self.distinct(runs.into_iter().flat_map(rounded).collect())
    }

    /// The blocks that are worth trying with 64-byte vectors: those whose runs just fit some vectors, and those whose
    /// runs are whole vectors.
    fn wide_candidates(&self) -> Vec<Vec<usize>> {
        let (element, mut candidates) = (self.element(), Vec::new());
        let runs = |run_a: usize| [2 * LANE, LINE, 2 * LINE].map(|run_b| (run_a, run_b));
        let long = [(LANE, 4 * LINE), (2 * LINE, 2 * LANE), (2 * LINE, LINE)];
        for (run_a, run_b) in [LANE, 2 * LANE, LINE].into_iter().flat_map(runs).chain(long) {
            for whole in [false, true] {
                let mut extents = vec![1; self.axes.len()];
                for (order, run) in [(&self.a_order[..], run_a), (self.problem.perm(), run_b)] {
                    let round = |k: usize, inner: usize, least: usize| {
                        let multiple = run.min(LINE) >> (inner * element).trailing_zeros().min(run.min(LINE).ilog2());
                        let steps =
                            if whole { least.next_multiple_of(multiple) } else { (run / (inner * element)).max(1) };
                        if whole && 2 * self.axes[k].extent < 3 * steps { usize::MAX } else { steps }
                    };
                    grow(&mut extents, &self.axes, order, run.div_ceil(element), &round);
                }
                candidates.push(extents);
            }
        }
        self.distinct(candidates)
    }

    /// Those of the blocks that are within the limit, each once, and fitted to any channels.
    fn distinct(&self, blocks: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
        let mut candidates = Vec::new();
        for mut extents in blocks {
            if self.problem.channels.is_some() && self.arithmetic().is_some() {
                self.fit_to_channels(&mut extents);
            }
            let elements = extents.iter().product::<usize>();
            if (elements == 1 || elements * self.element() <= MAX_BLOCK_BYTES) && !candidates.contains(&extents) {
                candidates.push(extents);
            }
        }
        candidates
    }

    /// The blocks, by and large cheapest first.
    pub fn blocks(&self, stores: Stores) -> Vec<Rated> {
        let wide = if self.machine.isa == Isa::Avx512 { self.wide_candidates() } else { Vec::new() };
        let kinds = [(self.candidates(), Synthesis::Cheapest), (wide, Synthesis::Permutes)];
        let mut rated = Vec::new();
        for (blocks, synthesis) in kinds {
            rated.extend(blocks.into_iter().filter_map(|extents| self.rate(extents, stores, synthesis)));
        }
        sort_short(&mut rated, |rated| rated.total);
        // The best of the other width comes third at worst, so that the cost model and a short search try both.
        let other = rated.iter().position(|it| it.synthesis != rated[0].synthesis);
        other.filter(|&other| other > 2).inspect(|&other| rated[2..=other].rotate_right(1));
        rated
    }

    /// The largest macro-tile of this outline around `block`.
    pub fn blocking(&self, block: &[usize], outline: Outline) -> Vec<usize> {
        let fits = |tile: &[usize]| {
            let (mut bytes, mut blocks) = (self.element(), 1);
            for ((axis, &step), &tile) in self.axes.iter().zip(block).zip(tile) {
                let longest = Split::new(axis.extent, step, tile).longest();
                (bytes, blocks) = (bytes * longest, blocks * longest.div_ceil(step));
            }
            bytes <= (outline.bytes + outline.bytes / 4).min(stage_for(outline.bytes)) && blocks <= MAX_BLOCKS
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
