//! The direct engine: moves any checked call at once, with no schedule and no allocation.
//!
//! A *cell* is an element, or a whole axis that is contiguous in both tensors. A few of B's leading axes are flattened
//! into *columns*, and a few of A's into *rows*. Two small tables hold their offsets, and the rows and columns together
//! are a *block* that fits in L1. The other axes loop around it. With `perm = [2, 3, 0, 1]` and `size = [2, 2, 3, 2]`:
//!
//! ```text
//!   columns, axes 2 and 3    in A at 0 4 8 12 16 20      in B one after another
//!   rows, axes 0 and 1       in B at 0 6 12 18           in A one after another
//! ```
//!
//! | file | its job |
//! | --- | --- |
//! | `axes` | check, sort and merge the axes |
//! | `small` | move a small tensor without choosing anything |
//! | `block`, `side` | choose the rows, the columns and the method |
//! | `tables` | list the offsets and the loops |
//! | `squares`, `picks`, `fills`, `structures`, `cells` | move one block. They know only a cell's size |
//!
//! Any arithmetic is the writer's, as in every other engine: the block goes through the stage.

mod axes;
mod block;
mod block_cells;
mod cells;
mod fills;
mod picks;
mod side;
mod small;
mod squares;
#[cfg(all(vectors, target_arch = "aarch64"))]
mod structures;
mod tables;

pub use axes::Axes;

use crate::arithmetic::Conversion;
use crate::machine::cpu::Cpu;
use crate::machine::simd::fence;
use crate::machine::threads::share_out_nest;
use crate::writer::stage::{with_large_stage, with_stage};
use crate::writer::{self, CAST_BYTES, Operands, Rows, Task, suits_single_elements};
use arrayvec::ArrayVec;
use block::{Block, Circumstances, Method};
use block_cells::BlockCells;
use picks::Picks;
use std::ops::Range;
use tables::{LAST_COLUMNS, LAST_ROWS, Staging, Table, fill};
use ttc_plan::sizes::{
    BLOCK_STAGE_BYTES, LARGE_STAGE_BYTES, LONG_RUN, PAST_L2_BYTES, PREFETCHED_ROW, STREAMED_RUN, UNPREFETCHED_BYTES,
};
use ttc_plan::{Axis, DirectOptions, LANE, LINE, MAX_RANK, Offsets, Pair, Shape, TileLoop, TilePlace, Work, each_tile};

/// Whether the writer takes single elements straight from A about as fast as from the stage. `first` is B's first axis.
fn gathers(first: &Axis, size_in_b: usize, work: Work, conversion: Option<&Conversion>) -> bool {
    match conversion {
        Some(it) if it.only_cast().is_some() && !work.scaled => true,
        _ if first.extent < LONG_RUN => false,
        Some(it) => it.gathers(work.scaled),
        // Elements that go to B one by one, or that are a lane each, gain nothing from the stage.
        None => suits_single_elements(work) && (first.b as usize != size_in_b || size_in_b >= LANE),
    }
}

/// Whether B's runs are long enough to stream. A broadcast reads next to nothing, and gains nothing from the stage that
/// streaming takes.
fn suits_streaming(axes: &[Axis], size_in_b: usize) -> bool {
    let continues = |run: usize, axis: &Axis| if axis.b as usize == run { run * axis.extent } else { run };
    axes.iter().take(2).all(|axis| axis.a != 0) && axes.iter().fold(size_in_b, continues) >= STREAMED_RUN
}

/// The direct engine, set up for one call and one kind of work.
pub struct Direct {
    method: Method,
    /// A cell's bytes in A, and its elements.
    cell: usize,
    cell_elements: usize,
    /// The distance from one column to the next in the destination, which is B or the stage.
    step: usize,
    /// The rows and the columns of any block but the last along that side, and of the last.
    heights: [usize; 2],
    widths: [usize; 2],
    start: Offsets,
    steps: usize,
    options: DirectOptions,
    /// Whether blocks are prefetched while they move, and whether the writer prefetches their rows of B.
    prefetches: bool,
    prefetches_rows: bool,
    scaled: bool,
    /// Whether the writer takes each block to B, as `staging` says.
    staged: bool,
    loops: ArrayVec<TileLoop, MAX_RANK>,
    /// Each row's offset in A and in the destination, and each column's in A.
    rows: Pair<Table>,
    columns: Table,
    /// Whether squares take the rows from the last to the first, as they lie in A. Their destinations are then listed so.
    backwards: bool,
    picks: Picks,
    staging: Staging,
}

