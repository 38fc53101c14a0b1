//! Moves a small tensor as one block of cells. Choosing a better block would take longer than it saves.

use super::axes::Axes;
use super::block::LONGEST_SIDE;
use super::cells;
use super::moves::Moves;
use super::tables::{Table, extend};
use crate::cpu::Cpu;
use crate::walk::Operands;
use ttc_plan::{Axis, LANE, Pair};

/// A tensor is small if it has at most this many cells.
const CELLS: usize = 512;

/// Cells of a lane or more need no shuffles, and their tensor is small while it lies in L1 beside B.
const BYTES: usize = 24 << 10;

/// A row of this many cells repays its loop.
const WIDTH: usize = 12;

/// Moves the tensor if it is small, and says whether it was.
///
/// # Safety
/// The axes are those of a move, whose operands are as [`RawOp::run`](crate::RawOp::run) requires.
#[inline(never)]
pub(crate) unsafe fn try_run(&Axes { ref list, start, sizes, elements }: &Axes, cpu: Cpu, operands: Operands) -> bool {
    let leading = list.first().filter(|axis| (axis.a as usize, axis.b as usize) == (sizes.a, sizes.b));
    let (run, axes) = (leading.map_or(1, |axis| axis.extent), &list[usize::from(leading.is_some())..]);
    let (cell, bytes) = (run * sizes.a, elements * sizes.a);
    if bytes > BYTES || (cell < LANE && elements > CELLS * run) {
        return false;
    }
    // The columns are B's first few axes. If those are too short, they are the longest axis that fits a table.
    let (mut width, mut along, first) = (1, 0..0, axes.first().map_or(0, |axis| axis.b));
    while let Some(axis) =
        axes.get(along.end).filter(|axis| width < WIDTH && axis.b == first.wrapping_mul(width as isize))
    {
        if width * axis.extent > LONGEST_SIDE {
            break;
        }
        (width, along.end) = (width * axis.extent, along.end + 1);
    }
    if width < WIDTH {
        for (k, axis) in axes.iter().enumerate() {
            if (width + 1..=LONGEST_SIDE).contains(&axis.extent) {
                (width, along) = (axis.extent, k..k + 1);
            }
        }
    }
    if elements > run * width * LONGEST_SIDE {
        return false;
    }
    let (mut columns, mut in_a, mut in_b) = (Table::new(), Table::new(), Table::new());
    [&mut columns, &mut in_a, &mut in_b].into_iter().for_each(|table| table.push(0));
    for (k, &Axis { extent, a, b }) in axes.iter().enumerate() {
        if along.contains(&k) {
            extend(&mut columns, extent, a);
        } else {
            extend(&mut in_a, extent, a);
            extend(&mut in_b, extent, b);
        }
    }
    let step = axes.get(along.start).map_or(0, |axis| axis.b as usize);
    let ((a, b), rows) = (operands.at(start), Pair { a: &in_a[..], b: &in_b[..] });
    // SAFETY: the tables list just the tensor's cells.
    unsafe { cells::run(cpu, &Moves { a, b, rows, columns: &columns, width, cell, step, next: None }) };
    true
}
