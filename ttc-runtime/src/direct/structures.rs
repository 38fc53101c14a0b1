//! Moves two to four channels between frames and planes, with NEON's `ld2` to `ld4` and `st2` to `st4`.
//!
//! The block's rows are the channels, and its columns the frames. The last vector of a row overlaps the one before it.

use super::block::{Block, Method};
use super::moves::Moves;
use crate::vector::{load, merge, split, store};
use ttc_plan::{LANE, MOST_IN_A_LIST};

/// Shorter planes do better in squares or picks, whose blocks take in more axes.
const LEAST_PLANE: usize = 8 * LANE;

/// Which way the channels go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Towards {
    Planes,
    Frames,
}

impl Block<'_> {
    /// Takes the channels and some frames, if the axes have those. The writer takes only rows that are contiguous in B,
    /// so a `staged` block is never merged.
    pub(super) fn choose_structures(&mut self, staged: bool) -> bool {
        let (axes, in_a, in_b) = (self.axes, self.cell.a as isize, self.cell.b as isize);
        let is_few = |k: usize| (2..=MOST_IN_A_LIST).contains(&axes[k].extent);
        let splits = |&k: &usize| axes[k].a == in_a && is_few(k) && axes[0].a == axes[k].extent as isize * in_a;
        let merges = |frames: &ttc_plan::Axis| frames.a == in_a && frames.b == axes[0].extent as isize * in_b;
        let (towards, channels, frames) = match (1..axes.len()).find(splits) {
            _ if axes.len() < 2 || axes[0].b != in_b || !matches!(self.cell.a, 1 | 2 | 4 | 8) => return false,
            Some(channels) => (Towards::Planes, channels, 0),
            None if !staged && is_few(0) && merges(&axes[1]) => (Towards::Frames, 0, 1),
            None => return false,
        };
        let (count, is_long) = (axes[channels].extent, axes[frames].extent * self.cell.a >= LEAST_PLANE);
        if is_long {
            self.rows.cut(channels, count, count);
            self.columns.cut(frames, axes[frames].extent, self.room / count.next_power_of_two() / self.cell.a);
            (self.method, self.taken) = (Method::Structures(towards), 1 << channels | 1 << frames);
        }
        is_long
    }
}

/// # Safety
/// As for [`run`], with `K` rows and cells of `N` bytes.
unsafe fn channels<const K: usize, const N: usize, const TO_PLANES: bool>(
    &Moves { a, b, rows, width, .. }: &Moves<'_>,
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
/// The block is one that [`Block::choose_structures`] has chosen, and its cells can be accessed.
pub(super) unsafe fn run(moves: &Moves<'_>, towards: Towards) {
    fn select<const K: usize, const P: bool>(cell: usize) -> unsafe fn(&Moves<'_>) {
        [channels::<K, 1, P>, channels::<K, 2, P>, channels::<K, 4, P>, channels::<K, 8, P>][cell.ilog2() as usize]
    }
    let selections = match towards {
        Towards::Planes => [select::<2, true>, select::<3, true>, select::<4, true>],
        Towards::Frames => [select::<2, false>, select::<3, false>, select::<4, false>],
    };
    // SAFETY: the function is the one for the block's rows and cells.
    unsafe { selections[moves.rows.a.len() - 2](moves.cell)(moves) }
}
