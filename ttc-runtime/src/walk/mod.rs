//! Takes the panels that a loop nest names, and moves each once the one to prefetch is known.

mod panel;
mod stage;
mod turn;

use crate::op::{Scalars, Writers};
use crate::threads::{available_threads, divide};
use crate::tile::{self, TileFn};
use crate::write::{WriteFn, to_line};
use crate::{Cpu, Op, Share, simd};
use panel::{Grid, Panel};
use stage::Stage;
use std::mem::MaybeUninit;
use std::ops::Range;
use ttc_plan::{Crowding, Geometry, Loop, MAX_PREFETCH, Mover, Stores, Work};
use turn::Turn;

/// A loop nest that the macro emitted. It calls [`Walk::panel`] for each step in the share.
pub type NestFn = unsafe fn(&mut Walk<'_>, Share);

/// A nest's loops, as code or as data.
#[derive(Clone, Copy)]
pub enum Loops<'a> {
    /// From the macro.
    Code(NestFn),
    /// From `Plan`.
    Data(&'a [Loop]),
}

/// What all threads of a call have in common.
struct Task<'a> {
    geometry: &'a Geometry,
    a: *const u8,
    /// A may be read up to here, beyond its elements.
    a_end: *const u8,
    b: *mut u8,
    tile: TileFn,
    /// Takes whole micro-tiles, and their arithmetic, past the stage.
    fused: Option<TileFn>,
    write: WriteFn,
    scalars: &'a Scalars,
    grid: Grid,
    /// Panels start this many rows further down, on a line of A.
    row_shift: usize,
    /// Whether the micro-tile writes to B itself.
    direct: bool,
    stream: bool,
}

// SAFETY: threads only read A, and each byte of B belongs to one panel, which one thread claims.
unsafe impl Sync for Task<'_> {}

/// Panels wait in a ring of this size between their prefetch and their turn.
const RING: usize = MAX_PREFETCH + 1;

/// One thread's progress through a nest.
pub struct Walk<'a> {
    task: &'a Task<'a>,
    ring: &'a mut [MaybeUninit<Panel<'a>>; RING],
    queued: usize,
    /// `None` if the task needs none.
    stage: Option<Stage<'a>>,
    /// The row and column just below the last panel.
    below: (usize, usize),
}

impl Walk<'_> {
    /// Takes the panel that starts at this row and column, and these bytes into A and B.
    ///
    /// # Safety
    /// The arguments are one step of the nest that this walk was made for, given once.
    #[inline(never)]
    pub unsafe fn panel(&mut self, a: isize, b: isize, row: usize, column: usize) {
        let (height, shift) = (self.task.geometry.panel.0, self.task.row_shift);
        // SAFETY: these are the step's columns, and the shifted steps still cover each row once.
        unsafe {
            if shift > 0 && row == 0 {
                self.queue(a, b, 0..shift, column);
            }
            self.queue(a, b, row + shift..row + shift + height, column);
        }
    }

    /// # Safety
    /// No other panel has these cells.
    #[inline(never)]
    unsafe fn queue(&mut self, a: isize, b: isize, rows: Range<usize>, column: usize) {
        let row = rows.start;
        let Some(panel) = Panel::new(self.task, a, b, rows, column) else { return };
        let (newest, distance) = (self.queued % RING, self.task.geometry.prefetch);
        let continues = std::mem::replace(&mut self.below, (row + panel.rows.len(), column)) == (row, column);
        self.ring[newest].write(Panel { continues, ..panel });
        self.queued += 1;
        if let Some(due) = self.queued.checked_sub(distance + 1) {
            // SAFETY: the ring is longer than `distance`, so both panels are in it.
            unsafe { self.run(due, (distance > 0).then(|| self.ring[newest].assume_init_ref())) };
        }
    }

    /// # Safety
    /// Panel `number` is in the ring, and has not run.
    #[inline(always)]
    unsafe fn run(&self, number: usize, ahead: Option<&Panel<'_>>) {
        // SAFETY: as above.
        unsafe {
            Turn {
                task: self.task,
                stage: self.stage.as_ref(),
                panel: self.ring[number % RING].assume_init_ref(),
                ahead,
            }
            .run()
        }
    }

    /// The loops that the macro would emit, driven by data. `before` steps precede them.
    unsafe fn walk(&mut self, loops: &[Loop], share: Share, before: usize, steps: usize, at: Loop) {
        let Some((outer, inner)) = loops.split_first() else {
            // SAFETY: the loops are the nest's.
            return unsafe { self.panel(at.a, at.b, at.row, at.column) };
        };
        let each = if inner.is_empty() { 1 } else { steps / outer.count };
        for k in share.of(before, outer.count, each) {
            let (a, b) = (at.a + k as isize * outer.a, at.b + k as isize * outer.b);
            let (row, column) = (at.row + k * outer.row, at.column + k * outer.column);
            // SAFETY: the loops are the nest's.
            unsafe {
                if inner.is_empty() {
                    self.panel(a, b, row, column);
                } else {
                    self.walk(inner, share, before + k * each, each, Loop { count: 0, a, b, row, column });
                }
            }
        }
    }
}

