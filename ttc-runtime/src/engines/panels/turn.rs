//! Moves a rectangle of one panel, by the task's path:
//!
//! ```text
//!   Direct    A -> micro-tile -> B
//!   Fused     A -> micro-tile with the arithmetic in it -> B
//!   Staged    A -> micro-tile -> stage -> writer, with the arithmetic -> B
//! ```

use super::panel::Panel;
use super::task::{PanelTask, Path};
use crate::arithmetic::{Ends, Writes};
use crate::engines::panels::micro_tile::{MicroTileFn, PanelCells};
use crate::machine::simd::prefetches::Prefetches;
use std::num::NonZeroIsize;
use std::ops::Range;
use ttc_plan::{LINE, Pair};

/// The stage, and where each row of a panel lies in it.
#[derive(Clone, Copy)]
pub(super) struct Stage<'a> {
    pub start: *mut u8,
    pub end: *const u8,
    pub rows: &'a [isize],
}

/// One panel's turn. Rows and columns count from the panel's first.
pub(super) struct Turn<'a> {
    pub task: &'a PanelTask<'a>,
    /// `None` if the micro-tile writes to B itself, or if there is no micro-tile.
    pub stage: Option<&'a Stage<'a>>,
    pub panel: &'a Panel<'a>,
    /// The panel to prefetch.
    pub next: Option<&'a Panel<'a>>,
}

