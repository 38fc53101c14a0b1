//! The micro-tile for wide cells, and for rows that are not contiguous in A: one copy a cell.

use super::Moves;
use crate::simd::{Job, Simd, copy_ends};
use ttc_plan::LINE;

pub struct Cells;

/// Copies `bytes`: from `N` to `2 * N` of them, or any number from a line on.
///
/// # Safety
/// As for [`std::ptr::copy_nonoverlapping`], and the CPU has `S`.
#[inline(always)]
unsafe fn copy<S: Simd, const N: usize, const EXACT: bool>(from: *const u8, to: *mut u8, bytes: usize) {
    // SAFETY: every move lies within `bytes`.
    unsafe {
        if N < LINE {
            return copy_ends::<N>(from, to, if EXACT { N } else { bytes });
        }
        let mut done = 0;
        while !EXACT && done + LINE < bytes {
            // The barrier keeps the loop from becoming a call to `memcpy`.
            std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
            S::store(to.add(done), S::load(from.add(done)));
            done += LINE;
        }
        S::store(to.add(bytes - LINE), S::load(from.add(bytes - LINE)));
    }
}

/// Moves cells whose size [`copy`] takes. `EXACT` cells have just `N` bytes.
///
/// # Safety
/// As for [`Job::run`].
#[inline(always)]
unsafe fn each<S: Simd, const N: usize, const EXACT: bool>(moves: &Moves<'_>) {
    let cell = if EXACT { N } else { moves.geometry.cell.0 };
    let (mut from, row_step) = (moves.from, moves.geometry.row_step);
    let (&last, columns) = moves.columns.split_last().expect("a panel has columns");
    let last_bytes = if N == LINE { moves.last_bytes.max(LINE) } else { cell };
    for &row in moves.rows {
        let mut to = moves.to.wrapping_offset(row);
        // SAFETY: these are the cells of `moves`.
        unsafe {
            for &column in columns {
                copy::<S, N, EXACT>(from.wrapping_offset(column), to, cell);
                to = to.add(cell);
            }
            copy::<S, N, EXACT>(from.wrapping_offset(last), to, last_bytes);
        }
        from = from.wrapping_offset(row_step);
    }
}

impl Job for Cells {
    type Args<'a> = Moves<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(moves: &Moves<'_>) {
        // SAFETY: each arm's cells have a size that it takes.
        unsafe {
            match moves.geometry.cell.0 {
                0 => {}
                1 => each::<S, 1, true>(moves),
                2..4 => each::<S, 2, false>(moves),
                4 => each::<S, 4, true>(moves),
                5..8 => each::<S, 4, false>(moves),
                8 => each::<S, 8, true>(moves),
                9..16 => each::<S, 8, false>(moves),
                16 => each::<S, 16, true>(moves),
                17..32 => each::<S, 16, false>(moves),
                32 => each::<S, 32, true>(moves),
                33..LINE => each::<S, 32, false>(moves),
                LINE => each::<S, LINE, true>(moves),
                _ => each::<S, LINE, false>(moves),
            }
        }
    }
}
