//! Derives a shuffle network from a shape: the one mechanism for every kind of short axis.
//!
//! Each line of B is assembled from the fewest windows of A that hold its bytes. To split RGB:
//!
//! ```text
//!   A        r0 g0 b0 r1 | g1 b1 r2 g2 | b2 r3 g3 b3      three windows
//!   step 1   r0 r1 .  .
//!   step 2   .  .  r2 .
//!   step 3   .  .  .  r3                                  one line of B
//! ```

use crate::grouping::Grouping;
use crate::{Axis, Isa, LANE, LINE, List};

/// The most bytes that one pass through a network yields. It bounds the tables, which must share
/// L1 with the data, and the time to derive them.
pub const MAX_PASS_BYTES: usize = 8 * LINE;

/// The index of a byte that a step leaves alone.
pub const SKIP: u8 = 0x80;

/// A line's worth of windows and one shuffle, merged into a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(64))]
pub struct Step {
    /// For each byte of the line, its place in the windows that its shuffle sees, or [`SKIP`].
    pub indices: [u8; LINE],
    /// Where each window starts in A. Wide windows use only the first one or two.
    pub offsets: [isize; LINE / LANE],
    /// The bytes that are not skipped, as a bit set.
    pub picked: u64,
}

/// How to gather a few consecutive columns of one row of B.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Network {
    /// The steps of all lines.
    pub steps: List<Step>,
    /// How many steps each line takes.
    pub lines: List<usize>,
    /// The bytes in a window. Narrow ones seldom straddle two cache lines, and share a step.
    pub width: usize,
    /// The columns that a pass yields.
    pub cells: usize,
    /// The extent of the columns' first axis. A pass may start anywhere, but not cross its end.
    pub run: usize,
    /// That axis's stride in A.
    pub stride: isize,
    /// An offset in each cache line of A that a pass reads, for prefetching.
    pub reach: List<isize>,
    /// A power of two: this many rows in a row read much the same lines.
    pub sharing: usize,
}

impl Network {
    /// The network for passes of `cells` columns, in panels of `rows` rows.
    pub(crate) fn new(grouping: &Grouping<'_>, cells: usize, rows: usize, isa: Isa) -> Self {
        let bytes = cells * grouping.cell_bytes().0;
        let sources = Sources::new(grouping.pass_axes(cells), grouping.problem.work.a.size(), bytes);
        let width = sources.width(isa.window());
        let (steps, lines) = sources.steps(isa.window(), width);
        let mut reach: Vec<isize> = steps.iter().flat_map(|step| &step.offsets[..LINE / width]).copied().collect();
        reach.sort_unstable_by(|x, y| y.cmp(x));
        reach.dedup_by(|next, kept| next.abs_diff(*kept) < LINE - LANE);
        let reach = reach.iter().rev().map(|start| start + width as isize - 1).collect();
        let sharing = 1 << (LINE / grouping.row_step().unsigned_abs().max(1)).clamp(1, rows).ilog2();
        let (run, stride) = (grouping.column_run(), grouping.column_stride());
        Self { steps: steps.into(), lines: lines.into(), width, cells, run, stride, reach, sharing }
    }
}

/// The pieces of A that make up a stretch of B, in B's order.
pub(crate) struct Sources {
    offsets: Vec<isize>,
    /// A piece's size: a power of two, so that no piece straddles a lane.
    piece: usize,
}

impl Sources {
    /// The first `limit` bytes of the box with these axes.
    pub fn new(axes: impl Iterator<Item = Axis>, element: usize, limit: usize) -> Self {
        let mut axes = axes.peekable();
        let run = element * axes.next_if(|axis| axis.a == 1).map_or(1, |axis| axis.extent);
        let piece = 1 << run.trailing_zeros().min(LANE.ilog2());
        let within_run = (run / piece, piece as isize);
        let strides = axes.map(|axis| (axis.extent, axis.a * element as isize));
        Self { offsets: offsets(std::iter::once(within_run).chain(strides), limit / piece), piece }
    }

    /// Covers `pieces` with the fewest windows, and calls `visit` with each one's lowest offset
    /// and the set of pieces in it.
    fn cover(&self, pieces: &[isize], window: usize, mut visit: impl FnMut(isize, u64)) {
        let mut left = u64::MAX >> (64 - pieces.len());
        while let Some(start) = members(left).map(|k| pieces[k]).min() {
            let inside = members(left).filter(|&k| pieces[k].abs_diff(start) <= window - self.piece);
            let inside = inside.fold(0, |set, k| set | 1 << k);
            left &= !inside;
            visit(start, inside);
        }
    }

    /// The most windows of `width` bytes that any `span` bytes of the first line take.
    pub fn first_line_windows(&self, span: usize, width: usize) -> usize {
        let windows = |pieces: &[isize]| {
            let mut count = 0;
            self.cover(pieces, width, |_, _| count += 1);
            count
        };
        self.offsets.chunks(span / self.piece).take(LINE / span).map(windows).max().unwrap_or(0)
    }

    /// The narrowest window of which no more are needed. A lone one has no step to share.
    pub fn width(&self, span: usize) -> usize {
        let windows = self.first_line_windows(span, span);
        [LANE, 2 * LANE]
            .into_iter()
            .find(|&width| width < span && windows > 1 && self.first_line_windows(span, width) == windows)
            .unwrap_or(span)
    }

    /// The steps for all the pieces, and how many each line takes. The pieces span at least `window` bytes of A.
    fn steps(&self, span: usize, window: usize) -> (Vec<Step>, Vec<usize>) {
        // A window slides back rather than pass the last byte that the pass needs.
        let last_start = self.offsets.iter().max().unwrap_or(&0) + self.piece as isize - window as isize;
        let idle = Step { indices: [SKIP; LINE], offsets: [last_start; LINE / LANE], picked: 0 };
        let (mut steps, mut lines) = (Vec::new(), Vec::new());
        for line in self.offsets.chunks(LINE / self.piece) {
            let first = steps.len();
            for (lane, pieces) in line.chunks(span / self.piece).enumerate() {
                let (mut count, together) = (0, span / window);
                self.cover(pieces, window, |lowest, inside| {
                    let (next, slot) = (first + count / together, count % together);
                    if next == steps.len() {
                        steps.push(idle);
                    }
                    let (step, start) = (&mut steps[next], lowest.min(last_start));
                    step.offsets[lane * together + slot] = start;
                    for k in members(inside) {
                        let (to, from) = (lane * span + k * self.piece, slot * window + pieces[k].abs_diff(start));
                        step.picked |= ((1 << self.piece) - 1) << to;
                        step.indices[to..][..self.piece]
                            .iter_mut()
                            .zip(from as u8..)
                            .for_each(|(index, byte)| *index = byte);
                    }
                    count += 1;
                });
            }
            lines.push(steps.len() - first);
        }
        (steps, lines)
    }
}

fn members(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let member = (set != 0).then_some(set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        member
    })
}

/// The offsets of the first `limit` points of a box, given each axis's extent and stride.
pub(crate) fn offsets(axes: impl Iterator<Item = (usize, isize)>, limit: usize) -> Vec<isize> {
    let mut offsets = Vec::with_capacity(limit);
    offsets.push(0);
    for (extent, stride) in axes {
        let inner = offsets.len();
        let total = inner.saturating_mul(extent).min(limit);
        // Doubling keeps the copies long even when the inner axes are short.
        while offsets.len() < total {
            let done = offsets.len();
            let shift = stride * (done / inner) as isize;
            offsets.extend_from_within(..done.min(total - done));
            offsets[done..].iter_mut().for_each(|offset| *offset += shift);
        }
    }
    offsets
}
