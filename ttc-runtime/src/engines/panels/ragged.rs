//! The strategy `Ragged`: rows lie differently in B's cache lines. A panel stages a line more than
//! its own columns, and each row writes the lines that start among them.
//!
//! ```text
//!   columns         [ panel 0     ][ panel 1     ]
//!   row 0        |  [head][ panel 0        ][ panel 1 ...
//!   row 1           [h][ panel 0        ][ panel 1 ...
//! ```
//!
//! A row's last line takes its rest from the row that follows it in B, which then has no head.

use super::turn::Turn;
use crate::arithmetic::Ends;
use std::ops::Range;
use ttc_plan::LINE;

impl Turn<'_> {
    /// # Safety
    /// The panel is one of the nest's, and no other thread has it.
    #[inline(always)]
    pub(super) unsafe fn ragged(&self) {
        let (panel, geometry) = (self.panel, self.task.geometry);
        let (rows, left) = (0..panel.rows.len(), geometry.columns.len - panel.column);
        // SAFETY: away from the ends of its rows, a panel's lines all lie within them.
        unsafe {
            if panel.column > 0 && (left - panel.width) * geometry.cell.b >= LINE {
                self.fill(rows.clone(), 0..panel.columns.len().min(left));
                self.write(rows, 0, panel.width * geometry.cell.b, Ends::Lines);
            } else {
                self.ragged_ends();
            }
        }
    }

    /// A ragged panel at the start or the end of its rows.
    ///
    /// # Safety
    /// The panel is one of the nest's, and no other thread has it.
    #[inline(never)]
    unsafe fn ragged_ends(&self) {
        let (panel, geometry) = (self.panel, self.task.geometry);
        let (all, left) = (0..panel.rows.len(), geometry.columns.len - panel.column);
        let near_end = (left - panel.width) * geometry.cell.b < LINE;
        // Any row may be read past its end, into a row that exists, even if it does not run on there.
        let reading_on = geometry
            .wrap
            .filter(|_| near_end)
            .map_or(0, |wrap| (geometry.rows.len - panel.row).saturating_sub(wrap.step).min(all.end));
        let write = |rows: Range<usize>, skip: bool, runs_on: bool| {
            let limit = if runs_on { usize::MAX } else { left * geometry.cell.b };
            let ends = if skip && runs_on { Ends::Lines } else { Ends::Clipped { skip, limit } };
            // SAFETY: a row skips its head only if it is another's, and runs on only into another.
            unsafe { self.write(rows, 0, panel.width * geometry.cell.b, ends) };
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
}
