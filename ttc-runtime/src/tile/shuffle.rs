//! The micro-tile for short axes: runs the shuffle network that the planner derived.
//!
//! It makes one line of the network at a time, for every pass, so that the line's indices stay in
//! registers.

use super::Moves;
use crate::ahead::Ahead;
use crate::simd::{Job, Simd};
use std::mem::MaybeUninit;
use std::ops::Range;
use ttc_plan::{LANE, LINE, MAX_PASS_BYTES, Mover, Network, Step};

/// The tile for windows of `WIDTH` bytes.
pub struct Shuffle<const WIDTH: usize>;

/// The place of `column` in its run.
#[inline(always)]
fn place(network: &Network, column: usize) -> usize {
    if column < network.run { column } else { column % network.run }
}

/// One line of the network: `N` steps in registers, or if `N` is 0, any number in memory.
struct Maker<'a, S: Simd, const N: usize> {
    held: [(S::Line, Step); N],
    steps: &'a [Step],
    /// The bytes of the line that are stored.
    bytes: usize,
    /// Whether the line is whole and aligned, and goes past the caches.
    stream: bool,
}

impl<'a, S: Simd, const N: usize> Maker<'a, S, N> {
    /// # Safety
    /// The CPU has `S`, and there are at least `N` steps.
    #[inline(always)]
    unsafe fn new(steps: &'a [Step], bytes: usize, stream: bool) -> Self {
        // SAFETY: as above.
        unsafe {
            let mut held = [(S::zero(), Step { indices: [0; LINE], offsets: [0; LINE / LANE], picked: 0 }); N];
            for (k, held) in held.iter_mut().enumerate() {
                *held = (S::load(steps.get_unchecked(k).indices.as_ptr()), *steps.get_unchecked(k));
            }
            Self { held, steps, bytes, stream }
        }
    }

    /// # Safety
    /// The network was derived for `S`, a whole pass starts at `from`, and the bytes are writable.
    #[inline(always)]
    unsafe fn make<const WIDTH: usize>(&self, from: *const u8, to: *mut u8) {
        // SAFETY: a window lies between bytes of its pass.
        unsafe {
            let mut line = S::zero();
            for k in 0..N {
                line = S::pick::<WIDTH>(line, from, self.held[k].0, &self.held[k].1);
            }
            for step in if N == 0 { self.steps } else { &[] } {
                line = S::pick::<WIDTH>(line, from, S::load(step.indices.as_ptr()), step);
            }
            match self.bytes {
                LINE if self.stream => S::stream(to, line),
                LINE => S::store(to, line),
                bytes => S::store_exact(to, line, bytes),
            }
        }
    }
}

/// Columns in which every run has room for a pass.
#[derive(Clone, Copy)]
struct Runs {
    start: usize,
    first_end: usize,
    end: usize,
}

/// Makes one line, `done` bytes into each pass of `runs`.
///
/// # Safety
/// As for [`Job::run`], and the maker has that line.
#[inline(always)]
unsafe fn sweep<S: Simd, const N: usize, const WIDTH: usize>(
    maker: Maker<'_, S, N>,
    network: &Network,
    moves: &Moves<'_>,
    runs: Runs,
    done: usize,
) {
    let Moves { geometry, from, to, rows, columns, .. } = *moves;
    let (&Network { cells, run, .. }, cell, row_step) = (network, geometry.cell.0, geometry.row_step);
    let (mut start, mut end, to) = (runs.start, runs.first_end, to.wrapping_add(done));
    while start < runs.end {
        // A run's last pass overlaps the one before.
        let last = end - cells;
        // SAFETY: each pass lies within one run and within the columns. The longer loop is inside.
        unsafe {
            if last - start >= (rows.len().min(8) - 1) * cells {
                for (k, &row) in rows.iter().enumerate() {
                    let (from, to, mut column) =
                        (from.wrapping_offset(k as isize * row_step), to.wrapping_offset(row), start);
                    while column < last {
                        maker.make::<WIDTH>(
                            from.wrapping_offset(*columns.get_unchecked(column)),
                            to.wrapping_add(column * cell),
                        );
                        column += cells;
                    }
                    maker.make::<WIDTH>(
                        from.wrapping_offset(*columns.get_unchecked(last)),
                        to.wrapping_add(last * cell),
                    );
                }
            } else {
                let mut next = start;
                while next < end {
                    let column = next.min(last);
                    let (mut from, to) =
                        (from.wrapping_offset(*columns.get_unchecked(column)), to.wrapping_add(column * cell));
                    for &row in rows {
                        maker.make::<WIDTH>(from, to.wrapping_offset(row));
                        from = from.wrapping_offset(row_step);
                    }
                    next += cells;
                }
            }
        }
        (start, end) = (end, runs.end.min(end + run));
    }
}

