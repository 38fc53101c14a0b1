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

use super::Task;
use super::panel::{Grid, Panel};
use super::stage::Stage;
use crate::ahead::{Ahead, prefetch_run};
use crate::simd::prefetch;
use crate::tile::{Moves, TileFn};
use crate::write::{Ends, Writes, to_line};
use std::ops::Range;
use ttc_plan::{Geometry, LINE, Mover, Wrap};

/// One panel's turn. Rows and columns count from the panel's first.
pub(super) struct Turn<'a> {
    pub task: &'a Task<'a>,
    /// `None` if the micro-tile writes to B itself, or if there is no micro-tile.
    pub stage: Option<&'a Stage<'a>>,
    pub panel: &'a Panel<'a>,
    /// The panel to prefetch.
    pub ahead: Option<&'a Panel<'a>>,
}

impl Turn<'_> {
    /// Moves a nest's only panel.
    ///
    /// # Safety
    /// The task is direct, with a fixed grid.
    #[inline(always)]
    pub unsafe fn only(task: &Task<'_>) {
        let Geometry { rows, columns, cell, .. } = task.geometry;
        let (rows, columns) = (&*rows.table, &*columns.table);
        let panel =
            &Panel { a: task.a, columns, b: task.b, rows, row: 0, column: 0, width: columns.len(), continues: false };
        // SAFETY: a table has a panel's worth of offsets, and here that is all of them.
        unsafe {
            Turn { task, stage: None, panel, ahead: None }.move_cells(
                task.tile,
                0..rows.len(),
                0..columns.len(),
                cell.0,
            )
        }
    }

    /// The counterpart in B of the cell at this row and column.
    #[inline(always)]
    fn ahead_in_b(&self, row: usize, column: usize) -> Ahead<'_> {
        let ahead = self.ahead.map_or(Ahead::NONE, |ahead| Ahead { base: ahead.b, offsets: ahead.rows });
        ahead.skip(row, (column * self.task.geometry.cell.1) as isize)
    }

    /// Asks for the cells of `ahead` that have no counterpart here, since this panel lies at an edge.
    #[inline(never)]
    fn prefetch_excess(&self, ahead: &Panel<'_>) {
        let (geometry, (cell_a, cell_b)) = (self.task.geometry, self.task.geometry.cell);
        let (height, width) = (self.panel.rows.len().min(ahead.rows.len()), self.panel.width.min(ahead.width));
        let shift = if let Grid::Shifted(shift) = self.task.grid { shift } else { 0 };
        let pass = if let Mover::Shuffle(network) = &geometry.mover { network.cells } else { 1 };
        for (rows, columns) in [(height..ahead.rows.len(), 0..ahead.width), (0..height, width..ahead.width)] {
            if rows.is_empty() || columns.is_empty() {
                continue;
            }
            let down = |row: usize| ahead.a.wrapping_offset(row as isize * geometry.row_step);
            // Rows that lie close together in A are one run.
            let (runs, extra) = match usize::try_from(geometry.row_step) {
                Ok(step) if step <= cell_a.max(LINE) => (rows.start..rows.start + 1, (rows.len() - 1) * step),
                _ => (rows.clone(), 0),
            };
            for from in runs.map(down) {
                let Some(offsets) = ahead.columns.get(columns.start + shift..columns.end + shift) else {
                    prefetch_run(from.wrapping_add(columns.start * cell_a), columns.len() * cell_a + extra);
                    continue;
                };
                for start in offsets.iter().step_by(pass).map(|&offset| from.wrapping_offset(offset)) {
                    match &geometry.mover {
                        Mover::Shuffle(network) => Ahead { base: start, offsets: &network.reach }.lines(usize::MAX, 0),
                        _ => prefetch_run(start, cell_a + extra),
                    }
                }
            }
            for &row in ahead.rows[rows].iter().filter(|_| !self.task.stream) {
                prefetch_run(
                    ahead.b.wrapping_offset(row).wrapping_add((columns.start + shift) * cell_b),
                    columns.len() * cell_b,
                );
            }
        }
    }

    /// Asks for the line at `place`, at one end of `ahead`'s rows, where that end is free. It cannot
    /// be streamed, and an ordinary store that misses holds up every streaming store behind it.
    #[inline(never)]
    fn prefetch_ends(&self, ahead: &Panel<'_>, at_end: bool, place: usize) {
        ahead.by_neighbour(self.task.geometry, 0..ahead.rows.len(), at_end, |rows, joined| {
            let ends = ahead.rows[rows].iter().map(|&row| ahead.b.wrapping_offset(row).wrapping_add(place));
            if !joined {
                ends.filter(|&end| to_line(end) != 0).for_each(|end| prefetch(end));
            }
        });
    }

    /// Runs the micro-tile, into the stage if there is one.
    ///
    /// # Safety
    /// The cells exist, and what is not staged is this panel's to write.
    #[inline(always)]
    unsafe fn move_cells(&self, tile: TileFn, rows: Range<usize>, columns: Range<usize>, last_bytes: usize) {
        let Self { task: &Task { geometry, a_end: end, stream, scalars, .. }, panel, .. } = *self;
        let (first, down) =
            ((panel.row + rows.start, panel.column + columns.start), rows.start as isize * geometry.row_step);
        let in_a = self.ahead.map_or(Ahead::NONE, |ahead| Ahead { base: ahead.a, offsets: ahead.columns });
        let (to, in_b, rows) = match self.stage {
            Some(stage) => (stage.start, Ahead::NONE, &stage.rows[rows]),
            None => {
                let in_b = if stream { Ahead::NONE } else { self.ahead_in_b(rows.start, columns.start) };
                (panel.b.wrapping_add(columns.start * geometry.cell.1), in_b, &panel.rows[rows])
            }
        };
        let (from, ahead) = (panel.a.wrapping_offset(down), [in_a.skip(columns.start, down), in_b]);
        let columns = &panel.columns[columns];
        let (stream, begun) = (stream && self.stage.is_none(), self.ahead.is_some_and(|ahead| ahead.continues));
        // SAFETY: as above; the pitch has room for a panel and its spill; and the tile was selected
        // for a detected instruction set.
        unsafe {
            tile(&Moves { geometry, from, end, columns, first, last_bytes, to, rows, stream, ahead, begun, scalars })
        }
    }

    /// Writes rows that are nominally `bytes` long, from this column on. Their source is the stage,
    /// or for the tile `Rows` A itself.
    ///
    /// # Safety
    /// What `ends` selects has been staged, and is this panel's to write.
    #[inline(always)]
    unsafe fn write(&self, rows: Range<usize>, column: usize, bytes: usize, ends: Ends) {
        let Self { task: &Task { geometry, a_end, scalars, stream, write, .. }, panel, .. } = *self;
        let (from, pitch, end, source_ahead) = match self.stage {
            Some(stage) => (
                stage.start.cast_const().wrapping_add(rows.start * geometry.pitch),
                geometry.pitch as isize,
                stage.end,
                0,
            ),
            None => {
                let apart = self.ahead.map_or(0, |ahead| ahead.a.addr().wrapping_sub(panel.a.addr()) as isize);
                (panel.a.wrapping_offset(rows.start as isize * geometry.row_step), geometry.row_step, a_end, apart)
            }
        };
        let (to, ahead) = (panel.b.wrapping_add(column * geometry.cell.1), self.ahead_in_b(rows.start, column));
        let rows = &panel.rows[rows];
        // SAFETY: as above, and the writer was selected for a detected instruction set.
        unsafe { write(&Writes { from, pitch, end, to, rows, bytes, ends, scalars, stream, ahead, source_ahead }) }
    }

    /// Moves a panel into B.
    ///
    /// # Safety
    /// The panel is one of the nest's, and no other thread has it.
    #[inline(always)]
    pub unsafe fn run(&self) {
        let panel = self.panel;
        let (geometry, rows, width) = (self.task.geometry, 0..panel.rows.len(), panel.width);
        let left = geometry.columns.len - panel.column;
        if let Some(ahead) = self.ahead.filter(|ahead| ahead.rows.len() > rows.len() || ahead.width > width) {
            self.prefetch_excess(ahead);
        }
        if let Some(ahead) = self.ahead.filter(|_| self.task.stream) {
            if ahead.column == 0 {
                self.prefetch_ends(ahead, false, 0);
            }
            if ahead.column + ahead.width == geometry.columns.len {
                self.prefetch_ends(ahead, true, ahead.width * geometry.cell.1);
            }
        }
        // SAFETY: away from the ends of its rows, a panel's lines all lie within them.
        unsafe {
            match self.task.grid {
                Grid::Shifted(shift) if shift == 0 || (panel.column > 0 && width + shift <= left) => {
                    self.piece(rows, shift..width + shift, true);
                }
                Grid::Shifted(shift) => self.shifted_ends(shift),
                Grid::Ragged if panel.column > 0 && (left - width) * geometry.cell.1 >= LINE => {
                    self.fill(rows.clone(), 0..panel.columns.len().min(left));
                    self.write(rows, 0, width * geometry.cell.1, Ends::Lines);
                }
                Grid::Ragged => self.ragged_ends(),
                Grid::Fixed => self.fixed(),
            }
        }
    }

    #[inline(never)]
    unsafe fn fixed(&self) {
        let panel = self.panel;
        let (geometry, rows, width) = (self.task.geometry, panel.rows.len(), panel.width);
        let packed = width == geometry.columns.len && geometry.pitch == width * geometry.cell.0 && self.stage.is_some();
        let packed = packed && (self.task.fused.is_none() || !geometry.pitch.is_multiple_of(LINE));
        // SAFETY: these are the panel's own cells. Rows that follow one another are one run.
        unsafe {
            let (true, Some(Wrap { step: 1, period })) = (packed, geometry.wrap) else {
                return self.piece(0..rows, 0..width, false);
            };
            self.move_cells(self.task.tile, 0..rows, 0..width, geometry.cell.0);
            let (mut done, mut count) = (0, period - panel.row % period);
            while done < rows {
                let bytes = count.min(rows - done) * width * geometry.cell.1;
                self.write(done..done + 1, 0, bytes, Ends::Clipped { skip: false, limit: bytes });
                (done, count) = (done + count, period);
            }
        }
    }

    /// A shifted panel at the start or the end of its rows.
    #[inline(never)]
    unsafe fn shifted_ends(&self, shift: usize) {
        let panel = self.panel;
        let (geometry, all) = (self.task.geometry, 0..panel.rows.len());
        let (left, end) = (geometry.columns.len - panel.column, panel.width + shift);
        // SAFETY: a row has its head unless another runs on into it, and runs on only into another.
        unsafe {
            if panel.column == 0 {
                panel.by_neighbour(geometry, all.clone(), false, |rows, follows| {
                    if !follows {
                        self.piece(rows, 0..shift, false);
                    }
                });
            }
            if end <= left {
                return self.piece(all, shift..end, true);
            }
            let mut start = shift;
            panel.by_neighbour(geometry, all.clone(), true, |rows, followed| {
                // Only the last line tells the rows apart.
                if rows.start == 0 && rows != all {
                    start = end - (LINE >> geometry.cell.1.ilog2());
                    self.piece(all.clone(), shift..start, true);
                }
                self.piece(rows, start..if followed { end } else { left }, true);
            });
        }
    }

    /// A ragged panel at the start or the end of its rows.
    #[inline(never)]
    unsafe fn ragged_ends(&self) {
        let (panel, geometry) = (self.panel, self.task.geometry);
        let (all, left) = (0..panel.rows.len(), geometry.columns.len - panel.column);
        let near_end = (left - panel.width) * geometry.cell.1 < LINE;
        // Any row may be read past its end, into a row that exists, even if it does not run on there.
        let reading_on = geometry
            .wrap
            .filter(|_| near_end)
            .map_or(0, |wrap| (geometry.rows.len - panel.row).saturating_sub(wrap.step).min(all.end));
        let write = |rows: Range<usize>, skip: bool, runs_on: bool| {
            let limit = if runs_on { usize::MAX } else { left * geometry.cell.1 };
            let ends = if skip && runs_on { Ends::Lines } else { Ends::Clipped { skip, limit } };
            // SAFETY: a row skips its head only if it is another's, and runs on only into another.
            unsafe { self.write(rows, 0, panel.width * geometry.cell.1, ends) };
        };
        // SAFETY: the rows that are read on into exist.
        unsafe {
            self.fill(0..reading_on, 0..panel.columns.len());
            self.fill(reading_on..all.end, 0..panel.columns.len().min(left));
        }
        match (panel.column == 0, near_end) {
            (true, false) => panel.by_neighbour(geometry, all, false, |rows, follows| write(rows, follows, true)),
            (false, _) => panel.by_neighbour(geometry, all, true, |rows, followed| write(rows, true, followed)),
            (true, true) => panel.by_neighbour(geometry, all, true, |rows, followed| {
                panel.by_neighbour(geometry, rows, false, |rows, follows| write(rows, follows, followed));
            }),
        }
    }

    /// Moves just these cells. If `aligned`, each row of them starts on a line.
    ///
    /// # Safety
    /// The cells exist, and are this panel's to write.
    #[inline(always)]
    unsafe fn piece(&self, rows: Range<usize>, columns: Range<usize>, aligned: bool) {
        // SAFETY: as above.
        unsafe {
            match self.task.fused {
                _ if columns.is_empty() => {}
                _ if self.task.direct => self.move_cells(self.task.tile, rows, columns, self.task.geometry.cell.0),
                Some(tile) => self.fused(tile, rows, columns, aligned),
                None => self.staged(rows, columns, aligned),
            }
        }
    }

    /// A [`piece`](Self::piece) whose whole micro-tiles go past the stage.
    #[inline(never)]
    unsafe fn fused(&self, tile: TileFn, rows: Range<usize>, columns: Range<usize>, aligned: bool) {
        let cell = self.task.geometry.cell.0;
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
    #[inline(always)]
    unsafe fn staged(&self, rows: Range<usize>, columns: Range<usize>, aligned: bool) {
        let bytes = columns.len() * self.task.geometry.cell.1;
        let whole = aligned && bytes.is_multiple_of(LINE);
        let ends = if whole { Ends::Lines } else { Ends::Clipped { skip: false, limit: bytes } };
        // SAFETY: as for a piece.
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
    unsafe fn fill(&self, rows: Range<usize>, columns: Range<usize>) {
        let (cell_a, cell_b) = self.task.geometry.cell;
        // Of a wide cell that is spilled into, a line of B needs at most two lines.
        let spills = columns.len() > self.panel.width;
        let last_bytes = if spills { cell_a.min(LINE << usize::from(cell_a > cell_b)) } else { cell_a };
        if self.stage.is_some() && !rows.is_empty() {
            // SAFETY: as above.
            unsafe { self.move_cells(self.task.tile, rows, columns, last_bytes) };
        }
    }
}
