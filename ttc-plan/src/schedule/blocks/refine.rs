//! Improves on the heuristic's first schedule with the cost model, one choice at a time.
//!
//! It finds the cheapest macro-tile and loop order for the first block, then the cheapest block for those, and then
//! the macro-tile once more. It does so for direct stores, and again for staged ones if those could still win.

use super::cost::Term;
use super::heuristic::{Heuristic, Outline};
use super::rating::Rated;
use super::weights::{FROM_MEMORY, IN_CACHE, Weights, weighed};
use crate::common::LINE;
use crate::schedule::fields::Stores;
use crate::schedule::target::Level;

/// The macro-tiles that are tried: some that fit L1, and some that fit L2.
pub(super) const OUTLINES: [Outline; 8] = [
    Outline { bytes: 6 << 10, stretch: 4.0 },
    Outline { bytes: 16 << 10, stretch: 0.25 },
    Outline { bytes: 16 << 10, stretch: 4.0 },
    Outline { bytes: 16 << 10, stretch: 64.0 },
    Outline { bytes: 64 << 10, stretch: 0.25 },
    Outline { bytes: 64 << 10, stretch: 4.0 },
    Outline { bytes: 64 << 10, stretch: 64.0 },
    Outline { bytes: 128 << 10, stretch: 1.0 },
];

/// The loop orders that are tried, as [`Heuristic::loop_order`] takes them.
pub(super) const BIASES: [f32; 3] = [0.0, 1.0, f32::INFINITY];

/// The blocks that are tried, of the heuristic's ranking.
const BLOCKS: usize = 10;

/// The model is often this far off, so a schedule must seem this much cheaper to replace the first one.
const MARGIN: f32 = 1.08;

/// The choices that make a block schedule.
#[derive(Clone, Copy)]
pub(super) struct Choices<'r> {
    pub block: &'r Rated,
    pub outline: Outline,
    pub bias: f32,
    pub stores: Stores,
    pub prefetch: usize,
}

/// The cheapest choices so far.
struct Descent<'h, 'r> {
    heuristic: &'h Heuristic<'h>,
    weights: &'static Weights,
    best: Choices<'r>,
    cost: f32,
}

impl<'r> Descent<'_, 'r> {
    /// Tries `choices` with each of these loop orders.
    fn try_with(&mut self, choices: Choices<'r>, biases: &[f32]) {
        let (heuristic, block) = (self.heuristic, &choices.block.extents);
        let (blocking, mut tried) = (heuristic.blocking(block, choices.outline), Vec::new());
        for &bias in biases {
            let mut order = heuristic.loop_order(block, bias);
            order.retain(|&k| block[k] < blocking[k]);
            if order != tried || bias == biases[0] {
                let sweeps = heuristic.sweeps(block, &blocking, &order);
                let terms = heuristic.terms(choices.block, &sweeps, choices.stores, choices.prefetch);
                let cost = weighed(&terms, self.weights);
                if cost < self.cost {
                    (self.best, self.cost) = (Choices { bias, ..choices }, cost);
                }
                tried = order;
            }
        }
    }

    fn try_outlines(&mut self) {
        let most = self.heuristic.most_tile_bytes();
        for outline in OUTLINES.into_iter().filter(|outline| outline.bytes <= most) {
            self.try_with(Choices { outline, ..self.best }, &BIASES);
        }
    }

    fn descend(&mut self, blocks: &'r [Rated], floor: impl Fn(&Rated) -> f32) {
        self.try_outlines();
        let first = self.best;
        for block in blocks.iter().take(BLOCKS).filter(|&block| !std::ptr::eq(block, first.block)) {
            if floor(block) < self.cost {
                self.try_with(Choices { block, ..first }, &BIASES);
            }
        }
        if !std::ptr::eq(self.best.block, first.block) {
            self.try_outlines();
        }
    }
}

impl Heuristic<'_> {
    /// The cost model's weights. `None` in L1, where it has nothing to add.
    pub(super) fn weights(&self) -> Option<&'static Weights> {
        (self.level > Level::First).then_some(if self.level == Level::Memory { &FROM_MEMORY } else { &IN_CACHE })
    }

    /// Better choices than `first`, if the model finds any.
    pub(super) fn refined<'r>(&self, first: Choices<'r>, blocks: &'r [Rated]) -> Option<Choices<'r>> {
        let weights = self.weights()?;
        let start = |choices: Choices<'r>| {
            let mut descent = Descent { heuristic: self, weights, best: choices, cost: f32::INFINITY };
            descent.try_with(choices, &[choices.bias]);
            descent
        };
        // No schedule costs less than its micro-kernels and the lines that it must move.
        let (lines, weight) = ((self.problem.bytes() / LINE) as f32, |term: Term| weights[term as usize].1);
        let floor = |block: &Rated, stores: Stores| {
            let staged = if stores == Stores::Direct { 0.0 } else { weight(Term::StagedLines) / 2.0 };
            block.count * block.cycles * weight(Term::Cycles) + lines * (weight(Term::Lines) + staged)
        };
        let (mut to_beat, mut found) = (start(first).cost / MARGIN, None);
        let outline = Outline { bytes: OUTLINES[5].bytes.min(self.most_tile_bytes()), ..OUTLINES[5] };
        let staged = Choices { stores: Stores::Staged, outline, bias: f32::INFINITY, ..first };
        for choices in [first].into_iter().chain((first.stores == Stores::Direct).then_some(staged)) {
            if blocks.iter().any(|block| floor(block, choices.stores) < to_beat) {
                let mut descent = start(choices);
                descent.descend(blocks, |block| floor(block, choices.stores));
                if descent.cost < to_beat {
                    (to_beat, found) = (descent.cost, Some(descent.best));
                }
            }
        }
        found
    }
}
