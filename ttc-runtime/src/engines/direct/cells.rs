//! Moves a block one cell after another. It serves any block.

use super::block_cells::BlockCells;
use crate::arithmetic::{Places, Transfer};
use crate::machine::cpu::Cpu;
use crate::machine::simd::{Job, Simd, prefetch_for_store};
use crate::micro_kernels::cells::{CellSize, HALF_LINE, by_cell_size};
use crate::micro_kernels::stretch::copy_stretch;
use ttc_plan::LINE;

/// A loop along fewer columns than this costs more than its cells, so it goes along the rows.
const FEW_COLUMNS: usize = 4;

/// # Safety
/// As for [`Job::run`], and the cell has a size of `C`.
#[inline(always)]
unsafe fn each<S: Simd, C: CellSize>(&BlockCells { a, b, rows, columns, cell, step, next, .. }: &BlockCells<'_>) {
    // SAFETY: the loops address just the block's cells.
    unsafe {
        if columns.len() < FEW_COLUMNS && C::LEAST < LINE / 4 {
            for (k, &column) in columns.iter().enumerate() {
                let (a, b) = (a.wrapping_offset(column), b.add(k * step));
                for (&from, &to) in rows.a.iter().zip(rows.b) {
                    C::copy::<S>(a.wrapping_offset(from), b.offset(to), cell, drop);
                }
            }
            return;
        }
        for (k, (&in_a, &in_b)) in rows.a.iter().zip(rows.b).enumerate() {
            let (from, mut to) = (a.wrapping_offset(in_a), b.offset(in_b));
            if let Some(next) = next.filter(|_| step <= LINE.max(cell)) {
                let ahead = b.wrapping_offset(rows.b.get(k + 1).map_or(next.b, |&later| later));
                (0..columns.len() * step).step_by(LINE).for_each(|place| prefetch_for_store(ahead.wrapping_add(place)));
            }
            for &column in columns {
                C::copy::<S>(from.wrapping_offset(column), to, cell, drop);
                to = to.wrapping_add(step);
            }
        }
    }
}

/// # Safety
/// The block meets its contract.
#[inline]
pub(super) unsafe fn run(cpu: Cpu, moves: &BlockCells<'_>) {
    // SAFETY: each gets the cells that it is for, and the job is compiled for `cpu`.
    unsafe { if moves.cell < HALF_LINE { narrow(moves) } else { cpu.entry::<Wide>()(moves) } }
}

/// Cells of less than half a line, which every instruction set moves alike.
///
/// # Safety
/// The block meets its contract.
unsafe fn narrow(moves: &BlockCells<'_>) {
    type S = crate::machine::simd::portable::Portable;
    // SAFETY: the instance is the one for the cell's size, and portable code runs anywhere.
    by_cell_size!(narrow moves.cell, C => unsafe { each::<S, C>(moves) })
}

/// Cells of half a line or more.
struct Wide;

impl Job for Wide {
    type Args<'a> = BlockCells<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(moves: &BlockCells<'_>) {
        // SAFETY: the instance is the one for the cell's size.
        by_cell_size!(wide moves.cell, C => unsafe { each::<S, C>(moves) })
    }
}

/// Copies each row at once.
///
/// # Safety
/// The block meets its contract, and its columns are contiguous in both tensors.
pub(super) unsafe fn runs(&BlockCells { a, b, rows, width, cell, .. }: &BlockCells<'_>) {
    for (&from, &to) in rows.a.iter().zip(rows.b) {
        // SAFETY: these are the row's cells.
        unsafe { copy_stretch(a.wrapping_offset(from), b.offset(to), width * cell) }
    }
}

/// Copies each row's cells, which lie `stride` bytes apart in A.
///
/// # Safety
/// The block meets its contract with such columns.
pub(super) unsafe fn with_stride(&BlockCells { a, b, rows, width, cell, step, .. }: &BlockCells<'_>, stride: isize) {
    let from = Places { base: a.cast_mut(), offsets: rows.a, pitch: 0, stride };
    let to = Places { base: b, offsets: rows.b, pitch: 0, stride: step as isize };
    // SAFETY: these are the block's cells.
    unsafe { Transfer { from, to, rows: rows.a.len(), len: width }.copy(cell) }
}
