//! The loops for picks and butterflies. `JOINED` says that each store's lanes are adjacent.

use super::batch::Batch;
use crate::simd::Lanes;
use crate::vector::{Vector, bytes, load_lanes, or, shuffle, store, store_lanes};
use ttc_plan::{LANE, Mask, StepKind};

/// Stores one vector.
///
/// # Safety
/// `batch` meets its contract, `b` is one of its blocks, and `to` one of its step's stores. With `JOINED`, each store's
/// lanes are adjacent.
#[inline(always)]
unsafe fn put<const JOINED: bool>(batch: Batch<'_>, b: *mut u8, to: [isize; 2], value: Vector) {
    to[..if JOINED { 1 } else { 2 }].iter().for_each(|&at| batch.prefetch_store(b, at));
    // SAFETY: the batch's contract covers a lane at each of the step's offsets.
    unsafe { if JOINED { store::<{ size_of::<Vector>() }>(b, to[0], value) } else { store_lanes(b, to, value) } }
}

/// A pick of `K` sources, or if that is 0, of any number.
///
/// # Safety
/// `batch` meets its contract, and its step is such a pick. With `JOINED`, each store's lanes are adjacent.
#[inline(never)]
#[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2"))]
unsafe fn pick<const K: usize, const JOINED: bool>(batch: &Batch<'_>) {
    let (loads, masks, to) = (&*batch.step.loads, &*batch.step.masks, batch.step.stores[0]);
    // Copies of the lists cannot alias the stores, so they stay in registers.
    let held: ([[isize; 2]; K], [Mask; K]) = (std::array::from_fn(|k| loads[k]), std::array::from_fn(|k| masks[k]));
    let (loads, masks) = if K > 0 { (&held.0[..], &held.1[..]) } else { (loads, &masks[..loads.len()]) };
    let batch = *batch;
    for (a, b) in batch.places() {
        // SAFETY: the batch's contract covers a lane at each of the step's offsets.
        unsafe {
            let mut sum = shuffle(load_lanes(a, loads[0]), bytes(masks[0]));
            for k in 1..loads.len() {
                sum = or(sum, shuffle(load_lanes(a, loads[k]), bytes(masks[k])));
            }
            put::<JOINED>(batch, b, to, sum);
        }
    }
}

/// A butterfly of `M` sources, with a shuffle before and after if it is `MASKED`.
///
/// # Safety
/// `batch` meets its contract, and its step is such a butterfly, with these `rows`. With `JOINED`, each store's lanes
/// are adjacent.
#[inline(never)]
#[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2"))]
unsafe fn butterfly<const M: usize, const MASKED: bool, const JOINED: bool>(batch: &Batch<'_>, rows: u16) {
    let whole = |list: &[[isize; 2]]| *list.first_chunk::<M>().expect("a butterfly has an entry for each row");
    let (loads, stores) = (whole(&batch.step.loads), whole(&batch.step.stores));
    let masks = &batch.step.masks[..if MASKED { 2 * M } else { 0 }];
    let batch = *batch;
    for (a, b) in batch.places() {
        // SAFETY: the batch's contract covers a lane at each load, and at the store of each row in the set.
        unsafe {
            let mut matrix = [bytes([0; size_of::<Mask>()]); M];
            for k in 0..M {
                matrix[k] = load_lanes(a, loads[k]);
                if MASKED {
                    matrix[k] = shuffle(matrix[k], bytes(masks[k]));
                }
            }
            // Each round doubles the width of the cells, and joins pairs of groups of `joined` rows.
            for joined in (0..M.ilog2()).map(|round| 1 << round) {
                let old = matrix;
                for k in 0..M / 2 {
                    let first = k / joined * 2 * joined + k % joined;
                    (matrix[2 * k], matrix[2 * k + 1]) = old[first].zip(old[first + joined], LANE / M * joined);
                }
            }
            for k in 0..M {
                if rows >> k & 1 == 1 {
                    put::<JOINED>(
                        batch,
                        b,
                        stores[k],
                        if MASKED { shuffle(matrix[k], bytes(masks[M + k])) } else { matrix[k] },
                    );
                }
            }
        }
    }
}

/// Picks the loop for the batch's step.
///
/// # Safety
/// `batch` meets its contract, and its step is no copy. With `JOINED`, each store's lanes are adjacent.
#[inline(always)]
unsafe fn select<const JOINED: bool>(batch: &Batch<'_>) {
    macro_rules! forms {
        ($($k:literal)*; $($m:literal)*) => {
            match (batch.step.kind, batch.step.loads.len(), batch.step.masks.is_empty()) {
                $(
                    (StepKind::Butterfly(rows), $m, true) => butterfly::<$m, false, JOINED>(batch, rows),
                    (StepKind::Butterfly(rows), $m, false) => butterfly::<$m, true, JOINED>(batch, rows),
                )*
                $((_, $k, _) => pick::<$k, JOINED>(batch),)*
                _ => pick::<0, JOINED>(batch),
            }
        };
    }
    // SAFETY: each loop gets the kind and the counts that it is written for.
    unsafe { forms!(1 2 3 4 5 6; 2 4 8 16) }
}

/// # Safety
/// The batch meets its contract, and its step is no copy.
#[inline]
pub(super) unsafe fn run(batch: &Batch<'_>) {
    let joined = size_of::<Vector>() == LANE || batch.step.stores.iter().all(|[low, high]| high - low == LANE as isize);
    // SAFETY: `table::run` has made the batch from one table, and `joined` has just been checked.
    unsafe { if joined { select::<true>(batch) } else { select::<false>(batch) } }
}
