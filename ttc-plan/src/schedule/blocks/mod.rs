//! Block schedules: loops around a kernel that is made for the shape.
//!
//! The tensor is cut into *macro-tiles*, boxes that fit in L1, which threads share. Each macro-tile
//! is cut into blocks. The kernel stores either straight into B, or into the stage, from which the
//! *writer* takes the macro-tile's rows to B and does any arithmetic on the way.

mod cut;
mod fields;
mod generated;
mod heuristic;
mod space;
mod table;
mod tiling;

pub use fields::BlockSchedule;
pub use generated::{BlockLoop, Fusion, Generated};
pub(crate) use space::BlockSpace;
pub use tiling::{Form, Offsets, Table, TableStep, TileLoop, TileShape, Tiling};
