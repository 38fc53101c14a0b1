//! The loops for steps that only copy.

use super::batch::Batch;
use crate::simd::copy_ends;
use ttc_plan::LINE;

/// Makes `COUNT` copies of `N` bytes.
///
/// # Safety
/// `batch` meets its contract, and its step copies `N` bytes at each of `COUNT` places.
#[inline(always)]
unsafe fn exact<const N: usize, const COUNT: usize>(batch: &Batch<'_>) {
    let offsets = |list: &[[isize; 2]]| std::array::from_fn::<_, COUNT, _>(|k| list[k][0]);
    let (from, to) = (offsets(&batch.step.loads), offsets(&batch.step.stores));
    let batch = *batch;
    for (a, b) in batch.places() {
        batch.prefetch_store(b, to[0]);
        for k in 0..COUNT {
            // SAFETY: the batch's contract covers the step's bytes at both places.
            unsafe { std::ptr::copy_nonoverlapping(a.wrapping_offset(from[k]), b.wrapping_offset(to[k]), N) }
        }
    }
}

/// Makes copies of `N` to `2 * N` bytes. If `N` is half a line, they can be any longer too.
///
/// # Safety
/// `batch` meets its contract, and its step copies this many `bytes`.
#[inline(always)]
unsafe fn overlapping<const N: usize>(batch: &Batch<'_>, bytes: usize) {
    let batch = *batch;
    for (&[from, _], &[to, _]) in batch.step.loads.iter().zip(&*batch.step.stores) {
        for (a, b) in batch.places() {
            let (from, to, mut done) = (a.wrapping_offset(from), b.wrapping_offset(to), 0);
            // SAFETY: the batch's contract covers `bytes` at both places, and every move lies within them.
            unsafe {
                while 2 * N == LINE && done + LINE < bytes {
                    batch.prefetch_store(to, done as isize);
                    std::ptr::copy_nonoverlapping(from.add(done), to.add(done), LINE);
                    // The barrier keeps the loop from becoming a call to `memcpy`.
                    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
                    done += LINE;
                }
                batch.prefetch_store(to, done as isize);
                if 2 * N == LINE && bytes - done <= N {
                    std::ptr::copy_nonoverlapping(from.add(bytes - N), to.add(bytes - N), N);
                } else {
                    copy_ends::<N>(from.add(done), to.add(done), bytes - done);
                }
            }
        }
    }
}

/// Picks the loop for this size.
///
/// # Safety
/// `batch` meets its contract, and its step is `Copy(bytes)`.
#[inline(always)]
unsafe fn copy(batch: &Batch<'_>, bytes: usize) {
    macro_rules! sizes {
        ($($n:literal)*) => {
            match (bytes, batch.step.loads.len()) {
                $(
                    ($n, 1) => exact::<$n, 1>(batch),
                    ($n, 2) => exact::<$n, 2>(batch),
                    ($n, 3) => exact::<$n, 3>(batch),
                    ($n, _) => exact::<$n, 4>(batch),
                )*
                (..4, _) => overlapping::<2>(batch, bytes),
                (..8, _) => overlapping::<4>(batch, bytes),
                (..16, _) => overlapping::<8>(batch, bytes),
                (..32, _) => overlapping::<16>(batch, bytes),
                _ => overlapping::<32>(batch, bytes),
            }
        };
    }
    // SAFETY: each arm's sizes are among those that it takes, and a step has at most four copies.
    unsafe { sizes!(1 2 4 8 16 32) }
}

/// Runs a step of copies, on any CPU.
///
/// # Safety
/// `batch` meets its contract, and its step is `Copy(bytes)`.
#[inline(never)]
pub(super) unsafe fn run(batch: &Batch<'_>, bytes: usize) {
    // SAFETY: `table::run` has made the batch from one table, and passes its step's own size.
    unsafe { copy(batch, bytes) }
}

/// [`run`], with 32-byte moves.
///
/// # Safety
/// `batch` meets its contract, its step is `Copy(bytes)`, and the CPU has AVX2.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
pub(super) unsafe fn run_wide(batch: &Batch<'_>, bytes: usize) {
    // SAFETY: `table::run` has made the batch from one table, and passes its step's own size.
    unsafe { copy(batch, bytes) }
}
