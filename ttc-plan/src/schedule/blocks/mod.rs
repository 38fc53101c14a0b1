//! Block schedules: loops around a micro-kernel that is made for the shape.
//!
//! The tensor is cut into *macro-tiles*, boxes that fit in L1, which threads share. Each macro-tile
//! is cut into blocks. The micro-kernel stores either straight into B, or into the stage, from which the
//! *writer* takes the macro-tile's rows to B and does any arithmetic on the way.
//!
//! Of the files that choose a schedule, each imports only from those before it: `heuristic`, `rating`, `candidates`,
//! `cost`, `refine`, `in_order`, `space`.

mod candidates;
mod cost;
mod cut;
mod fields;
mod fusion;
mod generate;
mod heuristic;
mod in_order;
mod program;
mod rating;
mod refine;
mod space;
mod tiling;
mod traffic;
#[cfg(test)]
mod verify;
mod weights;

pub use cost::{Sample, Term, Terms};
pub use fields::{BlockSchedule, Edges};
pub(crate) use fusion::fusion;
pub use program::{BlockLoop, Destination, MacroTile, Program, Statement};
pub(crate) use space::BlockSpace;
pub use tiling::{Pieces, StagedRows, TileLoop, TilePlace, Tiling, each_tile};
