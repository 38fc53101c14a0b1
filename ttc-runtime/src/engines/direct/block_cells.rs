//! What the direct engine's loops are asked to do.

use ttc_plan::Pair;

/// One block. Cell (`r`, `c`) goes from `a + rows.a[r] + columns[c]` to `b + rows.b[r] + c * step`.
///
/// The contract: every such cell is readable at its source and writable at its destination, which overlaps no source.
#[derive(Clone, Copy)]
pub(super) struct BlockCells<'a> {
    pub a: *const u8,
    pub b: *mut u8,
    /// Both lists have an item for each row. Squares take row `r` to lie `r` cells into A, whatever its list says.
    pub rows: Pair<&'a [isize]>,
    /// It has `width` items, for squares and cells, and otherwise none.
    pub columns: &'a [isize],
    pub width: usize,
    /// A cell's bytes, and the distance in B from one column to the next.
    pub cell: usize,
    pub step: usize,
    /// How far on in A and in B the next block lies, if its lines are to be prefetched.
    pub next: Option<Pair<isize>>,
    /// Whether the destination is the stage, which is in L1 and needs no prefetch.
    pub is_into_stage: bool,
}
