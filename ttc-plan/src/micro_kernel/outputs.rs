//! Cuts a block's runs of B into vectors, and finds each one's bytes in A.
//!
//! Bytes are tracked in *grains*: the largest power of two, up to a lane, that always moves whole.
//! A *window* is a lane's worth of A. The windows of a [`Grid`] are fixed by A's strides alone, so
//! vectors that need the same ones can share their loads.

use super::block::{Block, Side};
use super::step::{LANES, Step};
use crate::common::sort::sort_short;
use crate::common::{LANE, offsets};
use crate::problem::Axis;

/// Where one grain of B comes from: a run of A, and a place in that.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Grain {
    pub run: isize,
    pub place: isize,
}

impl Grain {
    pub fn offset(self) -> isize {
        self.run + self.place
    }
}

/// One vector of B.
#[derive(Clone, Copy, Debug)]
pub(super) struct Output {
    /// Where each lane is stored.
    pub to: [isize; LANES],
    /// The index of each lane's first grain.
    pub first: [usize; LANES],
    /// The grains in each lane.
    pub len: usize,
}

/// How A's runs are cut into windows: one every `step` bytes, starting afresh every `period`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Grid {
    step: isize,
    period: isize,
}

/// A block's grains, in B's order.
pub(super) struct Grains<'b> {
    pub block: &'b Block,
    pub lanes: usize,
    /// The bytes in a grain, and the grains in a lane.
    pub size: usize,
    pub per_lane: usize,
    pub all: Vec<Grain>,
    pub hull: std::ops::Range<isize>,
    /// The bytes in a run of A, and the strides of the axes within it.
    run: isize,
    strides: Vec<isize>,
}

/// The largest power-of-two multiple of `bytes` that fits a lane.
pub(crate) fn most_in_a_lane(bytes: usize) -> usize {
    bytes << (LANE / bytes).ilog2()
}

impl<'b> Grains<'b> {
    /// `None` if no window of A can be read.
    pub fn new(block: &'b Block, lanes: usize) -> Option<Self> {
        let ((whole, cell), hull) = (block.cell(), block.hull());
        let bits = block.axes[whole..].iter().fold(cell | LANE, |bits, axis| bits | axis.a.unsigned_abs());
        let size = 1 << bits.trailing_zeros();
        let (mut run, mut strides, mut in_run, mut lowest) = (block.element as isize, Vec::new(), 0u64, 0);
        for k in Side::A.order(&block.axes) {
            let Axis { extent, a, .. } = block.axes[k];
            if a.abs() == run || (!block.private_gaps && (run..=LANE as isize).contains(&a.abs())) {
                strides.push(a.abs());
                (run, in_run) = (run + (extent as isize - 1) * a.abs(), in_run | 1 << k);
                lowest += (extent as isize - 1) * a.min(0);
            }
        }
        if (if block.private_gaps { run } else { hull.end - hull.start }) < LANE as isize {
            return None;
        }
        let mut all = Vec::with_capacity(block.bytes() / size);
        all.extend((0..cell).step_by(size).map(|place| Grain { run: lowest, place: place as isize - lowest }));
        for (k, axis) in block.axes.iter().enumerate().skip(whole) {
            let (inner, step) = (all.len(), if in_run >> k & 1 == 1 { (0, axis.a) } else { (axis.a, 0) });
            for before in 0..inner * (axis.extent - 1) {
                all.push(Grain { run: all[before].run + step.0, place: all[before].place + step.1 });
            }
        }
        Some(Self { block, lanes, size, per_lane: LANE / size, all, hull, run, strides })
    }

    /// The grains of one lane of `output`.
    pub fn lane(&self, output: &Output, lane: usize) -> &[Grain] {
        &self.all[output.first[lane]..][..output.len]
    }

    /// The start of the last window that can be read among those that begin no later than `grain`.
    pub fn window_from(&self, grain: Grain) -> isize {
        let end = if self.block.private_gaps { grain.run + self.run } else { self.hull.end };
        grain.offset().min(end - LANE as isize)
    }

    /// The start of the grid's window that holds `grain`.
    pub fn window(&self, grid: Grid, grain: Grain) -> isize {
        let lane = LANE as isize;
        let base = if grid.period < self.run { grain.place / grid.period * grid.period } else { 0 };
        let start = if grid.step == lane { (grain.place - base) & -lane } else { grain.place / grid.step * grid.step };
        let last = (grid.period.min(self.run - base) - lane).max((self.run - base - lane).min(0)).max(-base);
        (grain.run + base + start.min(last)).min(self.hull.end - lane)
    }

    /// The grids worth trying: plain lanes, and windows that keep in step with A's short axes.
    pub fn grids(&self) -> Vec<Grid> {
        let lane = LANE as isize;
        let mut grids = vec![Grid { step: lane, period: self.run }];
        if let Some(&short) = self.strides.iter().rfind(|&&stride| stride < lane).filter(|&&stride| lane % stride != 0)
        {
            grids.push(Grid { step: lane / short * short, period: self.run });
        }
        if let Some(&period) = self.strides.iter().find(|&&stride| stride >= lane).filter(|&&it| it % lane != 0) {
            grids.push(Grid { step: lane, period });
        }
        grids
    }

    /// The grid whose windows hold a power of two of steps along A's short axes, such as four pixels of three bytes.
    pub fn even_grid(&self) -> Grid {
        let short = self.strides.iter().rfind(|&&stride| stride < LANE as isize);
        Grid { step: short.map_or(LANE, |&short| most_in_a_lane(short as usize)) as isize, period: self.run }
    }

