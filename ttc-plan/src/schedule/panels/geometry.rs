//! A lowered schedule as plain data: what the runtime knows about its panels, and the loops over them.

use super::fields::{TileKind, TileWalk};
use crate::common::List;
use crate::common::pairs::{Offsets, Pair, Rectangle};
use crate::schedule::division::NestLoop;
use crate::schedule::fields::Stores;

/// The most rows in a panel, which bounds the list of their places in the stage.
pub const MAX_PANEL_ROWS: usize = 256;

/// The most micro-tiles along either side of a macro-tile that has a walk.
pub const MAX_STRIPS: usize = 64;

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
    /// About how many bytes a loop of `count` steps of this many indices goes on in each. One that covers the group counts
    /// along its slowest axis. The panels of a macro-tile lie along the faster ones, whose strides may be longer.
    fn distance(&self, indices: usize, count: usize) -> usize {
        let stride = self.stride.unsigned_abs();
        let along_slowest = (stride as u128 * indices as u128 / self.period.max(1) as u128) as usize;
        let to_next = self.table.get(indices).filter(|_| indices * count < self.len).map_or(0, |it| it.unsigned_abs());
        along_slowest.max(to_next.min(stride))
    }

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
}

/// Row `i` runs on into row `i + step` in B, unless they lie in different periods.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wrap {
    /// The distance between the rows.
    pub step: usize,
    /// The rows that one sweep of the joining axis covers.
    pub period: usize,
}

/// Which bytes of B a panel writes. The runtime's file of each name has a diagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Its own columns.
    Fixed,
    /// As many columns as it has, from B's next cache line on. All rows lie alike in their lines.
    Shifted,
    /// In each row, the cache lines that start among its columns.
    Ragged,
}

/// How a panel's rows can be made to end on B's cache lines instead of at its last column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Alignment {
    /// The planner's choice.
    pub strategy: Strategy,
    /// What takes the place of `Shifted` in a call whose B has cells that straddle its lines.
    pub otherwise: Strategy,
    /// The columns past its own that a panel may read.
    pub spill: usize,
    /// The offsets of the last columns, followed by those of `spill` more, from the row that comes
    /// next in B. They mean nothing for a row that none follows.
    pub tail: List<isize>,
}

/// How a square tile copes with columns of A, or rows of B, at one place in their pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Crowding {
    /// Tiles load whole lines, since the columns would evict one another between the lanes.
    pub by_lines: bool,
    /// Panels move down to start on A's lines, so that no tile needs a line that another has read.
    /// A panel then has a line's worth of rows or more.
    pub shifts_rows: bool,
    /// Each quarter of a tile's columns is prefetched this many bytes further on than the one before.
    pub skew: usize,
    /// Streaming stores go through the stage, so that each row of a panel is written in one go.
    pub stages: bool,
}

/// What the runtime needs to know about a walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WalkGeometry {
    /// The schedule's fields.
    pub fields: TileWalk,
    /// A full macro-tile's rows and columns. Each step of the nest is one.
    pub macro_tile: Rectangle,
    /// Whether all columns lie alike in A's cache lines, and all rows in B's.
    pub lies_alike: Pair<bool>,
    /// Whether a micro-tile's lines of A would evict one another, if they were read lane by lane.
    pub is_crowded: bool,
    /// Whether it was planned for a move. Arithmetic would go panel by panel, and so gets a schedule of its own.
    pub is_for_moves: bool,
}

/// What the runtime needs to know about every panel of a nest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Geometry {
    /// The kind of micro-tile. It is never `Shuffle`.
    pub tile: TileKind,
    /// A cell's bytes in A and in B.
    pub cell: Pair<usize>,
    /// The first element's offset in A and in B.
    pub start: Offsets,
    /// The distance between rows in A.
    pub row_step: isize,
    /// Where each row starts in B.
    pub rows: Group,
    /// Where each column starts in A. The tile `Rows` has no table.
    pub columns: Group,
    /// What is done about lines that share a set of the caches.
    pub crowding: Crowding,
    /// Which rows are adjacent in B.
    pub wrap: Option<Wrap>,
    /// A full panel's rows and columns.
    pub panel: Rectangle,
    /// The distance between rows in the stage.
    pub pitch: usize,
    /// How rows can end on cache lines.
    pub alignment: Alignment,
    /// How panels reach B.
    pub stores: Stores,
    /// How many panels ahead to prefetch.
    pub prefetch: usize,
    /// The walk of each macro-tile, if it has one.
    pub walk: Option<WalkGeometry>,
    /// The product of the loops' counts.
    pub steps: usize,
    /// The most threads that may share the steps.
    pub threads: usize,
}

impl Geometry {
    /// Whether it suits any arithmetic.
    #[inline(always)]
    pub fn is_general(&self) -> bool {
        self.walk.is_none_or(|walk| !walk.is_for_moves)
    }

    /// What the division among threads needs to know of one of the nest's loops.
    pub fn described(&self, each: &Loop) -> NestLoop {
        let (along_rows, along_columns) =
            (self.rows.distance(each.row, each.count), self.columns.distance(each.column, each.count));
        NestLoop {
            count: each.count,
            a: each.a.unsigned_abs() + each.row * self.row_step.unsigned_abs() + along_columns,
            b: each.b.unsigned_abs() + along_rows + each.column * self.cell.b,
            last: each.last,
            side: (each.row + each.column > 0).then_some(u8::from(each.column > 0)),
        }
    }
}

/// One loop. Each step adds these amounts to the panel's position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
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
    /// The work of its last step, from [`last_step`](crate::last_step).
    pub last: u16,
}

/// A schedule, ready to be emitted as tokens or walked by `Plan`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Nest {
    /// The panels.
    pub geometry: Geometry,
    /// The loops over the panels, or with a walk over the macro-tiles, innermost first. Steps past the last row or column are skipped.
    pub loops: Vec<Loop>,
}
