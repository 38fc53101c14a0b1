//! What one loop of a table is asked to do.

use crate::simd::prefetch_for_store;
use ttc_plan::{Offsets, TableStep};

/// One step, and the blocks to run it on.
///
/// The contract: the step and the blocks are one table's, and `a` and `b` are a macro-tile that the
/// table was lowered for. The CPU has the instruction set that it was lowered for.
#[derive(Clone, Copy)]
pub(super) struct Batch<'a> {
    pub step: &'a TableStep,
    pub blocks: &'a [Offsets],
    pub a: *const u8,
    pub b: *mut u8,
    /// Whether each store's line is prefetched.
    pub prefetch: bool,
}

impl Batch<'_> {
    /// Prefetches the line of a store, which is then on its way while the store waits for its turn.
    #[inline(always)]
    pub fn prefetch_store(&self, b: *const u8, at: isize) {
        if self.prefetch {
            prefetch_for_store(b.wrapping_offset(at));
        }
    }

    /// Each block's place in A and in B.
    #[inline(always)]
    pub fn places(&self) -> impl Iterator<Item = (*const u8, *mut u8)> {
        let Self { a, b, .. } = *self;
        self.blocks.iter().map(move |block| (a.wrapping_offset(block.a), b.wrapping_offset(block.b)))
    }
}
