//! What a square tile does when its columns of A, or its rows of B, crowd one set of the caches.

use super::fields::TileKind;
use super::geometry::Crowding;
use super::grouping::Grouping;
use crate::common::pairs::Pair;
use crate::common::sizes::{WAY, WAYS};
use crate::common::{LINE, offsets};
use crate::schedule::fields::Stores;
use crate::schedule::target::{Level, Target, crowding};

impl Grouping<'_> {
    pub fn crowding_in_a(&self, columns: usize) -> usize {
        let (axes, size) = (&self.problem.axes, self.problem.work.a.size() as isize);
        crowding(&mut self.column_axes().map(|k| (axes[k].extent, axes[k].a * size)), columns)
    }

    fn crowding_in_b(&self, rows: usize) -> usize {
        let (axes, size) = (&self.problem.axes, self.problem.work.b.size() as isize);
        crowding(&mut self.row_axes().map(|k| (axes[k].extent, axes[k].b * size)), rows)
    }

    /// Whether a few columns of A, or a few rows of B, already fill one set of L1 with lines that no shift can align.
    pub fn is_nearly_crowded(&self) -> bool {
        !self.can_shift() && self.crowding_in_a(2 * WAYS).max(self.crowding_in_b(2 * WAYS)) >= WAYS
    }

    /// Whether a few columns of A, or a few rows of B, are too many for one set of a cache whose sets repeat after
    /// `period` bytes. L2's do so after several pages, where neighbouring pages are neighbours in memory too.
    pub fn overflows_a_set(&self, period: usize) -> bool {
        let (axes, Pair { a, b }) = (&self.problem.axes, self.problem.work.sizes().map(|size| size as isize));
        let overflows = |axes: &mut dyn Iterator<Item = (usize, isize)>| {
            let offsets = offsets(axes, 2 * WAYS);
            offsets.iter().filter(|offset| offset.unsigned_abs().is_multiple_of(period)).count() > WAYS
        };
        overflows(&mut self.column_axes().map(|k| (axes[k].extent, axes[k].a * a)))
            || overflows(&mut self.row_axes().map(|k| (axes[k].extent, axes[k].b * b)))
    }

    /// Whether a micro-tile's columns of A all lie in one set of the caches.
    pub fn has_columns_in_one_set(&self) -> bool {
        self.sets_in_a(2 * WAYS) == 1
    }

    /// Whether B's rows keep to one or two sets of L1, for longer than a short leading axis would keep them there.
    pub fn has_rows_in_two_sets(&self) -> bool {
        const ROWS: usize = 8 * WAYS;
        2 * self.crowding_in_b(ROWS) >= ROWS
    }

    /// Roughly how many sets of L1 the first `columns` spread over.
    pub fn sets_in_a(&self, columns: usize) -> usize {
        let columns = columns.min(self.len.columns);
        if columns <= WAYS { WAY / LINE } else { columns.div_ceil(self.crowding_in_a(columns)) }
    }

    /// Whether half a square tile's rows share a set, so that they are better streamed one by one.
    pub fn crowds_b(&self, target: Target) -> bool {
        let rows = self.micro_tile().rows.min(self.len.rows);
        (self.tile == TileKind::Square && target.follows_b() && !self.problem.work.update && rows > 2)
            && 2 * self.crowding_in_b(rows) >= rows
    }

    /// Whether all columns lie alike in A's cache lines, and whether all rows do in B's.
    pub fn lies_alike(&self) -> Pair<bool> {
        let (axes, size) = (&self.problem.axes, self.problem.work.sizes());
        let outer_set = self.outer_set();
        let outer = (0..axes.len()).filter(move |k| outer_set >> k & 1 == 1);
        let whole_lines = |stride: isize, size: usize| (stride.unsigned_abs() * size).is_multiple_of(LINE);
        Pair {
            a: self.column_axes().chain(outer.clone()).all(|k| whole_lines(axes[k].a, size.a)),
            b: self.row_axes().chain(outer).all(|k| whole_lines(axes[k].b, size.b)),
        }
    }

    /// Whether moving every panel down by the same few rows puts all their columns on A's cache lines.
    fn can_shift_rows(&self, height: usize) -> bool {
        /// The shift costs each column one more tile.
        const LEAST_BYTES: usize = 8 * LINE;
        let (problem, cell) = (self.problem, self.cell_bytes().a);
        let whole_lines = |k: usize| (problem.axes[k].a.unsigned_abs() * problem.work.a.size()).is_multiple_of(LINE);
        cell.is_power_of_two()
            && (height * cell).is_multiple_of(LINE)
            && self.len.rows * cell >= LEAST_BYTES
            && self.column_axes().all(whole_lines)
    }
}

impl Crowding {
    /// For panels of `height` rows.
    pub(crate) fn new(grouping: &Grouping<'_>, height: usize, stores: Stores, target: Target) -> Self {
        /// A skew misses the first lines of each run, and asks for as many past its end.
        const SKEWED_BYTES: usize = 16 * LINE;
        let crowd =
            if grouping.tile == TileKind::Square { grouping.crowding_in_a(grouping.micro_tile().columns) } else { 0 };
        let far = target.level == Level::Memory || stores == Stores::Streaming;
        // The ways hold a tile that goes by lanes, but not a whole one beside its neighbour's lines.
        let crowded = crowd >= WAYS + usize::from(target.follows_b() && !far);
        let skews = crowded && far && target.follows_b() && grouping.len.rows * grouping.cell_bytes().a >= SKEWED_BYTES;
        Self {
            by_lines: crowded && !far,
            shifts_rows: crowded && grouping.can_shift_rows(height),
            skew: if skews { LINE } else { 0 },
            stages: stores == Stores::Streaming && grouping.crowds_b(target),
        }
    }
}