impl Direct {
    /// Room for it. It is set up where it lies, since it is too large to move quickly.
    #[inline(always)]
    fn unset(options: DirectOptions) -> Self {
        Self {
            method: Method::Cells,
            cell: 0,
            cell_elements: 0,
            step: 0,
            heights: [0; 2],
            widths: [0; 2],
            start: Offsets { a: 0, b: 0 },
            steps: 0,
            options,
            prefetches: false,
            prefetches_rows: false,
            scaled: false,
            staged: false,
            loops: ArrayVec::new(),
            rows: Pair { a: Table::new(), b: Table::new() },
            columns: Table::new(),
            backwards: false,
            picks: Picks::new(),
            staging: Staging::new(),
        }
    }

    /// One that a plan keeps. The axes were merged for the work's sizes.
    pub fn boxed(axes: &Axes, options: DirectOptions, work: Work, cpu: Cpu) -> Box<Self> {
        let mut direct = Box::new(Self::unset(options));
        direct.set_up(axes, work, None, cpu);
        direct
    }

    #[inline(never)]
    fn set_up(&mut self, axes: &Axes, work: Work, conversion: Option<&Conversion>, cpu: Cpu) {
        let Axes { list, start, sizes, elements } = axes;
        let DirectOptions { threads, stream, private_gaps } = self.options;
        let streams = stream && !work.update && conversion.is_none() && suits_streaming(list, sizes.b);
        let staged = work.scaled || streams || conversion.is_some();
        let shuffles = cpu.shuffles_bytes();
        let circumstances =
            Circumstances { sizes: *sizes, elements: *elements, staged, threaded: threads > 1, shuffles, private_gaps };
        let mut block = Block::new(list, circumstances);
        block.choose(circumstances, &mut self.picks);
        let Block { axes: list, cell, rows, columns, method, .. } = &block;
        self.method = *method;
        self.cell = cell.a;
        self.start = *start;
        self.heights = [rows.len, rows.last_len];
        self.widths = [columns.len, columns.last_len];
        self.options.stream = streams;
        self.scaled = work.scaled;
        self.staged = staged;
        // A cast never gets a schedule, so this engine prefetches for it sooner. That slows a cast by 10% while A is in L3,
        // and makes it 1.5 times as fast from memory.
        let unprefetched = if conversion.is_some() { PAST_L2_BYTES } else { UNPREFETCHED_BYTES };
        self.prefetches = axes.bytes() > unprefetched;
        self.prefetches_rows = !streams && axes.bytes() > PAST_L2_BYTES;
        block.loops(&mut self.loops, work.per_channel.then_some(sizes.b));
        self.steps = self.loops.iter().map(|each| each.count).product();
        fill(&mut self.rows.a, rows.parts.iter(), |k| list[k].a);
        if matches!(method, Method::Squares | Method::Cells) {
            fill(&mut self.columns, columns.parts.iter(), |k| list[k].a);
        }
        if staged {
            self.step = cell.a;
            self.cell_elements = cell.a / sizes.a;
            self.staging.source_stride =
                block.stride_of_elements(sizes.a).filter(|_| !streams && gathers(&list[0], sizes.b, work, conversion));
            self.staging.fill(&block, &mut self.rows.b, sizes.b, work.per_channel);
            assert!(self.staging.from_a || self.staging.bytes + LINE <= BLOCK_STAGE_BYTES, "a block fits the stage");
        } else {
            self.step = list.first().map_or(cell.b, |axis| axis.b as usize);
            fill(&mut self.rows.b, rows.parts.iter(), |k| list[k].b);
        }
        self.backwards = *method == Method::Squares && self.rows.a[1] < 0;
        if self.backwards {
            self.rows.b.reverse();
        }
    }

    /// The most threads that it uses.
    pub fn threads(&self) -> usize {
        self.options.threads
    }

    /// Whether it fills B's rows with one cell each. No schedule does that faster.
    pub fn fills(&self) -> bool {
        self.method == Method::Fills
    }

    /// Whether it scatters one long row of wide cells after another, past L2. Masked vectors have no more speed to offer.
    pub fn scatters_in_order(&self) -> bool {
        let is_one_row = matches!(self.method, Method::Strides(_)) && self.heights[0] == 1;
        is_one_row && !self.staged && self.prefetches_rows && self.cell >= LANE / 2 && self.step != self.cell
    }

