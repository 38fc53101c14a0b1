//! A micro-kernel as plain data. All offsets are in bytes from the block's first element.

use super::neon::MOST_IN_A_LIST;
use crate::common::LANE;

/// The most lanes in a vector. An instruction set with one lane ignores the second of each pair.
pub(crate) const LANES: usize = 2;

/// For each byte of a vector, the byte of the same lane that a shuffle puts there, or [`ZERO`].
pub type Mask = [u8; LANES * LANE];

/// In a [`Mask`], a byte that comes from nowhere.
pub const ZERO: u8 = 0x80;

/// A vector whose lanes are loaded from two places in A, and then shuffled.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub from: [isize; LANES],
    pub mask: Mask,
}

/// One row of a butterfly's result, which is shuffled and stored.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub row: usize,
    pub mask: Mask,
    pub to: [isize; LANES],
}

/// A vector of which a blend keeps some 4-byte words.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Part {
    /// `bytes` are loaded from here, and repeated to fill the vector.
    pub from: isize,
    pub bytes: usize,
    /// Where each word is taken from, if not from its own place.
    pub permute: Option<[u8; 8]>,
    /// The words that are kept, as a bit set.
    pub words: u8,
}

/// Eight bytes of each lane: the same word of two vectors, whose lanes are loaded from these places.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Half {
    pub from: [[isize; LANES]; 2],
    pub word: usize,
}

/// One way to fill a piece of B.
#[derive(Clone, Debug)]
pub(crate) enum Step {
    /// Bytes that are contiguous in both tensors.
    Copy { from: isize, to: isize, bytes: usize },
    /// One vector: the bitwise or of its sources.
    Pick { sources: Vec<Source>, to: [isize; LANES] },
    /// One vector, blended from words.
    Blend { parts: Vec<Part>, to: [isize; LANES] },
    /// One vector, from two halves. The first one's word is even, or both are odd.
    Halves { halves: [Half; 2], to: [isize; LANES] },
    /// Several vectors: each lane of the sources is a row of a `side` × `side` matrix, which is transposed.
    Butterfly { side: usize, sources: Vec<Source>, rows: Vec<Row> },
    /// Several vectors, among which one load deals out its units. Those that have a place are stored.
    Split { from: isize, unit: usize, ways: usize, to: [Option<isize>; MOST_IN_A_LIST] },
    /// Several loads, from which one store takes units in turn.
    Merge { from: [isize; MOST_IN_A_LIST], unit: usize, ways: usize, to: isize },
}

impl Step {
    /// Calls `visit` with the places of each vector that it stores, in order. A copy or a merge stores none on its own.
    pub fn each_vector(&self, visit: &mut dyn FnMut([isize; LANES])) {
        match self {
            Self::Copy { .. } | Self::Merge { .. } => {}
            Self::Split { to, .. } => to.iter().flatten().for_each(|&to| visit([to; LANES])),
            Self::Pick { to, .. } | Self::Blend { to, .. } | Self::Halves { to, .. } => visit(*to),
            Self::Butterfly { rows, .. } => rows.iter().for_each(|row| visit(row.to)),
        }
    }
}

/// Whether the shuffle leaves every byte that it keeps in its place.
pub(crate) fn is_identity(mask: &Mask) -> bool {
    let mut k = 0;
    while k < mask.len() && (mask[k] == ZERO || usize::from(mask[k]) == k % LANE) {
        k += 1;
    }
    k == mask.len()
}

/// Makes `mask` move `bytes` from `from` to `to` within `lane`.
pub(crate) fn route(mask: &mut Mask, lane: usize, to: usize, from: usize, bytes: usize) {
    let mut k = 0;
    while k < bytes {
        mask[lane * LANE + to + k] = (from + k) as u8;
        k += 1;
    }
}
