//! Moves two to four channels between frames and planes, with NEON's `ld2` to `ld4` and `st2` to `st4`.
//!
//! The block's rows are the channels, and its columns the frames. The last vector of a row overlaps the one before it.

use super::block_cells::BlockCells;
use crate::machine::vector::{load, merge, split, store};
use ttc_plan::LANE;

/// Which way the channels go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Towards {
    Planes,
    Frames,
}

/// # Safety
/// As for [`run`], with `K` rows and cells of `N` bytes.
unsafe fn channels<const K: usize, const N: usize, const TO_PLANES: bool>(
    &BlockCells { a, b, rows, width, .. }: &BlockCells<'_>,
) {
    let planes = *if TO_PLANES { rows.b } else { rows.a }.first_chunk::<K>().expect("it has K rows");
    let (last, mut at) = ((width * N - LANE) as isize, 0);
    // SAFETY: each place leaves room for a lane in each plane, and so for `K` lanes of frames.
    let step = |at: isize| unsafe {
        if TO_PLANES {
            let vectors = split::<K, N>(a, at * K as isize);
            (0..K).for_each(|k| store::<LANE>(b.wrapping_offset(planes[k]), at, vectors[k]));
        } else {
            merge::<K, N>(b, at * K as isize, planes.map(|plane| load::<LANE>(a.wrapping_offset(plane), at)));
        }
    };
    while at < last {
        step(at);
        at += LANE as isize;
    }
    step(last);
}

/// # Safety
/// The block is one that was chosen for this method, and its cells can be accessed.
pub(super) unsafe fn run(moves: &BlockCells<'_>, towards: Towards) {
    fn select<const K: usize, const P: bool>(cell: usize) -> unsafe fn(&BlockCells<'_>) {
        [channels::<K, 1, P>, channels::<K, 2, P>, channels::<K, 4, P>, channels::<K, 8, P>][cell.ilog2() as usize]
    }
    let selections = match towards {
        Towards::Planes => [select::<2, true>, select::<3, true>, select::<4, true>],
        Towards::Frames => [select::<2, false>, select::<3, false>, select::<4, false>],
    };
    // SAFETY: the function is the one for the block's rows and cells.
    unsafe { selections[moves.rows.a.len() - 2](moves.cell)(moves) }
}
