//! The preferred value of each choice in a panel schedule.

use super::cost::cycles_per_line;
use super::fields::Tile;
use super::geometry::MAX_PANEL_ROWS;
use super::grouping::Grouping;
use super::staging::Staging;
use crate::common::LINE;
use crate::common::sort::sort_short;
use crate::problem::Problem;
use crate::schedule::fields::Stores;
use crate::schedule::profile::{L1_BYTES, UNPREFETCHED_BYTES};
use crate::schedule::target::{Level, Target};

/// A group stops growing at this many bytes: a longer run gains nothing, and its table grows.
const LONG_RUN: usize = 8 << 10;

/// Every sensible way to tile the problem, with its cost, cheapest first. Never empty.
pub(crate) fn groupings(problem: &Problem, target: Target) -> Vec<(f32, Grouping<'_>)> {
    let mut found = Vec::new();
    if problem.elements() == 0 {
        found.extend(Grouping::new(problem, Tile::Rows, (0, 1)).map(|grouping| (0.0, grouping)));
        return found;
    }
    for tile in [Tile::Square, Tile::Cells, Tile::Rows] {
        let fewest_columns = usize::from(tile != Tile::Rows || problem.keeps_first_axis());
        for columns in fewest_columns.. {
            let Some(grouping) = tallest(problem, tile, columns) else { break };
            let long = grouping.len.1 * grouping.cell_bytes().1 >= LONG_RUN;
            if let Some(panel) = panel(&grouping, stores(&grouping, target), target) {
                found.push((cycles_per_line(&grouping, panel, target), grouping));
            }
            if long {
                break;
            }
        }
    }
    sort_short(&mut found, |&(cost, _)| cost);
    found
}

/// The grouping with this many axes in its columns, and as many in its rows as are of use.
fn tallest(problem: &Problem, tile: Tile, columns: usize) -> Option<Grouping<'_>> {
    let mut tallest = None;
    for rows in usize::from(tile == Tile::Square).. {
        let Ok(grouping) = Grouping::new(problem, tile, (rows, columns)) else { break };
        let long = grouping.len.0 * grouping.cell_bytes().0 >= LONG_RUN && grouping.len.0 > 1;
        tallest = Some(grouping);
        if long {
            break;
        }
    }
    tallest
}

/// Shrinks a panel until it fits the stage. `None` if not even one cell does.
pub(crate) fn fit(grouping: &Grouping<'_>, panel: (usize, usize), stores: Stores) -> Option<(usize, usize)> {
    let mut panel = (panel.0.min(grouping.len.0).clamp(1, MAX_PANEL_ROWS), panel.1.min(grouping.len.1).max(1));
    let unit = grouping.micro_tile();
    let half = |side: usize, unit: usize| if side > unit { (side / 2).next_multiple_of(unit) } else { side / 2 };
    while Staging::new(grouping, panel, stores).is_none() {
        panel = match panel {
            (1, 1) => return None,
            (rows, columns) if rows > columns || (rows > unit.0 && columns < 2 * unit.1) => {
                (half(rows, unit.0), columns)
            }
            (rows, columns) => (rows, half(columns, unit.1)),
        };
    }
    Some(panel)
}

/// The size of `len`'s pieces, a multiple of `unit`, when it is cut evenly into pieces near `size`.
fn even(len: usize, size: usize, unit: usize) -> usize {
    let pieces = ((len + size / 2) / size.max(1)).max(1);
    len.div_ceil(pieces).next_multiple_of(unit).min(len).max(1)
}

/// A square tile's panel, where it goes along B: its bytes, and those of a row.
///
/// Each column keeps a page in the TLB and a line in L2, where lines at one place in their pages
/// compete.
pub(crate) fn wide_panel(grouping: &Grouping<'_>, stores: Stores, target: Target) -> (usize, usize) {
    const LINES_AT_A_PLACE: usize = 64;
    let from_registers = stores == Stores::Direct
        || (grouping.can_shift() && (grouping.fuses(target.isa) || !grouping.problem.work.scaled));
    let columns = match target.level {
        Level::Memory if from_registers && !grouping.crowds_b(target) => 448,
        Level::Memory => 224,
        _ => 256,
    };
    let columns = columns.min(LINES_AT_A_PLACE * grouping.sets_in_a(columns).max(2));
    ((columns * LINE).max(16 << 10), columns * grouping.cell_bytes().1)
}

