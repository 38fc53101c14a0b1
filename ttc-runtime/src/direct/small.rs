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
    // The columns are the longest axis that fits a table, and the rows are all the others.
    let fitting = |k: usize| if axes[k].extent <= LONGEST_SIDE { axes[k].extent } else { 0 };
    let longest = (1..axes.len()).fold(0, |best, k| if fitting(k) > fitting(best) { k } else { best });
    let along = axes.get(longest).copied().unwrap_or(Axis { extent: 1, a: 0, b: 0 });
    if along.extent > LONGEST_SIDE || elements > run * along.extent * LONGEST_SIDE {
        return false;
    }
    let (mut columns, mut in_a, mut in_b) = (Table::new(), Table::new(), Table::new());
    [&mut columns, &mut in_a, &mut in_b].into_iter().for_each(|table| table.push(0));
    extend(&mut columns, along.extent, along.a);
    for (_, axis) in axes.iter().enumerate().filter(|&(k, _)| k != longest) {
        extend(&mut in_a, axis.extent, axis.a);
        extend(&mut in_b, axis.extent, axis.b);
    }
    let ((a, b), rows, step) = (operands.at(start), Pair { a: &in_a[..], b: &in_b[..] }, along.b as usize);
    // SAFETY: the tables list just the tensor's cells.
    unsafe { cells::run(cpu, &Moves { a, b, rows, columns: &columns, width: along.extent, cell, step, next: None }) };
    true
}
