//! A panel: where its cells are, and how its rows meet B's cache lines and each other.

use super::task::PanelTask;
use std::ops::Range;
use ttc_plan::{Geometry, TileKind, Wrap};

/// A rectangle of rows and columns, at one position of the outer loops.
#[derive(Clone, Copy)]
pub struct Panel<'a> {
    /// Cell (`r`, `c`) is at `a + r * row_step + columns[c]`. The tile `Rows` has no `columns`, and
    /// its cells follow one another.
    pub a: *const u8,
    /// Its own columns, and those that it may spill into.
    pub columns: &'a [isize],
    /// Cell (`r`, `c`) goes to `b + rows[r] + c * cell`.
    pub b: *mut u8,
    pub rows: &'a [isize],
    /// The place of its first cell among all rows and columns.
    pub row: usize,
    pub column: usize,
    /// The number of its own columns.
    pub width: usize,
    /// Whether its rows carry on, in A, from those of the panel before it.
    pub continues: bool,
}

impl<'a> Panel<'a> {
    /// `None` for a step past the edge of a ragged macro-tile.
    #[inline(always)]
    pub(super) fn new(task: &PanelTask<'a>, a: isize, b: isize, rows: Range<usize>, column: usize) -> Option<Self> {
        let (geometry, row) = (task.geometry, rows.start);
        if row >= geometry.rows.len || column >= geometry.columns.len {
            return None;
        }
        let (left, spill) = (geometry.columns.len - column, geometry.alignment.spill);
        let width = geometry.panel.columns.min(left);
        let (row_base, rows) = geometry.rows.window(row, rows.end.min(geometry.rows.len) - row);
        let (column_base, columns) = if let TileKind::Rows = geometry.tile {
            ((column * geometry.cell.a) as isize, &[][..])
        } else if width + spill > left {
            let tail = &geometry.alignment.tail;
            (0, &tail[tail.len() - spill - left..][..width + spill])
        } else {
            geometry.columns.window(column, width + spill)
        };
        let a = task.a.wrapping_offset(a + row as isize * geometry.row_step + column_base);
        let b = task.b.wrapping_offset(b + row_base).wrapping_add(column * geometry.cell.b);
        Some(Self { a, columns, b, rows, row, column, width, continues: false })
    }

    /// Calls `visit` with each longest range of `rows` that are alike in whether they follow another
    /// row in B, or, if `at_end`, in whether another follows them.
    #[inline(always)]
    pub fn by_neighbour(
        &self,
        geometry: &Geometry,
        rows: Range<usize>,
        at_end: bool,
        mut visit: impl FnMut(Range<usize>, bool),
    ) {
        let Some(Wrap { step, period }) = geometry.wrap else { return visit(rows, false) };
        let (boundary, first) = (if at_end { period - step } else { step }, self.row + rows.start);
        let (mut done, mut place) = (rows.start, if first < period { first } else { first % period });
        while done < rows.end {
            let before = place < boundary;
            let count = (if before { boundary } else { period } - place).min(rows.end - done);
            visit(done..done + count, before == at_end);
            (done, place) = (done + count, if before { boundary } else { 0 });
        }
    }
}
