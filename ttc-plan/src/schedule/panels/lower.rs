//! Lowers a panel schedule to loops and offset tables, in bytes. Whatever is lowered is safe to run:
//! this is the only way from a schedule, tuned or typed, to the runtime.

use super::fields::{MAX_LAG, MAX_WALK_PREFETCH, PanelSchedule, TileKind, TileWalk};
use super::geometry::{Crowding, Geometry, Group, Loop, MAX_PANEL_ROWS, MAX_STRIPS, Nest, WalkGeometry};
use super::grouping::Grouping;
use super::staging::Staging;
use crate::common::invalid::InvalidArgument;
use crate::common::pairs::{Offsets, Pair, Rectangle};
use crate::common::sizes::{LAG_BYTES, STAGE_BYTES, WAYS};
use crate::common::{LINE, offsets};
use crate::problem::Problem;
use crate::schedule::division::last_step;
use crate::schedule::fields::{check_loops, impossible};
use crate::schedule::target::{Machine, Target};

/// The group with these extents and strides, for windows of up to `window` indices.
pub(crate) fn group(mut axes: impl Iterator<Item = (usize, isize)> + Clone, len: usize, window: usize) -> Group {
    let (extent, stride) = axes.clone().last().unwrap_or((1, 0));
    let period = len / extent.max(1);
    Group { len, period, stride, table: offsets(&mut axes, len.min(period + window)).into() }
}

/// A schedule that has been found to fit its problem.
struct Checked<'p> {
    grouping: Grouping<'p>,
    panel: Rectangle,
    staging: Staging,
}