    /// Whether it does arithmetic on the way from A to B, with no stage between.
    pub fn spares_the_stage(&self) -> bool {
        self.scaled && self.staging.from_a
    }

    /// The bytes in each run, if it only copies runs.
    pub fn run_bytes(&self) -> Option<usize> {
        (self.method == Method::Runs && !self.staged).then(|| self.widths[0] * self.cell)
    }

    /// Whether it was set up for arithmetic.
    pub(crate) fn is_scaled(&self) -> bool {
        self.scaled
    }

    /// The rows and the columns of the block at this place.
    #[inline(always)]
    fn sides(&self, tile: TilePlace) -> (usize, usize) {
        (self.heights[usize::from(tile.last & LAST_ROWS != 0)], self.widths[usize::from(tile.last & LAST_COLUMNS != 0)])
    }

    /// Moves one block to `b`, which is in B or is the stage.
    ///
    /// # Safety
    /// The block is one of the call's, and nothing else accesses its destination.
    #[inline(always)]
    unsafe fn move_block(&self, task: &Task<'_>, tile: TilePlace, b: *mut u8, next: Offsets) {
        let (height, width) = self.sides(tile);
        let &Self { cell, step, staged: is_into_stage, .. } = self;
        let (mut a, columns) = (task.operands.at(tile.at).0, self.columns.get(..width).unwrap_or_default());
        let mut rows = Pair { a: &self.rows.a[..height], b: &self.rows.b[..height] };
        if self.backwards {
            (a, rows.b) = (a.wrapping_offset(rows.a[height - 1]), &self.rows.b[self.rows.b.len() - height..]);
        }
        // Single cells prefetch only their destination, and the stage is in L1 already.
        let prefetches = self.prefetches && !(self.staged && self.method == Method::Cells);
        let moves =
            &BlockCells { a, b, rows, columns, width, cell, step, next: prefetches.then_some(next), is_into_stage };
        // SAFETY: the tables list just the block's cells. `Block::choose` has checked what each method needs, for the
        // last block too, and picks only on an instruction set that shuffles.
        unsafe {
            match self.method {
                Method::Runs => cells::runs(moves),
                Method::Fills => task.cpu.entry::<fills::Fills>()(moves),
                Method::Squares => squares::select(task.cpu, cell, height, width)(moves),
                Method::Picks => picks::run(moves, &self.picks),
                #[cfg(all(vectors, target_arch = "aarch64"))]
                Method::Structures(towards) => structures::run(moves, towards),
                Method::Strides(stride) => cells::with_stride(moves, stride),
                Method::Cells => cells::run(task.cpu, moves),
            }
        }
    }

    /// Has the writer take one block to B.
    ///
    /// # Safety
    /// As for [`move_block`](Self::move_block), and `source` holds the block.
    #[inline(never)]
    unsafe fn write_block(
        &self,
        task: &Task<'_>,
        source: Range<*const u8>,
        [tile, next]: [TilePlace; 2],
        for_casts: Option<*mut u8>,
    ) {
        let (height, width) = self.sides(tile);
        let Staging { sources, targets, indices, joined, pieces, source_stride, .. } = &self.staging;
        let joined = joined[usize::from(tile.last & LAST_ROWS != 0)];
        let (count, len) = (height / joined, width * joined * self.cell_elements);
        let prefetches_b = self.prefetches_rows && len * task.sizes().b <= PREFETCHED_ROW;
        let rows = Rows {
            sources: &sources[..count],
            targets: &targets[..count],
            source_stride: *source_stride,
            indices,
            len,
            pieces: *pieces,
            stream: self.options.stream,
            prefetches_b,
            lines_of_a: &[],
            for_casts,
        };
        // SAFETY: `Staging::fill` has listed just the block's rows.
        unsafe { writer::write(&rows, task, source, tile, next) }
    }

    /// Runs these steps of its loops, which are in any order, through the stage if there is one.
    ///
    /// # Safety
    /// As for [`run`](Self::run), and no other thread has these steps, the stage or the room for casts.
    #[inline(never)]
    unsafe fn run_steps(
        &self,
        task: &Task<'_>,
        loops: &[TileLoop],
        steps: Range<usize>,
        stage: Option<(*mut u8, *const u8)>,
        for_casts: Option<*mut u8>,
    ) {
        // Along an axis on which A is broadcast, the stage has the block already.
        let mut in_stage = None;
        // SAFETY: the loops give each block once. `set_up` has checked that it fits the stage, and other rows lie in A.
        each_tile(self.start, loops, steps, |tile, next| unsafe {
            let (a, b) = task.operands.at(tile.at);
            let ahead = next.at - tile.at;
            match stage {
                Some((start, end)) => {
                    let wanted = Some((tile.at.a, tile.last));
                    if in_stage != wanted {
                        self.move_block(task, tile, start, ahead);
                        in_stage = wanted;
                    }
                    self.write_block(task, start..end, [tile, next], for_casts);
                }
                None if self.staged => self.write_block(task, a..task.operands.a_end, [tile, next], for_casts),
                None => self.move_block(task, tile, b, ahead),
            }
        });
    }

