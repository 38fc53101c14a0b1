//! The micro-tile for short axes: runs the shuffle network that the planner derived.

use super::Moves;
use crate::simd::{Job, Simd, prefetch};
use std::mem::MaybeUninit;
use std::ops::Range;
use ttc_plan::{LINE, MAX_PASS_BYTES, Mover, Network};

/// Passes that go through the network side by side, sharing each step's indices.
const WAYS: usize = 4;

pub struct Shuffle;

/// The place of `column` in its run.
#[inline(always)]
fn place(network: &Network, column: usize) -> usize {
    if column < network.run { column } else { column % network.run }
}

/// Makes `bytes` bytes at each of `to`, from the pass that starts at each of `from`.
///
/// # Safety
/// The CPU has `S`, the network was derived for `S`, and each pass is within its [`Moves`].
#[inline(always)]
unsafe fn passes<S: Simd>(network: &Network, bytes: usize, from: [*const u8; WAYS], to: [*mut u8; WAYS]) {
    let (mut steps, mut done) = (network.steps.as_ptr(), 0);
    // SAFETY: the lines' counts add up to the steps, a window lies between bytes of its pass, and
    // the stores stop at `bytes`.
    unsafe {
        for &count in &*network.lines {
            let mut lines = [S::zero(); WAYS];
            for step in std::slice::from_raw_parts(steps, count) {
                for way in 0..WAYS {
                    lines[way] = S::pick(lines[way], from[way], step);
                }
            }
            steps = steps.add(count);
            if done + LINE <= bytes {
                for way in 0..WAYS {
                    S::store(to[way].add(done), lines[way]);
                }
            } else {
                for way in 0..WAYS {
                    S::store_exact(to[way].add(done), lines[way], bytes - done);
                }
            }
            done += LINE;
        }
    }
}

/// Asks for the counterpart of the pass at this row and column.
#[inline(always)]
fn ask(network: &Network, moves: &Moves<'_>, row: usize, column: usize) {
    let (Moves { geometry, ahead: [a, b], .. }, cell) = (*moves, moves.geometry.cell.0);
    // Rows that share lines of A take turns.
    if let Some(pass) = a.get(column) {
        let (turn, base) = (row & (network.sharing - 1), pass.wrapping_offset(row as isize * geometry.row_step));
        let mut k = turn;
        while let Some(&offset) = network.reach.get(k) {
            prefetch(base.wrapping_offset(offset));
            k += network.sharing;
        }
    }
    if let Some(start) = b.get(row) {
        (1..=network.lines.len()).for_each(|line| prefetch(start.wrapping_add(column * cell + line * LINE - 1)));
    }
}

/// Moves columns of one run that are too few for a pass, by way of a whole pass around them.
///
/// # Safety
/// As for [`Job::run`], and `columns` are among those of `moves`.
#[inline(always)]
unsafe fn few<S: Simd>(network: &Network, moves: &Moves<'_>, columns: Range<usize>) {
    let (cell, step) = (moves.geometry.cell.0, moves.geometry.row_step);
    let back = (place(network, moves.first_column + columns.start) + network.cells).saturating_sub(network.run);
    let mut from = moves.from.wrapping_offset(moves.columns[columns.start] - back as isize * network.stride);
    let mut buffers = [MaybeUninit::<[u8; MAX_PASS_BYTES]>::uninit(); WAYS];
    let made = buffers.each_mut().map(|buffer| buffer.as_mut_ptr().cast::<u8>());
    for rows in moves.rows.chunks(WAYS) {
        let sources = std::array::from_fn(|way| from.wrapping_offset(way.min(rows.len() - 1) as isize * step));
        // SAFETY: the pass lies within the run, and fits the buffers.
        unsafe {
            passes::<S>(network, network.lines.len() * LINE, sources, made);
            for (&row, made) in rows.iter().zip(made) {
                let to = moves.to.wrapping_offset(row).wrapping_add(columns.start * cell);
                to.copy_from_nonoverlapping(made.add(back * cell), columns.len() * cell);
            }
        }
        from = from.wrapping_offset(WAYS as isize * step);
    }
}

impl Job for Shuffle {
    type Args<'a> = Moves<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(moves: &Moves<'_>) {
        let Moves { geometry, rows, columns, .. } = *moves;
        let Mover::Shuffle(network) = &geometry.mover else { unreachable!("the tile was selected for its network") };
        let (cell, cells, run) = (geometry.cell.0, network.cells, network.run);
        // The first and the last run may be cut too short for a pass.
        let mut first_run = (run - place(network, moves.first_column)).min(columns.len());
        let last_run = place(network, columns.len() - first_run);
        let start = if first_run < cells { first_run } else { 0 };
        let end = columns.len() - if last_run < cells { last_run } else { 0 };
        for short in [0..start, end..columns.len()] {
            if !short.is_empty() {
                // SAFETY: the range is within one run.
                unsafe { few::<S>(network, moves, short) };
            }
        }
        if start == end {
            return;
        } else if start > 0 {
            first_run = (start + run).min(end);
        }
        let (mut row, mut column, mut run_end) = (0, start, first_run);
        let (mut from, mut to) = ([moves.from; WAYS], [moves.to; WAYS]);
        while row < rows.len() {
            for way in 0..WAYS {
                if row == rows.len() {
                    // Spare ways repeat the first pass.
                    (from[way], to[way]) = (from[0], to[0]);
                    continue;
                }
                // A run's last pass overlaps the one before.
                column = column.min(run_end - cells);
                from[way] = moves.from.wrapping_offset(row as isize * geometry.row_step + columns[column]);
                to[way] = moves.to.wrapping_offset(rows[row]).wrapping_add(column * cell);
                if !moves.ahead[0].offsets.is_empty() {
                    ask(network, moves, row, column);
                }
                column += cells;
                if column == end {
                    (row, column, run_end) = (row + 1, start, first_run);
                } else if column == run_end {
                    run_end = (run_end + run).min(end);
                }
            }
            // SAFETY: each pass lies within one run and within the columns.
            unsafe { passes::<S>(network, cells * cell, from, to) };
        }
    }
}