/// Asks for this line's share of the counterparts of the passes.
#[inline(never)]
fn ask(network: &Network, moves: &Moves<'_>, line: usize) {
    let Moves { geometry, ahead: [a, b], rows, .. } = *moves;
    let share = |line: usize| line * network.reach.len() / network.lines.len();
    let (reach, mut column) = (&network.reach[share(line)..share(line + 1)], 0);
    while let Some(pass) = a.get(column).filter(|_| column < moves.columns.len()) {
        let mut row = network.sharing.min(rows.len()) - 1;
        while row < rows.len() {
            Ahead { base: pass.wrapping_offset(row as isize * geometry.row_step), offsets: reach }
                .lines(reach.len(), 0);
            row += network.sharing;
        }
        b.lines(rows.len(), column * geometry.cell.0 + line * LINE + LINE - 1);
        column += network.cells;
    }
}

/// Moves columns of one run that are too few for a pass, by way of a whole pass around them.
///
/// # Safety
/// As for [`Job::run`], and `columns` are among those of `moves`.
#[inline(always)]
unsafe fn few<S: Simd, const WIDTH: usize>(network: &Network, moves: &Moves<'_>, columns: Range<usize>) {
    let cell = moves.geometry.cell.0;
    let back = (place(network, moves.first_column + columns.start) + network.cells).saturating_sub(network.run);
    let mut from = moves.from.wrapping_offset(moves.columns[columns.start] - back as isize * network.stride);
    let mut buffer = MaybeUninit::<[u8; MAX_PASS_BYTES]>::uninit();
    let made = buffer.as_mut_ptr().cast::<u8>();
    for &row in moves.rows {
        let mut rest = &*network.steps;
        // SAFETY: the pass lies within the run, and fits the buffer.
        unsafe {
            for (line, &count) in network.lines.iter().enumerate() {
                Maker::<S, 0>::new(&rest[..count], LINE, false).make::<WIDTH>(from, made.add(line * LINE));
                rest = &rest[count..];
            }
            let to = moves.to.wrapping_offset(row).wrapping_add(columns.start * cell);
            to.copy_from_nonoverlapping(made.add(back * cell), columns.len() * cell);
        }
        from = from.wrapping_offset(moves.geometry.row_step);
    }
}

impl<const WIDTH: usize> Job for Shuffle<WIDTH> {
    type Args<'a> = Moves<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(moves: &Moves<'_>) {
        assert!(WIDTH <= S::WINDOW, "the network was derived for this instruction set");
        let Mover::Shuffle(network) = &moves.geometry.mover else {
            unreachable!("the tile was selected for its network")
        };
        let (len, cells) = (moves.columns.len(), network.cells);
        // The first and the last run may be cut too short for a pass.
        let first = (network.run - place(network, moves.first_column)).min(len);
        let last = place(network, len - first);
        let (start, end) = (if first < cells { first } else { 0 }, len - if last < cells { last } else { 0 });
        let first_end = if start == 0 { first } else { end.min(start + network.run) };
        // Runs that are whole numbers of passes need not be told apart.
        let even = || network.run.is_multiple_of(cells) && (first_end - start).is_multiple_of(cells);
        let runs = Runs { start, first_end: if first_end < end && even() { end } else { first_end }, end };
        let (mut rest, bytes) = (&*network.steps, cells * moves.geometry.cell.0);
        // Whole passes of whole lines, from the start of an aligned row, are all aligned.
        let stream = moves.stream && first == len && len.is_multiple_of(cells) && bytes.is_multiple_of(LINE);
        // SAFETY: the short ranges lie within one run each, and each maker has as many steps as it holds.
        unsafe {
            for side in 0..2 {
                let short = if side == 0 { 0..start } else { end..len };
                if !short.is_empty() {
                    few::<S, WIDTH>(network, moves, short);
                }
            }
            for (line, &count) in network.lines.iter().enumerate() {
                let (steps, done) = (&rest[..count], line * LINE);
                if !moves.ahead[0].offsets.is_empty() {
                    ask(network, moves, line);
                }
                macro_rules! holding {
                    ($($n:literal)*) => {
                        match count {
                            $($n if const { $n * S::WINDOW <= S::HELD_STEPS * WIDTH } => sweep::<S, _, WIDTH>(Maker::<S, $n>::new(steps, LINE.min(bytes - done), stream), network, moves, runs, done),)*
                            _ => sweep::<S, _, WIDTH>(Maker::<S, 0>::new(steps, LINE.min(bytes - done), stream), network, moves, runs, done),
                        }
                    };
                }
                holding!(1 2 3 4 5 6 7 8);
                rest = &rest[count..];
            }
        }
    }
}
