//! Sorts a problem's axes into the cell, the rows, the columns and the outer loops.
//!
//! ```text
//!   A: [cell][ rows ...  ][ the rest ]       contiguous along the rows
//!   B: [cell][ columns ..][ the rest ]       contiguous along the columns
//! ```

use super::fields::TileKind;
use super::geometry::Wrap;
use crate::common::invalid::InvalidArgument;
use crate::common::isa::Isa;
use crate::common::pairs::{Pair, Rectangle};
use crate::common::{LANE, LINE};
use crate::problem::{Axis, Problem};
use crate::schedule::fields::impossible;
use std::ops::Range;

/// A group's offset table spans all its axes but the last. This bounds it, and so the expansion.
const MAX_PERIOD: usize = 4096;

/// A valid division of a problem's axes.
#[derive(Clone, Debug)]
pub(crate) struct Grouping<'p> {
    pub problem: &'p Problem,
    pub tile: TileKind,
    pub groups: Rectangle,
    /// Elements in a cell.
    pub cell: usize,
    /// The number of rows and of columns.
    pub len: Rectangle,
    /// The columns' places in B's axis order. The cell's axes come before them.
    columns: Range<usize>,
    /// The rows' axes, as a bit set.
    rows: u64,
}

impl<'p> Grouping<'p> {
    pub fn new(problem: &'p Problem, tile: TileKind, groups: Rectangle) -> Result<Self, InvalidArgument> {
        let kept = usize::from(problem.keeps_first_axis());
        let (first, available) = match tile {
            TileKind::Rows => (0, kept),
            TileKind::Square | TileKind::Cells => (kept, problem.contiguous_in_b()),
            TileKind::Shuffle { axes, .. } => (kept.saturating_add(axes), problem.contiguous_in_b()),
        };
        let columns = first..first.saturating_add(groups.columns);
        if columns.end > available {
            return Err(impossible(
                "the `@` needs # contiguous axes in B, but this tile can have #",
                &[columns.end, available],
            ));
        }
        let extents = |places: Range<usize>| problem.b_order[places].iter().map(|&k| problem.axes[k].extent).product();
        let len = Rectangle::new(1, extents(columns.clone()));
        let mut grouping = Self { problem, tile, groups, cell: extents(0..first), len, columns, rows: 0 };
        grouping.take_rows()?;
        grouping.check_tile()?;
        Ok(grouping)
    }

    /// Takes A's leading axes that are still free. They must be evenly spaced in A.
    fn take_rows(&mut self) -> Result<(), InvalidArgument> {
        let axes = &self.problem.axes;
        let mut previous: Option<&Axis> = None;
        let mut free = self.outer_set();
        for taken in 0..self.groups.rows {
            let k = free.trailing_zeros() as usize;
            if k >= axes.len() || previous.is_some_and(|axis| !axis.continues_in_a(&axes[k])) {
                return Err(impossible(
                    "the `@` groups # axes of A, but only # follow one another",
                    &[self.groups.rows, taken],
                ));
            }
            free &= free - 1;
            self.rows |= 1 << k;
            self.len.rows *= axes[k].extent;
            previous = Some(&axes[k]);
        }
        let last = |len: usize, axis: Option<usize>| axis.map_or(1, |k| len / axes[k].extent.max(1));
        let period = last(self.len.rows, self.row_axes().last()).max(last(self.len.columns, self.column_axes().last()));
        if period > MAX_PERIOD {
            return Err(impossible("the `@` needs a table of # offsets, and the limit is #", &[period, MAX_PERIOD]));
        }
        Ok(())
    }

    fn check_tile(&self) -> Result<(), InvalidArgument> {
        let (cell, axes) = (self.cell_bytes().a, &self.problem.axes);
        match self.tile {
            TileKind::Square if cell == 0 || cell > LANE => {
                Err(impossible("the `@`'s square tile takes cells of up to # bytes, not #", &[LANE, cell]))
            }
            TileKind::Square if self.row_axes().next().is_none_or(|k| axes[k].a != self.cell as isize) => {
                Err(impossible("the `@`'s square tile needs rows that are contiguous in A", &[]))
            }
            _ => Ok(()),
        }
    }

    /// The axes in neither the cell nor a group, as a bit set.
    pub fn outer_set(&self) -> u64 {
        self.problem.b_order[self.columns.end..].iter().fold(0, |set, k| set | 1 << k) & !self.rows
    }

    pub fn row_axes(&self) -> impl Iterator<Item = usize> + Clone {
        let mut left = self.rows;
        std::iter::from_fn(move || {
            let k = left.trailing_zeros() as usize;
            left &= left.checked_sub(1)?;
            Some(k)
        })
    }

