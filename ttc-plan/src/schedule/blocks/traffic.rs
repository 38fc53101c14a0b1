//! Estimates which cache lines a loop nest fetches more than once.
//!
//! Each loop, from the innermost outwards, sweeps a larger *box* of the tensor. Two neighbouring boxes share a cache
//! line wherever one's run ends and the other's begins. That line is fetched once if the first box stays in the
//! cache, and twice if it does not:
//!
//! ```text
//!   lines     |0      |1      |2      |3      |
//!   boxes       [first box ][second box]           line 1 belongs to both
//! ```
//!
//! A box stays if no set of the cache gets more of its lines than the set has ways. Strides at or near a power of two
//! reach few sets, and so *crowd* them.

use crate::common::pairs::Pair;
use crate::common::sizes::{WAY, WAYS};
use crate::common::{LANE, LINE};
use crate::micro_kernel::Side;
use crate::problem::Axis;
use crate::schedule::profile::Profile;

/// The sets of L1, each of which has a bit in a `u64`.
const SETS: usize = WAY / LINE;

/// The pages in one way of L2. A page's *colour*, its number modulo this, picks the sets that its lines go to.
const COLOURS: usize = u16::BITS as usize;

/// What a box touches of one tensor.
#[derive(Clone, Copy)]
pub(super) struct Footprint {
    /// Its contiguous runs, and the cache lines that they touch.
    pub runs: f32,
    pub lines: f32,
    /// The sets of L1 that its lines fall into, and the colours of its pages if those are neighbours in memory.
    sets: f32,
    colours: f32,
}

impl Footprint {
    /// Whether its lines keep to a small part of the sets that they could spread over.
    pub fn is_crowded(&self) -> bool {
        3.0 * self.sets <= self.lines.min(SETS as f32)
    }

    /// The share of its lines that it evicts itself, from sets with so many ways.
    pub fn overflow(&self, ways: usize) -> f32 {
        overflow(self.lines / self.sets, ways)
    }
}

/// One tensor's axes by rising stride: each one's number, and its stride in bytes.
pub(super) struct Strides {
    axes: Vec<(usize, usize)>,
    element: usize,
}

/// The steps along an axis that show which places it reaches among `period` bytes.
fn telling_steps(extent: usize, stride: usize, period: usize) -> std::ops::Range<usize> {
    /// Steps past this many add no place that matters.
    const MOST: usize = 2 * SETS;
    1..extent.min(MOST).min(period >> stride.trailing_zeros().min(period.ilog2()))
}

impl Strides {
    pub fn new(side: Side, axes: &[Axis], element: usize) -> Self {
        Self { axes: side.order(axes).into_iter().map(|k| (k, side.stride(&axes[k]))).collect(), element }
    }

    fn footprint(&self, extents: &[usize]) -> Footprint {
        let (mut run, mut runs, mut starts, mut colours) = (self.element, 1.0, 1u64, 1u16);
        for (extent, stride) in self.axes.iter().map(|&(k, stride)| (extents[k], stride)).filter(|it| it.0 > 1) {
            let (inner_starts, inner_colours) = (starts, colours);
            if (extent - 1) * stride >= WAY && colours != u16::MAX {
                for step in telling_steps(extent, stride, COLOURS * WAY) {
                    colours |= inner_colours.rotate_left((step * (stride % (COLOURS * WAY)) / WAY) as u32);
                }
            }
            if stride <= run + LINE / 2 {
                run += (extent - 1) * stride;
                continue;
            }
            for step in telling_steps(if starts == u64::MAX { 0 } else { extent }, stride, WAY) {
                starts |= inner_starts.rotate_left((step * (stride % WAY) / LINE) as u32);
            }
            runs *= extent as f32;
        }
        // A buffer from `vec!` is aligned to a lane, and not to a line.
        let past_lane = run.saturating_sub(LANE);
        let (lines, most_lines) = (1.0 + past_lane as f32 / LINE as f32, 1 + past_lane.div_ceil(LINE));
        let (mut sets, mut covered) = (starts, 1);
        while covered < most_lines.min(SETS) {
            let more = covered.min(most_lines - covered);
            (sets, covered) = (sets | sets.rotate_left(more as u32), covered + more);
        }
        let sets = sets.count_ones() as f32 * lines / most_lines as f32;
        Footprint { runs, lines: runs * lines, sets, colours: colours.count_ones() as f32 }
    }
}

/// One box: how often it occurs in the tensor, and what it touches.
#[derive(Clone, Copy)]
pub(super) struct Sweep {
    pub count: f32,
    pub a: Footprint,
    pub b: Footprint,
}

impl Sweep {
    pub fn new(axes: &[Axis], Pair { a, b }: &Pair<Strides>, extents: &[usize]) -> Self {
        let count = axes.iter().zip(extents).map(|(axis, &extent)| axis.extent as f32 / extent as f32).product();
        Self { count, a: a.footprint(extents), b: b.footprint(extents) }
    }

    fn of(&self, side: Side) -> Footprint {
        if side == Side::A { self.a } else { self.b }
    }

    /// The lines in each set of L1 that one tensor uses. The other tensor's lines spread over all the sets.
    pub fn crowding(&self, side: Side) -> f32 {
        let own = self.of(side);
        own.lines / own.sets + (self.a.lines + self.b.lines - own.lines) / SETS as f32
    }
}

/// The share of `wanted` lines that so many ways lose. Replacement is not exact, so losses start below the capacity.
pub(super) fn overflow(wanted: f32, ways: usize) -> f32 {
    const LOSSLESS: f32 = 0.6;
    (wanted / ways as f32 - LOSSLESS).clamp(0.0, 1.0)
}

/// The lines of one tensor that are fetched again.
#[derive(Clone, Copy, Default)]
pub(super) struct Refetched {
    /// Into L1.
    pub first: f32,
    /// Those of them that were evicted long before, or that lie in only a few sets.
    pub long_gone: f32,
    pub in_few_sets: f32,
    /// Into L2, if its pages are scattered in memory, and if they are neighbours.
    pub scattered: f32,
    pub adjacent: f32,
}

/// `sweeps` are the boxes of successive loops.
pub(super) fn refetched(sweeps: &[Sweep], side: Side, profile: &Profile) -> Refetched {
    /// A line is long gone once its set has been filled this many times.
    const REFILLS: usize = 3;
    /// Sets are few if they are at most one in this many.
    const SPARSITY: usize = 8;
    let mut sum = Refetched::default();
    let ways = profile.l1_ways();
    let l2 = profile.l2;
    // On Zen 5, half-written lines of B last no longer for its L1's four further ways.
    let lasting_ways = if side == Side::B { ways.min(WAYS) } else { ways };
    for (inner, outer) in sweeps.iter().zip(&sweeps[1..]) {
        let (own, crowding) = (inner.of(side), inner.crowding(side));
        let shared = (own.lines * inner.count - outer.of(side).lines * outer.count).max(0.0);
        sum.first += shared * overflow(crowding, ways);
        sum.long_gone += shared * overflow(crowding, REFILLS * lasting_ways);
        sum.in_few_sets += shared * own.overflow(ways) * overflow(SETS as f32 / own.sets, SPARSITY);
        sum.scattered += shared * overflow(crowding, l2.bytes / WAY);
        sum.adjacent += shared * overflow(own.lines / own.sets / own.colours, l2.ways);
    }
    sum
}