    /// # Safety
    /// It was set up for the task's call, instruction set and kind of work, whose operands are as
    /// [`RawOp::run`](crate::RawOp::run) requires.
    #[inline]
    pub(crate) unsafe fn run(&self, task: &Task<'_>) {
        // SAFETY: the shares cover the steps once.
        unsafe {
            if self.steps == 1 && !self.staged {
                let tile = TilePlace { at: self.start, index: 0, last: 0 };
                return self.move_block(task, tile, task.operands.at(self.start).1, Offsets::default());
            }
            share_out_nest(&self.loops, &TileLoop::described, self.steps, self.options.threads, &|loops, shares| {
                let mut run = |stage, for_casts| {
                    shares.for_each(|share| self.run_steps(task, loops, share.steps(), stage, for_casts))
                };
                // The writer may read a line past a row. Blocks that fill the stage leave only that to clear.
                let has_stage = self.staged && !self.staging.from_a;
                let full = self.heights[0] == self.heights[1] && self.widths[0] == self.widths[1];
                let cleared = if full { self.staging.bytes } else { 0 }..self.staging.bytes + LINE;
                if task.conversion.is_some() {
                    // The stack has no room for the casts' buffers beside the stage.
                    const {
                        assert!(
                            BLOCK_STAGE_BYTES + CAST_BYTES <= LARGE_STAGE_BYTES
                                && BLOCK_STAGE_BYTES.is_multiple_of(LINE)
                        )
                    };
                    with_large_stage(if has_stage { cleared } else { 0..0 }, &mut |start, end| {
                        run(has_stage.then_some((start, end)), Some(start.add(BLOCK_STAGE_BYTES)));
                    });
                } else if has_stage {
                    with_stage::<BLOCK_STAGE_BYTES>(cleared, &mut |start, end| run(Some((start, end)), None));
                } else {
                    run(None, None);
                }
                if self.options.stream {
                    fence();
                }
            });
        }
    }
}

/// Moves a tensor's elements. A small one needs no task, so `task` is called only for another.
///
/// # Safety
/// As for [`run`], and the task is a move of these operands.
#[inline(always)]
pub(crate) unsafe fn run_move<'t>(
    axes: &Axes,
    options: DirectOptions,
    cpu: Cpu,
    operands: Operands,
    task: impl FnOnce() -> Task<'t>,
) {
    // SAFETY: the arguments are passed on as they came.
    unsafe {
        if !small::try_run(axes, cpu, operands) {
            run(axes, options, &task());
        }
    }
}

/// Sets the engine up on the stack, and runs it.
///
/// # Safety
/// The axes are the task's, whose operands are as [`RawOp::run`](crate::RawOp::run) requires.
#[inline(never)]
pub(crate) unsafe fn run(axes: &Axes, options: DirectOptions, task: &Task<'_>) {
    let mut direct = Direct::unset(options);
    direct.set_up(axes, task.work, task.conversion, task.cpu);
    // SAFETY: it has just been set up for this task.
    unsafe { direct.run(task) }
}

/// The same for a shape that has passed its check. Its axes have left the stack before the stage needs it.
///
/// # Safety
/// The shape is the task's, whose operands are as [`RawOp::run`](crate::RawOp::run) requires.
#[inline(never)]
pub(crate) unsafe fn run_shape(shape: &Shape, options: DirectOptions, task: &Task<'_>) {
    #[inline(never)]
    fn set_up(direct: &mut Direct, shape: &Shape, task: &Task<'_>) -> bool {
        let mut axes = Axes::new();
        axes.merge_shape(shape, task.work.sizes()).map(|_| direct.set_up(&axes, task.work, None, task.cpu)).is_some()
    }
    let mut direct = Direct::unset(options);
    if set_up(&mut direct, shape, task) {
        // SAFETY: it has just been set up for this task.
        unsafe { direct.run(task) }
    }
}
