//! What a micro-tile is asked to do.

use crate::arithmetic::Scalars;
use crate::simd::ahead::Ahead;
use ttc_plan::Geometry;

/// A rectangle of cells to move: cell (`r`, `c`) goes from `from + r * row_step + columns[c]` to
/// `to + rows[r] + c * cell`.
///
/// The contract: every such cell is readable at its source and writable at its destination, which
/// overlaps no source. Everything between a source and `end` is readable too. With padded cells,
/// each destination row has 64 writable bytes to spare.
#[derive(Clone, Copy)]
pub struct Moves<'a> {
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
    /// The counterparts of `from` and `columns`, and of `to` and `rows`.
    pub ahead: [Ahead<'a>; 2],
    /// Whether the counterpart's first lines in A have been asked for, as another panel's last.
    pub begun: bool,
    /// For a tile that does the arithmetic itself.
    pub scalars: &'a Scalars,
}
