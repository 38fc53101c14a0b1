//! Counts through the macro-tiles.

use crate::threads::Share;
use ttc_plan::{MAX_RANK, Tiling};

/// One macro-tile.
#[derive(Clone, Copy)]
pub(super) struct Tile {
    /// Its first element's offsets.
    pub a: isize,
    pub b: isize,
    /// The elements of B at lower addresses.
    pub index: usize,
    pub shape: usize,
}

/// Calls `visit` with each macro-tile of the shares, and the one after it.
#[inline(always)]
pub(super) fn each_tile(tiling: &Tiling, shares: &mut dyn Iterator<Item = Share>, mut visit: impl FnMut(Tile, Tile)) {
    for share in shares {
        let (mut counters, mut rest) = ([0; MAX_RANK], share.steps().start);
        let mut tile = Tile { a: tiling.start.a, b: tiling.start.b, index: 0, shape: 0 };
        for (counter, each) in counters.iter_mut().zip(&*tiling.loops) {
            (*counter, rest) = (rest % each.count, rest / each.count);
            tile.a += *counter as isize * each.step.a;
            tile.b += *counter as isize * each.step.b;
            tile.index += *counter * each.index;
            tile.shape |= if *counter + 1 == each.count { each.shape } else { 0 };
        }
        for _ in share.steps() {
            let mut next = tile;
            for (counter, each) in counters.iter_mut().zip(&*tiling.loops) {
                let steps = if *counter + 1 < each.count { 1 } else { -(*counter as isize) };
                *counter = counter.wrapping_add_signed(steps);
                (next.a, next.b) = (next.a + steps * each.step.a, next.b + steps * each.step.b);
                next.index = next.index.wrapping_add_signed(steps * each.index as isize);
                next.shape = next.shape & !each.shape | if *counter + 1 == each.count { each.shape } else { 0 };
                if steps == 1 {
                    break;
                }
            }
            visit(std::mem::replace(&mut tile, next), next);
        }
    }
}
