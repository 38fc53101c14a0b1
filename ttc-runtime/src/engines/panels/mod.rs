//! Takes the panels that a loop nest names, and moves each once the one to prefetch is known.

mod edges;
mod fixed;
pub mod micro_tile;
mod panel;
mod ragged;
mod shifted;
mod task;
mod tile_walk;
mod turn;

use crate::machine::cpu::Cpu;
use crate::machine::simd;
use crate::machine::threads::{Share, Shares, share_out_nest};
use crate::writer::Task;
use crate::writer::stage::with_stage;
use micro_tile::MicroTileFn;
use panel::Panel;
use std::mem::MaybeUninit;
use std::ops::Range;
use task::{PanelTask, Path};
use tile_walk::TileMover;
use ttc_plan::sizes::STAGE_BYTES;
use ttc_plan::{
    Geometry, LINE, Loop, MAX_PANEL_ROWS, MAX_PREFETCH, Rectangle, Strategy, TileKind, WalkGeometry, WalkOrder,
};
use turn::{Stage, Turn};

/// Panels wait in a ring of this size between their prefetch and their turn.
const RING: usize = MAX_PREFETCH + 1;

/// One thread's progress through a nest.
struct Progress<'a> {
    task: &'a PanelTask<'a>,
    ring: &'a mut [MaybeUninit<Panel<'a>>; RING],
    queued: usize,
    /// `None` if the task needs none.
    stage: Option<Stage<'a>>,
    /// The row and column just below the last panel.
    below: Option<Rectangle>,
    /// From memory, the macro-tile whose whole micro-tiles move once the next one, which they prefetch, is known.
    waiting: Option<Loop>,
}

impl Progress<'_> {
    /// Takes a step of the nest: a panel, or with a walk a macro-tile.
    ///
    /// # Safety
    /// It is one step of the task's nest, given once.
    #[inline(always)]
    unsafe fn step(&mut self, at: Loop) {
        // SAFETY: each branch takes all the cells of the step, and each once.
        unsafe {
            match (&self.task.geometry.walk, self.task.mover) {
                (None, _) => self.panel(at.a, at.b, at.row, at.column),
                (Some(walk), None) => self.panels_of(walk, at),
                (Some(walk), Some(mover)) => {
                    self.edges_of(walk, mover.covered(), at);
                    // A thread that runs ahead takes steps of another's part, whose lines lie in that one's cache.
                    if mover.stream { self.move_waiting(Some(at)) } else { mover.run(&at, None) }
                }
            }
        }
    }

    /// Moves the macro-tile that waits, if one does, and lets `next` wait.
    ///
    /// # Safety
    /// As for [`step`](Self::step).
    unsafe fn move_waiting(&mut self, next: Option<Loop>) {
        if let Some((mover, at)) = self.task.mover.zip(std::mem::replace(&mut self.waiting, next)) {
            // SAFETY: it was given once, and has now left its place.
            unsafe { mover.run(&at, next.as_ref()) };
        }
    }

    /// Takes a macro-tile's panels in the order of its walk.
    ///
    /// # Safety
    /// As for [`step`](Self::step).
    #[inline(never)]
    unsafe fn panels_of(&mut self, walk: &WalkGeometry, at: Loop) {
        let Geometry { rows, columns, panel, .. } = self.task.geometry;
        let down = walk.macro_tile.rows.min(rows.len - at.row).div_ceil(panel.rows);
        let along = walk.macro_tile.columns.min(columns.len - at.column).div_ceil(panel.columns);
        for number in 0..down * along {
            let (row, column) = match walk.fields.order {
                WalkOrder::Diagonal => (number % down, (number / down + number % down) % along),
                WalkOrder::Straight => (number / along, number % along),
            };
            // SAFETY: either order names each of the macro-tile's panels once.
            unsafe { self.panel(at.a, at.b, at.row + row * panel.rows, at.column + column * panel.columns) };
        }
    }

    /// Takes a macro-tile's cells that lie past the `covered` rows or columns.
    ///
    /// # Safety
    /// As for [`step`](Self::step), and the task shifts no panel.
    #[inline(never)]
    unsafe fn edges_of(&mut self, walk: &WalkGeometry, covered: Rectangle, at: Loop) {
        let Geometry { rows, columns, panel, .. } = self.task.geometry;
        let last_row = rows.len.min(at.row + walk.macro_tile.rows);
        let last_column = columns.len.min(at.column + walk.macro_tile.columns);
        // SAFETY: the first loop has the last rows with all their columns, and the second the last columns of the other rows.
        // Either edge is narrower than a micro-tile, and so than a panel.
        unsafe {
            if covered.rows < last_row {
                for column in (at.column..last_column).step_by(panel.columns) {
                    self.queue(at.a, at.b, covered.rows..last_row, column);
                }
            }
            if covered.columns < last_column {
                let end = last_row.min(covered.rows);
                for row in (at.row..end).step_by(panel.rows) {
                    self.queue(at.a, at.b, row..end.min(row + panel.rows), covered.columns);
                }
            }
        }
    }

    /// Takes the panel that starts at this row and column, and these bytes into A and B.
    ///
    /// # Safety
    /// The arguments are one step of the nest that this walk was made for, given once.
    #[inline(always)]
    unsafe fn panel(&mut self, a: isize, b: isize, row: usize, column: usize) {
        let (height, shift) = (self.task.geometry.panel.rows, self.task.row_shift);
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
        let above = self.below.replace(Rectangle::new(row + panel.rows.len(), column));
        let continues = above == Some(Rectangle::new(row, column));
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
    unsafe fn run(&self, number: usize, next: Option<&Panel<'_>>) {
        // SAFETY: `queue` has written the panel into the ring, and `queue` and `run_shares` pass each number once,
        // before its place is reused.
        unsafe {
            let panel = self.ring[number % RING].assume_init_ref();
            let turn = Turn { task: self.task, stage: self.stage.as_ref(), panel, next };
            turn.prefetch_edges();
            match self.task.strategy {
                Strategy::Fixed => turn.fixed(),
                Strategy::Shifted => turn.shifted(),
                Strategy::Ragged => turn.ragged(),
            }
        }
    }

    /// Takes the panels of these loops that lie in the share. `before` steps precede them.
    ///
    /// # Safety
    /// `loops` are the inner ones of the nest that this walk was made for, `at` is where the outer ones stand, and no
    /// step of `share` is run twice.
    unsafe fn walk(&mut self, loops: &[Loop], share: Share, before: usize, steps: usize, at: Loop) {
        let Some((outer, inner)) = loops.split_last() else {
            // SAFETY: `PanelSchedule::lower` made these loops with the geometry, so this is one of its steps.
            return unsafe { self.step(at) };
        };
        let each = if inner.is_empty() { 1 } else { steps / outer.count };
        for k in share.of(before, outer.count, each) {
            let (a, b) = (at.a + k as isize * outer.a, at.b + k as isize * outer.b);
            let (row, column) = (at.row + k * outer.row, at.column + k * outer.column);
            let at = Loop { a, b, row, column, ..Loop::default() };
            // SAFETY: `PanelSchedule::lower` made these loops with the geometry, so this is one of its steps.
            unsafe {
                if inner.is_empty() {
                    self.step(at);
                } else {
                    self.walk(inner, share, before + k * each, each, at);
                }
            }
        }
    }
}

