//! Prefetches what the micro-tiles and the writer miss, at the edges of the tensor.

use super::panel::Panel;
use super::turn::Turn;
use crate::arithmetic::to_line;
use crate::simd::ahead::prefetch_run;
use crate::simd::prefetch;
use ttc_plan::LINE;

impl Turn<'_> {
    #[inline(always)]
    pub(super) fn prefetch_edges(&self) {
        let (Some(ahead), geometry) = (self.ahead, self.task.geometry) else { return };
        if ahead.rows.len() > self.panel.rows.len() || ahead.width > self.panel.width {
            self.prefetch_excess(ahead);
        }
        if self.task.stream && ahead.column == 0 {
            self.prefetch_ends(ahead, false, 0);
        }
        if self.task.stream && ahead.column + ahead.width == geometry.columns.len {
            self.prefetch_ends(ahead, true, ahead.width * geometry.cell.1);
        }
    }

    /// Prefetches the cells of `ahead` that have no counterpart here, since this panel lies at an edge.
    #[inline(never)]
    fn prefetch_excess(&self, ahead: &Panel<'_>) {
        let (geometry, (cell_a, cell_b)) = (self.task.geometry, self.task.geometry.cell);
        let (height, width) = (self.panel.rows.len().min(ahead.rows.len()), self.panel.width.min(ahead.width));
        let shift = self.task.shift;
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
                for start in offsets.iter().map(|&offset| from.wrapping_offset(offset)) {
                    prefetch_run(start, cell_a + extra);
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

    /// Prefetches the partly written cache line at one end of each row of `ahead`. It cannot be
    /// streamed, and an ordinary store that misses holds up every streaming store behind it.
    #[inline(never)]
    fn prefetch_ends(&self, ahead: &Panel<'_>, at_end: bool, place: usize) {
        ahead.by_neighbour(self.task.geometry, 0..ahead.rows.len(), at_end, |rows, joined| {
            let ends = ahead.rows[rows].iter().map(|&row| ahead.b.wrapping_offset(row).wrapping_add(place));
            if !joined {
                ends.filter(|&end| to_line(end) != 0).for_each(|end| prefetch(end));
            }
        });
    }
}
