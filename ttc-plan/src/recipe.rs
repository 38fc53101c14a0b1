//! Chooses how a shuffle network loads A. It counts windows from the strides alone, which is much
//! cheaper than deriving the network, and nearly always gives the same number.

use crate::grouping::Grouping;
use crate::target::Costs;
use crate::{Isa, LANE, LINE};

/// The most lines that a pass yields in all its rows. It bounds the tables.
const MAX_SHARING_LINES: usize = 16;

/// The bytes of a load that a window may fill. Narrow ones seldom straddle two cache lines, and share a register.
const WIDTHS: [usize; 3] = [LINE, 2 * LANE, LANE];

/// The choices behind a [`Network`](crate::Network), whose fields these are.
#[derive(Clone, Copy)]
pub(crate) struct Recipe {
    pub rows: usize,
    pub shared: bool,
    pub width: usize,
    /// The estimate for one row of one pass.
    pub cycles: f32,
}

/// The windows of each width that hold the first `bytes` of a pass, in one row or in all.
fn windows(grouping: &Grouping<'_>, cells: usize, bytes: usize, all_rows: bool) -> [usize; 3] {
    let (problem, element) = (grouping.problem, grouping.problem.work.a.size());
    let mut whole = if all_rows { grouping.row_axes().fold(0u64, |set, k| set | 1 << k) } else { 0 };
    let (mut left, mut part) = (bytes.div_ceil(element), None);
    for (k, extent) in grouping.pass_axes(cells) {
        if left <= extent {
            part = Some((k, left));
            break;
        }
        (whole, left) = (whole | 1 << k, left.div_ceil(extent));
    }
    let (mut span, mut counts) = (element, WIDTHS.map(|width| element.div_ceil(width)));
    for (k, axis) in problem.axes.iter().enumerate().filter(|(_, axis)| axis.a != 0) {
        let extent = match part {
            Some((last, extent)) if last == k => extent,
            _ if whole >> k & 1 == 1 => axis.extent,
            _ => continue,
        };
        // Either each step has windows of its own, or windows cover everything, gaps included.
        span += (extent - 1) * axis.a.unsigned_abs() * element;
        for (count, width) in counts.iter_mut().zip(WIDTHS) {
            *count = (*count * extent).min(span.div_ceil(width));
        }
    }
    counts
}

/// Whether one pass may yield all rows.
fn can_take_all_rows(grouping: &Grouping<'_>, cells: usize, spills: bool) -> bool {
    // Past a row's end, the pass moves down a row or more, and so reads rows that do not exist.
    // They must lie no further into A than the next column does, and that must exist.
    let within_a = |step: usize| {
        (1..=grouping.column_stride()).contains(&(step as isize * grouping.row_step()))
            && grouping.column_run() > grouping.spill() + cells
    };
    grouping.len.0 > 1 && grouping.wrap().filter(|_| spills).is_none_or(|wrap| within_a(wrap.step))
}

impl Recipe {
    /// The cheapest for passes of `cells` columns. `spills` says that panels may read past their columns.
    pub fn new(grouping: &Grouping<'_>, cells: usize, isa: Isa, spills: bool) -> Self {
        let Costs { sweep: [.., pass], load, pick, store, spilled, .. } = Costs::of(isa);
        let bytes = cells * grouping.cell_bytes().0;
        let (lines, span) = (bytes.div_ceil(LINE), isa.window());
        let mut best = Self { rows: 1, shared: false, width: span, cycles: f32::INFINITY };
        for (rows, shared) in [(1, false), (1, true), (grouping.len.0, true)] {
            let worthwhile = match (rows, shared) {
                (1, false) => true,
                (1, true) => lines > 1 && span == LINE,
                _ => rows <= MAX_SHARING_LINES / lines && can_take_all_rows(grouping, cells, spills),
            };
            if !worthwhile {
                continue;
            }
            // Only a shuffle that spans a line can share windows between the lines of a row.
            let (stretch, repeats) = if shared && span == LINE { (bytes, 1) } else { (bytes.min(span), lines) };
            let counts = windows(grouping, cells, stretch, rows > 1);
            for (width, count) in WIDTHS.into_iter().zip(counts).filter(|&(width, _)| width <= span || !shared) {
                let loads = match width {
                    _ if width > span => windows(grouping, cells, bytes.min(width), false)[2],
                    _ => count.div_ceil(span / width) * if shared { repeats } else { 1 },
                };
                let load = load[(width / LANE).ilog2() as usize];
                let held = loads <= isa.held_loads(width);
                // A batch has no more lines than loads.
                let batches = if shared { (rows * lines).div_ceil(loads) } else { lines };
                let loading = (pass + load * loads as f32) * batches as f32 / rows as f32;
                let cycles =
                    (loading + lines as f32 * (store + pick * loads as f32)) * if held { 1.0 } else { spilled };
                if cycles < best.cycles && (held || !shared) {
                    best = Self { rows, shared, width, cycles };
                }
            }
        }
        best
    }
}