    /// The number of B's leading axes that are contiguous, and the bytes to put in each lane of [`lanes`](Self::lanes).
    /// `None` where such lanes cannot beat whole vectors.
    pub fn lane_filling(&self) -> Option<(usize, usize)> {
        let (mut bytes, mut count, mut short) = (self.block.element, 0, self.block.element);
        while let Some(axis) = self.block.axes.get(count).filter(|axis| axis.b == bytes as isize) {
            (count, bytes) = (count + 1, bytes * axis.extent);
            short = if bytes <= LANE { bytes } else { short };
        }
        let filled = most_in_a_lane(short.min(LANE));
        let pays = match filled {
            LANE => self.lanes > 1 && count > self.block.cell().0 + 1 && short > self.block.cell().1,
            _ => self.block.only_moves,
        };
        (pays && short <= LANE && bytes >= filled).then_some((count, filled))
    }

    /// The vectors that cover runs of `count` axes, lane by lane, with `filled` bytes in each lane. Where it can, a
    /// vector pairs lanes whose windows are neighbours in A, so that one load fetches both.
    pub fn lanes(&self, count: usize, filled: usize) -> Vec<Output> {
        let (bytes, runs) = self.runs_of_b(count);
        let places = || (0..bytes).step_by(filled).map(|place| place.min(bytes - filled));
        let lanes = runs
            .iter()
            .flat_map(|&(start, first)| places().map(move |place| (start + place as isize, first + place / self.size)));
        let (mut lanes, mut outputs) = (Vec::from_iter(lanes.map(Some)), Vec::new());
        for k in 0..lanes.len() {
            let Some(own) = lanes[k].take() else { continue };
            let (offset, later) = (|lane: (isize, usize)| self.all[lane.1].offset(), &mut lanes[k + 1..]);
            let neighbour = later.iter().position(|it| it.is_some_and(|it| offset(it) == offset(own) + LANE as isize));
            let partner = neighbour.or_else(|| later.iter().position(Option::is_some)).filter(|_| self.lanes > 1);
            let other = partner.and_then(|place| later[place].take()).unwrap_or(own);
            outputs.push(Output { to: [own.0, other.0], first: [own.1, other.1], len: filled / self.size });
        }
        outputs
    }

    /// The bytes in a run of B's first `count` axes, and each run's offset and first grain. They are listed in A's
    /// order, so that those that share windows stay together.
    fn runs_of_b(&self, count: usize) -> (usize, Vec<(isize, usize)>) {
        let (inner, outer) = self.block.axes.split_at(count);
        let bytes = inner.iter().fold(self.block.element, |bytes, axis| bytes * axis.extent);
        let (mut axes, mut grains) = (Vec::new(), bytes / self.size);
        for axis in outer {
            axes.push((*axis, grains as isize));
            grains *= axis.extent;
        }
        sort_short(&mut axes, |(axis, _)| axis.a.unsigned_abs());
        let starts = offsets(&mut axes.iter().map(|(axis, _)| (axis.extent, axis.b)), usize::MAX);
        let firsts = offsets(&mut axes.iter().map(|(axis, grains)| (axis.extent, *grains)), usize::MAX);
        (bytes, starts.into_iter().zip(firsts).map(|(start, first)| (start, first as usize)).collect())
    }

    /// The numbers of B's leading axes that are worth trying as a run: all that are contiguous, and
    /// just enough for a lane, which keeps the vectors in step with B's short axes.
    pub fn run_axes(&self) -> Vec<usize> {
        let (mut bytes, mut count, mut choices) = (self.block.element, 0, Vec::new());
        while let Some(axis) = self.block.axes.get(count).filter(|axis| axis.b == bytes as isize) {
            if choices.is_empty() && bytes > LANE && !bytes.is_multiple_of(LANE) && count > self.block.cell().0 {
                choices.push(count);
            }
            (count, bytes) = (count + 1, bytes * axis.extent);
        }
        choices.extend((bytes >= LANE).then_some(count));
        choices
    }

    /// The vectors that cover runs of `count` axes. A run's last one overlaps the one before it,
    /// unless what is left is contiguous in A and goes into `copies`.
    pub fn outputs(&self, count: usize, copies: &mut Vec<Step>) -> Vec<Output> {
        let (bytes, starts) = self.runs_of_b(count);
        let output = |lanes: [(usize, usize); LANES]| Output {
            to: lanes.map(|(run, place)| starts[run].0 + place as isize),
            first: lanes.map(|(run, place)| starts[run].1 + place / self.size),
            len: self.per_lane,
        };
        let (width, runs, mut outputs) = (self.lanes * LANE, starts.len(), Vec::new());
        let (rest, second) = (bytes % width, width - LANE);
        let copied = rest.is_power_of_two() && rest < LANE && rest <= self.block.cell().1;
        for (run, &(start, first)) in starts.iter().enumerate() {
            outputs.extend((0..bytes / width).map(|k| output([(run, k * width), (run, k * width + second)])));
            if rest > LANE && bytes > width {
                outputs.push(output([(run, bytes - width), (run, bytes - LANE)]));
            } else if copied {
                let from = self.all[first + (bytes - rest) / self.size].offset();
                copies.push(Step::Copy { from, to: start + (bytes - rest) as isize, bytes: rest });
            }
        }
        // Single lanes that are left go in pairs, from runs that lie far apart in A.
        let singles = match rest {
            _ if rest == 0 || copied || (rest > LANE && bytes > width) => 0..0,
            _ => 0..rest.div_ceil(LANE),
        };
        for place in singles.rev().map(|k| bytes.saturating_sub((k + 1) * LANE)) {
            let half = runs.div_ceil(self.lanes);
            let partner = |run: usize| if run + half < runs { run + half } else { run };
            outputs.extend((0..half).map(|run| output([(run, place), (partner(run), place)])));
        }
        outputs
    }
}
