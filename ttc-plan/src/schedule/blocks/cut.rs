//! Cuts a problem into macro-tiles, and lays one out in the stage.

use super::fields::BlockSchedule;
use super::tiling::{Pieces, StagedRows, TileLoop, Tiling};
use crate::common::invalid::InvalidArgument;
use crate::common::pairs::{Offsets, Pair};
use crate::common::sizes::LARGE_STAGE_BYTES;
use crate::common::sort::sort_short;
use crate::common::{LINE, List, offsets};
use crate::micro_kernel::{Block, MAX_BLOCK_BYTES, Side};
use crate::problem::{Axis, Problem, Work};
use crate::schedule::division::last_step;
use crate::schedule::fields::{Stores, check_loops, impossible, stage_for};

/// The most blocks in a macro-tile, and the most axes along which blocks or macro-tiles differ in
/// length. They bound the generated code.
pub(super) const MAX_BLOCKS: usize = 4096;
const MAX_RAGGED_AXES: usize = 3;

/// The problem's axes with strides in bytes and B running forwards, and the first element's place.
pub(super) fn forwards(problem: &Problem) -> (Vec<Axis>, Offsets) {
    let Pair { a: a_size, b: b_size } = problem.work.sizes().map(|size| size as isize);
    let mut start = Offsets { a: problem.start.a * a_size, b: problem.start.b * b_size };
    let mut axes = problem.axes.clone();
    for axis in &mut axes {
        (axis.a, axis.b) = (axis.a * a_size, axis.b * b_size);
        if axis.b < 0 {
            let steps = axis.extent as isize - 1;
            start = Offsets { a: start.a + steps * axis.a, b: start.b + steps * axis.b };
            (axis.a, axis.b) = (-axis.a, -axis.b);
        }
    }
    (axes, start)
}

/// Axes with strides in bytes, as they would be if B had A's type.
pub(super) fn as_if_moved(axes: &[Axis], work: Work) -> Vec<Axis> {
    axes.iter()
        .map(|axis| Axis { b: (axis.b / work.b.size() as isize).saturating_mul(work.a.size() as isize), ..*axis })
        .collect()
}

/// The axes along which there are several macro-tiles of these extents, innermost loop first.
///
/// Small steps come innermost, so that the next macro-tile shares pages and lines with this one. A call with several threads
/// [moves some loops outwards](crate::Division).
pub(super) fn tile_order(axes: &[Axis], tile: &[usize]) -> Vec<usize> {
    let mut order = Vec::from_iter((0..axes.len()).filter(|&k| tile[k] < axes[k].extent));
    sort_short(&mut order, |&k| Side::A.stride(&axes[k]).min(Side::B.stride(&axes[k])) * tile[k]);
    order
}

/// How one axis is cut into macro-tiles. The last takes in a rest that is shorter than a block.
#[derive(Clone, Copy)]
pub(super) struct Split {
    /// The number of macro-tiles.
    pub count: usize,
    /// The extent of each but the last.
    pub full: usize,
    /// The extent of the last, which may be shorter or longer.
    pub last: usize,
    /// The axis's bit in [`TilePlace::last`](crate::TilePlace::last). No bit is set if the two extents are equal.
    pub bit: usize,
}

impl Split {
    pub fn new(extent: usize, block: usize, tile: usize) -> Self {
        let count = (extent - block) / tile + 1;
        let last = extent - (count - 1) * tile;
        Self { count, full: if count == 1 { last } else { tile }, last, bit: 0 }
    }

    pub fn longest(self) -> usize {
        self.full.max(self.last)
    }

    /// The extent of a macro-tile that is the `last` along the axes in that bit set.
    pub fn extent(self, last: usize) -> usize {
        if last & self.bit == 0 { self.full } else { self.last }
    }
}

/// A schedule that fits its problem.
pub(super) struct Cut<'p> {
    pub problem: &'p Problem,
    pub schedule: &'p BlockSchedule,
    /// From [`forwards`].
    pub direct: Vec<Axis>,
    /// The same, with the stage's strides in place of B's.
    pub staged: Vec<Axis>,
    pub splits: Vec<Split>,
    /// How many values [`TilePlace::last`](crate::TilePlace::last) takes.
    variants: usize,
    start: Offsets,
    /// How many of B's leading axes make a row, and [`Tiling::pieces`].
    row_axes: usize,
    pieces: Option<Pieces>,
    stage: usize,
}

impl BlockSchedule {
    /// The bytes of A in its largest macro-tile. Its block and its blocking fit the problem.
    pub(crate) fn tile_bytes(&self, problem: &Problem) -> usize {
        let splits = problem.axes.iter().zip(&self.block).zip(&self.blocking);
        splits.fold(problem.work.a.size(), |bytes, ((axis, &block), &tile)| {
            bytes * Split::new(axis.extent, block, tile).longest()
        })
    }

