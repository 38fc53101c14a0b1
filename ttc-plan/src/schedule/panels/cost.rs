//! The panels' cost model: estimated cycles for each cache line moved.

use super::fields::TileKind;
use super::grouping::Grouping;
use crate::common::isa::Isa;
use crate::common::pairs::{Pair, Rectangle};
use crate::common::{LANE, LINE};
use crate::schedule::target::{Level, Target};

/// Cycles, which need only rank well. AVX-512's are fitted on Zen 4, and AVX2's on Zen 3. NEON borrows AVX2's.
#[derive(Clone, Copy)]
struct Costs {
    /// The bookkeeping for one panel.
    panel: f32,
    /// In the square tile: a whole tile, a column's load, a line's step of shuffles, and a row's store.
    square: [f32; 4],
    /// What a store of part of a line costs more than a whole one, and one of padded cells.
    partial: f32,
    padded: f32,
    /// In the tile `cells`: a row, a cell, and a line of a cell.
    cells: [f32; 3],
    /// In the tile `rows`: a row, and a line.
    rows: [f32; 2],
    /// In the writer: a row, and a line.
    write: [f32; 2],
    /// The start of a run in A and in B, at each level.
    miss: [Pair<f32>; 4],
}

const AVX512: Costs = Costs {
    panel: 120.0,
    square: [6.0, 2.0, 0.5, 2.0],
    partial: 1.0,
    padded: 3.0,
    cells: [4.0, 1.0, 1.5],
    rows: [16.0, 1.5],
    write: [6.0, 2.0],
    miss: [Pair { a: 1.0, b: 1.0 }, Pair { a: 4.0, b: 8.0 }, Pair { a: 10.0, b: 16.0 }, Pair { a: 60.0, b: 60.0 }],
};

const AVX2: Costs = Costs {
    panel: 480.0,
    square: [20.0, 8.0, 2.5, 4.0],
    partial: 7.0,
    padded: 6.0,
    cells: [6.0, 2.0, 3.0],
    rows: [24.0, 3.0],
    write: [8.0, 20.0],
    miss: [Pair { a: 1.0, b: 1.0 }, Pair { a: 4.0, b: 8.0 }, Pair { a: 10.0, b: 16.0 }, Pair { a: 60.0, b: 30.0 }],
};

const PORTABLE: Costs = Costs { square: [36.0, 12.0, 3.0, 12.0], ..AVX2 };

impl Costs {
    fn of(isa: Isa) -> Self {
        match isa {
            Isa::Avx512 => AVX512,
            Isa::Avx2 | Isa::Neon => AVX2,
            Isa::Portable => PORTABLE,
        }
    }
}

/// The cycles to move all rows and columns once, apart from panels and cache misses.
fn tile_cycles(grouping: &Grouping<'_>, target: Target) -> f32 {
    let (costs, cell) = (Costs::of(target.isa), grouping.cell_bytes().a);
    let (rows, cells) = (grouping.len.rows as f32, grouping.len.rows as f32 * grouping.len.columns as f32);
    let lines = cell.div_ceil(LINE) as f32;
    match grouping.tile {
        TileKind::Square => square_cycles(grouping, target.isa),
        // From L3, long cells do better with the writer's aligned stores, as rows.
        TileKind::Cells if cell >= 8 * LINE && target.level == Level::Shared => cells * lines * 8.0,
        TileKind::Cells | TileKind::Shuffle { .. } => {
            rows * costs.cells[0] + cells * (costs.cells[1] + lines * costs.cells[2])
        }
        TileKind::Rows => rows * costs.rows[0] + cells * cell as f32 / LINE as f32 * costs.rows[1],
    }
}

fn square_cycles(grouping: &Grouping<'_>, isa: Isa) -> f32 {
    let Costs { square: [tile, load, shuffle, store], partial, padded, .. } = Costs::of(isa);
    let (Rectangle { rows, columns }, side) = (grouping.len, grouping.micro_tile().rows);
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

/// The contiguous bytes of A and of B that the rows and columns cover.
fn runs(grouping: &Grouping<'_>, panel: Rectangle) -> Pair<usize> {
    let (problem, outer) = (grouping.problem, grouping.outer_set());
    let inside = |k: &usize| outer >> k & 1 == 0;
    let extent = |k: usize| problem.axes[k].extent;
    let a: usize = (0..problem.axes.len()).take_while(inside).map(extent).product();
    let b: usize = problem.b_order.iter().copied().take_while(inside).map(extent).product();
    // Rows that follow one another in B count as one run only if a panel has both.
    let joined = grouping.wrap().is_some_and(|wrap| wrap.step < panel.rows);
    let b = if joined { b } else { grouping.len.columns * grouping.cell };
    Pair { a: a * problem.work.a.size(), b: b * problem.work.b.size() }
}

/// The cycles for each line of A, with panels of this size.
pub(crate) fn cycles_per_line(grouping: &Grouping<'_>, panel: Rectangle, target: Target) -> f32 {
    let (costs, far) = (Costs::of(target.isa), target.level == Level::Memory);
    let (Rectangle { rows, columns }, Pair { a: cell_a, b: cell_b }) = (grouping.len, grouping.cell_bytes());
    let lines = rows as f32 * columns as f32 * cell_a as f32 / LINE as f32;
    let panels = rows.div_ceil(panel.rows) as f32 * columns.div_ceil(panel.columns) as f32;
    let staged = match grouping.tile {
        TileKind::Rows => false,
        TileKind::Square if grouping.fuses(target.isa) && grouping.can_shift() => false,
        TileKind::Square if far && target.follows_b() && !grouping.problem.work.scaled && !grouping.is_padded() => {
            !grouping.can_shift()
        }
        _ => grouping.problem.work.scaled || far,
    };
    let writing =
        if staged { costs.write[1] + costs.write[0] * LINE as f32 / (panel.columns * cell_b) as f32 } else { 0.0 };
    // Each run starts with a miss that no prefetcher foresees, and ends with a line half used.
    let (miss, runs) = (costs.miss[target.level as usize], runs(grouping, panel));
    // Rows that are written straight from A cannot be joined, so their ragged ends are read first.
    let b_miss = if grouping.tile == TileKind::Rows && far { 4.0 * miss.b } else { miss.b };
    let misses = |cycles: f32, run: usize| cycles * LINE as f32 / run.min(target.profile.page) as f32;
    (tile_cycles(grouping, target) + costs.panel * panels) / lines
        + writing
        + misses(miss.a, runs.a)
        + misses(b_miss, runs.b)
}
