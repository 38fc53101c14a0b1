//! The strategy `Shifted`: all rows lie alike in B's cache lines, so the whole grid of panels moves
//! right by a few columns, and each panel writes whole lines.
//!
//! ```text
//!   B's lines    |        |        |        |        |
//!   columns         [ panel 0        ][ panel 1        ][ next row ...
//!   written         [head][ panel 0        ][ panel 1        ][ ...
//! ```
//!
//! A row's last line takes its rest from the row that follows it in B, which then has no head.

use super::turn::Turn;
use ttc_plan::LINE;

impl Turn<'_> {
    /// # Safety
    /// The panel is one of the nest's, and no other thread has it.
    #[inline(always)]
    pub(super) unsafe fn shifted(&self) {
        let (panel, shift) = (self.panel, self.task.shift);
        let left = self.task.geometry.columns.len - panel.column;
        // SAFETY: away from the ends of its rows, a panel's lines all lie within them.
        unsafe {
            if shift == 0 || (panel.column > 0 && panel.width + shift <= left) {
                self.piece(0..panel.rows.len(), shift..panel.width + shift, true);
            } else {
                self.shifted_ends(shift);
            }
        }
    }

    /// A shifted panel at the start or the end of its rows.
    ///
    /// # Safety
    /// The panel is one of the nest's, and no other thread has it. `shift` is the task's.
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
                    start = end - (LINE >> geometry.cell.b.ilog2());
                    self.piece(all.clone(), shift..start, true);
                }
                self.piece(rows, start..if followed { end } else { left }, true);
            });
        }
    }
}
