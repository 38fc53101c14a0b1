//! A panel schedule as plain data, and its text form.

use crate::common::invalid::InvalidArgument;
use crate::common::pairs::{Pair, Rectangle};
use crate::schedule::fields::{Fields, Stores, field, joined};
use std::fmt;

/// The kind of micro-tile. A *cell* is an element, or a whole stride-1 axis that stays in place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TileKind {
    /// An in-register transposition of cells of up to 16 bytes, a cache line each way.
    Square,
    /// One copy a cell.
    Cells,
    /// Rows of B that are contiguous in A too, written straight from A.
    Rows,
    /// Format 1's tile for short axes. The planner's choice of a block runs in its place.
    Shuffle {
        /// How many more of B's leading axes count as part of the cell.
        axes: usize,
        /// How many cells it made at a time.
        cells: usize,
    },
}

/// The most steps that a walk's groups may lag by.
pub const MAX_LAG: usize = 4;

/// The most steps that a walk may prefetch ahead.
pub const MAX_WALK_PREFETCH: usize = 7;

/// The order of a walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum WalkOrder {
    /// Each step goes along both sides, so that neither tensor stays in one set of L1.
    Diagonal,
    /// Along B's rows.
    Straight,
}

/// How a macro-tile is walked one square micro-tile at a time, where strides are crowded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TileWalk {
    /// The order of the micro-tiles.
    pub order: WalkOrder,
    /// The steps between one group of a micro-tile's lines and the next, in A and in B.
    pub lag: Pair<usize>,
}

impl TileWalk {
    /// The groups that a micro-tile's lines go in, for cells of this size: as many as have 8 lines, and at most 4.
    #[inline]
    pub const fn groups(cell: usize) -> usize {
        match cell {
            ..=2 => 4,
            3..=4 => 2,
            _ => 1,
        }
    }

    /// The micro-tiles that are under way at once.
    #[inline]
    pub const fn slots(&self, cell: usize) -> usize {
        (Self::groups(cell) - 1) * (self.lag.a + self.lag.b) + 1
    }

    fn parse(fields: &mut Fields<'_>) -> Result<Self, InvalidArgument> {
        let order = |text: &str| match text {
            "diagonal" => Some(WalkOrder::Diagonal),
            "straight" => Some(WalkOrder::Straight),
            _ => None,
        };
        let lag = |text: &str| rectangle(text).map(|it| Pair { a: it.rows, b: it.columns });
        Ok(Self {
            order: field!(fields, "walk", "diagonal or straight", order)?,
            lag: field!(fields, "lag", "two numbers, as in lag=0x1", lag)?,
        })
    }
}

/// A schedule for precompiled micro-tiles.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PanelSchedule {
    /// The micro-tile.
    pub tile: TileKind,
    /// How many of A's leading axes form the rows, and how many of B's form the columns.
    pub groups: Rectangle,
    /// The macro-tile, in cells, which the outer loops step over.
    pub blocking: Rectangle,
    /// The part of a macro-tile that is prefetched, transposed and written as one step.
    pub panel: Rectangle,
    /// The merged axes, outermost loop first. A group loops where its first axis stands.
    pub loop_order: Vec<usize>,
    /// How many panels ahead to prefetch; 0 is off.
    pub prefetch: usize,
    /// How panels reach B.
    pub stores: Stores,
    /// Whether threads share the work.
    pub threaded: bool,
    /// Without a walk, a macro-tile's panels go in A's order.
    pub walk: Option<TileWalk>,
}

impl fmt::Display for PanelSchedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.tile {
            TileKind::Square => f.write_str("tile=square")?,
            TileKind::Cells => f.write_str("tile=cells")?,
            TileKind::Rows => f.write_str("tile=rows")?,
            TileKind::Shuffle { axes, cells } => write!(f, "tile=shuffle:{axes}x{cells}")?,
        }
        write!(f, " groups={} blocking={} panel={}", self.groups, self.blocking, self.panel)?;
        let (loops, stores) = (joined(&self.loop_order, ","), self.stores.name());
        write!(f, " loops={loops} prefetch={} stores={stores} threaded={}", self.prefetch, self.threaded)?;
        let Some(TileWalk { order, lag }) = self.walk else { return Ok(()) };
        let order = if order == WalkOrder::Diagonal { "diagonal" } else { "straight" };
        write!(f, " walk={order} lag={}x{}", lag.a, lag.b)
    }
}

fn rectangle(text: &str) -> Option<Rectangle> {
    let (first, second) = text.split_once('x')?;
    Some(Rectangle::new(first.parse().ok()?, second.parse().ok()?))
}

impl PanelSchedule {
    pub(crate) fn parse(fields: &mut Fields<'_>) -> Result<Self, InvalidArgument> {
        let tile = |text: &str| match text {
            "square" => Some(TileKind::Square),
            "cells" => Some(TileKind::Cells),
            "rows" => Some(TileKind::Rows),
            other => rectangle(other.strip_prefix("shuffle:")?)
                .map(|Rectangle { rows: axes, columns: cells }| TileKind::Shuffle { axes, cells }),
        };
        Ok(Self {
            tile: field!(fields, "tile", "square, cells, rows, or a block such as block:4x8", tile)?,
            groups: field!(fields, "groups", "two numbers, as in groups=1x1", rectangle)?,
            blocking: field!(fields, "blocking", "two numbers, as in blocking=64x64", rectangle)?,
            panel: field!(fields, "panel", "two numbers, as in panel=16x32", rectangle)?,
            loop_order: fields.loop_order()?,
            prefetch: fields.prefetch()?,
            stores: fields.stores()?,
            threaded: fields.threaded()?,
            walk: fields.comes_next("walk").then(|| TileWalk::parse(fields)).transpose()?,
        })
    }
}
