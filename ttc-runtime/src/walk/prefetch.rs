//! Asks for the cache lines that a panel will touch, some panels before its turn.

use super::Walk;
use super::panel::{Joins, Panel};
use crate::simd::prefetch;
use std::ops::Range;
use ttc_plan::{LINE, Mover};

/// Prefetches `bytes` from `start`. A run that `continues` the last one has its first line already.
#[inline(always)]
fn run(start: *const u8, bytes: usize, continues: bool) {
    if !continues {
        prefetch(start);
    }
    let mut offset = LINE - 1;
    while offset < bytes - 1 {
        prefetch(start.wrapping_add(offset));
        offset += LINE;
    }
    prefetch(start.wrapping_add(bytes - 1));
}

impl Walk<'_> {
    /// Prefetches A, and what is read of B. `previous` is the last panel that was prefetched.
    #[inline(always)]
    pub(super) fn prefetch(&self, panel: Panel, previous: Option<Panel>) {
        self.prefetch_a(&panel, previous);
        self.prefetch_b(&panel);
    }

    #[inline(always)]
    fn prefetch_a(&self, panel: &Panel, previous: Option<Panel>) {
        let geometry = self.task.geometry;
        let (cell, step, len) = (geometry.cell.0, geometry.row_step, geometry.columns.len);
        if let Mover::Rows = geometry.mover {
            let start = panel.a.wrapping_add(panel.column * cell);
            return (0..panel.rows as isize)
                .for_each(|row| run(start.wrapping_offset(row * step), panel.columns * cell, false));
        }
        let continues = previous.is_some_and(|last| {
            last.column == panel.column && last.a.wrapping_offset(last.rows as isize * step) == panel.a
        });
        // Aligned rows read a little further along than the panel lies. Of a wide cell, that is
        // just its head.
        let (wide, end) = (cell > LINE, panel.column + panel.columns);
        let shift = if wide { 0 } else { self.overshoot };
        let start = if panel.column == 0 { 0 } else { (panel.column + shift).min(len) };
        self.columns(panel, panel.a, start..end, cell, continues);
        let further = end.max(start)..end + self.overshoot;
        self.columns(panel, panel.a, further.start..further.end.min(len), cell.min(LINE), continues);
        // Rows that are close to those they join have just brought these columns in.
        if let Some(wrap) = geometry.wrap
            && further.end > len
            && (wrap.step > panel.rows || len * cell > 16 * LINE)
        {
            let from = panel.a.wrapping_offset(wrap.step as isize * step);
            self.columns(panel, from, 0..(further.end - len).min(len), cell.min(LINE), continues);
        }
    }

    /// Prefetches the first `bytes` of each cell in these columns.
    #[inline(always)]
    fn columns(&self, panel: &Panel, from: *const u8, columns: Range<usize>, bytes: usize, continues: bool) {
        if columns.is_empty() {
            return;
        }
        let geometry = self.task.geometry;
        let (base, offsets) = geometry.columns.window(columns.start, columns.len());
        let (from, step) = (from.wrapping_offset(base), geometry.row_step);
        // Rows that lie close together in A are fetched as one run.
        let (rows, extra) = match usize::try_from(step) {
            Ok(step) if step <= bytes.max(LINE) => (1, (panel.rows - 1) * step),
            _ => (panel.rows, 0),
        };
        for row in 0..rows as isize {
            let from = from.wrapping_offset(row * step);
            match &geometry.mover {
                Mover::Shuffle(network) => {
                    let mut column = 0;
                    while let Some(&pass) = offsets.get(column) {
                        network
                            .reach
                            .iter()
                            .for_each(|&window| run(from.wrapping_offset(pass + window), extra + 1, true));
                        column += network.cells;
                    }
                }
                _ if continues && rows == 1 && bytes + extra <= LINE => {
                    offsets
                        .iter()
                        .for_each(|&column| prefetch(from.wrapping_offset(column).wrapping_add(bytes + extra - 1)));
                }
                _ => offsets
                    .iter()
                    .for_each(|&column| run(from.wrapping_offset(column), bytes + extra, continues && rows == 1)),
            }
        }
    }

    /// An ordinary store reads its line first. With streaming, only a row's ragged ends do.
    #[inline(always)]
    fn prefetch_b(&self, panel: &Panel) {
        let (task, geometry) = (self.task, self.task.geometry);
        let (first, last) = (panel.column == 0, panel.column + panel.columns == geometry.columns.len);
        let streams = task.stream && task.aligned;
        if streams && !first && !last {
            return;
        }
        let (base, rows) = geometry.rows.window(panel.row, panel.rows);
        let (b, bytes) = (panel.b.cast_const().wrapping_offset(base), panel.columns * geometry.cell.1);
        if !task.stream {
            return rows.iter().for_each(|&row| run(b.wrapping_offset(row), bytes, task.aligned && !first));
        }
        let mut joins = Joins::new(geometry, panel);
        for (k, &row) in rows.iter().enumerate() {
            let (start, (follows, followed)) = (b.wrapping_offset(row), joins.step());
            let end = start.wrapping_add(bytes);
            let (ragged_start, ragged_end) = if streams {
                (first && !follows, last && !followed)
            } else {
                (k == 0 || rows[k - 1] + bytes as isize != row, rows.get(k + 1) != Some(&(row + bytes as isize)))
            };
            if ragged_start && !start.addr().is_multiple_of(LINE) {
                prefetch(start);
            }
            if ragged_end && !end.addr().is_multiple_of(LINE) {
                prefetch(end);
            }
        }
    }
}
