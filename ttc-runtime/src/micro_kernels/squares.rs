//! Transposes squares of cells in registers.
//!
//! With `E` cells in a lane, a square that is a cache line each way is a 4×4 grid of `E`×`E` squares. One step transposes
//! the grid, and the next transposes within each lane. With 8-byte cells:
//!
//! ```text
//!   a0 a1|a2 a3|..      a0 a1|c0 c1|..      a0 b0|c0 d0|..
//!   b0 b1|b2 b3|..  ->  b0 b1|d0 d1|..  ->  a1 b1|c1 d1|..
//!   c0 c1|c2 c3|..      a2 a3|c2 c3|..      a2 b2|c2 d2|..
//!   d0 d1|d2 d3|..      b2 b3|d2 d3|..      a3 b3|c3 d3|..
//! ```
//!
//! Code that loads each lane from where it lies needs only the second step.

use crate::machine::simd::{Lanes, Simd};
use std::mem::MaybeUninit;
use ttc_plan::{LANE, LINE};

/// The lines of a square that is a cache line each way, as the four rows of its grid.
pub type Grid<S, const E: usize> = [[<S as Simd>::Line; E]; 4];

/// The first step. `line` gives the square's line of each number, and may look at the grid, where that line's place is
/// still as it was.
///
/// # Safety
/// The CPU has `S`.
#[inline(always)]
pub unsafe fn transpose_grid<S: Simd, const E: usize>(
    grid: &mut Grid<S, E>,
    line: impl Fn(&Grid<S, E>, usize) -> S::Line,
) {
    for k in 0..E {
        let lines = [line(grid, k), line(grid, k + E), line(grid, k + 2 * E), line(grid, k + 3 * E)];
        // SAFETY: this is the function's contract.
        [grid[0][k], grid[1][k], grid[2][k], grid[3][k]] = unsafe { S::transpose_lanes(lines) };
    }
}

/// `E` lines of the transposed square, from one lane of each of its `4 * E` lines. `lane` gives that lane's place, from the
/// line's number. It makes one register of each result at a time, since narrow cells would otherwise overflow the registers.
///
/// # Safety
/// The CPU has `S`, and 16 bytes are readable at each place.
#[inline(always)]
pub unsafe fn transpose_from_lanes<S: Simd, const E: usize>(lane: impl Fn(usize) -> *const u8) -> [S::Line; E] {
    let lanes = size_of::<S::Vector>() / LANE;
    let mut lines = MaybeUninit::<[S::Line; E]>::uninit();
    // SAFETY: this is the function's contract. A line is a whole number of vectors, and the loops write each of those.
    unsafe {
        for part in 0..LINE / size_of::<S::Vector>() {
            let mut vectors: [S::Vector; E] = std::mem::zeroed();
            for (k, vector) in vectors.iter_mut().enumerate() {
                *vector = S::load_lanes(
                    #[inline(always)]
                    |number| lane((part * lanes + number) * E + k),
                );
            }
            for (k, vector) in transpose_in_lanes(vectors).into_iter().enumerate() {
                lines.as_mut_ptr().cast::<S::Line>().add(k).cast::<S::Vector>().add(part).write(vector);
            }
        }
        lines.assume_init()
    }
}

/// The second step: transposes the `E`×`E` square in each lane, by log2(`E`) perfect shuffles.
///
/// # Safety
/// The CPU has `L`'s instruction set.
#[inline(always)]
pub unsafe fn transpose_in_lanes<L: Lanes, const E: usize>(lines: [L; E]) -> [L; E] {
    // SAFETY: this is the function's contract.
    unsafe { unpacked(lines, LANE / E, E.ilog2()) }
}

/// Some rounds of unpacks on cells of this size. If a lane of each line is read as one list, a round moves the highest bit
/// of each cell's place to the lowest.
///
/// # Safety
/// The CPU has `L`'s instruction set.
#[inline(always)]
pub unsafe fn unpacked<L: Lanes, const K: usize>(mut lines: [L; K], cell: usize, rounds: u32) -> [L; K] {
    for _ in 0..rounds {
        let old = lines;
        for k in 0..K / 2 {
            // SAFETY: `Cpu::new` has detected `L`'s instruction set, or it is the target's baseline.
            (lines[2 * k], lines[2 * k + 1]) = unsafe { old[k].zip(old[k + K / 2], cell) };
        }
    }
    lines
}
