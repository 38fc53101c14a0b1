//! Strides that are multiples of a large power of two put many lines at one place in their pages.
//! Such lines compete for one set of each cache, and their misses wait for one another.

use crate::grouping::Grouping;
use crate::target::{Level, Target};
use crate::{Axis, Crowding, Group, LINE, Stores, Tile};

/// Bytes in a page, and so in one way of L1: lines this far apart share a set.
const PAGE: usize = 4096;

/// The ways of a typical L1.
const WAYS: usize = 8;

/// Roughly how many of a page's lines the first `count` indices over `axes` reach.
fn places(axes: impl Iterator<Item = Axis>, stride: impl Fn(Axis) -> usize, count: usize) -> usize {
    let (mut spanned, mut strides) = (1, PAGE);
    for axis in axes {
        if spanned < count {
            strides |= stride(axis);
        }
        spanned *= axis.extent;
    }
    (PAGE >> strides.trailing_zeros()).min(PAGE / LINE)
}

impl Grouping<'_> {
    /// Roughly how many of a page's lines the first `columns` start in.
    pub fn places_in_a_page(&self, columns: usize) -> usize {
        let axes = self.column_axes().map(|k| self.problem.axes[k]);
        places(axes, |axis| axis.a.unsigned_abs() * self.problem.work.a.size(), columns)
    }

    /// Whether a square tile's rows crowd so much in B that they are better streamed one by one.
    pub fn crowds_b(&self, target: Target) -> bool {
        let (axes, rows) = (self.row_axes().map(|k| self.problem.axes[k]), self.micro_tile().0.min(self.len.0));
        (self.tile == Tile::Square && target.follows_b() && !self.problem.work.update && rows > 2)
            && places(axes, |axis| axis.b.unsigned_abs() * self.problem.work.b.size(), rows) <= 2
    }

    /// Whether moving every panel down by the same few rows puts all their columns on A's cache lines.
    fn can_shift_rows(&self, height: usize) -> bool {
        /// The shift costs each column one more tile.
        const LEAST_BYTES: usize = 8 * LINE;
        let (problem, cell) = (self.problem, self.cell_bytes().0);
        let whole_lines = |k: usize| (problem.axes[k].a.unsigned_abs() * problem.work.a.size()).is_multiple_of(LINE);
        cell.is_power_of_two()
            && (height * cell).is_multiple_of(LINE)
            && self.len.0 * cell >= LEAST_BYTES
            && self.column_axes().all(whole_lines)
    }
}

/// The most columns of a square tile that share a set of L1.
fn crowd(grouping: &Grouping<'_>, columns: &Group) -> usize {
    let mut sets = [0; PAGE / LINE];
    for offset in columns.table.iter().take(grouping.micro_tile().1).filter(|_| grouping.tile == Tile::Square) {
        sets[offset.rem_euclid(PAGE as isize) as usize / LINE] += 1;
    }
    sets.into_iter().max().unwrap_or(0)
}

impl Crowding {
    /// For panels of `height` rows.
    pub(crate) fn new(grouping: &Grouping<'_>, columns: &Group, height: usize, stores: Stores, target: Target) -> Self {
        /// A skew misses the first lines of each run, and asks for as many past its end.
        const SKEWED_BYTES: usize = 16 * LINE;
        let (crowd, far) = (crowd(grouping, columns), target.level == Level::Memory || stores == Stores::Streaming);
        // The ways hold a tile that goes by lanes, but not a whole one beside its neighbour's lines.
        let crowded = crowd >= WAYS + usize::from(target.follows_b() && !far);
        let skews = crowded && far && target.follows_b() && grouping.len.0 * grouping.cell_bytes().0 >= SKEWED_BYTES;
        Self {
            by_lines: crowded && !far,
            shifts_rows: crowded && grouping.can_shift_rows(height),
            skew: if skews { LINE } else { 0 },
            stages: stores == Stores::Streaming && grouping.crowds_b(target),
        }
    }
}
