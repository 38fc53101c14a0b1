//! A block's rows or its columns.

use arrayvec::ArrayVec;

/// The rows or columns that a block aims at, at most. The last along an axis takes in a short rest, and has up to
/// half as many again.
pub(super) const SIDE: usize = 128;
pub(super) const LONGEST_SIDE: usize = SIDE * 3 / 2;

/// The part of one axis that a block has.
#[derive(Clone, Copy)]
pub(super) struct Part {
    /// The axis's number.
    pub axis: usize,
    /// The blocks along the axis, the steps in each but the last, and the steps in the last.
    pub blocks: usize,
    pub count: usize,
    pub last: usize,
}

/// A block's rows or its columns: a few whole axes, of which the last may be cut.
pub(super) struct Side {
    /// Each part at least doubles the side.
    pub parts: ArrayVec<Part, { SIDE.ilog2() as usize + 2 }>,
    /// The cells along it in any block but the last, and in the last.
    pub len: usize,
    pub last_len: usize,
    /// Whether it can take another axis.
    pub open: bool,
}

impl Side {
    pub const fn new() -> Self {
        Self { parts: ArrayVec::new_const(), len: 1, last_len: 1, open: true }
    }

    pub fn push(&mut self, part: Part) {
        self.last_len = self.len * part.last;
        self.len *= part.count;
        self.open = part.blocks == 1;
        self.parts.push(part);
    }

    /// Takes about `count` steps of an axis, or all of it if that is less than half as much again. A short rest joins
    /// the last block.
    pub fn cut(&mut self, axis: usize, extent: usize, count: usize) {
        let blocks = if extent < count + count / 2 { 1 } else { (extent + count / 2) / count };
        let last = extent - (blocks - 1) * count;
        self.push(Part { axis, blocks, count: if blocks == 1 { extent } else { count }, last });
    }

    pub fn least(&self) -> usize {
        self.len.min(self.last_len)
    }

    pub fn most(&self) -> usize {
        self.len.max(self.last_len)
    }

    pub fn is_cut(&self) -> bool {
        self.parts.last().is_some_and(|part| part.blocks > 1)
    }
}
