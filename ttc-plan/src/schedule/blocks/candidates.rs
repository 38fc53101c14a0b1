//! The blocks that are worth rating.

use super::fusion::keeps_channels;
use super::heuristic::Heuristic;
use super::rating::Rated;
use crate::common::isa::Isa;
use crate::common::sort::sort_short;
use crate::common::{LANE, LINE};
use crate::micro_kernel::{MAX_BLOCK_BYTES, Synthesis, grow, most_in_a_lane};
use crate::schedule::fields::Stores;
use crate::schedule::target::Level;

impl Heuristic<'_> {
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
}
