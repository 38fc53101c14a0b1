//! What a micro-tile is asked to do.

use crate::arithmetic::Scalars;
use crate::machine::simd::prefetches::Prefetches;
use ttc_plan::Geometry;

/// A rectangle of cells to move: cell (`r`, `c`) goes from `from + r * row_step + columns[c]` to
/// `to + rows[r] + c * cell`.
///
/// The contract: every such cell is readable at its source and writable at its destination, which
/// overlaps no source. Everything between a source and `end` is readable too. With padded cells,
/// each destination row has 64 writable bytes to spare.
#[derive(Clone, Copy)]
pub struct PanelCells<'a> {
    pub geometry: &'a Geometry,
    pub from: *const u8,
    pub end: *const u8,
    pub columns: &'a [isize],
    /// The bytes of the last column's cell that are needed. A tile may move all of it.
    pub last_bytes: usize,
    pub to: *mut u8,
    pub rows: &'a [isize],
    /// Whole lines may go past the caches. Each row then starts on a line, unless it
    /// is shorter than one.
    pub stream: bool,
    /// Where the next panel's columns start in A, for prefetching.
    pub next_a: Prefetches<'a>,
    /// Where its rows start in B.
    pub next_b: Prefetches<'a>,
    /// Whether the next panel's first lines in A have been prefetched already, as the last of the panel above it.
    pub begun: bool,
    /// For a tile that does the arithmetic itself.
    pub scalars: &'a Scalars,
}