/// The panel. From memory it is small, so that reads and writes overlap; in cache it is large, to
/// spread its bookkeeping.
pub(crate) fn panel(grouping: &Grouping<'_>, stores: Stores, target: Target) -> Option<(usize, usize)> {
    let (cell_a, cell_b) = grouping.cell_bytes();
    let (cell_a, cell_b) = (cell_a.max(1), cell_b.max(1));
    let (len, unit) = (grouping.len, grouping.micro_tile());
    let square = grouping.tile == Tile::Square;
    let (bytes, row_bytes) = match target.level {
        Level::First => (L1_BYTES / 2, L1_BYTES),
        _ if square && target.follows_b() => wide_panel(grouping, stores, target),
        Level::Private | Level::Shared if square => (16 << 10, 2 * LINE),
        Level::Private | Level::Shared => (12 << 10, 8 * LINE),
        // Rows that lie unlike in their lines make a panel read one line more of each.
        Level::Memory if square && !grouping.can_shift() => {
            (8 << 10, if grouping.problem.work.update { 6 * LINE } else { 3 * LINE })
        }
        Level::Memory => (5 << 10, 2 * LINE),
    };
    // Short rows that follow one another in B are taken whole, and written as one run.
    let joined = grouping.has_short_adjacent_rows() && !grouping.can_shift();
    let (rows, columns) = match grouping.tile {
        Tile::Square if joined => (unit.0, len.1),
        Tile::Square => (unit.0, unit.1.max(row_bytes / cell_b)),
        Tile::Cells | Tile::Shuffle { .. } => (unit.0, (bytes / cell_b).clamp(1, (512 / cell_b).max(6))),
        Tile::Rows => (1, bytes / cell_a),
    };
    let rows = rows.min(len.0).max(1);
    // When all the rows do not fill the panel, more columns do.
    let columns = columns.max(bytes / (len.0.max(1) * cell_a));
    // Rows that share lines of A come back to each column's, so these must not crowd a set of L1.
    let revisits = !square
        && len.0 > 1
        && grouping.row_step().unsigned_abs() < LINE
        && grouping.column_stride().unsigned_abs() > LINE;
    let columns = if revisits { columns.min((4 * grouping.sets_in_a(columns)).max(2 * unit.1)) } else { columns };
    let columns = even(len.1, columns.max(1), unit.1);
    let rows = even(len.0, rows.max(bytes / (columns * cell_a)), unit.0);
    fit(grouping, (rows, columns), stores)
}

/// The macro-tile whose runs in A and B are near these sizes in bytes.
pub(crate) fn blocking(grouping: &Grouping<'_>, panel: (usize, usize), runs: (usize, usize)) -> (usize, usize) {
    // A row that is long in A is a run by itself, so it is finished before the next.
    let (row, cell_b) = (grouping.row_bytes_in_a(), grouping.cell_bytes().1);
    let side = |len: usize, cells: usize, panel: usize| even(len, cells.max(panel), panel);
    (side(grouping.len.0, runs.0 / row.max(1), panel.0), side(grouping.len.1, runs.1 / cell_b.max(1), panel.1))
}

/// The preferred runs for [`blocking`]: enough of A and of B to pay for their page walks.
pub(crate) fn block_runs(grouping: &Grouping<'_>, target: Target) -> (usize, usize) {
    match target.level {
        Level::First | Level::Private | Level::Shared => (2048, 2048),
        // What a ragged row reads past its macro-tile is read twice, so its rows are longer.
        Level::Memory if !grouping.can_shift() => (2048, 4096),
        Level::Memory => (4096, 2048),
    }
}

/// The loops by falling stride. `bias` weighs a byte's step in B against one in A: 0 follows B,
/// and infinity follows A.
pub(crate) fn loop_order(grouping: &Grouping<'_>, blocking: (usize, usize), bias: f32) -> Vec<usize> {
    let axes = &grouping.problem.axes;
    let (first_row, first_column) = (grouping.row_axes().next(), grouping.column_axes().next());
    let strides = |k: usize| {
        let (a, b) = (axes[k].a.unsigned_abs() as f32, axes[k].b.unsigned_abs() as f32);
        match Some(k) {
            axis if axis == first_row => (a * blocking.0 as f32, b * blocking.0 as f32),
            axis if axis == first_column => (a * blocking.1 as f32, b * blocking.1 as f32),
            _ => (a, b),
        }
    };
    let key = |k: usize| match strides(k) {
        (_, b) if bias == 0.0 => b,
        (a, b) => a.min(b * bias),
    };
    let mut order: Vec<usize> = (0..axes.len()).collect();
    sort_short(&mut order, |&k| -key(k));
    order
}

/// The preferred bias for [`loop_order`].
pub(crate) fn order_bias(target: Target) -> f32 {
    if target.level == Level::Memory { 2.0 } else { 1.0 }
}

/// The prefetch distance: far enough to cover the latency of the level that the data is in.
pub(crate) fn prefetch(grouping: &Grouping<'_>, panel: (usize, usize), target: Target) -> usize {
    let ahead: usize = match target.level {
        Level::First | Level::Private => 0,
        _ if grouping.is_sequential() => 0,
        // With narrow vectors, prefetches from L3 cost a quarter, until much of the data has left it.
        Level::Shared if target.follows_b() && grouping.problem.bytes() <= UNPREFETCHED_BYTES => 0,
        Level::Shared if target.follows_b() && matches!(grouping.tile, Tile::Cells | Tile::Rows) => 4 << 10,
        Level::Shared if grouping.tile == Tile::Square => 4 << 10,
        // From L3, the hardware's own prefetch follows the other tiles.
        Level::Shared => 0,
        Level::Memory if grouping.tile == Tile::Square && target.follows_b() => 8 << 10,
        Level::Memory if grouping.tile == Tile::Square => 6 << 10,
        Level::Memory => 12 << 10,
    };
    ahead.div_ceil((panel.0 * panel.1 * grouping.cell_bytes().0).max(1)).min(16)
}

pub(crate) fn stores(grouping: &Grouping<'_>, target: Target) -> Stores {
    let long_rows = grouping.len.1 * grouping.cell_bytes().1 >= 8 * LINE;
    match target.level {
        Level::First => Stores::Direct,
        Level::Private | Level::Shared if grouping.tile != Tile::Cells && long_rows && grouping.can_shift() => {
            Stores::Aligned
        }
        Level::Private | Level::Shared => Stores::Direct,
        // An update cannot stream, and narrow vectors lose less to straddled lines than to the stage.
        Level::Memory
            if grouping.problem.work.update && grouping.fuses(target.isa) && long_rows && !grouping.can_shift() =>
        {
            Stores::Direct
        }
        Level::Memory => Stores::Streaming,
    }
}
