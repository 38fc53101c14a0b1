//! Walks an exchange: shares its pairs of macro-tiles among threads.

use super::mirrored::{ExchangeFn, Mirrored};
use crate::arithmetic::{Scalars, to_line};
use crate::machine::threads::share_out;
use crate::writer::Operands;
use ttc_plan::{Exchange, LINE, Offsets};

/// Aligning adds a partial micro-tile to each side, which pays once a side has this many.
const ALIGN_FROM: usize = 8;

/// Transposes the tensor at `data` in place.
///
/// # Safety
/// `job` was selected for `plan` and these scalars, and `data` holds all of its problem's elements, initialised and exclusive.
pub unsafe fn run(job: ExchangeFn, plan: &Exchange, scalars: &Scalars, data: *mut u8) {
    let per_line = LINE / plan.cell;
    let side = plan.rows.len;
    let aligns = plan.lies_alike && to_line(data).is_multiple_of(plan.cell) && side >= ALIGN_FROM * per_line;
    let shift = if aligns { data.addr() % LINE / plan.cell } else { 0 };
    let micro_tiles = (side + shift).div_ceil(per_line);
    let count = micro_tiles.div_ceil(plan.macro_tile);
    let piece = |k: usize| k * plan.macro_tile..micro_tiles.min((k + 1) * plan.macro_tile);
    let steps = plan.outer.iter().fold(count * count, |steps, axis| steps * axis.extent);
    let operands = &Operands { a: data, a_end: data, b: data };
    let (starts, visit) = (&plan.rows, plan.visit);
    let each = |step: usize| {
        let row = step / count % count;
        let column = step % count;
        let mut rest = step / count / count;
        let mut at = Offsets::default();
        for axis in &plan.outer {
            at = at + Offsets { a: axis.a, b: axis.b } * (rest % axis.extent) as isize;
            rest /= axis.extent;
        }
        // Each pair occurs twice, and its lesser macro-tile stands for it.
        if (at.a, row) <= (at.b, column) {
            let (x, y) = operands.at(at);
            let (rows, columns) = (piece(row), piece(column));
            // SAFETY: `Exchange::new` has checked that A's and B's places are the same set, in which each matrix has one
            // partner. `share_out` gives this step to one thread, and the test above gives the pair to one step.
            unsafe { job(&Mirrored { starts, visit, x: x.cast_mut(), y, shift, rows, columns, scalars }) }
        }
    };
    share_out(steps, plan.threads, &|shares| shares.for_each(|share| share.steps().for_each(each)));
}
