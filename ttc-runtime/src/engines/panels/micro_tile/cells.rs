//! The micro-tile for wide cells, and for rows that are not contiguous in A: one copy a cell.
//!
//! Unlike the direct engine's loop over cells, it prefetches each cell of the next panel. From memory, cells of 64 and of 112
//! bytes move 1.8 and 1.5 times as fast in panels (Zen 3).

use super::panel_cells::PanelCells;
use crate::machine::simd::prefetches::{Prefetches, prefetch_run};
use crate::machine::simd::{Job, Simd, prefetch};
use crate::micro_kernels::cells::{CellSize, by_cell_size};
use ttc_plan::LINE;

pub struct Cells;

/// Copies a cell of `bytes`, and prefetches the one at `next`.
///
/// # Safety
/// As for [`CellSize::copy`].
#[inline(always)]
unsafe fn copy<S: Simd, C: CellSize>(from: *const u8, to: *mut u8, bytes: usize, next: Option<*const u8>) {
    let prefetch_at = |place: usize| next.into_iter().for_each(|next| prefetch(next.wrapping_add(place)));
    // SAFETY: the arguments are passed on as they came.
    unsafe { C::copy::<S>(from, to, bytes, prefetch_at) }
}

/// Moves cells that have a size of `C`.
///
/// # Safety
/// As for [`Job::run`].
#[inline(always)]
unsafe fn each<S: Simd, C: CellSize>(moves: &PanelCells<'_>) {
    let cell = if C::IS_EXACT { C::LEAST } else { moves.geometry.cell.a };
    let PanelCells { mut from, rows, columns, mut next_a, next_b, .. } = *moves;
    let (row_step, (&last, columns)) = (moves.geometry.row_step, columns.split_last().expect("a panel has columns"));
    let last_bytes = if C::LEAST == LINE && !C::IS_EXACT { moves.last_bytes.max(LINE) } else { cell };
    // Rows that share a line of A prefetch it once.
    let (sharing, mut due) = (LINE / row_step.unsigned_abs().clamp(1, LINE), 0);
    for (k, &row) in rows.iter().enumerate() {
        let mut to = moves.to.wrapping_offset(row);
        let prefetches = k == due || k + 1 == rows.len();
        let next = if prefetches { next_a } else { Prefetches::NONE };
        due += if prefetches { sharing } else { 0 };
        if (k == 0 && !moves.begun) || row_step != cell as isize {
            next.lines(columns.len() + 1, 0);
        } else if last_bytes < cell {
            // The row before stopped short of this cell.
            next.skip(columns.len(), 0).lines(1, 0);
        }
        if let Some(start) = next_b.get(k) {
            prefetch_run(start, (columns.len() + 1) * cell);
        }
        // SAFETY: the loops address just the cells of `moves`, which its contract makes readable and writable.
        unsafe {
            if next.offsets.len() > columns.len() {
                for (k, &column) in columns.iter().enumerate() {
                    copy::<S, C>(from.wrapping_offset(column), to, cell, next.get(k));
                    to = to.add(cell);
                }
            } else {
                for &column in columns {
                    copy::<S, C>(from.wrapping_offset(column), to, cell, None);
                    to = to.add(cell);
                }
            }
            copy::<S, C>(from.wrapping_offset(last), to, last_bytes, next.get(columns.len()));
        }
        (from, next_a) = (from.wrapping_offset(row_step), next_a.skip(0, row_step));
    }
}

impl Job for Cells {
    type Args<'a> = PanelCells<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(moves: &PanelCells<'_>) {
        if moves.geometry.cell.a > 0 {
            // SAFETY: the instance is the one for the cell's size.
            by_cell_size!(moves.geometry.cell.a, C => unsafe { each::<S, C>(moves) })
        }
    }
}
