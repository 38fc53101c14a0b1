//! How a panel lies in the stage, and how its rows can end on B's cache lines.

use super::fields::TileKind;
use super::geometry::{Alignment, Group, MAX_PANEL_ROWS, Strategy};
use super::grouping::Grouping;
use crate::common::LINE;
use crate::common::pairs::{Pair, Rectangle};
use crate::common::sizes::STAGE_BYTES;
use crate::schedule::fields::Stores;

/// How a panel lies in the stage.
pub(crate) struct Staging {
    uniform: bool,
    ragged: bool,
    pub spill: usize,
    pub pitch: usize,
}

impl Staging {
    /// `None` if the panel does not fit.
    pub(crate) fn new(grouping: &Grouping<'_>, Rectangle { rows, columns }: Rectangle, stores: Stores) -> Option<Self> {
        let Pair { a: cell_a, b: cell_b } = grouping.cell_bytes();
        // A line may spill into the next row, but no further.
        let aligned = stores >= Stores::Aligned && grouping.len.columns * cell_b >= LINE;
        if grouping.tile == TileKind::Rows {
            return (rows <= MAX_PANEL_ROWS).then_some(Self { uniform: false, ragged: aligned, spill: 0, pitch: 0 });
        }
        let whole_rows = columns == grouping.len.columns;
        // Whole rows that are adjacent in B are staged as they lie there, and written as one run.
        // Padded cells cannot be: their stores run over.
        let packed = whole_rows && !grouping.is_padded() && grouping.wrap().is_some_and(|wrap| wrap.step == 1);
        let fits_lines = whole_rows || (columns * cell_b).is_multiple_of(LINE);
        let uniform = aligned && grouping.can_shift() && fits_lines;
        let ragged = aligned && !packed;
        let spill = if uniform || ragged { grouping.spill() } else { 0 };
        let pitch = if packed {
            columns.checked_mul(cell_a)?
        } else {
            let padding = if grouping.is_padded() { LINE } else { 0 };
            (columns + spill).checked_mul(cell_a)?.checked_next_multiple_of(LINE)? + padding
        };
        let fits = rows <= MAX_PANEL_ROWS && pitch.checked_mul(rows)? <= STAGE_BYTES;
        fits.then_some(Self { uniform, ragged, spill, pitch })
    }

    /// `next_row` is the distance in A from a row to the one that follows it in B.
    pub(crate) fn alignment(&self, columns: &Group, width: usize, next_row: isize) -> Alignment {
        let Self { uniform, ragged, spill, .. } = *self;
        let mut tail = Vec::new();
        if spill > 0 {
            let last = width.min(columns.len);
            let (base, offsets) = columns.window(columns.len - last, last);
            tail.extend(offsets.iter().map(|offset| base + offset));
            tail.extend(columns.table[..spill].iter().map(|offset| offset + next_row));
        }
        let otherwise = if ragged { Strategy::Ragged } else { Strategy::Fixed };
        Alignment { strategy: if uniform { Strategy::Shifted } else { otherwise }, otherwise, spill, tail: tail.into() }
    }
}
