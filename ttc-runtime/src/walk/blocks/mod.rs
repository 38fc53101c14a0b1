//! Walks a block schedule's macro-tiles: straight into B, or through the stage.
//!
//! ```text
//!   direct    A -> kernel -> B
//!   staged    A -> kernel -> stage -> writer, with the arithmetic -> B
//! ```
//!
//! A generated kernel that stores into B brings its own loops, and does not come here.

mod places;
mod rows;

use super::stage::with_stage;
use super::task::{Operands, Task};
use crate::arithmetic::Scalars;
use crate::simd::{self, ahead::Ahead};
use crate::table;
use crate::threads::{Share, share_out};
use places::each_tile;
use ttc_plan::{Fusion, LINE, Table, Tiling};

/// Generated loops that take a share of the macro-tiles from A to B.
pub type DirectFn = unsafe fn(*const u8, *mut u8, &Scalars, Share);

/// Generated loops that move one macro-tile into the stage, given the number of its shape.
pub type StagedFn = unsafe fn(*const u8, *mut u8, usize);

/// Where a block schedule's kernel is.
#[derive(Clone, Copy)]
pub enum Kernels {
    /// In the tiling's tables.
    Tables,
    /// In generated code that stores into B, with this arithmetic.
    Direct(DirectFn, Option<Fusion>),
    /// In generated code that stores into the stage.
    Staged(StagedFn),
}

/// Moves the tensor with the tiling's direct table.
///
/// # Safety
/// As for [`super::run`].
pub(super) unsafe fn direct(tiling: &Tiling, table: &Table, operands: &Operands) {
    let walk = |shares: &mut dyn Iterator<Item = Share>| {
        each_tile(tiling, shares, |tile, next| {
            let Operands { a, b, .. } = *operands;
            let lines = Ahead { base: a.wrapping_offset(next.a), offsets: &tiling.lines_of_a };
            // SAFETY: the macro-tile is one of the tiling's, and is in this thread's share alone.
            unsafe {
                table::run(
                    table,
                    tile.shape,
                    a.wrapping_offset(tile.a),
                    b.wrapping_offset(tile.b),
                    lines,
                    tiling.prefetch,
                )
            }
        });
    };
    if tiling.steps > 1 {
        return share_out(tiling.steps, tiling.threads, &walk);
    }
    let (a, b) = (operands.a.wrapping_offset(tiling.start.a), operands.b.wrapping_offset(tiling.start.b));
    // SAFETY: the only macro-tile is the whole tensor.
    unsafe { table::run(table, 0, a, b, Ahead::NONE, tiling.prefetch) }
}

/// Takes each macro-tile through the stage.
///
/// # Safety
/// As for [`super::run`].
pub(super) unsafe fn staged(tiling: &Tiling, kernels: Kernels, task: &Task<'_>) {
    // The writer may read a line past a row. A kernel that fills the stage leaves only that to clear.
    let first = &tiling.shapes[0];
    let full = tiling.shapes.len() == 1 && first.rows.len() * first.len * task.work.a.size() == tiling.stage;
    let cleared = if full { tiling.stage } else { 0 }..tiling.stage + LINE;
    share_out(tiling.steps, tiling.threads, &|shares| {
        with_stage(cleared.clone(), &mut |stage, end| {
            each_tile(tiling, shares, |tile, next| {
                let a = task.operands.a.wrapping_offset(tile.a);
                // SAFETY: the macro-tile is one of the tiling's and is in this thread's share alone,
                // and the planner has checked that it fits the stage.
                unsafe {
                    match (kernels, &tiling.staged) {
                        (Kernels::Staged(code), _) => code(a, stage, tile.shape),
                        (_, Some(table)) => table::run(table, tile.shape, a, stage, Ahead::NONE, false),
                        _ => unreachable!("the program serves this arithmetic"),
                    }
                    rows::write(tiling, task, stage.cast_const()..end, tile, next);
                }
            });
        });
        if tiling.stream {
            simd::fence();
        }
    });
}