/// Runs one thread's shares.
///
/// # Safety
/// As for [`execute`], and no share is run twice.
#[inline(never)]
unsafe fn run_shares(task: &Task<'_>, loops: Loops<'_>, shares: &mut dyn Iterator<Item = Share>) {
    let mut run = |stage: Option<Stage<'_>>| {
        let mut ring = [MaybeUninit::uninit(); RING];
        let mut walk = Walk { task, ring: &mut ring, queued: 0, stage, below: (usize::MAX, 0) };
        // SAFETY: the loops belong to the task's geometry, and the last panels are still in the ring.
        unsafe {
            for share in &mut *shares {
                match loops {
                    Loops::Code(nest) => nest(&mut walk, share),
                    Loops::Data(loops) => walk.walk(loops, share, 0, task.geometry.steps, Loop::default()),
                }
            }
            for due in walk.queued.saturating_sub(task.geometry.prefetch)..walk.queued {
                walk.run(due, None);
            }
        }
    };
    if task.direct || matches!(task.geometry.mover, Mover::Rows) {
        run(None);
    } else {
        Stage::with(task.geometry, &mut |stage| run(Some(stage)));
    }
    if task.stream {
        simd::fence();
    }
}

/// Runs a nest.
///
/// # Safety
/// `geometry` and `loops` are one [`ttc_plan::Nest`], lowered for `cpu` and for elements of these
/// sizes. `a` and `b` hold every element that it addresses, and do not overlap; B's are
/// initialised, unless beta is 0. `a` is readable for `readable` elements, gaps included, and that
/// is its whole span unless the problem has private gaps.
#[inline(always)]
pub unsafe fn execute<A, B>(
    cpu: Cpu,
    geometry: &Geometry,
    loops: Loops<'_>,
    op: &Op<A, B>,
    (a, readable): (*const A, usize),
    b: *mut B,
) {
    let a = a.cast::<u8>()..a.wrapping_add(readable).cast();
    // SAFETY: the same contract.
    unsafe { execute_bytes(cpu, geometry, loops, (op.writers(cpu), &op.scalars, op.work()), a, b.cast()) }
}

/// [`execute`], compiled once for all types.
unsafe fn execute_bytes(
    cpu: Cpu,
    geometry: &Geometry,
    loops: Loops<'_>,
    (Writers { write, fused }, scalars, work): (Writers, &Scalars, Work),
    a: Range<*const u8>,
    b: *mut u8,
) {
    if geometry.steps == 0 {
        return;
    }
    let b = b.wrapping_offset(geometry.start.1);
    // Arithmetic cannot split an element, as a line does when the element is not aligned to its size.
    let lines_split_elements = work.scaled && b.addr() & (work.b.size() - 1) != 0;
    let grid = if lines_split_elements { Grid::Fixed } else { Grid::new(geometry, b) };
    let stream = geometry.stores == Stores::Streaming && !work.update && !lines_split_elements;
    let Crowding { by_lines, shifts_rows, stages, .. } = geometry.crowding;
    let from_registers = match (geometry.stores, grid) {
        _ if !tile::is_exact(geometry) => false,
        (Stores::Direct, _) | (Stores::Aligned, Grid::Shifted(_)) => true,
        (Stores::Streaming, Grid::Shifted(_)) => tile::can_stream(geometry) && !stages,
        _ => false,
    };
    let fusible = matches!(geometry.mover, Mover::Square) && geometry.cell.0 == work.a.size() && !by_lines;
    let (direct, fused) = (from_registers && !work.scaled, fused.filter(|_| from_registers && fusible));
    let (a, a_end, tile) = (a.start.wrapping_offset(geometry.start.0), a.end, tile::select(cpu, geometry));
    let row_shift = if shifts_rows { to_line(a) >> geometry.cell.0.ilog2() } else { 0 };
    let task = Task { geometry, a, a_end, b, tile, fused, write, scalars, grid, row_shift, direct, stream };
    // SAFETY: the shares cover the steps once.
    unsafe {
        match available_threads(geometry.threads.min(geometry.steps)) {
            // A small tensor is one call of the micro-tile.
            1 if geometry.steps == 1 && geometry.stores == Stores::Direct && direct => Turn::only(&task),
            1 => run_shares(&task, loops, &mut std::iter::once(Share::all(geometry.steps))),
            threads => divide(geometry.steps, threads, &|shares| run_shares(&task, loops, shares)),
        }
    }
}
