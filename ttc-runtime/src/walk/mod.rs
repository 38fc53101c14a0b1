//! Takes the panels that a loop nest names, and sees each through: prefetch, micro-tile, write.

mod panel;
mod prefetch;

use crate::op::Scalars;
use crate::threads::{available_threads, divide};
use crate::tile::{self, TileFn};
use crate::write::WriteFn;
use crate::{Cpu, Op, Share, simd};
use panel::{Panel, Stage};
use std::mem::MaybeUninit;
use ttc_plan::{Geometry, Loop, MAX_PREFETCH, Mover, Stores, Work};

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
    write: WriteFn,
    scalars: &'a Scalars,
    /// The log2 of the sizes of the arithmetic's elements in A and B. A move's are bytes.
    shifts: (u32, u32),
    direct: bool,
    aligned: bool,
    stream: bool,
}

// SAFETY: threads only read A, and each byte of B belongs to one panel, which one thread claims.
unsafe impl Sync for Task<'_> {}

/// One thread's progress through a nest.
pub struct Walk<'a> {
    task: &'a Task<'a>,
    /// Panels wait here between their prefetch and their turn.
    queue: &'a mut [MaybeUninit<Panel>; MAX_PREFETCH + 1],
    queued: usize,
    stage: Stage<'a>,
    /// How many columns past its own the last panel read, to end its rows on cache lines.
    overshoot: usize,
}

impl Walk<'_> {
    /// Takes the panel that starts at this row and column, and these bytes into A and B.
    ///
    /// # Safety
    /// The arguments are one step of the nest that this walk was made for, given once.
    pub unsafe fn panel(&mut self, a: isize, b: isize, row: usize, column: usize) {
        let Some(panel) = Panel::new(self.task, a, b, row, column) else { return };
        let distance = self.task.geometry.prefetch;
        if distance == 0 {
            // SAFETY: the panel is part of the nest.
            return unsafe { self.run(panel) };
        }
        // SAFETY: the queue is longer than `distance`, so these two places have been written.
        unsafe {
            self.prefetch(panel, self.queued.checked_sub(1).map(|last| self.waiting(last)));
            self.queue[self.queued % (MAX_PREFETCH + 1)].write(panel);
            self.queued += 1;
            if let Some(due) = self.queued.checked_sub(distance + 1) {
                self.run(self.waiting(due));
            }
        }
    }

    /// # Safety
    /// At least `number + 1` panels have been queued.
    #[inline(always)]
    unsafe fn waiting(&self, number: usize) -> Panel {
        // SAFETY: as above.
        unsafe { self.queue[number % (MAX_PREFETCH + 1)].assume_init() }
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
#[inline(always)]
unsafe fn run_shares(task: &Task<'_>, loops: Loops<'_>, shares: impl Iterator<Item = Share>) {
    let (mut queue, mut memory) = ([MaybeUninit::uninit(); MAX_PREFETCH + 1], MaybeUninit::uninit());
    let mut walk = Walk { task, queue: &mut queue, queued: 0, stage: Stage::new(&mut memory), overshoot: 0 };
    // SAFETY: the loops belong to the task's geometry, and the last panels are still queued.
    unsafe {
        for share in shares {
            match loops {
                Loops::Code(nest) => nest(&mut walk, share),
                Loops::Data(loops) => walk.walk(loops, share, 0, task.geometry.steps, Loop::default()),
            }
        }
        for due in walk.queued.saturating_sub(task.geometry.prefetch)..walk.queued {
            walk.run(walk.waiting(due));
        }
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
    unsafe { execute_bytes(cpu, geometry, loops, (op.writer(cpu), &op.scalars, op.work()), a, b.cast()) }
}

/// [`execute`], compiled once for all types.
unsafe fn execute_bytes(
    cpu: Cpu,
    geometry: &Geometry,
    loops: Loops<'_>,
    (write, scalars, work): (WriteFn, &Scalars, Work),
    a: std::ops::Range<*const u8>,
    b: *mut u8,
) {
    if geometry.steps == 0 {
        return;
    }
    let shifts = if work.scaled { (work.a.size().ilog2(), work.b.size().ilog2()) } else { (0, 0) };
    // Arithmetic cannot split an element, as a line does when the element is not aligned to its size.
    let lines_split_elements = b.addr().trailing_zeros() < shifts.1;
    let task = Task {
        geometry,
        a: a.start.wrapping_offset(geometry.start.0),
        a_end: a.end,
        b: b.wrapping_offset(geometry.start.1),
        tile: tile::select(cpu, geometry),
        write,
        scalars,
        shifts,
        direct: geometry.stores == Stores::Direct
            && !work.scaled
            && tile::is_exact(geometry)
            && !matches!(geometry.mover, Mover::Rows),
        aligned: geometry.aligned && !lines_split_elements,
        stream: geometry.stores == Stores::Streaming && !work.update && !lines_split_elements,
    };
    // SAFETY: the shares cover the steps once.
    unsafe {
        match available_threads(geometry.threads.min(geometry.steps)) {
            1 => run_shares(&task, loops, std::iter::once(Share::all(geometry.steps))),
            threads => divide(geometry.steps, threads, &|shares| run_shares(&task, loops, shares)),
        }
    }
}
