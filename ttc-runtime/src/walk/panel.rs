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
use crate::tile::{Moves, cover};
use crate::write::{Segment, Writes};
use std::mem::MaybeUninit;
use std::ops::Range;
use ttc_plan::{Geometry, LINE, MAX_PANEL_ROWS, Mover, STAGE_BYTES, Wrap};

/// A rectangle of rows and columns, at one position of the outer loops.
#[derive(Clone, Copy)]
pub struct Panel {
    /// The panel's first row in A, at column 0.
    pub a: *const u8,
    /// The panel's first column in B, at row 0.
    pub b: *mut u8,
    pub row: usize,
    pub rows: usize,
    pub column: usize,
    pub columns: usize,
}

impl Panel {
    /// `None` for a step past the edge of a ragged macro-tile.
    #[inline(always)]
    pub(super) fn new(task: &Task<'_>, a: isize, b: isize, row: usize, column: usize) -> Option<Self> {
        let geometry = task.geometry;
        (row < geometry.rows.len && column < geometry.columns.len).then(|| Self {
            a: task.a.wrapping_offset(a + row as isize * geometry.row_step),
            b: task.b.wrapping_offset(b).wrapping_add(column * geometry.cell.1),
            row,
            rows: geometry.panel.0.min(geometry.rows.len - row),
            column,
            columns: geometry.panel.1.min(geometry.columns.len - column),
        })
    }
}

/// Whether each row in turn follows another in B, and whether another follows it.
pub(super) struct Joins {
    wrap: Wrap,
    place: usize,
}

impl Joins {
    #[inline(always)]
    pub fn new(geometry: &Geometry, panel: &Panel) -> Self {
        match geometry.wrap {
            Some(wrap) => {
                Self { wrap, place: if panel.row < wrap.period { panel.row } else { panel.row % wrap.period } }
            }
            None => Self { wrap: Wrap { step: 1, period: 1 }, place: 0 },
        }
    }

    #[inline(always)]
    pub fn step(&mut self) -> (bool, bool) {
        let joins = (self.place >= self.wrap.step, self.place + self.wrap.step < self.wrap.period);
        self.place = if self.place + 1 == self.wrap.period { 0 } else { self.place + 1 };
        joins
    }
}

#[repr(C, align(64))]
pub struct StageMemory {
    bytes: [u8; STAGE_BYTES],
    rows: [isize; MAX_PANEL_ROWS],
}

/// A thread's buffer in L1. It is set up on first use, and only as far as the geometry needs.
pub struct Stage<'a> {
    memory: &'a mut MaybeUninit<StageMemory>,
    ready: bool,
}

impl<'a> Stage<'a> {
    pub fn new(memory: &'a mut MaybeUninit<StageMemory>) -> Self {
        Self { memory, ready: false }
    }

    /// The buffer, all initialised, and the offsets of a full panel's rows in it.
    #[inline(always)]
    fn open(&mut self, geometry: &Geometry) -> (Range<*mut u8>, &[isize]) {
        let (memory, count) = (self.memory.as_mut_ptr(), geometry.panel.0);
        // SAFETY: lowering has checked that a panel fits, and a walk has one geometry.
        unsafe {
            let (bytes, rows) = ((&raw mut (*memory).bytes).cast::<u8>(), (&raw mut (*memory).rows).cast::<isize>());
            let len = (count * geometry.pitch + LINE).min(STAGE_BYTES);
            if !self.ready {
                bytes.write_bytes(0, len);
                (0..count).for_each(|row| rows.add(row).write((row * geometry.pitch) as isize));
                self.ready = true;
            }
            (bytes..bytes.add(len), std::slice::from_raw_parts(rows, count))
        }
    }
}

/// The columns that the micro-tile must move to yield `columns`.
#[inline(always)]
fn covering(geometry: &Geometry, columns: Range<usize>) -> Range<usize> {
    match &geometry.mover {
        Mover::Shuffle(network) => cover(network, columns),
        _ => columns,
    }
}

