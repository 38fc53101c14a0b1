//! Runs a block schedule's program, which the macro has printed or [`jit`] has assembled. Its macro-tiles go straight into B,
//! or through the stage.
//!
//! ```text
//!   direct    A -> micro-kernel -> B
//!   staged    A -> micro-kernel -> stage -> writer, with the arithmetic -> B
//! ```

pub mod jit;

use crate::arithmetic::Coefficients;
use crate::machine::threads::share_out_nest;
use crate::machine::{new_code, simd};
use crate::writer::stage::{with_large_stage, with_stage};
use crate::writer::{self, Operands, Rows, Task};
use ttc_plan::sizes::STAGE_BYTES;
use ttc_plan::{LINE, MacroTile, StagedRows, TileLoop, TilePlace, Tiling, each_tile};

/// A program's statements: moves the macro-tile that starts at these places in A and in the destination.
pub type MacroTileFn = unsafe extern "C" fn(*const u8, *mut u8, &MacroTile, &Coefficients);

/// Calls `visit` with each macro-tile and the one after it, on the tiling's threads.
#[inline(always)]
fn visit_tiles(tiling: &Tiling, visit: impl Fn(TilePlace, TilePlace) + Sync) {
    share_out_nest(&tiling.loops, &TileLoop::described, tiling.steps, tiling.threads, &|loops, shares| {
        new_code::synchronise();
        shares.for_each(|share| each_tile(tiling.start, loops, share.steps(), &visit));
    });
}

/// Moves the tensor with generated code that stores into B.
///
/// # Safety
/// As for [`RawOp::run`](crate::RawOp::run), and `coefficients` is filled in for the code's arithmetic. If the code is
/// assembled, this thread has been [synchronised](new_code::synchronise) with it.
#[inline(always)]
pub unsafe fn into_b(tiling: &Tiling, code: MacroTileFn, operands: Operands, coefficients: &Coefficients) {
    /// # Safety
    /// As for [`into_b`].
    #[inline(never)]
    unsafe fn several(tiling: &Tiling, code: MacroTileFn, operands: Operands, coefficients: &Coefficients) {
        visit_tiles(tiling, |tile, next| {
            let (a, b) = operands.at(tile.at);
            // SAFETY: the macro-tile is one of the tiling's, and `share_out_nest` gives it to this thread alone.
            unsafe { code(a, b, &MacroTile { last: tile.last, next: next.at - tile.at }, coefficients) }
        });
    }
    // SAFETY: the code was generated for this tiling. An only macro-tile is the whole tensor.
    unsafe {
        if tiling.steps == 1 {
            let (a, b) = operands.at(tiling.start);
            code(a, b, &MacroTile::ONLY, coefficients);
        } else {
            several(tiling, code, operands, coefficients);
        }
    }
}

/// Takes each macro-tile through the stage.
///
/// # Safety
/// As for [`RawOp::run`](crate::RawOp::run).
pub unsafe fn staged(tiling: &Tiling, code: MacroTileFn, task: &Task<'_>) {
    // The writer may read a line past a row. A micro-kernel that fills the stage leaves only that to clear.
    let first = &tiling.staged_rows[0];
    let full = tiling.staged_rows.len() == 1 && first.rows.len() * first.len * task.work.a.size() == tiling.stage;
    let cleared = if full { tiling.stage } else { 0 }..tiling.stage + LINE;
    let with_stage = if tiling.stage > STAGE_BYTES { with_large_stage } else { with_stage::<STAGE_BYTES> };
    share_out_nest(&tiling.loops, &TileLoop::described, tiling.steps, tiling.threads, &|loops, shares| {
        new_code::synchronise();
        with_stage(cleared.clone(), &mut |stage, end| {
            let visit = |tile: TilePlace, next: TilePlace| {
                let (a, _) = task.operands.at(tile.at);
                let StagedRows { rows: targets, sources, indices, len } = &tiling.staged_rows[tile.last];
                let rows = Rows {
                    sources,
                    targets,
                    source_stride: None,
                    indices,
                    len: *len,
                    pieces: tiling.pieces,
                    stream: tiling.stream,
                    prefetches_b: !tiling.lines_of_a.is_empty(),
                    lines_of_a: &tiling.lines_of_a,
                    for_casts: None,
                };
                // SAFETY: the macro-tile is one of the tiling's and is given to this thread alone,
                // and the planner has checked that it fits the stage.
                unsafe {
                    code(a, stage, &MacroTile { last: tile.last, next: next.at - tile.at }, &Coefficients::EMPTY);
                    writer::write(&rows, task, stage.cast_const()..end, tile, next);
                }
            };
            shares.for_each(|share| each_tile(tiling.start, loops, share.steps(), visit));
        });
        if tiling.stream {
            simd::fence();
        }
    });
}
