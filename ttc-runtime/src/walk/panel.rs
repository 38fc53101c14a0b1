//! Moves one panel: straight into B, or through the stage.
//!
//! With aligned stores, a cache line of B belongs to the panel and row that hold its first byte.
//! Each row therefore skips its head, and runs on past its last column, even into the next row:
//!
//! ```text
//!   B's lines    |        |        |        |        |
//!   columns         [ panel 0     ][ panel 1     ][ next row ...
//!   written         [ panel 0      ][ panel 1        ][ ...
//! ```

use super::{Task, Walk};
use crate::tile::Moves;
use crate::write::{Ends, Writes, to_line};
use std::ops::Range;
use ttc_plan::{Geometry, LINE, Mover, Wrap};

/// How the panels lie against B's cache lines, in one call.
#[derive(Clone, Copy)]
pub enum Grid {
    /// Each writes its own columns.
    Fixed,
    /// Each writes as many columns as it has, this many further on.
    Shifted(usize),
    /// Each row finds its own lines.
    Ragged,
}

impl Grid {
    #[inline(always)]
    pub fn new(geometry: &Geometry, b: *const u8) -> Self {
        // With a uniform alignment, a cell narrower than a line is a power of two.
        let cell = geometry.cell.1.min(LINE);
        match &geometry.alignment {
            alignment if alignment.uniform && to_line(b) & (cell - 1) == 0 => Self::Shifted(to_line(b) >> cell.ilog2()),
            alignment if alignment.ragged => Self::Ragged,
            _ => Self::Fixed,
        }
    }
}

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
}

impl<'a> Panel<'a> {
    /// `None` for a step past the edge of a ragged macro-tile.
    #[inline(always)]
    pub(super) fn new(task: &Task<'a>, a: isize, b: isize, row: usize, column: usize) -> Option<Self> {
        let geometry = task.geometry;
        if row >= geometry.rows.len || column >= geometry.columns.len {
            return None;
        }
        let (left, spill) = (geometry.columns.len - column, geometry.alignment.spill);
        let width = geometry.panel.1.min(left);
        let (row_base, rows) = geometry.rows.window(row, geometry.panel.0.min(geometry.rows.len - row));
        let (column_base, columns) = if let Mover::Rows = geometry.mover {
            ((column * geometry.cell.0) as isize, &[][..])
        } else if width + spill > left {
            let tail = &geometry.alignment.tail;
            (0, &tail[tail.len() - spill - left..][..width + spill])
        } else {
            geometry.columns.window(column, width + spill)
        };
        let a = task.a.wrapping_offset(a + row as isize * geometry.row_step + column_base);
        let b = task.b.wrapping_offset(b + row_base).wrapping_add(column * geometry.cell.1);
        Some(Self { a, columns, b, rows, row, column, width })
    }

    /// Calls `visit` with each longest range of rows that are alike in whether they follow another
    /// row in B, or, if `at_end`, in whether another follows them.
    #[inline(always)]
    pub fn by_neighbour(&self, geometry: &Geometry, at_end: bool, mut visit: impl FnMut(Range<usize>, bool)) {
        let Some(Wrap { step, period }) = geometry.wrap else { return visit(0..self.rows.len(), false) };
        let boundary = if at_end { period - step } else { step };
        let (mut done, mut place) = (0, if self.row < period { self.row } else { self.row % period });
        while done < self.rows.len() {
            let before = place < boundary;
            let count = (if before { boundary } else { period } - place).min(self.rows.len() - done);
            visit(done..done + count, before == at_end);
            (done, place) = (done + count, if before { boundary } else { 0 });
        }
    }
}