    pub fn column_axes(&self) -> impl Iterator<Item = usize> + Clone {
        self.problem.b_order[self.columns.clone()].iter().copied()
    }

    /// The columns past its own that a panel reads, to finish a line of B.
    pub fn spill(&self) -> usize {
        LINE.div_ceil(self.cell_bytes().b)
    }

    /// The extent of the columns' first axis, or 0 if they have none.
    pub fn column_run(&self) -> usize {
        self.column_axes().next().map_or(0, |k| self.problem.axes[k].extent)
    }

    /// The bytes in A between neighbouring columns.
    pub fn column_stride(&self) -> isize {
        self.stride_in_a(self.column_axes().next())
    }

    /// The bytes in A between neighbouring rows.
    pub fn row_step(&self) -> isize {
        self.stride_in_a(self.row_axes().next())
    }

    /// The bytes that a row covers in A before it leaps elsewhere.
    pub fn row_bytes_in_a(&self) -> usize {
        self.cell_bytes().a * if self.tile == TileKind::Rows { self.len.columns } else { 1 }
    }

    /// The bytes of a whole row in B, where it is contiguous.
    pub fn row_bytes_in_b(&self) -> usize {
        self.len.columns * self.cell_bytes().b
    }

    fn stride_in_a(&self, axis: Option<usize>) -> isize {
        axis.map_or(0, |k| self.problem.axes[k].a * self.problem.work.a.size() as isize)
    }

    /// Whether the micro-tile pads its cells to a power of two, and so writes past them.
    pub fn is_padded(&self) -> bool {
        self.tile == TileKind::Square && !self.cell_bytes().a.is_power_of_two()
    }

    /// Whether moving every panel by the same few columns puts all their rows on B's cache lines.
    pub fn can_shift(&self) -> bool {
        /// A shift costs two more micro-tiles in each period of the wrap.
        const TILES_IN_A_PERIOD: usize = 8;
        let (problem, cell) = (self.problem, self.cell_bytes().b);
        let tiles = |wrap: Wrap| wrap.period * (self.len.columns * cell / LINE) / self.micro_tile().rows;
        let whole_lines = |&k: &usize| (problem.axes[k].b.unsigned_abs() * problem.work.b.size()).is_multiple_of(LINE);
        // An update of short rows that follow one another does better to take them whole, in B's order.
        let in_order = problem.work.update && self.has_short_adjacent_rows();
        (LINE.is_multiple_of(cell) || cell.is_multiple_of(LINE))
            && !in_order
            && self.wrap().is_none_or(|wrap| tiles(wrap) >= TILES_IN_A_PERIOD)
            && problem.b_order[self.columns.end..].iter().all(whole_lines)
    }

    /// Whether the walk reads and writes just a few long streams, which the hardware's own prefetch
    /// follows better than software can.
    pub fn is_sequential(&self) -> bool {
        const STREAMS: usize = 8;
        const LONG_BYTES: usize = 64 << 10;
        let stride = self.column_stride().unsigned_abs();
        let streams = self.len.rows.max(self.cell_bytes().a / stride.max(1));
        streams <= STREAMS && stride <= 2 * LINE && self.column_run() * stride >= LONG_BYTES
    }

    /// Whether the micro-tile does the arithmetic itself.
    pub fn fuses(&self, isa: Isa) -> bool {
        let work = self.problem.work;
        self.tile == TileKind::Square && self.cell == 1 && work.scaled && isa.fuses(work.sizes())
    }

    /// Whether each row is a few lines long, and is followed in B by the next.
    pub fn has_short_adjacent_rows(&self) -> bool {
        const SHORT_ROW: usize = 8 * LINE;
        self.wrap().is_some_and(|wrap| wrap.step == 1) && self.row_bytes_in_b() <= SHORT_ROW
    }

    /// A cell's bytes in A and in B.
    pub fn cell_bytes(&self) -> Pair<usize> {
        self.problem.work.sizes().map(|size| self.cell * size)
    }

    /// Where a row's end runs on into another row, if it does.
    pub fn wrap(&self) -> Option<Wrap> {
        let axes = &self.problem.axes;
        let next = *self.problem.b_order[..self.problem.contiguous_in_b()].get(self.columns.end)?;
        let step = self.row_axes().take_while(|&k| k != next).map(|k| axes[k].extent).product();
        (self.rows >> next & 1 == 1).then(|| Wrap { step, period: step * axes[next].extent })
    }

    /// The micro-tile's rows and columns.
    pub fn micro_tile(&self) -> Rectangle {
        let cell = self.cell_bytes().a.max(1);
        let side = if self.tile == TileKind::Square { LINE / cell.next_power_of_two() } else { LINE.div_ceil(cell) };
        Rectangle { rows: if self.tile == TileKind::Rows { 1 } else { side }, columns: side }
    }
}
