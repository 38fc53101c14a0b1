//! Fills each row of a block with one cell, for an A that is broadcast along B's rows.

use super::block_cells::BlockCells;
use crate::machine::simd::{Job, Simd};
use crate::micro_kernels::stretch::copy_stretch;
use std::ptr::copy_nonoverlapping;
use ttc_plan::LINE;

/// A row is filled from its own start, in copies that double up to about this many bytes, so that their source stays in L1.
const LONGEST_COPY: usize = 8 << 10;

/// From this many bytes on, the C library's `memset` is the faster.
const SET_BYTES: usize = 2 << 10;

/// The job. The block meets its contract, its columns are contiguous in B and all one cell of A, and its rows have a line
/// or more.
pub(super) struct Fills;

/// For cells of `N` bytes, of which a line has `K`.
///
/// # Safety
/// As for [`Job::run`].
#[inline(always)]
unsafe fn with_lines<S: Simd, const N: usize, const K: usize>(&BlockCells { a, b, rows, width, .. }: &BlockCells<'_>) {
    for (&from, &to) in rows.a.iter().zip(rows.b) {
        // SAFETY: the cell is the row's, and every store lies within the row and starts at one of its cells.
        unsafe {
            let cells = [a.wrapping_offset(from).cast::<[u8; N]>().read(); K];
            let (line, row) = (S::load(cells.as_ptr().cast()), b.offset(to));
            // The stores in between start at cache lines, if a cell does.
            let (mut place, last) = ((LINE - row.addr() % LINE).next_multiple_of(N), width * N - LINE);
            S::store(row, line);
            while place < last {
                S::store(row.add(place), line);
                // The barrier keeps the loop from becoming a call to `memset`.
                std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
                place += LINE;
            }
            S::store(row.add(last), line);
        }
    }
}

/// For cells of any size.
///
/// # Safety
/// The block is as [`Fills`] needs it.
#[inline(never)]
unsafe fn with_copies(&BlockCells { a, b, rows, width, cell, .. }: &BlockCells<'_>) {
    for (&from, &to) in rows.a.iter().zip(rows.b) {
        // SAFETY: the cell is the row's, and each copy goes from the part of the row that is done to the part that is not.
        unsafe {
            let (source, row) = (a.wrapping_offset(from), b.offset(to));
            if cell == 1 {
                row.write_bytes(*source, width);
                continue;
            }
            copy_nonoverlapping(source, row, cell);
            let (mut done, mut count) = (cell, cell);
            while done < width * cell {
                copy_stretch(row, row.add(done), count.min(width * cell - done));
                done += count;
                count = if done <= LONGEST_COPY { done } else { count };
            }
        }
    }
}

impl Job for Fills {
    type Args<'a> = BlockCells<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(moves: &BlockCells<'_>) {
        // SAFETY: each arm's cells have the size that it takes.
        unsafe {
            match moves.cell {
                1 if moves.width < SET_BYTES => with_lines::<S, 1, 64>(moves),
                2 => with_lines::<S, 2, 32>(moves),
                4 => with_lines::<S, 4, 16>(moves),
                8 => with_lines::<S, 8, 8>(moves),
                16 => with_lines::<S, 16, 4>(moves),
                _ => with_copies(moves),
            }
        }
    }
}
