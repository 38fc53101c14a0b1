//! A block schedule as plain data, and its text form.

use crate::common::invalid::InvalidArgument;
use crate::micro_kernel::Synthesis;
use crate::schedule::fields::{Fields, Stores, field, joined, split};
use std::fmt;

const SYNTHESES: [(Synthesis, &str); 5] = [
    (Synthesis::Cheapest, "cheapest"),
    (Synthesis::Butterflies, "butterflies"),
    (Synthesis::Singles, "singles"),
    (Synthesis::Copies, "copies"),
    (Synthesis::Permutes, "permutes"),
];

/// What becomes of the rest of an axis, which whole blocks leave over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Edges {
    /// One more block overlaps the one before it.
    Overlap,
    /// It gets a smaller micro-kernel of its own.
    Exact,
}

const EDGES: [(Edges, &str); 2] = [(Edges::Overlap, "overlap"), (Edges::Exact, "exact")];

/// The values of a block schedule's `prefetch`, beside 0 for none. Any larger one means the second.
pub(super) const PREFETCH_OWN_LINES: usize = 1;
pub(super) const PREFETCH_NEXT_TILE: usize = 2;

/// The value that has this name.
fn named<T: Copy>(names: &[(T, &str)], text: &str) -> Option<T> {
    names.iter().find(|(_, name)| *name == text).map(|&(value, _)| value)
}

/// A schedule for a micro-kernel that is made for the shape. Lists have an item for each merged axis.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BlockSchedule {
    /// The block's extents.
    pub block: Vec<usize>,
    /// The macro-tile's extents: each a whole number of blocks, or the whole axis.
    pub blocking: Vec<usize>,
    /// The loops over a macro-tile's blocks, outermost first.
    pub loop_order: Vec<usize>,
    /// 1 prefetches the lines of B that are about to be written. More also prefetches the next macro-tile.
    pub prefetch: usize,
    /// How blocks reach B.
    pub stores: Stores,
    /// Whether threads share the work.
    pub threaded: bool,
    /// The kinds of step that the micro-kernel may use.
    pub synthesis: Synthesis,
    /// What becomes of the rest of an axis. Code that updates B never overlaps.
    pub edges: Edges,
}

impl BlockSchedule {
    pub(super) fn prefetches_next_tile(&self) -> bool {
        self.prefetch >= PREFETCH_NEXT_TILE
    }

    pub(crate) fn parse(fields: &mut Fields<'_>) -> Result<Self, InvalidArgument> {
        let block = |text: &str| split(text.strip_prefix("block:")?, 'x');
        let (synthesis, edges) = (|text: &str| named(&SYNTHESES, text), |text: &str| named(&EDGES, text));
        Ok(Self {
            block: field!(fields, "tile", "an extent for each axis, as in tile=block:4x8", block)?,
            blocking: field!(fields, "blocking", "an extent for each axis, as in blocking=64x64", |it| split(it, 'x'))?,
            loop_order: fields.loop_order()?,
            prefetch: fields.prefetch()?,
            stores: fields.stores()?,
            threaded: fields.threaded()?,
            synthesis: field!(fields, "synthesis", "cheapest, butterflies, singles, copies or permutes", synthesis)?,
            edges: field!(fields, "edges", "overlap or exact", edges)?,
        })
    }
}

impl fmt::Display for BlockSchedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { prefetch, threaded, .. } = self;
        let (block, blocking, loops) =
            (joined(&self.block, "x"), joined(&self.blocking, "x"), joined(&self.loop_order, ","));
        let (stores, synthesis) = (self.stores.name(), SYNTHESES[self.synthesis as usize].1);
        let edges = EDGES[self.edges as usize].1;
        write!(f, "tile=block:{block} blocking={blocking} loops={loops} prefetch={prefetch} stores={stores} ")?;
        write!(f, "threaded={threaded} synthesis={synthesis} edges={edges}")
    }
}
