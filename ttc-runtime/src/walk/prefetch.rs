//! Asks for the cache lines that a panel will touch, some panels before its turn.

use super::Walk;
use super::panel::{Grid, Panel};
use crate::simd::prefetch;
use ttc_plan::LINE;

/// Prefetches the line at each offset from `base`.
#[inline(always)]
fn each(base: *const u8, offsets: &[isize]) {
    let (groups, rest) = offsets.as_chunks::<8>();
    for group in groups {
        group.iter().for_each(|&offset| prefetch(base.wrapping_offset(offset)));
    }
    rest.iter().for_each(|&offset| prefetch(base.wrapping_offset(offset)));
}

/// Prefetches `bytes` at each offset from `base`. Runs that are `begun` have their first line already.
#[inline(always)]
fn runs(base: *const u8, offsets: &[isize], bytes: usize, begun: bool) {
    /// Runs of up to this length are swept side by side, which spares each a loop of its own.
    const SHORT: usize = 4 * LINE;
    let first = (if begun { bytes - 1 } else { 0 }) % LINE;
    if bytes <= SHORT {
        for place in (first..bytes - 1).step_by(LINE) {
            each(base.wrapping_add(place), offsets);
        }
        return each(base.wrapping_add(bytes - 1), offsets);
    }
    for &offset in offsets {
        let start = base.wrapping_offset(offset);
        (first..bytes - 1).step_by(LINE).for_each(|place| prefetch(start.wrapping_add(place)));
        prefetch(start.wrapping_add(bytes - 1));
    }
}

impl Walk<'_> {
    /// Prefetches A, and what is read of B.
    #[inline(always)]
    pub(super) fn prefetch(&mut self, panel: &Panel<'_>) {
        self.prefetch_a(panel);
        self.prefetch_b(panel);
    }

    #[inline(always)]
    fn prefetch_a(&mut self, panel: &Panel<'_>) {
        let geometry = self.task.geometry;
        let first = panel.a.wrapping_offset(panel.columns.first().copied().unwrap_or(0));
        let below = first.wrapping_offset(panel.rows.len() as isize * geometry.row_step);
        let begun = std::mem::replace(&mut self.below, below) == first && geometry.prefetch.runs.len() == 1;
        let wide = geometry.cell.0 > LINE;
        let columns = match self.task.grid {
            _ if panel.columns.is_empty() => &[0],
            Grid::Shifted(shift) => &panel.columns[shift..shift + panel.width],
            // Of a wide cell that is spilled into, only the head is read.
            Grid::Ragged if wide => {
                for row in 0..panel.rows.len() as isize {
                    runs(panel.a.wrapping_offset(row * geometry.row_step), &panel.columns[panel.width..], LINE, false);
                }
                &panel.columns[..panel.width]
            }
            Grid::Ragged => panel.columns,
            Grid::Fixed => &panel.columns[..panel.width],
        };
        for &(start, bytes) in &*geometry.prefetch.runs {
            let base = panel.a.wrapping_offset(start);
            match geometry.prefetch.columns {
                1 => runs(base, columns, bytes, begun),
                step => columns.chunks(step).for_each(|some| runs(base, &some[..1], bytes, false)),
            }
        }
    }

    /// An ordinary store reads its line first. With streaming, only a row's ragged ends do.
    #[inline(always)]
    fn prefetch_b(&self, panel: &Panel<'_>) {
        let (task, geometry) = (self.task, self.task.geometry);
        let (b, bytes) = (panel.b.cast_const(), panel.width * geometry.cell.1);
        let fixed = matches!(task.grid, Grid::Fixed);
        let (first, last) = (panel.column == 0, panel.column + panel.width == geometry.columns.len);
        if fixed && first && last && geometry.wrap.is_some_and(|wrap| wrap.step == 1) {
            // Whole rows that follow one another are runs.
            return panel.by_neighbour(geometry, true, |rows, _| {
                let (start, len) = (b.wrapping_offset(panel.rows[rows.start]), rows.len() * bytes);
                if task.stream { each(start, &[0, len as isize]) } else { runs(start, &[0], len, false) }
            });
        }
        if !task.stream {
            runs(b, panel.rows, bytes, !fixed);
        } else if fixed {
            [b, b.wrapping_add(bytes - 1)].into_iter().for_each(|end| each(end, panel.rows));
        }
        if first && !fixed {
            panel.by_neighbour(geometry, false, |rows, follows| self.ragged_end(b, &panel.rows[rows], follows));
        }
        if last && !fixed && task.stream {
            let end = b.wrapping_add(bytes);
            panel.by_neighbour(geometry, true, |rows, followed| self.ragged_end(end, &panel.rows[rows], followed));
        }
    }

    /// Prefetches the lines in which rows start or end, unless those are written whole.
    #[inline(always)]
    fn ragged_end(&self, base: *const u8, rows: &[isize], joined: bool) {
        let ends = rows.iter().map(|&row| base.wrapping_offset(row));
        if !joined {
            ends.filter(|end| !end.addr().is_multiple_of(LINE)).for_each(prefetch);
        }
    }
}
