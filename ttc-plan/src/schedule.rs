//! A candidate as plain data, and its one-line text form.

use crate::{Argument, InvalidArgument};
use std::{fmt, str::FromStr};

/// The furthest that a schedule may prefetch, in panels.
pub const MAX_PREFETCH: usize = 31;

/// The kind of micro-tile. A *cell* is an element, or a whole stride-1 axis that stays in place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tile {
    /// An in-register transposition of cells of up to 16 bytes, a cache line each way.
    Square,
    /// One copy a cell.
    Cells,
    /// Rows of B that are contiguous in A too, written straight from A.
    Rows,
    /// A shuffle network derived from the shape, for short axes.
    Shuffle {
        /// How many more of B's leading axes count as part of the cell.
        axes: usize,
        /// How many cells one pass through the network yields.
        cells: usize,
    },
}

/// How a panel reaches B.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stores {
    /// From the micro-tile's registers. Arithmetic that it cannot do falls back to `Staged`.
    Direct,
    /// Through a buffer in L1, a row at a time.
    Staged,
    /// Staged, with each row's ends moved to B's cache lines, so that a line is written once.
    Aligned,
    /// Aligned, with non-temporal stores when B is not read.
    Streaming,
}

impl Stores {
    /// Every kind of store.
    pub const ALL: [Self; 4] = [Self::Direct, Self::Staged, Self::Aligned, Self::Streaming];

    const fn name(self) -> &'static str {
        match self {
            Self::Direct => "direct",
            Self::Staged => "staged",
            Self::Aligned => "aligned",
            Self::Streaming => "streaming",
        }
    }
}

/// Everything that the search decides. Pairs are (rows, columns): a row of B is one step along
/// A's leading axes, and a column is one step along B's.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Schedule {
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

impl fmt::Display for Schedule {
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
        let loops: Vec<String> = self.loop_order.iter().map(usize::to_string).collect();
        let (loops, stores) = (loops.join(","), self.stores.name());
        write!(f, " loops={loops} prefetch={} stores={stores} threaded={}", self.prefetch, self.threaded)
    }
}

fn pair(text: &str) -> Option<(usize, usize)> {
    let (first, second) = text.split_once('x')?;
    Some((first.parse().ok()?, second.parse().ok()?))
}

fn parse(text: &str) -> Option<Schedule> {
    let mut words = text.split_whitespace();
    let mut field = |name: &str| words.next()?.strip_prefix(name)?.strip_prefix('=');
    let schedule = Schedule {
        tile: match field("tile")? {
            "square" => Tile::Square,
            "cells" => Tile::Cells,
            "rows" => Tile::Rows,
            other => pair(other.strip_prefix("shuffle:")?).map(|(axes, cells)| Tile::Shuffle { axes, cells })?,
        },
        groups: pair(field("groups")?)?,
        blocking: pair(field("blocking")?)?,
        panel: pair(field("panel")?)?,
        loop_order: field("loops")?.split(',').map(|axis| axis.parse().ok()).collect::<Option<_>>()?,
        prefetch: field("prefetch")?.parse().ok()?,
        stores: field("stores").and_then(|name| Stores::ALL.into_iter().find(|stores| stores.name() == name))?,
        threaded: field("threaded")?.parse().ok()?,
    };
    words.next().is_none().then_some(schedule)
}

impl FromStr for Schedule {
    type Err = InvalidArgument;

    fn from_str(text: &str) -> Result<Self, InvalidArgument> {
        let message = "`@` is malformed; it reads like \"tile=square groups=1x1 blocking=64x64 \
                       panel=16x32 loops=1,0 prefetch=4 stores=aligned threaded=true\"";
        parse(text).ok_or(InvalidArgument::new(Argument::Schedule, message, &[]))
    }
}

/// The error for a schedule that cannot run on its problem.
pub(crate) const fn impossible(template: &'static str, numbers: &[usize]) -> InvalidArgument {
    InvalidArgument::new(Argument::Schedule, template, numbers)
}
