//! The micro-tile for wide cells, and for rows that are not contiguous in A: one copy a cell.

use super::moves::Moves;
use crate::simd::prefetches::{Prefetches, prefetch_run};
use crate::simd::{Job, Simd, copy_ends, prefetch};
use ttc_plan::LINE;

pub struct Cells;

/// Copies a cell of `bytes`, and prefetches the one at `next`.
///
/// # Safety
/// As for [`std::ptr::copy_nonoverlapping`], and the CPU has `S`. There are from `N` to `2 * N`
/// bytes, or any number from a line on.
#[inline(always)]
unsafe fn copy<S: Simd, const N: usize>(from: *const u8, to: *mut u8, bytes: usize, next: Option<*const u8>) {
    let prefetch_at = |place: usize| next.into_iter().for_each(|next| prefetch(next.wrapping_add(place)));
    // SAFETY: every move lies within `bytes`.
    unsafe {
        let mut done = 0;
        while N == LINE && done + LINE < bytes {
            prefetch_at(done + LINE - 1);
            // The barrier keeps the loop from becoming a call to `memcpy`.
            std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
            S::store(to.add(done), S::load(from.add(done)));
            done += LINE;
        }
        prefetch_at(bytes - 1);
        if N == LINE {
            S::store(to.add(bytes - LINE), S::load(from.add(bytes - LINE)))
        } else {
            copy_ends::<N>(from, to, bytes)
        }
    }
}

/// Moves cells whose size [`copy`] takes. `EXACT` cells have just `N` bytes.
///
/// # Safety
/// As for [`Job::run`].
#[inline(always)]
unsafe fn each<S: Simd, const N: usize, const EXACT: bool>(moves: &Moves<'_>) {
    let cell = if EXACT { N } else { moves.geometry.cell.a };
    let Moves { mut from, rows, columns, mut next_a, next_b, .. } = *moves;
    let (row_step, (&last, columns)) = (moves.geometry.row_step, columns.split_last().expect("a panel has columns"));
    let last_bytes = if N == LINE && !EXACT { moves.last_bytes.max(LINE) } else { cell };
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
                    copy::<S, N>(from.wrapping_offset(column), to, cell, next.get(k));
                    to = to.add(cell);
                }
            } else {
                for &column in columns {
                    copy::<S, N>(from.wrapping_offset(column), to, cell, None);
                    to = to.add(cell);
                }
            }
            copy::<S, N>(from.wrapping_offset(last), to, last_bytes, next.get(columns.len()));
        }
        (from, next_a) = (from.wrapping_offset(row_step), next_a.skip(0, row_step));
    }
}

impl Job for Cells {
    type Args<'a> = Moves<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(moves: &Moves<'_>) {
        // SAFETY: each arm's cells have a size that it takes.
        unsafe {
            match moves.geometry.cell.a {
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
