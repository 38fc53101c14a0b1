//! The cost model: estimated cycles for each cache line moved.

use crate::grouping::Grouping;
use crate::recipe::Recipe;
use crate::target::{Costs, Level, Target};
use crate::{Isa, LANE, LINE, Stores, Tile, heuristic};

/// The cycles to move all rows and columns once, apart from panels and cache misses.
fn tile_cycles(grouping: &Grouping<'_>, target: Target, panel: (usize, usize)) -> f32 {
    let (costs, cell) = (Costs::of(target.isa), grouping.cell_bytes().0);
    let (rows, cells) = (grouping.len.0 as f32, grouping.len.0 as f32 * grouping.len.1 as f32);
    let lines = cell.div_ceil(LINE) as f32;
    match grouping.tile {
        Tile::Square => square_cycles(grouping, target.isa),
        // From L3, long cells do better with the writer's aligned stores, as rows.
        Tile::Cells if cell >= 8 * LINE && target.level == Level::Shared => cells * lines * 8.0,
        Tile::Cells => rows * costs.cells[0] + cells * (costs.cells[1] + lines * costs.cells[2]),
        Tile::Rows => rows * costs.rows[0] + cells * cell as f32 / LINE as f32 * costs.rows[1],
        Tile::Shuffle { cells: pass, .. } => shuffle_cycles(grouping, pass, target, panel),
    }
}

fn square_cycles(grouping: &Grouping<'_>, isa: Isa) -> f32 {
    let Costs { square: [tile, load, shuffle, store], partial, padded, .. } = Costs::of(isa);
    let ((rows, columns), side) = (grouping.len, grouping.micro_tile().0);
    let per_lane = side / (LINE / LANE);
    // The rows that are loaded by lanes, not by lines, and what a lane costs beside a line.
    let (few, lane) = match isa {
        _ if grouping.is_padded() => (0, 0.0),
        Isa::Avx512 => (Some(rows % side).filter(|&few| few <= 2 * per_lane).unwrap_or(0), 0.55),
        _ => (rows, 0.25),
    };
    let tiles = (rows - few).div_ceil(side) as f32 + lane * few.div_ceil(per_lane) as f32;
    let loads = tiles * load * (0.4 * columns.next_multiple_of(side) as f32 + 0.6 * columns as f32);
    let shuffles = shuffle * per_lane.ilog2() as f32 * rows.next_multiple_of(per_lane) as f32;
    let extra = match () {
        () if grouping.is_padded() => padded,
        () if columns < side && isa != Isa::Avx512 => partial,
        () => 0.0,
    };
    loads + (shuffles + (store + extra) * rows as f32 + tile * tiles) * columns.div_ceil(side) as f32
}

/// [`tile_cycles`] for passes of `pass` cells.
pub(crate) fn shuffle_cycles(grouping: &Grouping<'_>, pass: usize, target: Target, panel: (usize, usize)) -> f32 {
    let Costs { sweep: [sweep, row, each_run, _], partial, .. } = Costs::of(target.isa);
    let ((rows, columns), run, bytes) = (grouping.len, grouping.column_run(), pass * grouping.cell_bytes().0);
    let recipe = Recipe::new(grouping, pass, target.isa, heuristic::stores(grouping, target) >= Stores::Aligned);
    let ragged = if bytes.is_multiple_of(LINE) { 0.0 } else { partial };
    let passes = (columns / run * run.div_ceil(pass)) as f32;
    // Lines that share no loads each sweep the panel, and each row starts a loop.
    let batches = if recipe.shared { 1.0 } else { bytes.div_ceil(LINE) as f32 };
    let sweeps = columns.div_ceil(panel.1) as f32 * batches;
    let loops = sweep * rows.div_ceil(panel.0) as f32 + row * (rows / recipe.rows) as f32;
    // So does each run that is no whole number of passes.
    let runs = if run.is_multiple_of(pass) { 0 } else { rows / recipe.rows * (columns / run) };
    rows as f32 * passes * (recipe.cycles + ragged) + sweeps * loops + batches * each_run * runs as f32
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
pub(crate) fn cycles_per_line(grouping: &Grouping<'_>, panel: (usize, usize), target: Target) -> f32 {
    let (costs, far) = (Costs::of(target.isa), target.level == Level::Memory);
    let ((rows, columns), (cell_a, cell_b)) = (grouping.len, grouping.cell_bytes());
    let lines = rows as f32 * columns as f32 * cell_a as f32 / LINE as f32;
    let panels = rows.div_ceil(panel.0) as f32 * columns.div_ceil(panel.1) as f32;
    let staged = match grouping.tile {
        Tile::Rows => false,
        Tile::Square if grouping.fuses(target.isa) && grouping.can_shift() => false,
        Tile::Square if far && target.follows_b() && !grouping.problem.work.scaled && !grouping.is_padded() => {
            !grouping.can_shift()
        }
        _ => grouping.problem.work.scaled || far,
    };
    let writing = if staged { costs.write[1] + costs.write[0] * LINE as f32 / (panel.1 * cell_b) as f32 } else { 0.0 };
    let prefetching = far && matches!(grouping.tile, Tile::Shuffle { .. }) && !grouping.is_sequential();
    // Each run starts with a miss that no prefetcher foresees, and ends with a line half used.
    let ([a_miss, b_miss], (a_run, b_run)) = (costs.miss[target.level as usize], runs(grouping, panel));
    // Rows that are written straight from A cannot be joined, so their ragged ends are read first.
    let b_miss = if grouping.tile == Tile::Rows && far { 4.0 * b_miss } else { b_miss };
    let misses = |cycles: f32, run: usize| cycles * LINE as f32 / run.min(4096) as f32;
    (tile_cycles(grouping, target, panel) + costs.panel * panels) / lines
        + writing
        + if prefetching { costs.far } else { 0.0 }
        + misses(a_miss, a_run)
        + misses(b_miss, b_run)
}
