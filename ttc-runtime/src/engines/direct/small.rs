//! Moves a small tensor as one block of cells. Choosing a better block would take longer than it saves.

use super::axes::Axes;
use super::block_cells::BlockCells;
use super::cells;
use super::side::LONGEST_SIDE;
use super::tables::{Table, extend};
use crate::machine::cpu::Cpu;
use crate::writer::Operands;
use ttc_plan::sizes::{SMALL_BYTES, SMALL_CELLS};
use ttc_plan::{Axis, LANE, Pair};

/// A row of this many cells repays its loop.
const WIDTH: usize = 12;

/// Moves the tensor if it is small, and says whether it was.
///
/// # Safety
/// The axes are those of a move, whose operands are as [`RawOp::run`](crate::RawOp::run) requires.
#[inline(never)]
pub(super) unsafe fn try_run(&Axes { ref list, start, sizes, elements }: &Axes, cpu: Cpu, operands: Operands) -> bool {
    let leading = list.first().filter(|axis| (axis.a as usize, axis.b as usize) == (sizes.a, sizes.b));
    let (run, axes) = (leading.map_or(1, |axis| axis.extent), &list[usize::from(leading.is_some())..]);
    let (cell, bytes) = (run * sizes.a, elements * sizes.a);
    if bytes > SMALL_BYTES || (cell < LANE && elements > SMALL_CELLS * run) {
        return false;
    }
    // The columns are B's first few axes. If those are too short, they are the longest axis that fits a table.
    let first = axes.first().map_or(0, |axis| axis.b);
    let mut width = 1;
    let mut along = 0..0;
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
    let mut columns = Table::new();
    let mut in_a = Table::new();
    let mut in_b = Table::new();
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
    unsafe {
        cells::run(
            cpu,
            &BlockCells { a, b, rows, columns: &columns, width, cell, step, next: None, is_into_stage: false },
        )
    };
    true
}
