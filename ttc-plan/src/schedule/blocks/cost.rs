//! The cost of a block schedule: a weighted sum of things that can be counted.
//!
//! [`Term`] lists them. Their weights depend on where the tensors lie, and are in `weights.rs`.

use super::cut::{Split, tile_order};
use super::fields::{BlockSchedule, PREFETCH_NEXT_TILE, PREFETCH_OWN_LINES};
use super::heuristic::Heuristic;
use super::rating::{LONG_MICRO_KERNEL, Rated};
use super::traffic::{Sweep, overflow, refetched};
use crate::common::sizes::STAGE_BYTES;
use crate::common::{LANE, LINE};
use crate::micro_kernel::Side;
use crate::schedule::division::{Division, NestLoop};
use crate::schedule::fields::Stores;

macro_rules! terms {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// What the cost of a block schedule counts, over the whole tensor.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Term {
            $($(#[$doc])* $name,)*
        }

        impl Term {
            /// Every term, in the order of [`Terms`].
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

terms! {
    /// The micro-kernels' cycles, with their data in L1.
    Cycles,
    /// The same, times the square of a micro-kernel's length.
    LongMicroKernel,
    /// Macro-tiles.
    Tiles,
    /// The lines of A and B, which every schedule fetches.
    Lines,
    /// The lines of B that each block touches.
    BlockLines,
    /// The lines that the first block of each innermost loop touches, which no prefetcher foresees.
    FirstLines,
    /// The lines of B that are written while the innermost loop jumps between crowded rows, and that no prefetch has
    /// ready: 64-byte stores have none, and a set that is too full loses it, which counts twice.
    JumpingStores,
    /// Runs of B in each macro-tile.
    TileRuns,
    /// Loads from lines of A that a block has evicted itself.
    CrowdedLoads,
    /// The same for stores into B.
    CrowdedStores,
    /// A block's lines of A that are twice too many for their sets.
    OvercrowdedA,
    /// The same in B.
    OvercrowdedB,
    /// A block's lines that are too many if A's sets happen to be B's.
    CrowdedTogether,
    /// Lines of A that come into L1 again.
    L1A,
    /// The same in B.
    L1B,
    /// Those of A that were evicted long before.
    LongGoneA,
    /// The same in B.
    LongGoneB,
    /// Those of A that lie in only a few sets.
    FewSetsA,
    /// The same in B.
    FewSetsB,
    /// Those of them that micro-kernels have left half written, where the writer would finish each at once.
    HalfWritten,
    /// Lines that come into L2 again, if the pages are scattered in memory.
    L2Scattered,
    /// Lines of A that come into L2 again, if its pages are neighbours in memory.
    L2AdjacentA,
    /// The same in B.
    L2AdjacentB,
    /// Prefetch instructions.
    Prefetches,
    /// Lines that go through the stage.
    StagedLines,
    /// Those of them whose stage does not fit L1.
    LargeStageLines,
    /// Those of them that update B.
    StagedUpdates,
    /// Rows that go through the stage.
    StagedRows,
    /// Places in B where one thread's lines meet another's.
    Borders,
    /// The lines of one macro-tile, which the last thread moves while the others wait.
    Imbalance,
}

/// A number for each [`Term`].
pub type Terms = [f32; Term::ALL.len()];

/// A schedule to time, for fitting the weights.
#[derive(Clone, Debug)]
pub struct Sample {
    /// The schedule.
    pub schedule: BlockSchedule,
    /// What the cost model counts in it.
    pub terms: Terms,
    /// Its cost by the weights in use.
    pub cost: f32,
    /// Which of the two sets of weights applies.
    pub from_memory: bool,
}

/// The boxes that a schedule's loops sweep: the block, up to the macro-tile, and on to the whole tensor.
pub(super) struct Sweeps {
    boxes: Vec<Sweep>,
    /// The macro-tile's place among them.
    tile: usize,
    tile_bytes: usize,
    /// If threads share the work: the runs of B in every second thread's part, and the share of the tensor that half of
    /// the threads could move while the last one moves a macro-tile.
    borders: f32,
    imbalance: f32,
}

impl Heuristic<'_> {
    /// The axes of the loops over macro-tiles of these extents, innermost first, as the call's threads will run them.
    fn outer_loops(&self, tile: &[usize]) -> Vec<usize> {
        let alone = tile_order(&self.axes, tile);
        if self.threads == 1 {
            return alone;
        }
        let described = |&k: &usize| {
            let [a, b] = [Side::A, Side::B].map(|side| side.stride(&self.axes[k]) * tile[k]);
            NestLoop { a, b, ..NestLoop::even(self.axes[k].extent.div_ceil(tile[k])) }
        };
        Division::new(alone.iter().map(described), self.threads).order().map(|place| alone[place]).collect()
    }

    /// See [`Sweeps::borders`]. A part is taken to be a box, which the outermost loops cut out of the tensor.
    fn borders(&self, tile: &[usize], outer: &[usize]) -> f32 {
        if self.threads == 1 || outer.is_empty() {
            return 0.0;
        }
        let (mut part, mut sharing) = (Vec::from_iter(self.axes.iter().map(|axis| axis.extent)), self.threads);
        for &k in outer.iter().rev() {
            let pieces = sharing.min(part[k].div_ceil(tile[k]));
            part[k] /= pieces;
            sharing = sharing.div_ceil(pieces);
        }
        Sweep::new(&self.axes, &self.strides, &part).b.runs * self.threads as f32 / 2.0
    }

    pub(super) fn sweeps(&self, block: &[usize], blocking: &[usize], loop_order: &[usize]) -> Sweeps {
        let (mut extents, axes) = (block.to_vec(), &self.axes);
        let mut sweeps = vec![Sweep::new(axes, &self.strides, block)];
        let mut extend = |extents: &mut [usize], k: usize, extent: usize| {
            if extent > std::mem::replace(&mut extents[k], extent) {
                sweeps.push(Sweep::new(axes, &self.strides, extents));
            }
            sweeps.len() - 1
        };
        let mut tile = 0;
        for k in loop_order.iter().rev().copied().chain(0..axes.len()) {
            tile = extend(&mut extents, k, Split::new(axes[k].extent, block[k], blocking[k]).full);
        }
        let tile_bytes = extents.iter().product::<usize>() * self.problem.work.a.size();
        let (threads, outer) = (self.threads, self.outer_loops(&extents));
        let tiles = Sweep::new(axes, &self.strides, &extents).count;
        let borders = self.borders(&extents, &outer);
        for &k in &outer {
            extend(&mut extents, k, axes[k].extent);
        }
        let imbalance = if threads > 1 { threads as f32 / 2.0 / tiles } else { 0.0 };
        Sweeps { boxes: sweeps, tile, tile_bytes, borders, imbalance }
    }

    pub(super) fn terms(&self, rated: &Rated, sweeps: &Sweeps, stores: Stores, prefetch: usize) -> Terms {
        use Term::*;
        let (profile, work, boxes) = (&self.machine.profile, self.problem.work, &sweeps.boxes[..]);
        let (block, tile, whole) = (boxes[0], boxes[sweeps.tile], boxes[boxes.len() - 1]);
        let (staged, loops) = (stores != Stores::Direct, boxes[sweeps.tile.min(1)].count);
        // The writer takes a macro-tile to B row by row, whatever the loops within it were.
        let (a, b) = (
            refetched(boxes, Side::A, profile),
            refetched(&boxes[if staged { sweeps.tile } else { 0 }..], Side::B, profile),
        );
        let crowded = |side: Side, times: usize| overflow(block.crowding(side), times * profile.l1_ways());
        let together = overflow(block.crowding(Side::A) + block.crowding(Side::B), profile.l1_ways());
        let [bytes_a, bytes_b] = [work.a, work.b].map(|dtype| (self.problem.elements() * dtype.size()) as f32);
        let (block_a, block_b) = (block.a.lines * block.count, block.b.lines * block.count);
        let dropped = prefetch == PREFETCH_OWN_LINES && rated.drops_prefetch(stores);
        let own_prefetches =
            if prefetch >= PREFETCH_OWN_LINES && !dropped && !staged && !work.update { block_b } else { 0.0 };
        let next_prefetches = if staged { (tile.a.lines + tile.b.lines) * tile.count } else { block_a + block_b };
        let innermost = boxes[sweeps.tile.min(1)].b;
        let jumps = innermost.runs > block.b.runs && innermost.is_crowded();
        let unready = if rated.drops_prefetch(stores) { 1.0 } else { 2.0 * innermost.overflow(profile.l1_ways()) };
        let when = |applies: bool, count: f32| if applies { count } else { 0.0 };
        std::array::from_fn(|k| match Term::ALL[k] {
            Cycles => rated.count * rated.cycles,
            LongMicroKernel => rated.count * rated.cycles * (rated.cycles / LONG_MICRO_KERNEL).powi(2),
            Tiles => tile.count,
            Lines => whole.a.lines + whole.b.lines,
            BlockLines => when(!staged, block_b),
            FirstLines => loops * (block.a.lines + when(!staged, block.b.lines)),
            JumpingStores => when(!staged && jumps, unready * block_b),
            TileRuns => when(prefetch < PREFETCH_NEXT_TILE, tile.b.runs * tile.count),
            CrowdedLoads => crowded(Side::A, 1) * (bytes_a / LANE as f32 - block_a).max(0.0),
            CrowdedStores => when(!staged, crowded(Side::B, 1) * bytes_b / LANE as f32),
            OvercrowdedA => crowded(Side::A, 2) * block_a,
            OvercrowdedB => when(!staged, crowded(Side::B, 2) * block_b),
            CrowdedTogether => when(!staged, together * (block_a + block_b)),
            L1A => a.first,
            L1B => b.first,
            LongGoneA => a.long_gone,
            LongGoneB => b.long_gone,
            FewSetsA => a.in_few_sets,
            FewSetsB => b.in_few_sets,
            HalfWritten => when(!staged, b.in_few_sets),
            L2Scattered => a.scattered + b.scattered,
            L2AdjacentA => a.adjacent,
            L2AdjacentB => b.adjacent,
            Prefetches => own_prefetches + when(prefetch >= PREFETCH_NEXT_TILE, next_prefetches),
            StagedLines => when(staged, bytes_b / LINE as f32),
            LargeStageLines => when(staged && sweeps.tile_bytes > STAGE_BYTES * 3 / 4, bytes_b / LINE as f32),
            StagedUpdates => when(staged && work.update, bytes_b / LINE as f32),
            StagedRows => when(staged, tile.b.runs * tile.count),
            Borders => sweeps.borders,
            Imbalance => sweeps.imbalance * (whole.a.lines + whole.b.lines),
        })
    }
}
