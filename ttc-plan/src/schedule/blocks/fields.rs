//! A block schedule as plain data, and its text form.

use crate::common::invalid::InvalidArgument;
use crate::kernel::Synthesis;
use crate::schedule::fields::{Fields, Stores, field, joined, split};
use std::fmt;

const SYNTHESES: [(Synthesis, &str); 4] = [
    (Synthesis::Cheapest, "cheapest"),
    (Synthesis::Butterflies, "butterflies"),
    (Synthesis::Singles, "singles"),
    (Synthesis::Copies, "copies"),
];

/// A schedule for a kernel that is made for the shape. Lists have an item for each merged axis.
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
    /// The kinds of step that the kernel may use.
    pub synthesis: Synthesis,
    /// Whether what is left of an axis gets a smaller kernel, and not a block that overlaps the one
    /// before it. Tables always overlap, and a generated kernel that updates B never does.
    pub exact_edges: bool,
}

impl BlockSchedule {
    pub(super) fn prefetches_next_tile(&self) -> bool {
        self.prefetch > 1
    }

    pub(crate) fn parse(fields: &mut Fields<'_>) -> Result<Self, InvalidArgument> {
        let block = |text: &str| split(text.strip_prefix("block:")?, 'x');
        let synthesis = |text: &str| SYNTHESES.iter().find(|(_, name)| *name == text).map(|&(synthesis, _)| synthesis);
        let edges = |text: &str| ["overlap", "exact"].iter().position(|&name| name == text).map(|place| place == 1);
        Ok(Self {
            block: field!(fields, "tile", "an extent for each axis, as in tile=block:4x8", block)?,
            blocking: field!(fields, "blocking", "an extent for each axis, as in blocking=64x64", |it| split(it, 'x'))?,
            loop_order: fields.loop_order()?,
            prefetch: fields.prefetch()?,
            stores: fields.stores()?,
            threaded: fields.threaded()?,
            synthesis: field!(fields, "synthesis", "cheapest, butterflies, singles or copies", synthesis)?,
            exact_edges: field!(fields, "edges", "overlap or exact", edges)?,
        })
    }
}

impl fmt::Display for BlockSchedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { prefetch, threaded, .. } = self;
        let (block, blocking, loops) =
            (joined(&self.block, "x"), joined(&self.blocking, "x"), joined(&self.loop_order, ","));
        let (stores, synthesis) = (self.stores.name(), SYNTHESES[self.synthesis as usize].1);
        let edges = if self.exact_edges { "exact" } else { "overlap" };
        write!(f, "tile=block:{block} blocking={blocking} loops={loops} prefetch={prefetch} stores={stores} ")?;
        write!(f, "threaded={threaded} synthesis={synthesis} edges={edges}")
    }
}
