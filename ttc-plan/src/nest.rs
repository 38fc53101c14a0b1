//! Lowers a schedule to loops and offset tables, in bytes. Whatever is lowered is safe to run:
//! this is the only way from a schedule, tuned or typed, to the kernels.

use crate::grouping::Grouping;
use crate::network::offsets;
use crate::schedule::impossible;
use crate::shape::check_permutation;
use crate::target::Target;
use crate::{
    Alignment, Argument, Crowding, Geometry, Group, InvalidArgument, Isa, LINE, Loop, MAX_PANEL_ROWS, MAX_PREFETCH,
    Mover, Nest, Network, Problem, STAGE_BYTES, Schedule, Stores, Tile,
};

/// The group with these extents and strides, for windows of up to `window` indices.
fn group(axes: impl Iterator<Item = (usize, isize)> + Clone, len: usize, window: usize) -> Group {
    let (extent, stride) = axes.clone().last().unwrap_or((1, 0));
    let period = len / extent.max(1);
    Group { len, period, stride, table: offsets(axes, len.min(period + window)).into() }
}

/// How a panel lies in the stage.
pub(crate) struct Staging {
    uniform: bool,
    ragged: bool,
    spill: usize,
    pitch: usize,
}

impl Staging {
    /// `None` if the panel does not fit.
    pub(crate) fn new(grouping: &Grouping<'_>, (rows, columns): (usize, usize), stores: Stores) -> Option<Self> {
        let (cell_a, cell_b) = grouping.cell_bytes();
        // A line may spill into the next row, but no further.
        let aligned = stores >= Stores::Aligned && grouping.len.1 * cell_b >= LINE;
        if grouping.tile == Tile::Rows {
            return (rows <= MAX_PANEL_ROWS).then_some(Self { uniform: false, ragged: aligned, spill: 0, pitch: 0 });
        }
        let whole_rows = columns == grouping.len.1;
        // Whole rows that are adjacent in B are staged as they lie there, and written as one run.
        // Padded cells cannot be: their stores run over.
        let packed = whole_rows && !grouping.is_padded() && grouping.wrap().is_some_and(|wrap| wrap.step == 1);
        let fits_lines = whole_rows || (columns * cell_b).is_multiple_of(LINE);
        let uniform = aligned && grouping.can_shift() && fits_lines;
        let ragged = aligned && !packed;
        let spill = if uniform || ragged { grouping.spill() } else { 0 };
        let pitch = if packed {
            columns.checked_mul(cell_a)?
        } else {
            let padding = if grouping.is_padded() { LINE } else { 0 };
            (columns + spill).checked_mul(cell_a)?.checked_next_multiple_of(LINE)? + padding
        };
        let fits = rows <= MAX_PANEL_ROWS && pitch.checked_mul(rows)? <= STAGE_BYTES;
        fits.then_some(Self { uniform, ragged, spill, pitch })
    }

    /// `next_row` is the distance in A from a row to the one that follows it in B.
    fn alignment(&self, columns: &Group, width: usize, next_row: isize) -> Alignment {
        let Self { uniform, ragged, spill, .. } = *self;
        let mut tail = Vec::new();
        if spill > 0 {
            let last = width.min(columns.len);
            let (base, offsets) = columns.window(columns.len - last, last);
            tail.extend(offsets.iter().map(|offset| base + offset));
            tail.extend(columns.table[..spill].iter().map(|offset| offset + next_row));
        }
        Alignment { uniform, ragged, spill, tail: tail.into() }
    }
}

/// A schedule that has been found to fit its problem.
struct Checked<'p> {
    grouping: Grouping<'p>,
    panel: (usize, usize),
    staging: Staging,
}

