//! Rates a block by its micro-kernel's cycles, before its macro-tile and its loops are chosen.
//!
//! The rating ranks the blocks. In L1 that ranking decides; elsewhere the cost model looks again at the
//! best few. `cargo compare random --report search` shows where another block would have been faster.

use super::cut::as_if_moved;
use super::fields::Edges;
use super::fusion::wide_store;
use super::heuristic::Heuristic;
use crate::common::pairs::Pair;
use crate::common::sizes::WAYS;
use crate::common::{LANE, LINE};
use crate::micro_kernel::{Block, Side, Synthesis, Usage, Wide, synthesise};
use crate::problem::Axis;
use crate::schedule::fields::Stores;
use crate::schedule::target::{Level, crowding};

/// The cycles of a generated loop's own instructions.
const TRIP_CYCLES: f32 = 1.5;

/// A micro-kernel of more cycles than this is slow to compile, and crowds the cache of decoded instructions.
pub(super) const LONG_MICRO_KERNEL: f32 = 150.0;

/// A micro-kernel of [`LONG_MICRO_KERNEL`] cycles runs this much slower than its operations add up to.
const LENGTH_PENALTY: f32 = 0.1;

/// The cycles to convert, scale and store one vector of numbers.
const CONVERSION_CYCLES: f32 = 2.0;

/// Exact edges make more code, so they must cost at most this share of overlapping ones.
const EXACT_EDGES_SHARE: f32 = 0.87;

/// The cycles that each line of a block loses past L1. Crowded lines are fetched again, and a store waits longer.
const MISS_CYCLES: Pair<f32> = Pair { a: 0.25, b: 0.5 };
const CROWDED_MISS_CYCLES: Pair<f32> = Pair { a: 3.0, b: 5.0 };

/// What an edge's micro-kernel costs, in whole blocks: so much in any case, and so much more if it were full.
struct EdgeCost {
    least: f32,
    full: f32,
}

const VECTOR_EDGE: EdgeCost = EdgeCost { least: 0.3, full: 0.8 };

/// An edge that cannot fill a lane of B moves its elements one by one.
const SCALAR_EDGE: EdgeCost = EdgeCost { least: 0.6, full: 1.2 };

/// A block, and what it costs.
pub(super) struct Rated {
    /// A rough figure for the cycles to move the tensor, which ranks the blocks.
    pub total: f32,
    /// One block's cycles.
    pub cycles: f32,
    /// The blocks in the tensor. An edge counts as a part of one.
    pub count: f32,
    pub extents: Vec<usize>,
    pub edges: Edges,
    pub synthesis: Synthesis,
}

impl Rated {
    /// Whether it does better without the prefetch of its own lines of B: 64-byte stores gain nothing from it.
    pub fn drops_prefetch(&self, stores: Stores) -> bool {
        self.synthesis == Synthesis::Permutes && stores == Stores::Direct
    }
}

/// The blocks of this extent along an axis, if its edge is exact.
fn blocks_with_exact_edge(axis: &Axis, step: usize, has_masks: bool) -> f32 {
    let rest = axis.extent % step;
    let is_scalar = !has_masks && rest * axis.b.unsigned_abs() < LANE && step * axis.b.unsigned_abs() >= LANE;
    let EdgeCost { least, full } = if is_scalar { SCALAR_EDGE } else { VECTOR_EDGE };
    (axis.extent / step) as f32 + if rest > 0 { least + full * rest as f32 / step as f32 } else { 0.0 }
}