impl Turn<'_> {
    /// What to prefetch in B for the cell at this row and column: the same cell of the next panel.
    #[inline(always)]
    fn next_b(&self, row: usize, column: usize) -> Prefetches<'_> {
        let next = self.next.map_or(Prefetches::NONE, |next| Prefetches { base: next.b, offsets: next.rows });
        next.skip(row, (column * self.task.geometry.cell.b) as isize)
    }

    /// Runs the micro-tile, into the stage if there is one.
    ///
    /// # Safety
    /// The cells exist, and what is not staged is this panel's to write.
    #[inline(always)]
    pub(super) unsafe fn move_cells(
        &self,
        tile: MicroTileFn,
        rows: Range<usize>,
        columns: Range<usize>,
        last_bytes: usize,
    ) {
        let Self { task: &PanelTask { geometry, a_end: end, stream, scalars, .. }, panel, .. } = *self;
        let down = rows.start as isize * geometry.row_step;
        let in_a = self.next.map_or(Prefetches::NONE, |next| Prefetches { base: next.a, offsets: next.columns });
        let (to, in_b, rows) = match self.stage {
            Some(stage) => (stage.start, Prefetches::NONE, &stage.rows[rows]),
            None => {
                let in_b = if stream { Prefetches::NONE } else { self.next_b(rows.start, columns.start) };
                (panel.b.wrapping_add(columns.start * geometry.cell.b), in_b, &panel.rows[rows])
            }
        };
        let (from, next_a) = (panel.a.wrapping_offset(down), in_a.skip(columns.start, down));
        let columns = &panel.columns[columns];
        let (stream, begun) = (stream && self.stage.is_none(), self.next.is_some_and(|next| next.continues));
        // SAFETY: the strategy owns these cells; the pitch has room for a panel and its spill; and the tile was selected
        // for a detected instruction set.
        unsafe {
            tile(&PanelCells {
                geometry,
                from,
                end,
                columns,
                last_bytes,
                to,
                rows,
                stream,
                next_a,
                next_b: in_b,
                begun,
                scalars,
            })
        }
    }

    /// Writes rows that are nominally `bytes` long, from this column on. Their source is the stage,
    /// or for the tile `Rows` A itself.
    ///
    /// # Safety
    /// What `ends` selects has been staged, and is this panel's to write.
    #[inline(always)]
    pub(super) unsafe fn write(&self, rows: Range<usize>, column: usize, bytes: usize, ends: Ends) {
        let Self { task: &PanelTask { geometry, a_end, scalars, stream, write, .. }, panel, .. } = *self;
        let (from, pitch, end, apart) = match self.stage {
            Some(stage) => (
                stage.start.cast_const().wrapping_add(rows.start * geometry.pitch),
                geometry.pitch as isize,
                stage.end,
                0,
            ),
            None => {
                let apart = self.next.map_or(0, |next| next.a.addr().wrapping_sub(panel.a.addr()) as isize);
                (panel.a.wrapping_offset(rows.start as isize * geometry.row_step), geometry.row_step, a_end, apart)
            }
        };
        let (to, next_b) = (panel.b.wrapping_add(column * geometry.cell.b), self.next_b(rows.start, column));
        let rows = &panel.rows[rows];
        // SAFETY: the strategy has staged these rows and owns them, and the writer was selected for a detected instruction set.
        unsafe {
            write(&Writes {
                from,
                sources: &[],
                pitch,
                end,
                to,
                rows,
                bytes,
                ends,
                scalars,
                stream,
                next_b,
                next_source: NonZeroIsize::new(apart),
                next_a: Prefetches::NONE,
            })
        }
    }

    /// Moves just these cells. If `aligned`, each row of them starts on a line.
    ///
    /// # Safety
    /// The cells exist, and are this panel's to write.
    #[inline(always)]
    pub(super) unsafe fn piece(&self, rows: Range<usize>, columns: Range<usize>, aligned: bool) {
        // SAFETY: the strategy owns these cells, and every path writes just those.
        unsafe {
            match self.task.path {
                _ if columns.is_empty() => {}
                Path::Direct => self.move_cells(self.task.tile, rows, columns, self.task.geometry.cell.a),
                Path::Fused(tile) => self.fused(tile, rows, columns, aligned),
                Path::Staged => self.staged(rows, columns, aligned),
            }
        }
    }

    /// A [`piece`](Self::piece) whose whole micro-tiles go past the stage.
    ///
    /// # Safety
    /// The cells exist, and are this panel's to write. `tile` is the one in the task.
    #[inline(never)]
    unsafe fn fused(&self, tile: MicroTileFn, rows: Range<usize>, columns: Range<usize>, aligned: bool) {
        let cell = self.task.geometry.cell.a;
        let whole = |all: &Range<usize>| all.end - (all.len() & ((LINE >> cell.ilog2()) - 1));
        let (row, column) = (whole(&rows), whole(&columns));
        // SAFETY: the three parts make up the piece.
        unsafe {
            Turn { stage: None, ..*self }.move_cells(tile, rows.start..row, columns.start..column, cell);
            for (rows, columns) in [(rows.start..row, column..columns.end), (row..rows.end, columns)] {
                if !rows.is_empty() && !columns.is_empty() {
                    self.staged(rows, columns, aligned);
                }
            }
        }
    }

    /// A [`piece`](Self::piece) for the writer.
    ///
    /// # Safety
    /// The cells exist, and are this panel's to write.
    #[inline(always)]
    unsafe fn staged(&self, rows: Range<usize>, columns: Range<usize>, aligned: bool) {
        let bytes = columns.len() * self.task.geometry.cell.b;
        let whole = aligned && bytes.is_multiple_of(LINE);
        let ends = if whole { Ends::Lines } else { Ends::Clipped { skip: false, limit: bytes } };
        // SAFETY: the piece's cells are staged, and then just those are written.
        unsafe {
            self.fill(rows.clone(), columns.clone());
            self.write(rows, columns.start, bytes, ends);
        }
    }

    /// Moves these cells, if there are any, to the start of their rows in the stage, if there is one.
    ///
    /// # Safety
    /// The cells exist.
    #[inline(always)]
    pub(super) unsafe fn fill(&self, rows: Range<usize>, columns: Range<usize>) {
        let Pair { a: cell_a, b: cell_b } = self.task.geometry.cell;
        // Of a wide cell that is spilled into, only what makes one line of B is needed.
        let spills = columns.len() > self.panel.width;
        let last_bytes = if spills { cell_a.min(LINE * cell_a.div_ceil(cell_b.max(1))) } else { cell_a };
        if self.stage.is_some() && !rows.is_empty() {
            // SAFETY: the strategy has checked that the cells exist, and they go only to the stage.
            unsafe { self.move_cells(self.task.tile, rows, columns, last_bytes) };
        }
    }
}
