//! How threads divide a nest of loops: each gets a *part*, a range of the innermost steps, counted across all the loops.
//!
//! So the outermost loops are the ones that are cut, and the more threads there are, the more of them. Those should be
//! B's slowest. A part is then one stretch of B, as in a static OpenMP loop: no other core writes near it, and its pages
//! are first touched on the memory node that goes on using them. With 24 threads, and loops by falling stride in B:
//!
//! ```text
//!   loop    count    step in A
//!   z           6     64 bytes    stays inside, since a thread would read only one line of each row of A
//!   y          75      384 KiB    goes outermost, and each thread gets three of its steps and a bit
//!   x           8       48 KiB    stays where it is, unless cutting it would have threads share many lines of B
//! ```

use crate::common::LINE;
use crate::common::sizes::LEAST_PAGE;
use std::ops::Range;

/// Reading A in shorter runs than this loses the hardware's prefetch, and walks each page several times.
const LEAST_RUN_IN_A: usize = LEAST_PAGE / 2;

/// Cutting one loop may make one in so many of B's lines a line that two threads write.
const LINES_PER_SHARED_LINE: usize = 250;

/// The work of a loop's usual step, in the units of [`NestLoop::last`].
const WHOLE_STEP: u16 = 1 << 14;

/// The bits of a fraction of the work.
const FRACTION_BITS: u32 = 40;

/// One of a nest's loops.
#[derive(Clone, Copy, Debug)]
pub struct NestLoop {
    /// Its steps.
    pub count: usize,
    /// The bytes that each goes on in A.
    pub a: usize,
    /// The same in B.
    pub b: usize,
    /// The work of the last step, from [`last_step`].
    pub last: u16,
    /// Two loops with the same 0 or 1 here go along one side: the inner over the panels within each step of the outer. Its steps
    /// past the end of the side are empty.
    pub side: Option<u8>,
}

/// [`NestLoop::last`] for a loop whose last step has `last` elements where each other has `usual`.
#[inline]
pub fn last_step(last: usize, usual: usize) -> u16 {
    if last == usual {
        return WHOLE_STEP;
    }
    (last.saturating_mul(WHOLE_STEP.into()) / usual.max(1)).clamp(1, u16::MAX.into()) as u16
}

impl NestLoop {
    /// Steps of equal work, of which nothing else is known.
    pub const fn even(count: usize) -> Self {
        Self { count, a: 0, b: 0, last: WHOLE_STEP, side: None }
    }

    /// B has one line that two threads write in so many, if the loop is swept `sweeps` times and `threads` cut those sweeps.
    /// Each cut makes two such lines wherever B runs along the loop.
    fn lines_per_shared_line(self, sweeps: usize, threads: usize) -> usize {
        let steps_per_cut = (self.count.saturating_mul(sweeps) / threads).max(1);
        self.b.saturating_mul(steps_per_cut) / (2 * LINE)
    }

    /// Whether it can go outside other loops and still leave runs of A of this many bytes.
    fn is_movable(self, least_run: usize) -> bool {
        self.a == 0 || self.a >= least_run
    }
}

/// A nest, as some threads divide it.
pub struct Division {
    /// The loops in the order that they are to run in, innermost first, each with its place in the list that was given.
    loops: Vec<(usize, NestLoop)>,
}

/// The place of the loop that goes along the same side as the one at `place`, further out.
fn outer_of(loops: &[(usize, NestLoop)], place: usize) -> Option<usize> {
    let side = loops[place].1.side?;
    (place + 1..loops.len()).find(|&outer| loops[outer].1.side == Some(side))
}

/// Two threads make a single cut. Their runs of B need only be a few pages, and a worse order of loops would cost more.
const LINES_PER_LINE_OF_TWO: usize = 2 * LEAST_PAGE / (2 * LINE);