impl Heuristic<'_> {
    /// Whether the lines of A that are in use around a block, and its own lines of B, evict one another.
    fn crowded(&self, block: &Block, stores: Stores) -> Pair<bool> {
        /// The lines of A that a macro-tile is likely to keep in use.
        const IN_USE: usize = 64;
        let along = |order: &[usize], side: Side, count: usize| {
            let far = order.iter().map(|&k| (self.axes[k].extent, side.stride(&self.axes[k]) as isize));
            self.level > Level::First && crowding(&mut far.filter(|&(_, stride)| stride >= LINE as isize), count) > WAYS
        };
        Pair {
            a: along(self.problem.perm(), Side::A, IN_USE),
            b: stores == Stores::Direct && along(&self.a_order, Side::B, block.runs(Side::B).1.len()),
        }
    }

    /// The cycles that a block loses to cache misses. It is a cheap guess, which `traffic.rs` later improves on.
    fn misses(&self, block: &Block, crowded: Pair<bool>) -> f32 {
        if self.level == Level::First {
            return 0.0;
        }
        let lines = |side: Side| {
            let (bytes, starts) = block.runs(side);
            starts.len() as f32 * (1.0 + bytes.saturating_sub(LANE) as f32 / LINE as f32)
        };
        let cycles = |crowded: bool| if crowded { CROWDED_MISS_CYCLES } else { MISS_CYCLES };
        lines(Side::A) * cycles(crowded.a).a + lines(Side::B) * cycles(crowded.b).b
    }

    /// `None` if 64-byte vectors cannot move the block, or if its strides are crowded: the cost model then takes them
    /// for up to twice as fast as they are.
    pub(super) fn rate(&self, extents: Vec<usize>, stores: Stores, synthesis: Synthesis) -> Option<Rated> {
        let mut axes = as_if_moved(&self.axes, self.problem.work);
        if stores != Stores::Direct {
            // The stage is dense along B's first axis, and for a block it is much like B otherwise.
            let mut stride = self.element();
            for &k in self.problem.perm() {
                axes[k].b = stride as isize;
                stride *= axes[k].extent;
            }
        }
        let only_moves = stores != Stores::Direct || !self.problem.work.scaled;
        let block = Block { only_moves, ..Block::new(self.element(), &axes, &extents, self.problem.private_gaps) };
        let (arithmetic, is_wide) =
            (self.arithmetic().filter(|_| stores == Stores::Direct), synthesis == Synthesis::Permutes);
        let conversion = arithmetic.filter(|it| it.a != it.b);
        let updates = stores == Stores::Direct && self.problem.work.update;
        let crowded = self.crowded(&block, stores);
        let cycles = if is_wide && (crowded.a || crowded.b) {
            return None;
        } else if is_wide {
            Wide::new(&block, wide_store(arithmetic.as_ref())?)?.cycles(Usage {
                in_l1: self.level == Level::First,
                updates,
                growth: conversion.map_or(1.0, |it| it.b.size() as f32 / it.a.size() as f32),
                conversions: conversion.map_or(0, |it| (block.bytes() / self.element() * it.width()).div_ceil(LINE)),
            })
        } else {
            let vector = self.machine.vectors().lanes() * LANE;
            let vectors = conversion.map_or(0, |it| block.bytes() / self.element() * it.width() / vector);
            synthesise(&block, self.machine.vectors(), synthesis).cycles + vectors as f32 * CONVERSION_CYCLES
        };
        let blocks = |count: &dyn Fn(&Axis, usize) -> f32| -> f32 {
            axes.iter().zip(&extents).map(|(axis, &extent)| count(axis, extent)).product()
        };
        let overlapping = blocks(&|axis, step| axis.extent.div_ceil(step) as f32);
        let exact = blocks(&|axis, step| blocks_with_exact_edge(axis, step, is_wide));
        let exact_pays = exact < EXACT_EDGES_SHARE * overlapping && cycles < LONG_MICRO_KERNEL / 2.0;
        let (edges, count) = if updates || exact_pays { (Edges::Exact, exact) } else { (Edges::Overlap, overlapping) };
        let each = cycles * (1.0 + LENGTH_PENALTY * (cycles / LONG_MICRO_KERNEL).powi(2)) + TRIP_CYCLES;
        Some(Rated { total: (self.misses(&block, crowded) + each) * count, cycles, count, extents, edges, synthesis })
    }
}
