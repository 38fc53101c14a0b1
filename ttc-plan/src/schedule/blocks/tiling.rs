//! A lowered block schedule as plain data. All offsets are in bytes.

use crate::common::pairs::Offsets;
use crate::common::{List, heap_bytes};
use crate::problem::MAX_RANK;
use crate::schedule::division::NestLoop;
use std::ops::Range;

/// One loop over macro-tiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TileLoop {
    /// The number of steps.
    pub count: usize,
    /// What each step adds to the macro-tile's place.
    pub step: Offsets,
    /// What it adds to the number of elements of B at lower addresses.
    pub index: usize,
    /// The bit that its last step sets in [`TilePlace::last`]. No bit is set if that macro-tile is as long as the others.
    pub bit: u8,
    /// The work of its last step, from [`last_step`](crate::last_step).
    pub last: u16,
}

/// How a macro-tile gets from the stage to B. A *row* is contiguous in the stage.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StagedRows {
    /// Where each row starts in B.
    pub rows: List<isize>,
    /// Where each row starts in the stage.
    pub sources: List<isize>,
    /// For arithmetic by channel: the number of elements of B at lower addresses than each row.
    pub indices: List<isize>,
    /// The elements in a row.
    pub len: usize,
}

/// The pieces of a row that is not contiguous in B.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pieces {
    /// The elements in each.
    pub len: usize,
    /// The distance from one to the next.
    pub stride: isize,
}

/// A tensor's macro-tiles.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tiling {
    /// The first macro-tile's place.
    pub start: Offsets,
    /// The loops, innermost first.
    pub loops: List<TileLoop>,
    /// The product of their counts.
    pub steps: usize,
    /// The most threads that may share the steps.
    pub threads: usize,
    /// A macro-tile's rows, for each value of [`TilePlace::last`]. It is empty if no macro-tile is ever staged.
    pub staged_rows: List<StagedRows>,
    /// How a row lies in B, if it is not contiguous there.
    pub pieces: Option<Pieces>,
    /// The bytes of the stage that are used.
    pub stage: usize,
    /// Whether whole lines of B go past the caches.
    pub stream: bool,
    /// The lines of a macro-tile to prefetch in A.
    pub lines_of_a: List<isize>,
}

impl Tiling {
    /// The bytes that its lists take on the heap.
    pub fn heap_bytes(&self) -> usize {
        let mut bytes = heap_bytes(&self.loops) + heap_bytes(&self.staged_rows) + heap_bytes(&self.lines_of_a);
        for StagedRows { rows, sources, indices, .. } in &*self.staged_rows {
            bytes += heap_bytes(rows) + heap_bytes(sources) + heap_bytes(indices);
        }
        bytes
    }
}

/// Calls `visit` with each of these steps of a nest, and the one after it. `loops` are innermost first.
#[inline(always)]
pub fn each_tile(start: Offsets, loops: &[TileLoop], steps: Range<usize>, mut visit: impl FnMut(TilePlace, TilePlace)) {
    let (mut counters, mut rest) = ([0; MAX_RANK], steps.start);
    let mut tile = TilePlace { at: start, index: 0, last: 0 };
    for (counter, each) in counters.iter_mut().zip(loops) {
        if rest > 0 {
            (*counter, rest) = (rest % each.count, rest / each.count);
            tile = each.moved(tile, *counter as isize, *counter);
        }
    }
    for _ in steps {
        let mut next = tile;
        for (counter, each) in counters.iter_mut().zip(loops) {
            let by = if *counter + 1 < each.count { 1 } else { -(*counter as isize) };
            *counter = counter.wrapping_add_signed(by);
            next = each.moved(next, by, *counter);
            if by == 1 {
                break;
            }
        }
        visit(std::mem::replace(&mut tile, next), next);
    }
}

/// Where one macro-tile is.
#[derive(Clone, Copy, Debug)]
pub struct TilePlace {
    /// Its first element's offsets.
    pub at: Offsets,
    /// The elements of B at lower addresses.
    pub index: usize,
    /// A bit for each axis along which it is the last macro-tile, and differs in length from the others.
    pub last: usize,
}

impl TileLoop {
    /// What the division among threads needs to know of it.
    pub fn described(&self) -> NestLoop {
        NestLoop {
            count: self.count,
            a: self.step.a.unsigned_abs(),
            b: self.step.b.unsigned_abs(),
            last: self.last,
            side: None,
        }
    }

    /// The macro-tile that is `by` steps further along this loop, at its step number `counter`.
    #[inline(always)]
    fn moved(&self, tile: TilePlace, by: isize, counter: usize) -> TilePlace {
        let bit = usize::from(self.bit);
        let last = tile.last & !bit | if counter + 1 == self.count { bit } else { 0 };
        TilePlace {
            at: tile.at + self.step * by,
            index: tile.index.wrapping_add_signed(by * self.index as isize),
            last,
        }
    }
}
