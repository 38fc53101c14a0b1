//! The schedule that plain loops are: a block of B's whole leading axes, one copy for each cell, and the loops in B's order.
//!
//! Cells of a lane need no shuffles, and their stores never straddle a cache line. B is then one stream, and each load
//! of the micro-kernel moves on by one cell in each trip, so the hardware foresees every access.

use super::fields::{BlockSchedule, Edges};
use super::heuristic::{Heuristic, Outline};
use crate::common::sizes::WAYS;
use crate::common::{LANE, LINE};
use crate::micro_kernel::{MAX_BLOCK_BYTES, Synthesis};
use crate::schedule::fields::Stores;
use crate::schedule::target::{crowding, is_threaded};

/// A shorter block does not repay its loop.
const LEAST_BYTES: usize = 256;

/// A macro-tile that keeps B in one piece, and is as large as any.
const WHOLE: Outline = Outline { bytes: 128 << 10, stretch: f32::INFINITY };

impl Heuristic<'_> {
    /// `None` unless the cells are a few whole lanes, and the block or the loop around it uses up its lines of A.
    pub(super) fn in_order(&self) -> Option<BlockSchedule> {
        let (problem, mut block, mut bytes) = (self.problem, vec![1; self.axes.len()], self.element());
        let (order, kept) = (&problem.perm()[..problem.contiguous_in_b()], usize::from(problem.keeps_first_axis()));
        let cell = if kept == 1 { bytes * self.axes[0].extent } else { bytes };
        let mut taken = 0;
        while let Some(&k) = order.get(taken).filter(|&&k| bytes * self.axes[k].extent <= MAX_BLOCK_BYTES) {
            (block[k], bytes, taken) = (self.axes[k].extent, bytes * self.axes[k].extent, taken + 1);
        }
        let uses_its_lines = problem.perm().iter().take(taken + 1).any(|k| self.a_order.get(kept) == Some(k));
        let mut cells = order[kept.min(taken)..taken].iter().map(|&k| (self.axes[k].extent, self.axes[k].a));
        let suits = cell.is_multiple_of(LANE) && cell < LINE && bytes >= LEAST_BYTES && uses_its_lines;
        (suits && !problem.work.scaled && crowding(&mut cells, usize::MAX) <= WAYS).then(|| BlockSchedule {
            blocking: self.blocking(&block, WHOLE),
            loop_order: self.loop_order(&block, 0.0),
            block,
            prefetch: 0,
            stores: Stores::Direct,
            threaded: is_threaded(problem),
            synthesis: Synthesis::Copies,
            edges: Edges::Exact,
        })
    }
}
