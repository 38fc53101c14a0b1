//! Moves a block whose rows are contiguous in A and whose columns are contiguous in B, as squares in registers.
//!
//! Each lane is loaded from one column. Rounds of unpacks transpose the square in each lane, and the lanes of a result
//! are then neighbours in a row of B. With 8-byte cells and two lanes, where a letter is a column:
//!
//! ```text
//!   a0 a1|c0 c1      a0 b0|c0 d0      row 0
//!   b0 b1|d0 d1  ->  a1 b1|c1 d1      row 1
//! ```
//!
//! A side that fills only half a lane takes half a square. The last square of each side overlaps the one before it.
//!
//! The panels have a square of their own, which is a cache line each way. On matrices of 12 to 40 a side, these lanes are 1.8
//! to 6 times as fast as that one (Zen 3).

use super::block_cells::BlockCells;
use crate::machine::cpu::Cpu;
use crate::machine::simd::{Baseline, Lanes, prefetch, prefetch_for_store};
use crate::micro_kernels::squares::unpacked;
use std::ops::Range;
use std::ptr::copy_nonoverlapping;
use ttc_plan::{LANE, LINE, Offsets};

/// Moves a block.
pub(super) type SquaresFn = unsafe fn(&BlockCells<'_>);

/// A vector whose lanes are loaded one by one.
trait Vector: Lanes {
    const LANES: usize = size_of::<Self>() / LANE;

    /// # Safety
    /// The CPU has the type's instruction set.
    unsafe fn from_lanes(lane: impl Fn(usize) -> Baseline) -> Self;
}

impl Vector for Baseline {
    #[inline(always)]
    unsafe fn from_lanes(lane: impl Fn(usize) -> Baseline) -> Self {
        lane(0)
    }
}

/// Moves steps of `R` rows and of `C` columns for each lane. A cell has `N` bytes.
///
/// # Safety
/// The CPU has `V`. The block meets its contract, is contiguous as this file says, and has at least one step each way.
/// `R` cells fill half a lane or whole ones. `C` cells fill a lane, or half of one if the vector has one lane.
#[inline(always)]
unsafe fn squares<V: Vector, const N: usize, const R: usize, const C: usize>(moves: &BlockCells<'_>) {
    let &BlockCells { a, b, rows, columns, next, .. } = moves;
    let wide = C * V::LANES;
    let tall = R.min(LANE / N);
    let last_row = rows.b.len() - R;
    let last_column = columns.len() - wide;
    let mut row = 0;
    // SAFETY: `row` and `column` leave room for a whole step, so the loads and stores keep to the block's cells. Any
    // bits are a vector.
    unsafe {
        loop {
            let from = a.wrapping_add(row * N);
            let to = rows.b.as_ptr().add(row).cast::<[isize; R]>().read();
            let mut column = 0;
            if let Some(next) = next {
                prefetch_for_step(moves, next, row..row + R, row == last_row, N);
            }
            loop {
                let offsets = columns.as_ptr().add(column).cast::<[isize; C]>();
                let offsets = [offsets.read(), offsets.add(V::LANES - 1).read()];
                for part in 0..R / tall {
                    let mut vectors = [std::mem::zeroed::<V>(); C];
                    for k in 0..C {
                        vectors[k] = V::from_lanes(
                            #[inline(always)]
                            |lane| {
                                let (from, mut bytes) = (from.wrapping_offset(offsets[lane][k]), [0u8; LANE]);
                                copy_nonoverlapping(from.add(part * LANE), bytes.as_mut_ptr(), tall * N);
                                std::mem::transmute_copy(&bytes)
                            },
                        );
                    }
                    let vectors = unpacked(vectors, N, C.ilog2());
                    for k in 0..tall {
                        let source = vectors.as_ptr().cast::<u8>().add(k * wide * N);
                        copy_nonoverlapping(source, b.offset(to[part * tall + k]).add(column * N), wide * N);
                    }
                }
                if column == last_column {
                    break;
                }
                column = last_column.min(column + wide);
            }
            if row == last_row {
                break;
            }
            row = last_row.min(row + R);
        }
    }
}

/// While a step's rows are moved, fetches the rows of B that are written after them, and their part of the next block's A.
#[inline(never)]
fn prefetch_for_step(moves: &BlockCells<'_>, next: Offsets, step: Range<usize>, is_last: bool, cell: usize) {
    let &BlockCells { a, b, rows, columns, .. } = moves;
    let (b, later) = if is_last { (b.wrapping_offset(next.b), rows.b) } else { (b, &rows.b[step.end..]) };
    for &row in later.iter().take(if moves.is_into_stage { 0 } else { step.len() }) {
        let ends = (LINE - 1..columns.len() * cell + LINE - 1).step_by(LINE);
        ends.for_each(|end| prefetch_for_store(b.wrapping_offset(row).wrapping_add(end)));
    }
    if (step.start * cell) % LINE < step.len() * cell {
        columns.iter().for_each(|&column| prefetch(a.wrapping_offset(next.a + column).wrapping_add(step.start * cell)));
    }
}

/// # Safety
/// As for [`squares`].
unsafe fn baseline<const N: usize, const R: usize, const C: usize>(moves: &BlockCells<'_>) {
    // SAFETY: every CPU of the target has its baseline.
    unsafe { squares::<Baseline, N, R, C>(moves) }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::{Baseline, BlockCells, Vector, squares};
    use std::arch::asm;
    use std::arch::x86_64::*;

    /// It hides how the vector was made, or the compiler would merge the joins into slower shuffles across lanes.
    ///
    /// # Safety
    /// The CPU has AVX2.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn joined(low: __m128i, high: __m128i) -> __m256i {
        let mut both = _mm256_set_m128i(high, low);
        // SAFETY: the template is only a comment.
        unsafe { asm!("/* {0} */", inout(ymm_reg) both, options(pure, nomem, nostack, preserves_flags)) };
        both
    }

    impl Vector for __m256i {
        #[inline(always)]
        unsafe fn from_lanes(lane: impl Fn(usize) -> Baseline) -> Self {
            // SAFETY: `Cpu::new` has detected AVX2.
            unsafe { joined(lane(0), lane(1)) }
        }
    }

    /// # Safety
    /// As for [`squares`], and the CPU has AVX2.
    #[target_feature(enable = "avx2")]
    pub(super) unsafe fn avx2<const N: usize, const R: usize, const C: usize>(moves: &BlockCells<'_>) {
        // SAFETY: the arguments are passed on as they came.
        unsafe { squares::<__m256i, N, R, C>(moves) }
    }
}