/// Runs one thread's shares.
///
/// # Safety
/// As for [`run`], and no share is run twice.
#[inline(never)]
unsafe fn run_shares(task: &PanelTask<'_>, loops: &[Loop], shares: Shares<'_>) {
    let mut run = |stage: Option<Stage<'_>>| {
        let mut ring = [MaybeUninit::uninit(); RING];
        let mut walk = Progress { task, ring: &mut ring, queued: 0, stage, below: None, waiting: None };
        // SAFETY: the loops belong to the task's geometry, and the last panels are still in the ring.
        unsafe {
            for share in &mut *shares {
                walk.walk(loops, share, 0, task.geometry.steps, Loop::default());
            }
            walk.move_waiting(None);
            for due in walk.queued.saturating_sub(task.geometry.prefetch)..walk.queued {
                walk.run(due, None);
            }
        }
    };
    let Geometry { tile, panel: Rectangle { rows: height, .. }, pitch, .. } = *task.geometry;
    if matches!(task.path, Path::Direct) || tile == TileKind::Rows {
        run(None);
    } else {
        with_stage::<STAGE_BYTES>(0..height * pitch + LINE, &mut |start, end| {
            let mut rows = [0; MAX_PANEL_ROWS];
            rows.iter_mut().take(height).enumerate().for_each(|(row, offset)| *offset = (row * pitch) as isize);
            run(Some(Stage { start, end, rows: &rows[..height] }));
        });
    }
    if task.stream || task.mover.is_some_and(|mover| mover.stream) {
        simd::fence();
    }
}

/// Runs a nest. `fused` is the square micro-tile with the task's arithmetic in it, where the instruction set has one.
///
/// # Safety
/// `geometry` and `loops` are one [`ttc_plan::Nest`], and meet the contract of [`RawOp::run`](crate::RawOp::run).
pub unsafe fn run(geometry: &Geometry, loops: &[Loop], task: &Task<'_>, fused: Option<MicroTileFn>) {
    if geometry.steps == 0 {
        return;
    }
    let panels = &PanelTask::new(geometry, task, fused);
    // SAFETY: the arguments are passed on as they came.
    unsafe {
        match geometry.walk.as_ref().filter(|_| !task.work.scaled) {
            Some(walk) => run_with_mover(panels, loops, walk, task.cpu),
            None => run_task(panels, loops),
        }
    }
}

/// It is a call of its own, so that the mover's tables do not lie on the stack under a stage.
///
/// # Safety
/// As for [`run`] with a move, whose geometry has this walk.
#[inline(never)]
unsafe fn run_with_mover(panels: &PanelTask<'_>, loops: &[Loop], walk: &WalkGeometry, cpu: Cpu) {
    let mover = &TileMover::new(panels.geometry, walk, cpu, panels.a, panels.b, panels.stream);
    // SAFETY: the mover and the panels around it together take each cell once.
    unsafe { run_task(&panels.around(mover), loops) }
}

/// # Safety
/// As for [`run`].
unsafe fn run_task(task: &PanelTask<'_>, loops: &[Loop]) {
    let geometry = task.geometry;
    // SAFETY: the shares cover the steps once, and a panel's place does not depend on the order of the loops.
    let work = |loops: &[Loop], shares: Shares<'_>| unsafe { run_shares(task, loops, shares) };
    share_out_nest(loops, &|each| geometry.described(each), geometry.steps, geometry.threads, &work);
}
