//! Makes several vectors that need the same windows, by transposing a small matrix in each lane.
//!
//! A first shuffle sorts each window into *chunks*, one for each output. Unpack instructions then
//! transpose the matrix of chunks, and a last shuffle puts each output in order. To split pairs:
//!
//! ```text
//!   windows          sorted           transposed
//!   x0 y0 x1 y1      x0 x1|y0 y1      x0 x1|x2 x3
//!   x2 y2 x3 y3      x2 x3|y2 y3      y0 y1|y2 y3
//! ```
//!
//! For a square tile both shuffles leave everything in place, and are left out.

use super::outputs::{Grains, Grid, Output};
use super::step::{LANES, Row, Source, Step, ZERO, route};
use crate::common::LANE;

/// The windows that one lane of some outputs needs, in the order of their first use.
#[derive(Clone, Copy, Default)]
struct Windows {
    starts: [isize; LANE],
    /// The most grains that one output takes from each.
    most: [usize; LANE],
    len: usize,
}

impl Windows {
    /// `None` if there are more than any butterfly has rows.
    fn new(starts: &[isize], outputs: &[Output], lane: usize) -> Option<Self> {
        let mut windows = Self::default();
        for output in outputs {
            let mut counts = [0; LANE];
            for &start in &starts[output.first[lane]..][..output.len] {
                let k = windows.find(start);
                *windows.starts.get_mut(k)? = start;
                counts[k] += 1;
                (windows.len, windows.most[k]) = (windows.len.max(k + 1), windows.most[k].max(counts[k]));
            }
        }
        Some(windows)
    }

    fn find(&self, start: isize) -> usize {
        let mut k = 0;
        while k < self.len && self.starts[k] != start {
            k += 1;
        }
        k
    }

    /// The rows of the matrix that the first `count` windows take, with `chunk` grains in a chunk.
    fn rows(&self, count: usize, chunk: usize) -> usize {
        self.most[..count].iter().map(|most| most.div_ceil(chunk)).sum()
    }
}

/// Each grain's window in `grid`.
pub(super) fn window_starts(grains: &Grains<'_>, grid: Grid) -> Vec<isize> {
    grains.all.iter().map(|&grain| grains.window(grid, grain)).collect()
}

/// A number that is the same for outputs with the same windows. A collision only costs speed.
pub(super) fn fingerprint(grains: &Grains<'_>, starts: &[isize], output: &Output) -> u64 {
    let mut sum = 0u64;
    for lane in 0..grains.lanes {
        let own = &starts[output.first[lane]..][..output.len];
        for (k, start) in own.iter().enumerate() {
            if !own[..k].contains(start) {
                let mixed = (*start as u64 ^ (lane as u64) << 40).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                sum = sum.wrapping_add(mixed ^ mixed >> 29);
            }
        }
    }
    sum
}

/// The butterflies that make `outputs`, which are sorted by their place in A. `None` if none fits.
pub(super) fn butterflies(grains: &Grains<'_>, starts: &[isize], outputs: &[Output]) -> Option<Vec<Step>> {
    let mut windows = [Windows::default(); LANES];
    for (lane, windows) in windows.iter_mut().enumerate().take(grains.lanes) {
        *windows = Windows::new(starts, outputs, lane)?;
    }
    let fits = |side: &usize| windows.iter().all(|it| it.rows(it.len, grains.per_lane / side) <= *side);
    let side = [2, 4, 8, 16].into_iter().take_while(|&side| side <= grains.per_lane).find(fits)?;
    Some(outputs.chunks(side).map(|outputs| butterfly(grains, starts, &windows, side, outputs)).collect())
}

fn butterfly(
    grains: &Grains<'_>,
    starts: &[isize],
    windows: &[Windows; LANES],
    side: usize,
    outputs: &[Output],
) -> Step {
    let (chunk, size, blank) = (grains.per_lane / side, grains.size, [ZERO; LANES * LANE]);
    // An output whose grains lie in one chunk already keeps that chunk, which may save the first shuffle.
    let natural = |it: &Output| (grains.all[it.first[0]].offset() - starts[it.first[0]]) as usize / (chunk * size);
    let distinct = outputs.iter().fold(0u32, |set, it| set | 1 << natural(it)).count_ones() as usize == outputs.len();
    let (mut sources, mut rows) = (Vec::<Source>::with_capacity(side), Vec::with_capacity(outputs.len()));
    for (k, output) in outputs.iter().enumerate() {
        rows.push(Row { row: if distinct { natural(output) } else { k }, mask: blank, to: output.to });
    }
    for (lane, windows) in windows.iter().enumerate().take(grains.lanes) {
        // The place of each window's first grain in a row of the result.
        let (mut places, mut count) = ([0; LANE], 0);
        for (k, &start) in windows.starts[..windows.len].iter().enumerate() {
            places[k] = count * chunk;
            for _ in 0..windows.most[k].div_ceil(chunk) {
                if count == sources.len() {
                    sources.push(Source { from: [start; LANES], mask: blank });
                }
                sources[count].from[lane] = start;
                count += 1;
            }
        }
        for (output, row) in outputs.iter().zip(&mut rows) {
            let mut next = places;
            for (k, grain) in grains.lane(output, lane).iter().enumerate() {
                let start = starts[output.first[lane] + k];
                let place = &mut next[windows.find(start)];
                let (to, from) = ((row.row * chunk + *place % chunk) * size, (grain.offset() - start) as usize);
                route(&mut sources[*place / chunk].mask, lane, to, from, size);
                route(&mut row.mask, lane, k * size, *place * size, size);
                *place += 1;
            }
        }
    }
    Step::Butterfly { side, sources, rows }
}
