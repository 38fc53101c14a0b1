//! A block schedule as a whole program, in plain data. The macro prints it as Rust, and the runtime
//! assembles it into machine code.
//!
//! The program's [`Tiling`] counts through the macro-tiles, and its statements move one of them. They work on a
//! current place in A and in B. Ten columns in blocks of four take one of two forms:
//!
//! ```text
//!   overlapping    [0 1 2 3][4 5 6 7]             a loop of two trips,
//!                               [6 7 8 9]         and its overlap
//!   exact          [0 1 2 3][4 5 6 7][8 9]        the same loop, and then an edge with a smaller micro-kernel
//! ```

use super::tiling::Tiling;
use crate::common::pairs::Offsets;
use crate::micro_kernel::{Arithmetic, Operation, Vectors};

/// What a program's statements are told about their macro-tile.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct MacroTile {
    /// See [`TilePlace::last`](crate::TilePlace::last).
    pub last: usize,
    /// How far away the next macro-tile is, for prefetching.
    pub next: Offsets,
}

impl MacroTile {
    /// The macro-tile that is a whole tensor.
    pub const ONLY: Self = Self { last: 0, next: Offsets { a: 0, b: 0 } };
}

/// A loop over the blocks of a macro-tile, along one axis.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BlockLoop {
    /// The axis's bit in [`MacroTile::last`], or 0 if every macro-tile counts as the last.
    pub bit: usize,
    /// The whole blocks in any macro-tile but the last: at least one.
    pub trips: usize,
    /// The same in the last.
    pub last_trips: usize,
    /// How far apart the blocks are.
    pub step: Offsets,
    /// In the last macro-tile there is one more trip, this far after the one before it.
    pub overlap: Option<Offsets>,
    /// What each trip does.
    pub body: Vec<Statement>,
}

/// One step of a program. None moves the place for those that follow it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Statement {
    /// Runs its body at several places.
    Loop(BlockLoop),
    /// Moves what whole blocks leave at the end of an axis.
    Edge {
        /// It runs only in the last macro-tile; see [`BlockLoop::bit`].
        bit: usize,
        /// How far on it runs.
        at: Offsets,
        /// What it does.
        body: Vec<Statement>,
    },
    /// Moves one block.
    MicroKernel(Vec<Operation>),
}

/// Where a program's micro-kernels store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Destination {
    /// Into B, without arithmetic.
    Moved,
    /// Into B, with this arithmetic.
    Computed(Arithmetic),
    /// Into the stage, from which the writer takes the macro-tile to B with any arithmetic.
    Staged,
}

/// Everything that a back end needs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    /// The macro-tiles.
    pub tiling: Tiling,
    /// Where the micro-kernels store.
    pub destination: Destination,
    /// The vectors that they use.
    pub vectors: Vectors,
    /// The whole block's extents, its bytes and its number of operations, for people.
    pub summary: String,
    /// What moves one macro-tile.
    pub body: Vec<Statement>,
}

impl Statement {
    /// Calls `visit` with each micro-kernel of `body`.
    pub fn each_micro_kernel<'p>(body: &'p [Self], visit: &mut dyn FnMut(&'p [Operation])) {
        for statement in body {
            match statement {
                Self::Loop(BlockLoop { body, .. }) | Self::Edge { body, .. } => Self::each_micro_kernel(body, visit),
                Self::MicroKernel(operations) => visit(operations),
            }
        }
    }
}
