//! Lowers a schedule to loops and offset tables, in bytes. Whatever is lowered is safe to run:
//! this is the only way from a schedule, tuned or typed, to the kernels.

use crate::grouping::Grouping;
use crate::network::{Sources, offsets};
use crate::schedule::impossible;
use crate::shape::check_permutation;
use crate::{Argument, InvalidArgument, Isa, LINE, List, MAX_PREFETCH, Network, Problem, Schedule, Stores, Tile};

/// The size of the stage, a buffer on each thread's stack. It must fit in L1.
pub const STAGE_BYTES: usize = 32 << 10;

/// The most rows in a panel, which bounds the per-row lists on the stack.
pub const MAX_PANEL_ROWS: usize = 256;

/// The offsets of a group of axes, flattened to one index.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    /// The number of indices.
    pub len: usize,
    /// The table repeats after this many indices ...
    pub period: usize,
    /// ... this many bytes further on.
    pub stride: isize,
    /// The first offsets: a period's worth, and a panel's more.
    pub table: List<isize>,
}

impl Group {
    /// The offsets of `count` indices from `first`, as a base and a list to add to it.
    #[inline(always)]
    pub fn window(&self, first: usize, count: usize) -> (isize, &[isize]) {
        let (repeats, place) = match self.period {
            _ if first + count <= self.table.len() => (0, first),
            1 => (first, 0),
            period => (first / period, first % period),
        };
        (repeats as isize * self.stride, &self.table[place..place + count])
    }

    fn new(axes: impl Iterator<Item = (usize, isize)> + Clone, len: usize, window: usize) -> Self {
        let (extent, stride) = axes.clone().last().unwrap_or((1, 0));
        let period = len / extent.max(1);
        Self { len, period, stride, table: offsets(axes, len.min(period + window)).into() }
    }
}

/// Row `i` runs on into row `i + step` in B, unless they lie in different periods.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wrap {
    /// The distance between the rows.
    pub step: usize,
    /// The rows that one sweep of the joining axis covers.
    pub period: usize,
}

/// The micro-tile, with what it needs at run time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mover {
    /// See [`Tile::Square`].
    Square,
    /// See [`Tile::Cells`].
    Cells,
    /// See [`Tile::Rows`].
    Rows,
    /// See [`Tile::Shuffle`].
    Shuffle(Network),
}

/// What the kernels need to know about every panel of a nest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Geometry {
    /// The micro-tile.
    pub mover: Mover,
    /// A cell's bytes in A and in B.
    pub cell: (usize, usize),
    /// The first element's offset in A and in B.
    pub start: (isize, isize),
    /// The distance between rows in A.
    pub row_step: isize,
    /// Where each row starts in B.
    pub rows: Group,
    /// Where each column starts in A.
    pub columns: Group,
    /// Which rows are adjacent in B.
    pub wrap: Option<Wrap>,
    /// A full panel's rows and columns.
    pub panel: (usize, usize),
    /// The distance between rows in the stage.
    pub pitch: usize,
    /// Whether a panel's rows end on B's cache lines instead of at its last column.
    pub aligned: bool,
    /// How panels reach B.
    pub stores: Stores,
    /// How many panels ahead to prefetch.
    pub prefetch: usize,
    /// The product of the loops' counts.
    pub steps: usize,
    /// The most threads that may share the steps.
    pub threads: usize,
}

/// One loop. Each step adds these amounts to the panel's position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Loop {
    /// The number of steps.
    pub count: usize,
    /// Bytes in A.
    pub a: isize,
    /// Bytes in B.
    pub b: isize,
    /// Rows.
    pub row: usize,
    /// Columns.
    pub column: usize,
}

/// A schedule, ready to be emitted as tokens or walked by `Plan`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Nest {
    /// The panels.
    pub geometry: Geometry,
    /// The loops over the panels, outermost first. Steps past the last row or column are skipped.
    pub loops: Vec<Loop>,
}

/// How a panel lies in the stage.
pub(crate) struct Staging {
    aligned: bool,
    /// The most columns that a panel reads.
    width: usize,
    pitch: usize,
}

impl Staging {
    /// `None` if the panel does not fit.
    pub(crate) fn new(grouping: &Grouping<'_>, (rows, columns): (usize, usize), stores: Stores) -> Option<Self> {
        let (cell_a, cell_b) = grouping.cell_bytes();
        // A line may spill into the next row, but no further.
        let aligned = stores >= Stores::Aligned && grouping.len.1 * cell_b >= LINE;
        if grouping.tile == Tile::Rows {
            return (rows <= MAX_PANEL_ROWS).then_some(Self { aligned, width: 0, pitch: 0 });
        }
        let spill = if aligned { LINE.div_ceil(cell_b) } else { 0 };
        let margin = if let Tile::Shuffle { cells, .. } = grouping.tile { 3 * cells } else { 0 };
        let width = columns + spill + margin;
        // Whole rows are packed as in B, so that adjacent ones are written as one run. Padded
        // cells cannot be: their stores run over.
        let padded = grouping.tile == Tile::Square && !cell_a.is_power_of_two();
        let pitch = if columns == grouping.len.1 && !aligned && !padded {
            columns.checked_mul(cell_a)?
        } else {
            width.checked_mul(cell_a)?.checked_next_multiple_of(LINE)? + if padded { LINE } else { 0 }
        };
        (rows <= MAX_PANEL_ROWS && pitch.checked_mul(rows)? <= STAGE_BYTES).then_some(Self { aligned, width, pitch })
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
                let sources = Sources::new(grouping.pass_axes(cells), a_size as usize, cells * grouping.cell_bytes().0);
                let run = grouping.column_axes().next().map_or(0, |k| axes[k].extent);
                Mover::Shuffle(sources.network(isa.window(), cells, run))
            }
        };
        let geometry = Geometry {
            mover,
            cell: grouping.cell_bytes(),
            start: (problem.start[0] * a_size, problem.start[1] * b_size),
            row_step: grouping.row_axes().next().map_or(0, |k| axes[k].a * a_size),
            rows: Group::new(
                grouping.row_axes().map(|k| (axes[k].extent, axes[k].b * b_size)),
                grouping.len.0,
                panel.0,
            ),
            columns: Group::new(
                grouping.column_axes().map(|k| (axes[k].extent, axes[k].a * a_size)),
                grouping.len.1,
                staging.width,
            ),
            wrap: grouping.wrap().filter(|_| self.tile != Tile::Rows),
            panel,
            pitch: staging.pitch,
            aligned: staging.aligned,
            stores: self.stores,
            prefetch: self.prefetch,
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
