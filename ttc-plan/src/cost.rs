//! The cost model: estimated cycles for each cache line moved.
//!
//! The constants are fitted to the tuner's results on the benchmarks. They need only rank well.

use crate::grouping::Grouping;
use crate::recipe::Recipe;
use crate::{Isa, LANE, LINE, Problem, Stores, Tile, heuristic};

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
        /// What a call can expect of a typical L3. Past it the result is evicted anyway, so streaming stores lose nothing.
        const SHARED_BYTES: usize = 28 << 20;
        match problem.bytes() {
            ..=PRIVATE_BYTES => Self::Private,
            bytes if bytes <= SHARED_BYTES => Self::Shared,
            _ => Self::Memory,
        }
    }
}

/// A typical L1. Within it, a store that straddles two lines costs little.
pub(crate) const L1_BYTES: usize = 48 << 10;

/// The bookkeeping for one panel.
const PANEL_CYCLES: f32 = 120.0;

/// How much longer a line-wide operation takes than with AVX-512.
fn slowdown(isa: Isa) -> f32 {
    match isa {
        Isa::Avx512 => 1.0,
        Isa::Avx2 | Isa::Neon => 1.8,
        Isa::Portable => 6.0,
    }
}

/// The cycles to move all rows and columns once, apart from panels and cache misses.
fn tile_cycles(grouping: &Grouping<'_>, isa: Isa, panel: (usize, usize)) -> f32 {
    let (rows, columns) = grouping.len;
    let cell = grouping.cell_bytes().0;
    let cells = rows as f32 * columns as f32;
    match grouping.tile {
        Tile::Square => {
            let (side, padded) = (grouping.micro_tile().0, grouping.is_padded());
            let per_lane = side / (LINE / LANE);
            // A last tile with few rows loads lanes, not lines.
            let few = Some(rows % side).filter(|&few| few <= 2 * per_lane && !padded).unwrap_or(0);
            let tiles = (rows - few).div_ceil(side) as f32 + 0.55 * few.div_ceil(per_lane) as f32;
            let loads = tiles * (0.8 * columns.next_multiple_of(side) as f32 + 1.2 * columns as f32);
            let shuffles = 0.5 * per_lane.ilog2() as f32 * rows.next_multiple_of(per_lane) as f32;
            let stores = if padded { 5.0 } else { 2.0 } * rows as f32;
            slowdown(isa) * (loads + (shuffles + stores + 6.0 * tiles) * columns.div_ceil(side) as f32)
        }
        // From L3, long cells do better with the writer's aligned stores, as rows.
        Tile::Cells if cell >= 8 * LINE && Level::of(grouping.problem) == Level::Shared => {
            cells * cell.div_ceil(LINE) as f32 * 8.0
        }
        Tile::Cells => cells * (1.0 + cell.div_ceil(LINE) as f32 * 1.5) + 4.0 * rows as f32,
        Tile::Rows => rows as f32 * 16.0 + cells * cell as f32 / LINE as f32 * 1.5,
        Tile::Shuffle { cells: pass, .. } => shuffle_cycles(grouping, pass, isa, panel),
    }
}

/// [`tile_cycles`] for passes of `pass` cells.
pub(crate) fn shuffle_cycles(grouping: &Grouping<'_>, pass: usize, isa: Isa, panel: (usize, usize)) -> f32 {
    let ((rows, columns), run, bytes) = (grouping.len, grouping.column_run(), pass * grouping.cell_bytes().0);
    let recipe = Recipe::new(grouping, pass, isa, heuristic::stores(grouping) >= Stores::Aligned);
    let ragged = if bytes.is_multiple_of(LINE) { 0.0 } else { slowdown(isa) };
    let passes = (columns / run * run.div_ceil(pass)) as f32;
    // Lines that share no loads each sweep the panel, and each row starts a loop.
    let sweeps = columns.div_ceil(panel.1) as f32 * if recipe.shared { 1.0 } else { bytes.div_ceil(LINE) as f32 };
    let loops = 30.0 * rows.div_ceil(panel.0) as f32 + 4.0 * (rows / recipe.rows) as f32;
    rows as f32 * passes * (recipe.cycles + ragged) + sweeps * loops
}

/// The contiguous bytes of A and of B that the rows and columns cover.
fn runs(grouping: &Grouping<'_>, panel: (usize, usize)) -> (usize, usize) {
    let (problem, outer) = (grouping.problem, grouping.outer_set());
    let inside = |k: &usize| outer >> k & 1 == 0;
    let extent = |k: usize| problem.axes[k].extent;
    let a: usize = (0..problem.axes.len()).take_while(inside).map(extent).product();
    let b: usize = problem.b_order.iter().copied().take_while(inside).map(extent).product();
    // Rows that follow one another in B count as one run only if a panel has both.
    let joined = grouping.wrap().is_some_and(|wrap| wrap.step < panel.0);
    let b = if joined { b } else { grouping.len.1 * grouping.cell };
    (a * problem.work.a.size(), b * problem.work.b.size())
}

/// The cycles for each line of A, with panels of this size.
pub(crate) fn cycles_per_line(grouping: &Grouping<'_>, panel: (usize, usize), isa: Isa) -> f32 {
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
        Level::Private if grouping.problem.bytes() <= L1_BYTES => (1.0, 1.0),
        Level::Private => (4.0, 8.0),
        Level::Shared => (10.0, 16.0),
        Level::Memory => (60.0, 60.0),
    };
    let (a_run, b_run) = runs(grouping, panel);
    // Rows that are written straight from A cannot be joined, so their ragged ends are read first.
    let b_miss = if grouping.tile == Tile::Rows && level == Level::Memory { 4.0 * b_miss } else { b_miss };
    let misses = |cycles: f32, run: usize| cycles * LINE as f32 / run.min(4096) as f32;
    (tile_cycles(grouping, isa, panel) + PANEL_CYCLES * panels) / lines
        + writing
        + misses(a_miss, a_run)
        + misses(b_miss, b_run)
}
