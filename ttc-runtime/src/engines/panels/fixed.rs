//! The strategy `Fixed`: a panel writes just its own columns, wherever B's cache lines fall.
//!
//! ```text
//!   B's lines    |        |        |        |        |
//!   columns         [ panel 0     ][ panel 1     ]
//!   written         [ panel 0     ][ panel 1     ]
//! ```
//!
//! Whole rows that follow one another in B are written as one run.

use super::task::Path;
use super::turn::Turn;
use crate::arithmetic::Ends;
use ttc_plan::{LINE, Wrap};

impl Turn<'_> {
    /// # Safety
    /// The panel is one of the nest's, and no other thread has it.
    #[inline(never)]
    pub(super) unsafe fn fixed(&self) {
        let panel = self.panel;
        let geometry = self.task.geometry;
        let rows = panel.rows.len();
        let width = panel.width;
        let packed = width == geometry.columns.len && geometry.pitch == width * geometry.cell.a && self.stage.is_some();
        let packed = packed && (!matches!(self.task.path, Path::Fused(_)) || !geometry.pitch.is_multiple_of(LINE));
        // SAFETY: these are the panel's own cells. Rows that follow one another are one run.
        unsafe {
            let (true, Some(Wrap { step: 1, period })) = (packed, geometry.wrap) else {
                return self.piece(0..rows, 0..width, false);
            };
            self.move_cells(self.task.tile, 0..rows, 0..width, geometry.cell.a);
            let (mut done, mut count) = (0, period - panel.row % period);
            while done < rows {
                let bytes = count.min(rows - done) * width * geometry.cell.b;
                self.write(done..done + 1, 0, bytes, Ends::Clipped { skip: false, limit: bytes });
                (done, count) = (done + count, period);
            }
        }
    }
}