impl Task<'_> {
    /// Runs the micro-tile on some of a panel's columns, from its row `first`.
    ///
    /// # Safety
    /// The result meets the contract of [`Moves`].
    #[inline(always)]
    unsafe fn move_cells(&self, panel: &Panel<'_>, first: usize, columns: Range<usize>, to: Target<'_>) {
        let moves = Moves {
            geometry: self.geometry,
            from: panel.a.wrapping_offset(first as isize * self.geometry.row_step),
            end: self.a_end,
            first_column: panel.column + columns.start,
            columns: &panel.columns[columns],
            last_bytes: to.last_bytes,
            to: to.start,
            rows: to.rows,
            stream: self.direct && self.stream,
        };
        // SAFETY: as above, and the tile was selected for a detected instruction set.
        unsafe { (self.tile)(&moves) }
    }

    /// Moves a nest's only panel.
    ///
    /// # Safety
    /// The task is direct, with a fixed grid.
    #[inline(always)]
    pub(super) unsafe fn move_whole(&self) {
        let Geometry { rows, columns, cell, .. } = self.geometry;
        let (rows, columns) = (&*rows.table, &*columns.table);
        let panel = Panel { a: self.a, columns, b: self.b, rows, row: 0, column: 0, width: columns.len() };
        // SAFETY: a table has a panel's worth of offsets, and here that is all of them.
        unsafe { self.move_cells(&panel, 0, 0..panel.width, Target { start: self.b, rows, last_bytes: cell.0 }) }
    }
}

/// Where a micro-tile writes; see [`Moves`].
struct Target<'a> {
    start: *mut u8,
    rows: &'a [isize],
    last_bytes: usize,
}

