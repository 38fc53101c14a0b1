//! A panel schedule as plain data, and its text form.

use crate::common::invalid::InvalidArgument;
use crate::schedule::fields::{Fields, Stores, field, joined};
use std::fmt;

/// The kind of micro-tile. A *cell* is an element, or a whole stride-1 axis that stays in place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tile {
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

/// A schedule for precompiled micro-tiles. Pairs are (rows, columns): a row of B is one step along
/// A's leading axes, and a column is one step along B's.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PanelSchedule {
    /// The micro-tile.
    pub tile: Tile,
    /// How many of A's leading axes form the rows, and how many of B's form the columns.
    pub groups: (usize, usize),
    /// The macro-tile, in cells, which the outer loops step over.
    pub blocking: (usize, usize),
    /// The part of a macro-tile that is prefetched, transposed and written as one step.
    pub panel: (usize, usize),
    /// The merged axes, outermost loop first. A group loops where its first axis stands.
    pub loop_order: Vec<usize>,
    /// How many panels ahead to prefetch; 0 is off.
    pub prefetch: usize,
    /// How panels reach B.
    pub stores: Stores,
    /// Whether threads share the work.
    pub threaded: bool,
}

impl fmt::Display for PanelSchedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.tile {
            Tile::Square => f.write_str("tile=square")?,
            Tile::Cells => f.write_str("tile=cells")?,
            Tile::Rows => f.write_str("tile=rows")?,
            Tile::Shuffle { axes, cells } => write!(f, "tile=shuffle:{axes}x{cells}")?,
        }
        for (name, (rows, columns)) in [("groups", self.groups), ("blocking", self.blocking), ("panel", self.panel)] {
            write!(f, " {name}={rows}x{columns}")?;
        }
        let (loops, stores) = (joined(&self.loop_order, ","), self.stores.name());
        write!(f, " loops={loops} prefetch={} stores={stores} threaded={}", self.prefetch, self.threaded)
    }
}

fn pair(text: &str) -> Option<(usize, usize)> {
    let (first, second) = text.split_once('x')?;
    Some((first.parse().ok()?, second.parse().ok()?))
}

impl PanelSchedule {
    pub(crate) fn parse(fields: &mut Fields<'_>) -> Result<Self, InvalidArgument> {
        let tile = |text: &str| match text {
            "square" => Some(Tile::Square),
            "cells" => Some(Tile::Cells),
            "rows" => Some(Tile::Rows),
            other => pair(other.strip_prefix("shuffle:")?).map(|(axes, cells)| Tile::Shuffle { axes, cells }),
        };
        Ok(Self {
            tile: field!(fields, "tile", "square, cells, rows, or a block such as block:4x8", tile)?,
            groups: field!(fields, "groups", "two numbers, as in groups=1x1", pair)?,
            blocking: field!(fields, "blocking", "two numbers, as in blocking=64x64", pair)?,
            panel: field!(fields, "panel", "two numbers, as in panel=16x32", pair)?,
            loop_order: fields.loop_order()?,
            prefetch: fields.prefetch()?,
            stores: fields.stores()?,
            threaded: fields.threaded()?,
        })
    }
}
