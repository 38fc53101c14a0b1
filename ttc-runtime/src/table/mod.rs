//! Runs a micro-kernel that is a table, for shapes that are known only at run time.
//!
//! One step at a time runs on a batch of blocks, so its offsets and masks stay in registers. Each
//! kind of step has a loop of its own, with the numbers that matter as const generics.

mod batch;
mod copies;
#[cfg(vectors)]
mod shuffles;

use crate::simd::prefetches::Prefetches;
use batch::Batch;
use ttc_plan::{List, Offsets, StepKind, Table};

/// The blocks in a batch: enough to repay starting a step, and few enough for their lines to stay in L1.
const BATCH: usize = 64;

/// The same while prefetching. The requests between two steps must not overflow the queue of misses.
const PREFETCHING_BATCH: usize = 8;

/// Moves one macro-tile, which is the `last` along these axes. Meanwhile it prefetches `lines` of A, and if `prefetch`
/// says so, the line of each store.
///
/// # Safety
/// `a` and `b` are a macro-tile that the table was lowered for, on a CPU that has its instruction set.
#[inline]
pub unsafe fn run(table: &Table, last: usize, a: *const u8, b: *mut u8, mut lines: Prefetches<'_>, prefetch: bool) {
    let blocks = &table.blocks[last];
    let (batch, share) = if lines.offsets.is_empty() {
        (if table.steps.len() == 1 { usize::MAX } else { BATCH }, 0)
    } else {
        let turns = blocks.len().div_ceil(PREFETCHING_BATCH) * table.steps.len();
        (PREFETCHING_BATCH, lines.offsets.len().div_ceil(turns))
    };
    for blocks in blocks.chunks(batch) {
        for step in &*table.steps {
            lines.take(share);
            let batch = &Batch { step, blocks, a, b, prefetch };
            // SAFETY: the batch is this table's. Only AVX2 has two lanes, and only vectors shuffle.
            unsafe {
                match step.kind {
                    #[cfg(target_arch = "x86_64")]
                    StepKind::Copy(bytes @ 32..) if table.lanes == 2 => copies::run_wide(batch, bytes),
                    StepKind::Copy(bytes) => copies::run(batch, bytes),
                    #[cfg(vectors)]
                    _ => shuffles::run(batch),
                    #[cfg(not(vectors))]
                    _ => unreachable!("this target has no vectors"),
                }
            }
        }
    }
}

/// Borrows pairs of numbers as a table's blocks. The macro prints them so, which compiles faster than structs.
pub const fn offsets(numbers: &'static [isize]) -> List<Offsets> {
    // SAFETY: `Pair` is `repr(C)`, with two `isize`s.
    List::Borrowed(unsafe { std::slice::from_raw_parts(numbers.as_ptr().cast(), numbers.len() / 2) })
}