impl Walk<'_> {
    /// Moves a panel into B.
    ///
    /// # Safety
    /// The panel is one of the nest's, and no other thread has it.
    #[inline(always)]
    pub(super) unsafe fn run(&self, panel: &Panel<'_>) {
        let (geometry, rows, width) = (self.task.geometry, 0..panel.rows.len(), panel.width);
        let left = geometry.columns.len - panel.column;
        // SAFETY: away from the ends of its rows, a panel's lines all lie within them.
        unsafe {
            match self.task.grid {
                Grid::Shifted(shift) if shift == 0 || (panel.column > 0 && width + shift <= left) => {
                    self.piece(panel, rows, shift..width + shift, true);
                }
                Grid::Shifted(shift) => self.shifted_ends(panel, shift),
                Grid::Ragged if panel.column > 0 && (left - width) * geometry.cell.1 >= LINE => {
                    self.staged(panel, rows, 0..panel.columns.len().min(left), width, Ends::Lines);
                }
                Grid::Ragged => self.ragged_ends(panel),
                Grid::Fixed => self.fixed(panel),
            }
        }
    }

    #[inline(never)]
    unsafe fn fixed(&self, panel: &Panel<'_>) {
        let (task, geometry, rows) = (self.task, self.task.geometry, panel.rows.len());
        let packed = panel.width == geometry.columns.len && geometry.pitch == panel.width * geometry.cell.0;
        // SAFETY: these are the panel's own cells. Rows that follow one another are one run.
        unsafe {
            let (Some(stage), Some(Wrap { step: 1, period }), true) = (self.stage, geometry.wrap, packed) else {
                return self.piece(panel, 0..rows, 0..panel.width, false);
            };
            let to = Target { start: stage.start, rows: &stage.rows[..rows], last_bytes: geometry.cell.0 };
            task.move_cells(panel, 0, 0..panel.width, to);
            let (mut done, mut count) = (0, period - panel.row % period);
            while done < rows {
                let bytes = count.min(rows - done) * panel.width * geometry.cell.1;
                let (from, ends) =
                    (stage.start.add(done * geometry.pitch), Ends::Clipped { skip: false, limit: bytes });
                let Task { scalars, stream, .. } = *task;
                let rows = &panel.rows[done..=done];
                (task.write)(&Writes {
                    from,
                    pitch: 0,
                    end: stage.end,
                    to: panel.b,
                    rows,
                    bytes,
                    ends,
                    scalars,
                    stream,
                });
                (done, count) = (done + count, period);
            }
        }
    }

    /// A shifted panel at the start or the end of its rows.
    #[inline(never)]
    unsafe fn shifted_ends(&self, panel: &Panel<'_>, shift: usize) {
        let (geometry, all) = (self.task.geometry, 0..panel.rows.len());
        let (left, end) = (geometry.columns.len - panel.column, panel.width + shift);
        // SAFETY: a row has its head unless another runs on into it, and runs on only into another.
        unsafe {
            if panel.column == 0 {
                panel.by_neighbour(geometry, false, |rows, follows| {
                    if !follows {
                        self.piece(panel, rows, 0..shift, false);
                    }
                });
            }
            if end <= left {
                return self.piece(panel, all, shift..end, true);
            }
            let mut start = shift;
            panel.by_neighbour(geometry, true, |rows, followed| {
                // Only the last line tells the rows apart.
                if rows.start == 0 && rows != all {
                    start = end - (LINE >> geometry.cell.1.ilog2());
                    self.piece(panel, all.clone(), shift..start, true);
                }
                self.piece(panel, rows, start..if followed { end } else { left }, true);
            });
        }
    }

    /// A ragged panel at the start or the end of its rows.
    #[inline(never)]
    unsafe fn ragged_ends(&self, panel: &Panel<'_>) {
        let (geometry, width) = (self.task.geometry, panel.width);
        let left = geometry.columns.len - panel.column;
        let near_end = (left - width) * geometry.cell.1 < LINE;
        let write = |rows: Range<usize>, skip: bool, runs_on: bool| {
            let (ends, columns) = match (skip, runs_on) {
                (true, true) => (Ends::Lines, usize::MAX),
                (_, true) => (Ends::Clipped { skip, limit: usize::MAX }, usize::MAX),
                (_, false) => (Ends::Clipped { skip, limit: left * geometry.cell.1 }, left),
            };
            let columns = columns.min(panel.columns.len()).min(if near_end { usize::MAX } else { left });
            // SAFETY: a row skips its head only if it is another's, and runs on only into another.
            unsafe { self.staged(panel, rows, 0..columns, width, ends) };
        };
        match (panel.column == 0, near_end) {
            (true, false) => panel.by_neighbour(geometry, false, |rows, follows| write(rows, follows, true)),
            (false, _) => panel.by_neighbour(geometry, true, |rows, followed| write(rows, true, followed)),
            (true, true) => panel.by_neighbour(geometry, true, |outer, followed| {
                panel.by_neighbour(geometry, false, |inner, follows| {
                    let rows = outer.start.max(inner.start)..outer.end.min(inner.end);
                    if !rows.is_empty() {
                        write(rows, follows, followed);
                    }
                });
            }),
        }
    }

    /// Moves just these cells. If `aligned`, each row of them starts on a line.
    ///
    /// # Safety
    /// The cells exist, and are this panel's to write.
    #[inline(always)]
    unsafe fn piece(&self, panel: &Panel<'_>, rows: Range<usize>, columns: Range<usize>, aligned: bool) {
        let (task, (cell_a, cell_b)) = (self.task, self.task.geometry.cell);
        let bytes = columns.len() * cell_b;
        // SAFETY: as above.
        unsafe {
            if bytes == 0 {
            } else if task.direct {
                let start = panel.b.wrapping_add(columns.start * cell_b);
                task.move_cells(
                    panel,
                    rows.start,
                    columns,
                    Target { start, rows: &panel.rows[rows], last_bytes: cell_a },
                );
            } else {
                let whole = aligned && bytes.is_multiple_of(LINE);
                let ends = if whole { Ends::Lines } else { Ends::Clipped { skip: false, limit: bytes } };
                self.staged(panel, rows, columns.clone(), columns.len(), ends);
            }
        }
    }

    /// Stages `columns`, and writes rows that are nominally `width` of them long. The tile `Rows`
    /// writes straight from A.
    ///
    /// # Safety
    /// The cells exist, and what `ends` selects is among them and is this panel's to write.
    #[inline(always)]
    unsafe fn staged(&self, panel: &Panel<'_>, rows: Range<usize>, columns: Range<usize>, width: usize, ends: Ends) {
        let Task { geometry, scalars, stream, .. } = *self.task;
        let (cell_a, cell_b) = geometry.cell;
        let to = panel.b.wrapping_add(columns.start * cell_b);
        // SAFETY: the pitch has room for a panel and its spill.
        unsafe {
            let (from, pitch, end) = if let Some(stage) = self.stage {
                // Of a wide cell that is spilled into, a line of B needs at most two lines.
                let last_bytes =
                    if columns.len() > width { cell_a.min(LINE << usize::from(cell_a > cell_b)) } else { cell_a };
                let to = Target { start: stage.start, rows: &stage.rows[..rows.len()], last_bytes };
                self.task.move_cells(panel, rows.start, columns, to);
                (stage.start.cast_const(), geometry.pitch as isize, stage.end)
            } else {
                (panel.a.wrapping_offset(rows.start as isize * geometry.row_step), geometry.row_step, self.task.a_end)
            };
            let (rows, bytes) = (&panel.rows[rows], width * cell_b);
            (self.task.write)(&Writes { from, pitch, end, to, rows, bytes, ends, scalars, stream });
        }
    }
}
