//! Prefetches what the micro-tiles and the writer miss, at the edges of the tensor.

use super::panel::Panel;
use super::turn::Turn;
use crate::arithmetic::to_line;
use crate::machine::simd::prefetch;
use crate::machine::simd::prefetches::prefetch_run;
use ttc_plan::{LINE, Pair};

impl Turn<'_> {
    #[inline(always)]
    pub(super) fn prefetch_edges(&self) {
        let (Some(next), geometry) = (self.next, self.task.geometry) else { return };
        if next.rows.len() > self.panel.rows.len() || next.width > self.panel.width {
            self.prefetch_excess(next);
        }
        if self.task.stream && next.column == 0 {
            self.prefetch_ends(next, false, 0);
        }
        if self.task.stream && next.column + next.width == geometry.columns.len {
            self.prefetch_ends(next, true, next.width * geometry.cell.b);
        }
    }

    /// Prefetches the cells of `next` that lie outside this panel, which is smaller since it lies at an edge.
    #[inline(never)]
    fn prefetch_excess(&self, next: &Panel<'_>) {
        let (geometry, Pair { a: cell_a, b: cell_b }) = (self.task.geometry, self.task.geometry.cell);
        let (height, width) = (self.panel.rows.len().min(next.rows.len()), self.panel.width.min(next.width));
        let shift = self.task.shift;
        for (rows, columns) in [(height..next.rows.len(), 0..next.width), (0..height, width..next.width)] {
            if rows.is_empty() || columns.is_empty() {
                continue;
            }
            let down = |row: usize| next.a.wrapping_offset(row as isize * geometry.row_step);
            // Rows that lie close together in A are one run.
            let (runs, extra) = match usize::try_from(geometry.row_step) {
                Ok(step) if step <= cell_a.max(LINE) => (rows.start..rows.start + 1, (rows.len() - 1) * step),
                _ => (rows.clone(), 0),
            };
            for from in runs.map(down) {
                let Some(offsets) = next.columns.get(columns.start + shift..columns.end + shift) else {
                    prefetch_run(from.wrapping_add(columns.start * cell_a), columns.len() * cell_a + extra);
                    continue;
                };
                for start in offsets.iter().map(|&offset| from.wrapping_offset(offset)) {
                    prefetch_run(start, cell_a + extra);
                }
            }
            for &row in next.rows[rows].iter().filter(|_| !self.task.stream) {
                prefetch_run(
                    next.b.wrapping_offset(row).wrapping_add((columns.start + shift) * cell_b),
                    columns.len() * cell_b,
                );
            }
        }
    }

    /// Prefetches the partly written cache line at one end of each row of `next`. It cannot be
    /// streamed, and an ordinary store that misses holds up every streaming store behind it.
    #[inline(never)]
    fn prefetch_ends(&self, next: &Panel<'_>, at_end: bool, place: usize) {
        next.by_neighbour(self.task.geometry, 0..next.rows.len(), at_end, |rows, joined| {
            let ends = next.rows[rows].iter().map(|&row| next.b.wrapping_offset(row).wrapping_add(place));
            if !joined {
                ends.filter(|&end| to_line(end) != 0).for_each(|end| prefetch(end));
            }
        });
    }
}
