//! The cost model: estimated cycles for each cache line moved.
//!
//! The constants are fitted to the tuner's results on the benchmarks. They need only rank well.

use crate::grouping::Grouping;
use crate::{Isa, LANE, LINE, Problem, Tile};

/// Where A and B together fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    /// A core's own caches.
    Private,
    /// The last-level cache.
    Shared,
    Memory,
}

impl Level {
    pub fn of(problem: &Problem) -> Self {
        /// A typical L2.
        const PRIVATE_BYTES: usize = 1 << 20;
        /// A typical L3. Past it the result is evicted anyway, so streaming stores lose nothing.
        const SHARED_BYTES: usize = 30 << 20;
        match problem.bytes() {
            ..=PRIVATE_BYTES => Self::Private,
            bytes if bytes <= SHARED_BYTES => Self::Shared,
            _ => Self::Memory,
        }
    }
}

/// The bookkeeping for one panel.
const PANEL_CYCLES: f32 = 60.0;

/// How much longer a line-wide operation takes than with AVX-512.
fn slowdown(isa: Isa) -> f32 {
    match isa {
        Isa::Avx512 => 1.0,
        Isa::Avx2 | Isa::Neon => 1.8,
        Isa::Portable => 6.0,
    }
}

/// The cycles to move all rows and columns once, apart from panels and cache misses.
/// `steps` is what a shuffle network needs for a line.
fn tile_cycles(grouping: &Grouping<'_>, isa: Isa, steps: usize) -> f32 {
    let (rows, columns) = grouping.len;
    let cell = grouping.cell_bytes().0;
    let cells = rows as f32 * columns as f32;
    match grouping.tile {
        Tile::Square => {
            let side = grouping.micro_tile().0;
            let per_lane = side / (LINE / LANE);
            let loads =
                rows.div_ceil(side) as f32 * (0.8 * columns.next_multiple_of(side) as f32 + 0.6 * columns as f32);
            let shuffles = 0.4 * per_lane.ilog2() as f32 * rows.next_multiple_of(per_lane) as f32;
            let stores = if cell.is_power_of_two() { 1.5 } else { 4.0 } * rows as f32;
            slowdown(isa) * (loads + (shuffles + stores) * columns.div_ceil(side) as f32)
        }
        Tile::Cells => cells * (1.0 + cell.div_ceil(LINE) as f32 * 1.5) + 4.0 * rows as f32,
        Tile::Rows => rows as f32 * 16.0 + cells * cell as f32 / LINE as f32 * 1.5,
        Tile::Shuffle { cells: pass, .. } => {
            let run = grouping.column_axes().next().map_or(1, |k| grouping.problem.axes[k].extent);
            let step = match isa {
                Isa::Avx512 => 1.2,
                Isa::Avx2 | Isa::Neon => 2.6,
                Isa::Portable => 60.0,
            };
            let ragged = if (pass * cell).is_multiple_of(LINE) { 0.0 } else { slowdown(isa) };
            let pass_cycles = 3.0 + ragged + (pass * cell).div_ceil(LINE) as f32 * (1.5 + step * steps as f32);
            cells / run as f32 * run.div_ceil(pass) as f32 * pass_cycles
        }
    }
}

/// The contiguous bytes of A and of B that the rows and columns cover.
pub(crate) fn runs(grouping: &Grouping<'_>) -> (usize, usize) {
    let (problem, outer) = (grouping.problem, grouping.outer_set());
    let inside = |k: &usize| outer >> k & 1 == 0;
    let extent = |k: usize| problem.axes[k].extent;
    let a: usize = (0..problem.axes.len()).take_while(inside).map(extent).product();
    let b: usize = problem.b_order.iter().copied().take_while(inside).map(extent).product();
    (a * problem.work.a.size(), b * problem.work.b.size())
}

/// The cycles for each line of A, with panels of this size.
pub(crate) fn cycles_per_line(grouping: &Grouping<'_>, panel: (usize, usize), isa: Isa, steps: usize) -> f32 {
    let (rows, columns) = grouping.len;
    let (cell_a, cell_b) = grouping.cell_bytes();
    let lines = rows as f32 * columns as f32 * cell_a as f32 / LINE as f32;
    let panels = rows.div_ceil(panel.0) as f32 * columns.div_ceil(panel.1) as f32;
    let level = Level::of(grouping.problem);
    let staged = grouping.problem.work.scaled || level == Level::Memory;
    let writing =
        if staged && grouping.tile != Tile::Rows { 2.0 + 6.0 * LINE as f32 / (panel.1 * cell_b) as f32 } else { 0.0 };
    // Each run starts with a miss that no prefetcher foresees, and ends with a line half used.
    let (a_miss, b_miss) = match level {
        Level::Private => (2.0, 3.0),
        Level::Shared => (8.0, 8.0),
        Level::Memory => (60.0, 30.0),
    };
    let (a_run, b_run) = runs(grouping);
    let misses = |cycles: f32, run: usize| cycles * LINE as f32 / run.min(4096) as f32;
    (tile_cycles(grouping, isa, steps) + PANEL_CYCLES * panels) / lines
        + writing
        + misses(a_miss, a_run)
        + misses(b_miss, b_run)
}
