//! The rows that an engine gives the writer.

use crate::arithmetic::Writes;
use crate::machine::simd::prefetches::{Prefetches, prefetch_run};
use std::ops::Range;
use ttc_plan::{LINE, Pieces};

/// A macro-tile's rows. Offsets count from its first element.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    /// Where each starts in the stage, and in B.
    pub sources: &'a [isize],
    pub targets: &'a [isize],
    /// The distance between a source's elements, if they are not contiguous. Their first step then takes single elements.
    pub source_stride: Option<isize>,
    /// For arithmetic by channel: the number of elements of B at lower addresses than each.
    pub indices: &'a [isize],
    /// The elements in each.
    pub len: usize,
    /// How each lies in B, if it is not contiguous there.
    pub pieces: Option<Pieces>,
    /// Whether whole lines of B go past the caches.
    pub stream: bool,
    /// Whether to prefetch the next macro-tile's rows of B, and its lines of A to prefetch.
    pub prefetches_b: bool,
    pub lines_of_a: &'a [isize],
    /// For a task with a conversion: [`CAST_BYTES`](super::CAST_BYTES) that are this thread's alone.
    pub for_casts: Option<*mut u8>,
}

/// Prefetches the later rows of B that have these numbers, and their share of the listed lines of A. A row has `pieces`
/// that lie `stride` bytes apart.
#[inline(always)]
pub(super) fn prefetch(
    writes: &Writes<'_>,
    numbers: Range<usize>,
    pieces: usize,
    stride: isize,
    listed: &mut Prefetches<'_>,
) {
    if !listed.offsets.is_empty() {
        listed.take((listed.offsets.len() * numbers.len()).div_ceil(writes.rows.len() - numbers.start));
    }
    for ahead in numbers.map_while(|k| writes.next_b.get(k).filter(|_| stride <= LINE as isize)) {
        prefetch_run(ahead, pieces * stride as usize);
    }
}