impl Schedule {
    fn checked<'p>(&self, problem: &'p Problem) -> Result<Checked<'p>, InvalidArgument> {
        let rank = problem.axes.len();
        check_permutation(&self.loop_order, rank, Argument::Schedule)
            .map_err(|_| impossible("the `@`'s loops must list each of the # merged axes once", &[rank]))?;
        if self.prefetch > MAX_PREFETCH {
            return Err(impossible(
                "the `@` prefetches # panels ahead, and the limit is #",
                &[self.prefetch, MAX_PREFETCH],
            ));
        }
        if problem.elements() == 0 && self.tile != Tile::Rows {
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
        let panel = (
            side(self.blocking.0, self.panel.0, grouping.len.0)?,
            side(self.blocking.1, self.panel.1, grouping.len.1)?,
        );
        let too_large = impossible(
            "the `@`'s panel is too large; the limits are # rows and # bytes",
            &[MAX_PANEL_ROWS, STAGE_BYTES],
        );
        let staging = Staging::new(&grouping, panel, self.stores).ok_or(too_large)?;
        Ok(Checked { grouping, panel, staging })
    }

    /// Whether this schedule can run on `problem`.
    pub fn check(&self, problem: &Problem) -> Result<(), InvalidArgument> {
        self.checked(problem).map(drop)
    }

    /// The loops and tables for `isa`, for at most `threads` threads.
    pub fn lower(&self, problem: &Problem, isa: Isa, threads: usize) -> Result<Nest, InvalidArgument> {
        let Checked { grouping, panel, staging } = self.checked(problem)?;
        let (a_size, b_size) = (problem.work.a.size() as isize, problem.work.b.size() as isize);
        let axes = &problem.axes;
        let loops = self.loops(&grouping, panel);
        let mover = match self.tile {
            Tile::Square => Mover::Square,
            Tile::Cells => Mover::Cells,
            Tile::Rows => Mover::Rows,
            Tile::Shuffle { cells, .. } => {
                Mover::Shuffle(Network::new(&grouping, cells, panel.0, isa, staging.spill > 0))
            }
        };
        let wrap = grouping.wrap().filter(|_| self.tile != Tile::Rows);
        let width = if self.tile == Tile::Rows { 0 } else { panel.1 + staging.spill };
        let rows = grouping.row_axes().map(|k| (axes[k].extent, axes[k].b * b_size));
        let columns =
            group(grouping.column_axes().map(|k| (axes[k].extent, axes[k].a * a_size)), grouping.len.1, width);
        let next_row = wrap.map_or(0, |wrap| wrap.step as isize * grouping.row_step());
        let geometry = Geometry {
            prefetch: self.prefetch,
            mover,
            cell: grouping.cell_bytes(),
            start: (problem.start[0] * a_size, problem.start[1] * b_size),
            row_step: grouping.row_step(),
            rows: group(rows, grouping.len.0, panel.0),
            alignment: staging.alignment(&columns, width, next_row),
            crowding: Crowding::new(&grouping, &columns, panel.0, self.stores, Target::new(problem, isa)),
            columns,
            wrap,
            panel,
            pitch: staging.pitch,
            stores: self.stores,
            steps: (loops.iter().try_fold(1usize, |steps, each| steps.checked_mul(each.count)))
                .ok_or(impossible("the `@` has too many panels to count", &[]))?,
            threads: if self.threaded { threads } else { 1 },
        };
        Ok(Nest { geometry, loops })
    }

    /// The outer loops in the schedule's order, then a macro-tile's panels in A's order.
    fn loops(&self, grouping: &Grouping<'_>, panel: (usize, usize)) -> Vec<Loop> {
        let (problem, len) = (grouping.problem, grouping.len);
        let block = (self.blocking.0.min(len.0).max(1), self.blocking.1.min(len.1).max(1));
        let over_rows = |total: usize, row: usize| Loop { count: total.div_ceil(row), row, ..Loop::default() };
        let over_columns =
            |total: usize, column: usize| Loop { count: total.div_ceil(column), column, ..Loop::default() };
        let (first_row, first_column) = (grouping.row_axes().next(), grouping.column_axes().next());
        let outer_set = grouping.outer_set();
        let outer = self.loop_order.iter().filter_map(|&k| match problem.axes[k] {
            _ if Some(k) == first_row => Some(over_rows(len.0, block.0)),
            _ if Some(k) == first_column => Some(over_columns(len.1, block.1)),
            axis => (outer_set >> k & 1 == 1).then(|| Loop {
                count: axis.extent,
                a: axis.a * problem.work.a.size() as isize,
                b: axis.b * problem.work.b.size() as isize,
                ..Loop::default()
            }),
        });
        let inner = [over_columns(block.1, panel.1), over_rows(block.0, panel.0)];
        outer.chain(inner).filter(|each| each.count != 1).collect()
    }
}