impl Task<'_> {
    /// The bytes of A that make `bytes` of B.
    #[inline(always)]
    pub(super) fn source(&self, bytes: usize) -> usize {
        bytes >> self.shifts.1 << self.shifts.0
    }

    /// Runs the micro-tile on `rows.len()` rows from `from`.
    ///
    /// # Safety
    /// The result meets the contract of [`Moves`].
    #[inline(always)]
    unsafe fn move_cells(
        &self,
        from: *const u8,
        columns: Range<usize>,
        last_bytes: usize,
        to: *mut u8,
        rows: &[isize],
    ) {
        let (geometry, first_column) = (self.geometry, columns.start);
        let (base, columns) = geometry.columns.window(first_column, columns.len());
        let moves = Moves {
            geometry,
            from: from.wrapping_offset(base),
            end: self.a_end,
            columns,
            first_column,
            last_bytes,
            to,
            rows,
        };
        // SAFETY: as above, and the tile was selected for a detected instruction set.
        unsafe { (self.tile)(&moves) }
    }

    /// Lists the runs of B that a panel writes, with sources `pitch` apart. Also gives the bytes
    /// that they cover, counted along a row from the panel's first column.
    #[inline(always)]
    fn segments<'s>(
        &self,
        panel: &Panel,
        pitch: isize,
        list: &'s mut [MaybeUninit<Segment>; MAX_PANEL_ROWS],
    ) -> (&'s [Segment], Range<usize>) {
        let geometry = self.geometry;
        let (base, rows) = geometry.rows.window(panel.row, panel.rows);
        let (b, bytes) = (panel.b.wrapping_offset(base), panel.columns * geometry.cell.1);
        let (mut count, mut covered) = (0, 0..bytes);
        if self.aligned {
            let (mut joins, row_end) =
                (Joins::new(geometry, panel), (geometry.columns.len - panel.column) * geometry.cell.1);
            (covered.start, covered.end) = (usize::MAX, 0);
            for (k, &row) in rows.iter().enumerate() {
                let (to, (follows, followed)) = (b.wrapping_offset(row), joins.step());
                let start = if follows || panel.column > 0 { to.addr().wrapping_neg() % LINE } else { 0 };
                let end = bytes + (to.addr() + bytes).wrapping_neg() % LINE;
                let end = if followed { end } else { end.min(row_end) };
                if start < end {
                    list[count].write(Segment {
                        from: k as isize * pitch + self.source(start) as isize,
                        to: to.wrapping_add(start),
                        bytes: end - start,
                    });
                    count += 1;
                    covered = covered.start.min(start)..covered.end.max(end);
                }
            }
        } else {
            // Rows that are adjacent both at the source and in B become one run.
            let packed = pitch == self.source(bytes) as isize;
            let mut open = Segment { from: 0, to: b.wrapping_offset(rows[0]), bytes };
            for (k, &row) in rows.iter().enumerate().skip(1) {
                let to = b.wrapping_offset(row);
                if packed && to == open.to.wrapping_add(open.bytes) {
                    open.bytes += bytes;
                } else {
                    list[count].write(std::mem::replace(&mut open, Segment { from: k as isize * pitch, to, bytes }));
                    count += 1;
                }
            }
            list[count].write(open);
            count += 1;
        }
        // SAFETY: the first `count` places have just been written.
        (unsafe { std::slice::from_raw_parts(list.as_ptr().cast(), count) }, covered)
    }
}

impl Walk<'_> {
    /// Moves a panel into B.
    ///
    /// # Safety
    /// The panel is one of the nest's, and no other thread has it.
    #[inline(always)]
    pub(super) unsafe fn run(&mut self, panel: Panel) {
        let (task, columns) = (self.task, panel.column..panel.column + panel.columns);
        // SAFETY: the direct tile writes just the panel's own cells.
        unsafe {
            if task.direct && covering(task.geometry, columns.clone()) == columns {
                let (base, rows) = task.geometry.rows.window(panel.row, panel.rows);
                task.move_cells(panel.a, columns, task.geometry.cell.0, panel.b.wrapping_offset(base), rows);
            } else {
                self.run_staged(&panel);
            }
        }
    }

    /// # Safety
    /// As for [`Self::run`].
    #[inline(never)]
    unsafe fn run_staged(&mut self, panel: &Panel) {
        let (task, geometry) = (self.task, self.task.geometry);
        let in_place = matches!(geometry.mover, Mover::Rows);
        let mut list = [MaybeUninit::uninit(); MAX_PANEL_ROWS];
        let (segments, covered) =
            task.segments(panel, if in_place { geometry.row_step } else { geometry.pitch as isize }, &mut list);
        if segments.is_empty() {
            return;
        }
        // SAFETY: the segments lie in the panel's rows and in rows that follow them in B. Their
        // sources are in A, or have just been staged.
        unsafe {
            let source = if in_place {
                panel.a.wrapping_add(panel.column * geometry.cell.0)..task.a_end
            } else {
                self.stage(panel, covered)
            };
            (task.write)(&Writes {
                segments,
                from: source.start,
                end: source.end,
                scalars: task.scalars,
                stream: task.stream,
            });
        }
    }

    /// Moves the cells that hold the `covered` bytes into the stage. Gives the place there of the
    /// panel's first cell, and the stage's end.
    ///
    /// # Safety
    /// `covered` comes from this panel's segments.
    #[inline(always)]
    unsafe fn stage(&mut self, panel: &Panel, covered: Range<usize>) -> Range<*const u8> {
        let (task, geometry) = (self.task, self.task.geometry);
        let ((cell_a, cell_b), len) = (geometry.cell, geometry.columns.len);
        let (first, count) =
            if task.aligned { (covered.start / cell_b, covered.end.div_ceil(cell_b)) } else { (0, panel.columns) };
        let (first, last) = (panel.column + first, panel.column + count);
        let last_bytes = task.source(covered.end - (count - 1) * cell_b);
        self.overshoot = count.saturating_sub(panel.columns);

        let own = if first < len { covering(geometry, first..last.min(len)) } else { len..len };
        let (stage, rows) = self.stage.open(geometry);
        let place = |column: usize| stage.start.wrapping_add(column * cell_a).wrapping_sub(own.start * cell_a);
        // SAFETY: the pitch has room for a panel, a line more and a shuffle's margins. The wrapped
        // columns are read only for rows that exist.
        unsafe {
            if !own.is_empty() {
                task.move_cells(
                    panel.a,
                    own.clone(),
                    if own.end == last { last_bytes } else { cell_a },
                    stage.start,
                    &rows[..panel.rows],
                );
            }
            if let Some(wrap) = geometry.wrap
                && last > len
            {
                let from = panel.a.wrapping_offset(wrap.step as isize * geometry.row_step);
                let followed = panel.rows.min(geometry.rows.len - panel.row - wrap.step);
                task.move_cells(from, covering(geometry, 0..last - len), last_bytes, place(len), &rows[..followed]);
            }
        }
        place(panel.column).cast_const()..stage.end.cast_const()
    }
}
