//! The micro-tile for short axes: runs the shuffle network that the planner derived.

use super::Moves;
use crate::simd::{Job, Simd};
use std::ops::Range;
use ttc_plan::{LINE, Mover, Network};

/// Passes that go through the network side by side, sharing each step's indices.
const WAYS: usize = 4;

pub struct Shuffle;

/// The place of `column` in its run.
#[inline(always)]
fn place(network: &Network, column: usize) -> usize {
    if column < network.run { column } else { column % network.run }
}

/// The smallest range that holds `columns` and has room for a pass in each run that it touches.
#[inline(always)]
pub fn cover(network: &Network, columns: Range<usize>) -> Range<usize> {
    let first_run_end = columns.start - place(network, columns.start) + network.run;
    let last_run_start = columns.end - 1 - place(network, columns.end - 1);
    let start = columns.start.min(first_run_end - network.cells);
    start..columns.end.max(last_run_start.max(start) + network.cells)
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

impl Job for Shuffle {
    type Args<'a> = Moves<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(moves: &Moves<'_>) {
        let Moves { geometry, rows, columns, .. } = *moves;
        let Mover::Shuffle(network) = &geometry.mover else { unreachable!("the tile was selected for its network") };
        let (cell, cells, run) = (geometry.cell.0, network.cells, network.run);
        let first_run = (run - place(network, moves.first_column)).min(columns.len());
        let (mut row, mut column, mut run_end) = (0, 0, first_run);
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
                column += cells;
                if column == columns.len() {
                    (row, column, run_end) = (row + 1, 0, first_run);
                } else if column == run_end {
                    run_end = (run_end + run).min(columns.len());
                }
            }
            // SAFETY: each pass lies within one run and within the columns.
            unsafe { passes::<S>(network, cells * cell, from, to) };
        }
    }
}
