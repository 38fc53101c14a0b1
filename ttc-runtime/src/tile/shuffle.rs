//! The micro-tile for short axes: runs the shuffle network that the planner derived.
//!
//! Lines that share their loads are a *batch*. One batch at a time sweeps the panel.

use super::Moves;
use super::sweep::{Batch, Sweep, Tables, most_lines};
use crate::simd::{Job, Simd};
use std::mem::MaybeUninit;
use std::ops::Range;
use ttc_plan::{LINE, MAX_PASS_BYTES, Mover, Network};

/// The tile for windows that fill `WIDTH` bytes.
pub struct Shuffle<const WIDTH: usize>;

/// The place of `column` in its run.
#[inline(always)]
fn place(network: &Network, column: usize) -> usize {
    if column < network.run { column } else { column % network.run }
}

/// Moves columns of one run that are too few for a pass, by way of a whole pass around them.
///
/// # Safety
/// As for [`Job::run`], and `columns` are among those of `moves`.
#[inline(always)]
unsafe fn few<S: Simd, const WIDTH: usize>(network: &Network, moves: &Moves<'_>, columns: Range<usize>) {
    let (cell, row_step) = (moves.geometry.cell.0, moves.geometry.row_step);
    let back = (place(network, moves.first.1 + columns.start) + network.cells).saturating_sub(network.run);
    let from = moves.from.wrapping_offset(moves.columns[columns.start] - back as isize * network.stride);
    let mut buffer = MaybeUninit::<[u8; MAX_PASS_BYTES]>::uninit();
    let (made, lines) = (buffer.as_mut_ptr().cast::<u8>(), (network.cells * cell).div_ceil(LINE));
    for (k, &row) in moves.rows.iter().enumerate() {
        let above = if network.rows > 1 { moves.first.0 + k } else { 0 };
        let from = from.wrapping_offset((k as isize - above as isize) * row_step);
        let mut tables = Tables::first(network).after::<S>(above * lines, network.lines[0], true);
        // SAFETY: the pass lies within the run, and one row of it fits the buffer.
        unsafe {
            for (line, &count) in network.lines[..lines].iter().enumerate() {
                S::store(made.add(line * LINE), tables.gather::<S, WIDTH>(count, from));
                tables = tables.after::<S>(1, count, network.shared);
            }
            let to = moves.to.wrapping_offset(row).wrapping_add(columns.start * cell);
            to.copy_from_nonoverlapping(made.add(back * cell), columns.len() * cell);
        }
    }
}

impl<const WIDTH: usize> Job for Shuffle<WIDTH> {
    type Args<'a> = Moves<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(moves: &Moves<'_>) {
        let Mover::Shuffle(network) = &moves.geometry.mover else {
            unreachable!("the tile was selected for its network")
        };
        let (len, cells) = (moves.columns.len(), network.cells);
        // The first and the last run may be cut too short for a pass.
        let first = (network.run - place(network, moves.first.1)).min(len);
        let last = place(network, len - first);
        let (start, end) = (if first < cells { first } else { 0 }, len - if last < cells { last } else { 0 });
        let first_end = if start == 0 { first } else { end.min(start + network.run) };
        for side in 0..2 {
            let short = if side == 0 { 0..start } else { end..len };
            if !short.is_empty() {
                // SAFETY: each short range lies within one run.
                unsafe { few::<S, WIDTH>(network, moves, short) };
            }
        }
        // Runs that are whole numbers of passes need not be told apart.
        let even = || network.run.is_multiple_of(cells) && (first_end - start).is_multiple_of(cells);
        let runs = (start, if first_end < end && even() { end } else { first_end }, end);
        let bytes = cells * moves.geometry.cell.0;
        // Whole passes of whole lines, from the start of an aligned row, are all aligned.
        let stream = moves.stream && first == len && len.is_multiple_of(cells) && bytes.is_multiple_of(LINE);
        let far = stream || !moves.ahead[0].offsets.is_empty();
        // A pass that yields all rows starts in the first of all, which need not be among these.
        let (above, height) = if network.rows > 1 { (moves.first.0, moves.rows.len()) } else { (0, 1) };
        let from = moves.from.wrapping_offset(-(above as isize) * moves.geometry.row_step);
        let (rows, in_a_row) = (&moves.rows[..=moves.rows.len() - height], bytes.div_ceil(LINE));
        let mut tables = Tables::first(network).after::<S>(above * in_a_row, network.lines[0], true);
        let (mut done, all) = (0, height * in_a_row);
        while done < all {
            let loads = network.lines[done];
            let lines = if network.shared { loads.min(all - done).min(most_lines::<S>(loads, WIDTH)) } else { 1 };
            let first = if done < in_a_row { (0, done * LINE) } else { (done / in_a_row, done % in_a_row * LINE) };
            let share = |line: usize| line * network.reach.len() / all;
            let reach =
                if far && lines < all { &network.reach[share(done)..share(done + lines)] } else { &network.reach };
            let batch = &Batch { moves, network, tables, loads, first, lines, rows, from, runs, reach, stream };
            macro_rules! holding {
                ($($n:literal)*) => {
                    match loads {
                        $($n if const { $n <= S::ISA.held_loads(WIDTH) } => match far {
                            true => S::enter::<Sweep<$n, WIDTH, true, true>>(batch),
                            false => S::enter::<Sweep<$n, WIDTH, true, false>>(batch),
                        },)*
                        _ => S::enter::<Sweep<1, WIDTH, false, true>>(batch),
                    }
                };
            }
            // SAFETY: the batch is the network's next lines, and its sweep suits their loads.
            unsafe { holding!(1 2 3 4 5 6 7 8) };
            (tables, done) = (tables.after::<S>(lines, loads, network.shared), done + lines);
        }
    }
}