impl PanelSchedule {
    fn checked<'p>(&self, problem: &'p Problem) -> Result<Checked<'p>, InvalidArgument> {
        check_loops(problem, &self.loop_order, self.prefetch)?;
        if problem.elements() == 0 && self.tile != TileKind::Rows {
            return Err(impossible("the `@` of an empty tensor takes the tile `rows`", &[]));
        }
        let grouping = Grouping::new(problem, self.tile, self.groups)?;
        let side = |block: usize, panel: usize, len: usize| {
            if panel == 0 || block == 0 || (block < len && !block.is_multiple_of(panel)) {
                return Err(impossible(
                    "the `@`'s blocking of # is not a whole number of panels of #",
                    &[block, panel],
                ));
            }
            Ok(panel.min(len).max(1))
        };
        let panel = Rectangle::new(
            side(self.blocking.rows, self.panel.rows, grouping.len.rows)?,
            side(self.blocking.columns, self.panel.columns, grouping.len.columns)?,
        );
        let too_large = impossible(
            "the `@`'s panel is too large; the limits are # rows and # bytes",
            &[MAX_PANEL_ROWS, STAGE_BYTES],
        );
        // A format 1 shuffle is never staged, so one cell stands in for its panel.
        let staged = if let TileKind::Shuffle { .. } = self.tile { Rectangle::UNIT } else { panel };
        let staging = Staging::new(&grouping, staged, self.stores).ok_or(too_large)?;
        if let Some(walk) = self.walk {
            self.check_walk(walk, &grouping)?;
        }
        Ok(Checked { grouping, panel, staging })
    }

    fn check_walk(&self, walk: TileWalk, grouping: &Grouping<'_>) -> Result<(), InvalidArgument> {
        if self.tile != TileKind::Square || grouping.is_padded() {
            return Err(impossible("the `@`'s walk needs the tile `square`, and cells of 1, 2, 4, 8 or 16 bytes", &[]));
        }
        let side = grouping.micro_tile().rows;
        let Self { panel, blocking, .. } = *self;
        if ![panel.rows, panel.columns, blocking.rows, blocking.columns].iter().all(|it| it.is_multiple_of(side)) {
            return Err(impossible("with a walk, the `@`'s panel and blocking must be multiples of #", &[side]));
        }
        if blocking.rows.max(blocking.columns) > MAX_STRIPS * side {
            return Err(impossible("with a walk, the `@`'s blocking is at most # each way", &[MAX_STRIPS * side]));
        }
        if self.prefetch > MAX_WALK_PREFETCH {
            return Err(impossible("with a walk, the `@`'s prefetch is at most #", &[MAX_WALK_PREFETCH]));
        }
        if walk.lag.a.max(walk.lag.b) > MAX_LAG || walk.slots(LINE / side) * side * LINE > LAG_BYTES {
            let in_all = (LAG_BYTES / (side * LINE) - 1) / (TileWalk::groups(LINE / side) - 1).max(1);
            let message = "the `@`'s lag is too long; the limits are # on each side, and # in all";
            return Err(impossible(message, &[MAX_LAG, in_all.min(2 * MAX_LAG)]));
        }
        Ok(())
    }

    fn walk_geometry(&self, fields: TileWalk, grouping: &Grouping<'_>) -> WalkGeometry {
        let is_crowded = grouping.crowding_in_a(grouping.micro_tile().columns) > WAYS;
        let is_for_moves = !grouping.problem.work.scaled;
        WalkGeometry { fields, macro_tile: self.blocking, lies_alike: grouping.lies_alike(), is_crowded, is_for_moves }
    }

    /// Whether this schedule can run on `problem`.
    pub(crate) fn check(&self, problem: &Problem) -> Result<(), InvalidArgument> {
        self.checked(problem).map(drop)
    }

    /// The loops and tables for at most `threads` threads.
    pub(crate) fn lower(&self, problem: &Problem, machine: Machine, threads: usize) -> Result<Nest, InvalidArgument> {
        let Checked { grouping, panel, staging } = self.checked(problem)?;
        let Pair { a: a_size, b: b_size } = problem.work.sizes().map(|size| size as isize);
        let axes = &problem.axes;
        let loops = self.loops(&grouping, panel);
        if let TileKind::Shuffle { .. } = self.tile {
            return Err(impossible("the `@`'s shuffle cannot move elements this large", &[]));
        }
        let wrap = grouping.wrap().filter(|_| self.tile != TileKind::Rows);
        let width = if self.tile == TileKind::Rows { 0 } else { panel.columns + staging.spill };
        let rows = grouping.row_axes().map(|k| (axes[k].extent, axes[k].b * b_size));
        // A walk prefetches all the columns of a macro-tile at once.
        let window = if self.walk.is_some() { width.max(self.blocking.columns) } else { width };
        let columns =
            group(grouping.column_axes().map(|k| (axes[k].extent, axes[k].a * a_size)), grouping.len.columns, window);
        let next_row = wrap.map_or(0, |wrap| wrap.step as isize * grouping.row_step());
        let geometry = Geometry {
            prefetch: self.prefetch,
            tile: self.tile,
            cell: grouping.cell_bytes(),
            start: Offsets { a: problem.start.a * a_size, b: problem.start.b * b_size },
            row_step: grouping.row_step(),
            rows: group(rows, grouping.len.rows, panel.rows),
            alignment: staging.alignment(&columns, width, next_row),
            crowding: Crowding::new(&grouping, panel.rows, self.stores, Target::new(problem, machine)),
            columns,
            wrap,
            panel,
            pitch: staging.pitch,
            stores: self.stores,
            walk: self.walk.map(|fields| self.walk_geometry(fields, &grouping)),
            steps: (loops.iter().try_fold(1usize, |steps, each| steps.checked_mul(each.count)))
                .ok_or(impossible("the `@` has too many panels to count", &[]))?,
            threads: if self.threaded { threads } else { 1 },
        };
        Ok(Nest { geometry, loops })
    }

    /// The loops, innermost first: over a macro-tile's panels in A's order, unless a walk takes those, and then the outer
    /// ones in the schedule's.
    fn loops(&self, grouping: &Grouping<'_>, panel: Rectangle) -> Vec<Loop> {
        let (problem, len) = (grouping.problem, grouping.len);
        let block =
            Rectangle::new(self.blocking.rows.min(len.rows).max(1), self.blocking.columns.min(len.columns).max(1));
        let over = |total: usize, step: usize| {
            let count = total.div_ceil(step);
            Loop { count, last: last_step(total - count.saturating_sub(1) * step, step), ..Loop::default() }
        };
        let over_rows = |total: usize, row: usize| Loop { row, ..over(total, row) };
        let over_columns = |total: usize, column: usize| Loop { column, ..over(total, column) };
        let (first_row, first_column) = (grouping.row_axes().next(), grouping.column_axes().next());
        let outer_set = grouping.outer_set();
        let outer = self.loop_order.iter().filter_map(|&k| match problem.axes[k] {
            _ if Some(k) == first_row => Some(over_rows(len.rows, block.rows)),
            _ if Some(k) == first_column => Some(over_columns(len.columns, block.columns)),
            axis => (outer_set >> k & 1 == 1).then(|| Loop {
                a: axis.a * problem.work.a.size() as isize,
                b: axis.b * problem.work.b.size() as isize,
                ..over(axis.extent, 1)
            }),
        });
        let inner = [over_columns(block.columns, panel.columns), over_rows(block.rows, panel.rows)];
        outer.chain(inner.into_iter().filter(|_| self.walk.is_none())).filter(|each| each.count != 1).rev().collect()
    }
}
