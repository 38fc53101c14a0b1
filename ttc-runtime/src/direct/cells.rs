//! Moves a block one cell after another. It serves any block.

use super::moves::Moves;
use crate::arithmetic::{Places, Transfer};
use crate::cpu::Cpu;
use crate::simd::{Job, Simd, copy_ends, prefetch_for_store};
use std::ptr::copy_nonoverlapping;
use ttc_plan::LINE;

/// A loop along fewer columns than this costs more than its cells, so it goes along the rows.
const FEW_COLUMNS: usize = 4;

/// Copies a cell of `N` bytes if it is `EXACT`, and else of `N` to `2 * N`. If `N` is a line, it can be any longer.
///
/// # Safety
/// As for [`copy_nonoverlapping`], and the CPU has `S`.
#[inline(always)]
unsafe fn copy<S: Simd, const N: usize, const EXACT: bool>(from: *const u8, to: *mut u8, bytes: usize) {
    // SAFETY: every move lies within `bytes`.
    unsafe {
        if EXACT {
            return copy_nonoverlapping(from, to, N);
        } else if N < LINE {
            return copy_ends::<N>(from, to, bytes);
        }
        let mut done = 0;
        while done + LINE < bytes {
            // The barrier keeps the loop from becoming a call to `memcpy`.
            std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
            S::store(to.add(done), S::load(from.add(done)));
            done += LINE;
        }
        S::store(to.add(bytes - LINE), S::load(from.add(bytes - LINE)));
    }
}

/// # Safety
/// As for [`Job::run`], and the cell has a size that [`copy`] takes.
#[inline(always)]
unsafe fn each<S: Simd, const N: usize, const EXACT: bool>(
    &Moves { a, b, rows, columns, cell, step, next, .. }: &Moves<'_>,
) {
    // SAFETY: the loops address just the block's cells.
    unsafe {
        if columns.len() < FEW_COLUMNS && N < LINE / 4 {
            for (k, &column) in columns.iter().enumerate() {
                let (a, b) = (a.wrapping_offset(column), b.add(k * step));
                for (&from, &to) in rows.a.iter().zip(rows.b) {
                    copy::<S, N, EXACT>(a.wrapping_offset(from), b.offset(to), cell);
                }
            }
            return;
        }
        for (k, (&in_a, &in_b)) in rows.a.iter().zip(rows.b).enumerate() {
            let (from, mut to) = (a.wrapping_offset(in_a), b.offset(in_b));
            if let Some(next) = next.filter(|_| step <= LINE.max(cell)) {
                let ahead = b.wrapping_offset(rows.b.get(k + 1).map_or(next.b, |&later| later));
                (0..columns.len() * step).step_by(LINE).for_each(|place| prefetch_for_store(ahead.wrapping_add(place)));
            }
            for &column in columns {
                copy::<S, N, EXACT>(from.wrapping_offset(column), to, cell);
                to = to.wrapping_add(step);
            }
        }
    }
}

/// # Safety
/// The block meets its contract.
#[inline]
pub(super) unsafe fn run(cpu: Cpu, moves: &Moves<'_>) {
    // SAFETY: each gets the cells that it is for, and the job is compiled for `cpu`.
    unsafe { if moves.cell < LINE / 2 { narrow(moves) } else { cpu.entry::<Wide>()(moves) } }
}

/// Cells of less than half a line, which every instruction set moves alike.
///
/// # Safety
/// The block meets its contract.
unsafe fn narrow(moves: &Moves<'_>) {
    type S = crate::simd::portable::Portable;
    // SAFETY: each arm's cells have a size that it takes, and portable code runs anywhere.
    unsafe {
        match moves.cell {
            1 => each::<S, 1, true>(moves),
            2 => each::<S, 2, true>(moves),
            4 => each::<S, 4, true>(moves),
            8 => each::<S, 8, true>(moves),
            16 => each::<S, 16, true>(moves),
            3 => each::<S, 2, false>(moves),
            5..8 => each::<S, 4, false>(moves),
            9..16 => each::<S, 8, false>(moves),
            17..32 => each::<S, 16, false>(moves),
            _ => unreachable!("wider cells have a job of their own"),
        }
    }
}

/// Cells of half a line or more.
struct Wide;

impl Job for Wide {
    type Args<'a> = Moves<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(moves: &Moves<'_>) {
        // SAFETY: each arm's cells have a size that it takes.
        unsafe {
            match moves.cell {
                32 => each::<S, 32, true>(moves),
                33..=LINE => each::<S, 32, false>(moves),
                _ => each::<S, LINE, false>(moves),
            }
        }
    }
}

/// Copies each row at once.
///
/// # Safety
/// The block meets its contract, and its columns are contiguous in both tensors.
pub(super) unsafe fn runs(&Moves { a, b, rows, width, cell, .. }: &Moves<'_>) {
    for (&from, &to) in rows.a.iter().zip(rows.b) {
        // SAFETY: these are the row's cells.
        unsafe { copy_nonoverlapping(a.wrapping_offset(from), b.offset(to), width * cell) }
    }
}

/// Copies each row's cells, which lie `stride` bytes apart in A.
///
/// # Safety
/// The block meets its contract with such columns, and its cells have under a line.
pub(super) unsafe fn with_stride(&Moves { a, b, rows, width, cell, step, .. }: &Moves<'_>, stride: isize) {
    let from = Places { base: a.cast_mut(), offsets: rows.a, pitch: 0, stride };
    let to = Places { base: b, offsets: rows.b, pitch: 0, stride: step as isize };
    // SAFETY: these are the block's cells.
    unsafe { Transfer { from, to, rows: rows.a.len(), len: width }.copy(cell) }
}
