//! The preferred value of each choice in a panel schedule.
//!
//! The sizes here come from timing the paper's cases on Zen 3 (AVX2) and Zen 4 (AVX-512). To see whether another would
//! do better, run `cargo compare ttc57 --report search --with "panel=100%x50%"`, with the field in question.

use super::cost::cycles_per_line;
use super::fields::TileKind;
use super::geometry::MAX_PANEL_ROWS;
use super::grouping::Grouping;
use super::staging::Staging;
use crate::common::LINE;
use crate::common::pairs::{Pair, Rectangle};
use crate::common::sizes::{L1_BYTES, LEAST_PAGE, PANEL_RUN, UNPREFETCHED_BYTES};
use crate::common::sort::sort_short;
use crate::problem::Problem;
use crate::schedule::fields::Stores;
use crate::schedule::target::{Level, Target};

/// Every sensible way to tile the problem, with its cost, cheapest first. Never empty.
pub(crate) fn groupings(problem: &Problem, target: Target) -> Vec<(f32, Grouping<'_>)> {
    let mut found = Vec::new();
    if problem.elements() == 0 {
        found.extend(Grouping::new(problem, TileKind::Rows, Rectangle::new(0, 1)).map(|grouping| (0.0, grouping)));
        return found;
    }
    for tile in [TileKind::Square, TileKind::Cells, TileKind::Rows] {
        let fewest_columns = usize::from(tile != TileKind::Rows || problem.keeps_first_axis());
        for columns in fewest_columns.. {
            let Some(grouping) = tallest(problem, tile, columns, target.threads) else { break };
            let long = grouping.row_bytes_in_b() >= PANEL_RUN;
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

/// Whether many threads would have to cut the rows' slowest axis into short runs of B, for lack of other loops to divide.
fn has_short_parts(grouping: &Grouping<'_>, threads: usize) -> bool {
    /// Two threads write the lines at a run's ends, which in a run this long are under one in a hundred.
    const LEAST_RUN: usize = 128 * LINE;
    let problem = grouping.problem;
    let Some(slowest) = grouping.row_axes().last().map(|k| problem.axes[k]) else { return false };
    let span = (slowest.b.unsigned_abs() * problem.work.b.size()).saturating_mul(slowest.extent);
    let outer_axes = (0..problem.axes.len()).filter(|k| grouping.outer_set() >> k & 1 == 1);
    threads > 2 && span.saturating_mul(outer_axes.map(|k| problem.axes[k].extent).product()) / threads < LEAST_RUN
}

/// The grouping with this many axes in its columns, and as many in its rows as are of use.
fn tallest(problem: &Problem, tile: TileKind, columns: usize, threads: usize) -> Option<Grouping<'_>> {
    let mut tallest = None;
    for rows in usize::from(tile == TileKind::Square).. {
        let Ok(grouping) = Grouping::new(problem, tile, Rectangle { rows, columns }) else { break };
        if tallest.is_some() && has_short_parts(&grouping, threads) {
            break;
        }
        let long = grouping.len.rows * grouping.cell_bytes().a >= PANEL_RUN && grouping.len.rows > 1;
        tallest = Some(grouping);
        if long {
            break;
        }
    }
    tallest
}

/// Shrinks a panel until it fits the stage. `None` if not even one cell does.
pub(crate) fn fit(grouping: &Grouping<'_>, panel: Rectangle, stores: Stores) -> Option<Rectangle> {
    let (len, unit) = (grouping.len, grouping.micro_tile());
    let mut panel =
        Rectangle::new(panel.rows.min(len.rows).clamp(1, MAX_PANEL_ROWS), panel.columns.min(len.columns).max(1));
    let half = |side: usize, unit: usize| if side > unit { (side / 2).next_multiple_of(unit) } else { side / 2 };
    while Staging::new(grouping, panel, stores).is_none() {
        if panel == Rectangle::UNIT {
            return None;
        } else if panel.rows > panel.columns || (panel.rows > unit.rows && panel.columns < 2 * unit.columns) {
            panel.rows = half(panel.rows, unit.rows);
        } else {
            panel.columns = half(panel.columns, unit.columns);
        }
    }
    Some(panel)
}

/// The size of `len`'s pieces, a multiple of `unit`, when it is cut evenly into pieces near `size`.
fn even(len: usize, size: usize, unit: usize) -> usize {
    let pieces = ((len + size / 2) / size.max(1)).max(1);
    len.div_ceil(pieces).next_multiple_of(unit).min(len).max(1)
}

/// The size that a panel aims at.
struct PanelSize {
    /// Its bytes of A.
    bytes: usize,
    /// The bytes of one of its rows in B, if its micro-tile is the square.
    row_bytes: usize,
}

/// The size of a panel of square micro-tiles that goes along B.
fn wide_panel(grouping: &Grouping<'_>, stores: Stores, target: Target) -> PanelSize {
    /// Each column keeps a page in the TLB. This many leave it room for B's pages, and give B's rows long runs.
    const COLUMNS: usize = 448;
    /// Through the stage there are half as many, so that the stage stays in L1 beside the lines in flight.
    const STAGED_COLUMNS: usize = COLUMNS / 2;
    /// In cache, the columns' lines fill half of L1.
    const CACHED_COLUMNS: usize = 256;
    /// Each column also keeps a line in L2, which holds about this many that lie at one place in their pages.
    const LINES_AT_A_PLACE: usize = 64;
    /// A smaller panel does not repay its bookkeeping.
    const LEAST_BYTES: usize = 16 << 10;
    let from_registers = stores == Stores::Direct
        || (grouping.can_shift() && (grouping.fuses(target.isa) || !grouping.problem.work.scaled));
    let columns = match target.level {
        Level::Memory if from_registers && !grouping.crowds_b(target) => COLUMNS,
        Level::Memory => STAGED_COLUMNS,
        _ => CACHED_COLUMNS,
    };
    let columns = columns.min(LINES_AT_A_PLACE * grouping.sets_in_a(columns).max(2));
    PanelSize { bytes: (columns * LINE).max(LEAST_BYTES), row_bytes: columns * grouping.cell_bytes().b }
}

fn panel_size(grouping: &Grouping<'_>, stores: Stores, target: Target) -> PanelSize {
    /// In L1 one panel takes the whole tensor.
    const WHOLE: PanelSize = PanelSize { bytes: L1_BYTES / 2, row_bytes: L1_BYTES };
    /// In the other caches a panel is large, to spread its bookkeeping, but still fits L1 with its lines of B.
    const CACHED_SQUARES: PanelSize = PanelSize { bytes: 16 << 10, row_bytes: 2 * LINE };
    const CACHED: PanelSize = PanelSize { bytes: 12 << 10, row_bytes: 8 * LINE };
    /// From memory it is small, so that reads and writes overlap.
    const FROM_MEMORY: PanelSize = PanelSize { bytes: 5 << 10, row_bytes: 2 * LINE };
    /// Rows that lie unlike in their cache lines make a panel read one line more of each, so they are longer.
    const RAGGED: PanelSize = PanelSize { bytes: 8 << 10, row_bytes: 3 * LINE };
    const RAGGED_UPDATE: PanelSize = PanelSize { row_bytes: 6 * LINE, ..RAGGED };
    let square = grouping.tile == TileKind::Square;
    match target.level {
        Level::First => WHOLE,
        _ if square && target.follows_b() => wide_panel(grouping, stores, target),
        Level::Private | Level::Shared if square => CACHED_SQUARES,
        Level::Private | Level::Shared => CACHED,
        Level::Memory if !square || grouping.can_shift() => FROM_MEMORY,
        Level::Memory if grouping.problem.work.update => RAGGED_UPDATE,
        Level::Memory => RAGGED,
    }
}

/// The panel. `None` if not even one cell fits the stage.
pub(crate) fn panel(grouping: &Grouping<'_>, stores: Stores, target: Target) -> Option<Rectangle> {
    /// A row of cells is this long in B, so that the lines at its ends are a small part of it.
    const CELL_ROW_BYTES: usize = 8 * LINE;
    const CELL_ROW_CELLS: usize = 6;
    /// The lines of A that a panel may keep in one set of L1: half of its ways.
    const LINES_IN_A_SET: usize = 4;
    let (len, unit, cell) = (grouping.len, grouping.micro_tile(), grouping.cell_bytes().map(|bytes| bytes.max(1)));
    let PanelSize { bytes, row_bytes } = panel_size(grouping, stores, target);
    // Short rows that follow one another in B are taken whole, and written as one run.
    let joined = grouping.has_short_adjacent_rows() && !grouping.can_shift();
    let columns = match grouping.tile {
        TileKind::Square if joined => len.columns,
        TileKind::Square => unit.columns.max(row_bytes / cell.b),
        TileKind::Cells | TileKind::Shuffle { .. } => {
            (bytes / cell.b).clamp(1, (CELL_ROW_BYTES / cell.b).max(CELL_ROW_CELLS))
        }
        TileKind::Rows => bytes / cell.a,
    };
    // When all the rows do not fill the panel, more columns do.
    let mut columns = columns.max(bytes / (len.rows.max(1) * cell.a));
    // Rows that share lines of A come back to each column's, so these must not crowd a set of L1.
    let revisits = grouping.tile != TileKind::Square
        && len.rows > 1
        && grouping.row_step().unsigned_abs() < LINE
        && grouping.column_stride().unsigned_abs() > LINE;
    if revisits {
        columns = columns.min((LINES_IN_A_SET * grouping.sets_in_a(columns)).max(2 * unit.columns));
    }
    let columns = even(len.columns, columns.max(1), unit.columns);
    let rows = even(len.rows, unit.rows.min(len.rows).max(1).max(bytes / (columns * cell.a)), unit.rows);
    fit(grouping, Rectangle { rows, columns }, stores)
}

/// The macro-tile whose runs in A and B are near these sizes in bytes.
pub(crate) fn blocking(grouping: &Grouping<'_>, panel: Rectangle, runs: Pair<usize>) -> Rectangle {
    let side = |len: usize, cells: usize, panel: usize| even(len, cells.max(panel), panel);
    Rectangle {
        // A row that is long in A is a run by itself, so it is finished before the next.
        rows: side(grouping.len.rows, runs.a / grouping.row_bytes_in_a().max(1), panel.rows),
        columns: side(grouping.len.columns, runs.b / grouping.cell_bytes().b.max(1), panel.columns),
    }
}

/// The preferred runs for [`blocking`]: enough of A and of B to pay for their page walks.
pub(crate) fn block_runs(grouping: &Grouping<'_>, target: Target) -> Pair<usize> {
    match target.level {
        Level::First | Level::Private | Level::Shared => Pair { a: LEAST_PAGE / 2, b: LEAST_PAGE / 2 },
        // What a ragged row reads past its macro-tile is read twice, so its rows are longer.
        Level::Memory if !grouping.can_shift() => Pair { a: LEAST_PAGE / 2, b: LEAST_PAGE },
        Level::Memory => Pair { a: LEAST_PAGE, b: LEAST_PAGE / 2 },
    }
}

/// The loops by falling stride. `bias` weighs a byte's step in B against one in A: 0 follows B,
/// and infinity follows A.
pub(crate) fn loop_order(grouping: &Grouping<'_>, blocking: Rectangle, bias: f32) -> Vec<usize> {
    let axes = &grouping.problem.axes;
    let (first_row, first_column) = (grouping.row_axes().next(), grouping.column_axes().next());
    let key = |k: usize| {
        let steps = match Some(k) {
            axis if axis == first_row => blocking.rows,
            axis if axis == first_column => blocking.columns,
            _ => 1,
        };
        let [a, b] = [axes[k].a, axes[k].b].map(|stride| stride.unsigned_abs() as f32 * steps as f32);
        if bias == 0.0 { b } else { a.min(b * bias) }
    };
    let mut order: Vec<usize> = (0..axes.len()).collect();
    sort_short(&mut order, |&k| -key(k));
    order
}

/// The preferred bias for [`loop_order`]. From memory it leans towards A, whose lines a core has to wait for.
pub(crate) fn order_bias(target: Target) -> f32 {
    if target.level == Level::Memory { 2.0 } else { 1.0 }
}

/// The prefetch distance in panels: far enough to cover the latency of the level that the data is in.
pub(crate) fn prefetch(grouping: &Grouping<'_>, panel: Rectangle, target: Target) -> usize {
    /// The bytes of A that are moved while a line comes from L3.
    const FROM_L3: usize = 4 << 10;
    /// The same from memory. Cells and rows need no shuffles, and so pass more bytes in that time.
    const NARROW_SQUARES: usize = 6 << 10;
    const WIDE_SQUARES: usize = 8 << 10;
    const COPIES: usize = 12 << 10;
    /// `--report prefetch` shows no gain past this distance.
    const MOST_PANELS: usize = 16;
    let square = grouping.tile == TileKind::Square;
    let bytes = match target.level {
        Level::First | Level::Private => 0,
        _ if grouping.is_sequential() => 0,
        // With narrow vectors, prefetches from L3 cost a quarter, until much of the data has left it.
        Level::Shared if target.follows_b() && grouping.problem.cached_bytes() <= UNPREFETCHED_BYTES => 0,
        Level::Shared if square || target.follows_b() => FROM_L3,
        // With AVX-512, the hardware's own prefetch from L3 follows the other micro-tiles.
        Level::Shared => 0,
        Level::Memory if square && target.follows_b() => WIDE_SQUARES,
        Level::Memory if square => NARROW_SQUARES,
        Level::Memory => COPIES,
    };
    bytes.div_ceil((panel.rows * panel.columns * grouping.cell_bytes().a).max(1)).min(MOST_PANELS)
}

pub(crate) fn stores(grouping: &Grouping<'_>, target: Target) -> Stores {
    /// A row of this many bytes repays the partial lines at its ends that aligning it makes.
    const LONG_ROW: usize = 8 * LINE;
    let long_rows = grouping.row_bytes_in_b() >= LONG_ROW;
    match target.level {
        Level::First => Stores::Direct,
        Level::Private | Level::Shared if grouping.tile != TileKind::Cells && long_rows && grouping.can_shift() => {
            Stores::Aligned
        }
        Level::Private | Level::Shared => Stores::Direct,
        // An update cannot stream, and narrow vectors lose less to straddled lines than to the stage.
        Level::Memory
            if grouping.problem.work.update && grouping.fuses(target.isa) && long_rows && !grouping.can_shift() =>
        {
            Stores::Direct
        }
        Level::Memory if target.profile.streams => Stores::Streaming,
        Level::Memory => Stores::Aligned,
    }
}