/// In a B of many huge pages, two threads' runs had better be one of those each, or both would fault in the same ones. This is
/// that length in the same measure, or 0 if it does not apply to a loop that is swept `sweeps` times.
fn lines_for_huge_pages(loops: &[(usize, NestLoop)], sweeps: usize, threads: usize) -> usize {
    const HUGE_PAGE: usize = 2 << 20;
    const MANY_HUGE_PAGES: usize = 16 * HUGE_PAGE;
    /// The threads share only one sweep. From this many on, that has too few of the pages to matter.
    const MANY_SWEEPS: usize = 4;
    // It does not hold for a panel's own side: cutting that would have both threads read each of A's short rows.
    let is_long = |each: &NestLoop| each.side.is_none() && each.b.saturating_mul(each.count) >= MANY_HUGE_PAGES;
    let applies = threads == 2 && sweeps < MANY_SWEEPS && loops.iter().any(|(_, each)| is_long(each));
    if applies { HUGE_PAGE / (2 * LINE) } else { 0 }
}

impl Division {
    /// `loops` are innermost first, in the order that suits one thread. None is empty.
    pub fn new(loops: impl Iterator<Item = NestLoop>, threads: usize) -> Self {
        let (mut loops, mut sweeps) = (Vec::from_iter(loops.enumerate()), 1usize);
        // A cut is good enough if two threads write one of B's lines in so many.
        let enough = if threads == 2 { LINES_PER_LINE_OF_TWO } else { LINES_PER_SHARED_LINE };
        for outermost in (0..if threads > 1 { loops.len() } else { 0 }).rev() {
            let wanted = enough.max(lines_for_huge_pages(&loops, sweeps, threads));
            // Huge pages of their own are worth somewhat shorter runs of A to the threads.
            let least_run = if wanted > enough { LEAST_RUN_IN_A / 2 } else { LEAST_RUN_IN_A };
            let lines = |place: usize| loops[place].1.lines_per_shared_line(sweeps, threads).min(wanted);
            // Once each thread has a step of its own, only what is left over of such steps is cut. Two threads that have
            // huge pages of their own gain nothing from longer stretches, and a large tensor would lose up to 15% (Zen 5).
            let wants_one_stretch = sweeps < threads && wanted == enough;
            if wants_one_stretch || lines(outermost) < wanted {
                let rating = |&place: &usize| {
                    let each = loops[place].1;
                    (lines(place).min(enough), place == outermost || each.is_movable(least_run), lines(place), each.b)
                };
                let is_free = |&place: &usize| outer_of(&loops[..=outermost], place).is_none();
                let best = (0..=outermost).filter(is_free).max_by_key(rating).unwrap_or(outermost);
                loops[best..=outermost].rotate_left(1);
            }
            sweeps = sweeps.saturating_mul(loops[outermost].1.count);
        }
        Self { loops }
    }

    /// The places that the loops had in the list that was given, in their new order.
    pub fn order(&self) -> impl Iterator<Item = usize> {
        self.loops.iter().map(|&(place, _)| place)
    }

    /// The first step of part number `part` of `parts`, or for `parts` itself the number of steps. It never falls as
    /// `part` rises.
    fn boundary(&self, parts: usize, part: usize) -> usize {
        if part == parts {
            return self.loops.iter().map(|(_, each)| each.count).product();
        }
        let (mut step, mut fraction) = (0, ((part as u64) << FRACTION_BITS) / parts as u64);
        // For each side, the work of the step that its outer loop stands at.
        let mut side_work = [WHOLE_STEP; 2];
        for &(_, NestLoop { count, last, side, .. }) in self.loops.iter().rev() {
            let whole = u128::from(WHOLE_STEP);
            let total = match side.map_or(WHOLE_STEP, |side| side_work[usize::from(side)]) {
                WHOLE_STEP.. => (count - 1) as u128 * whole + u128::from(last),
                shortened => count as u128 * u128::from(shortened),
            };
            let last_index = ((total - 1) / whole).min(count as u128 - 1);
            let index = ((u128::from(fraction) * total / whole) >> FRACTION_BITS).min(last_index);
            let work = if index < last_index { WHOLE_STEP } else { (total - index * whole) as u16 };
            fraction = (u128::from(fraction) * total - ((index * whole) << FRACTION_BITS)) as u64 / u64::from(work);
            step = step * count + index as usize;
            side.inspect(|&side| side_work[usize::from(side)] = work);
        }
        step + (fraction >> (FRACTION_BITS - 1)) as usize
    }

    /// The steps of part number `part`, if the work is cut into `parts` even ones. Those are under 2^24, and they cover
    /// each step once.
    pub fn part(&self, parts: usize, part: usize) -> Range<usize> {
        self.boundary(parts, part)..self.boundary(parts, part + 1)
    }
}