    pub(crate) fn check(&self, problem: &Problem) -> Result<(), InvalidArgument> {
        check_loops(problem, &self.loop_order, self.prefetch)?;
        let rank = problem.axes.len();
        if self.block.len() != rank || self.blocking.len() != rank {
            return Err(impossible(
                "the `@`'s block and blocking need an extent for each of the # merged axes",
                &[rank],
            ));
        }
        let (mut bytes, mut blocks, mut ragged_blocks, mut ragged_tiles) = (problem.work.a.size(), 1, 0, 0);
        for ((axis, &block), &tile) in problem.axes.iter().zip(&self.block).zip(&self.blocking) {
            if block == 0 || block > axis.extent {
                return Err(impossible("the `@`'s block has an extent of # on an axis of #", &[block, axis.extent]));
            }
            if tile < block || (tile < axis.extent && !tile.is_multiple_of(block)) {
                return Err(impossible("the `@`'s blocking of # is not a whole number of blocks of #", &[tile, block]));
            }
            let split = Split::new(axis.extent, block, tile);
            bytes *= block;
            blocks *= split.longest().div_ceil(block);
            ragged_blocks += usize::from(!axis.extent.is_multiple_of(block));
            ragged_tiles += usize::from(split.last != split.full);
        }
        if bytes > MAX_BLOCK_BYTES || self.tile_bytes(problem) > LARGE_STAGE_BYTES || blocks > MAX_BLOCKS {
            let message = "the `@` is too large; the limits are # bytes a block, and # bytes or # blocks a macro-tile";
            return Err(impossible(message, &[MAX_BLOCK_BYTES, LARGE_STAGE_BYTES, MAX_BLOCKS]));
        }
        if ragged_blocks.max(ragged_tiles) > MAX_RAGGED_AXES {
            return Err(impossible("the `@`'s block and blocking must each divide all but # axes", &[MAX_RAGGED_AXES]));
        }
        Ok(())
    }
}

impl<'p> Cut<'p> {
    /// `schedule` has passed its check.
    pub fn new(problem: &'p Problem, schedule: &'p BlockSchedule) -> Self {
        let ((direct, start), mut variants) = (forwards(problem), 1);
        let mut splits = Vec::with_capacity(direct.len());
        for (k, axis) in direct.iter().enumerate() {
            let split = Split::new(axis.extent, schedule.block[k], schedule.blocking[k]);
            splits.push(Split { bit: if split.last == split.full { 0 } else { variants }, ..split });
            variants <<= usize::from(split.last != split.full);
        }
        // A row is B's contiguous run. If that is short, the row goes on in pieces, as far as they keep one distance.
        let (order, element) = (problem.perm(), problem.work.b.size());
        let (mut row_axes, mut reach, mut pieces) = (0, element, None);
        while let Some(&k) = order.get(row_axes) {
            if direct[k].b != reach as isize {
                if pieces.is_some() || reach >= LINE {
                    break;
                }
                pieces = Some(Pieces { len: reach / element, stride: direct[k].b });
            }
            (row_axes, reach) = (row_axes + 1, (direct[k].b as usize).saturating_mul(direct[k].extent));
            if splits[k].count > 1 {
                break;
            }
        }
        let (mut staged, mut stage) = (direct.clone(), problem.work.a.size());
        let total = schedule.tile_bytes(problem);
        let room = stage_for(total);
        for (place, &k) in order.iter().enumerate() {
            // A line of padding keeps long rows out of one another's cache sets.
            if place == row_axes && stage.is_multiple_of(4 * LINE) && total + total / stage * LINE <= room {
                stage += LINE;
            }
            staged[k].b = stage as isize;
            stage *= splits[k].longest();
        }
        Self { problem, schedule, direct, staged, splits, variants, start, row_axes, pieces, stage }
    }

    /// Whether a plain move goes straight into B.
    pub fn is_direct(&self) -> bool {
        self.schedule.stores == Stores::Direct
    }

    pub fn block(&self, axes: &[Axis], extents: &[usize]) -> Block {
        Block::new(self.problem.work.a.size(), axes, extents, self.problem.private_gaps)
    }

    fn loops(&self) -> Vec<TileLoop> {
        let (indices, tile) = (self.problem.indices(), Vec::from_iter(self.splits.iter().map(|split| split.full)));
        let each = |k: usize| {
            let (axis, Split { count, full, last, bit }) = (self.direct[k], self.splits[k]);
            let step = Offsets { a: axis.a * full as isize, b: axis.b * full as isize };
            let bit = u8::try_from(bit).expect("few axes are ragged");
            TileLoop { count, step, index: indices[k] * full, bit, last: last_step(last, full) }
        };
        tile_order(&self.direct, &tile).into_iter().map(each).collect()
    }

    fn staged_rows(&self, last: usize) -> StagedRows {
        let (inner, outer) = self.problem.perm().split_at(self.row_axes);
        let extent = |&k: &usize| self.splits[k].extent(last);
        let rows = |stride: &dyn Fn(usize) -> isize| -> List<isize> {
            offsets(&mut outer.iter().map(|k| (extent(k), stride(*k))), usize::MAX).into()
        };
        let indices = self.problem.work.per_channel.then(|| self.problem.indices());
        StagedRows {
            rows: rows(&|k| self.direct[k].b),
            sources: rows(&|k| self.staged[k].b),
            indices: indices.map_or(List::default(), |indices| rows(&|k| indices[k] as isize)),
            len: inner.iter().map(extent).product(),
        }
    }

    /// The lines of a full macro-tile in A, if the schedule prefetches them.
    fn lines_of_a(&self, line: usize) -> List<isize> {
        if !self.schedule.prefetches_next_tile() {
            return List::default();
        }
        let extents: Vec<usize> = self.splits.iter().map(|split| split.full).collect();
        self.block(&self.direct, &extents).lines(Side::A, line, true).into()
    }

    /// The macro-tiles, without a micro-kernel. `stages` says that they go through the stage. A prefetch fetches `line` bytes.
    pub fn tiling(&self, threads: usize, stages: bool, line: usize) -> Tiling {
        let loops = self.loops();
        Tiling {
            start: self.start,
            steps: loops.iter().map(|each| each.count).product(),
            loops: loops.into(),
            threads: if self.schedule.threaded { threads } else { 1 },
            staged_rows: (0..if stages { self.variants } else { 0 }).map(|last| self.staged_rows(last)).collect(),
            pieces: self.pieces,
            stage: self.stage,
            stream: self.schedule.stores == Stores::Streaming,
            lines_of_a: if stages { self.lines_of_a(line) } else { List::default() },
        }
    }
}