/// The widest squares that fit a block of these sides, each of which fills at least half a lane with two cells or more.
pub(super) fn select(cpu: Cpu, cell: usize, height: usize, width: usize) -> SquaresFn {
    let (tall, wide) = (height * cell >= LANE, width * cell / LANE);
    #[cfg(target_arch = "x86_64")]
    if wide >= 2 && cpu.has_avx2() {
        return match (cell, tall) {
            (1, true) => x86::avx2::<1, 16, 16>,
            (1, false) => x86::avx2::<1, 8, 16>,
            (2, true) => x86::avx2::<2, 8, 8>,
            (2, false) => x86::avx2::<2, 4, 8>,
            (4, true) => x86::avx2::<4, 4, 4>,
            (4, false) => x86::avx2::<4, 2, 4>,
            (8, _) if height >= 4 => x86::avx2::<8, 4, 2>,
            (8, _) => x86::avx2::<8, 2, 2>,
            _ if height >= 4 => x86::avx2::<16, 4, 1>,
            _ => x86::avx2::<16, 2, 1>,
        };
    }
    let _ = cpu;
    match (cell, tall, wide > 0) {
        (1, true, true) => baseline::<1, 16, 16>,
        (1, true, false) => baseline::<1, 16, 8>,
        (1, false, true) => baseline::<1, 8, 16>,
        (1, false, false) => baseline::<1, 8, 8>,
        (2, true, true) => baseline::<2, 8, 8>,
        (2, true, false) => baseline::<2, 8, 4>,
        (2, false, true) => baseline::<2, 4, 8>,
        (2, false, false) => baseline::<2, 4, 4>,
        (4, true, true) => baseline::<4, 4, 4>,
        (4, true, false) => baseline::<4, 4, 2>,
        (4, false, true) => baseline::<4, 2, 4>,
        (4, false, false) => baseline::<4, 2, 2>,
        (8, ..) if height >= 4 => baseline::<8, 4, 2>,
        (8, ..) => baseline::<8, 2, 2>,
        _ if height >= 4 => baseline::<16, 4, 1>,
        _ => baseline::<16, 2, 1>,
    }
}
