//! Panel schedules: any problem as a batch of 2-D transpositions with long sides.
//!
//! A *cell* is an element, or a whole stride-1 axis that stays in place. After the cell, a few of
//! A's leading axes are flattened into the *rows*, and a few of B's into the *columns*. A *panel* is
//! a rectangle of those that is prefetched, transposed and written as one step.

mod cost;
mod crowding;
mod fields;
mod geometry;
mod grouping;
mod heuristic;
mod lower;
mod space;
mod staging;
mod tile_walk;

pub use fields::{MAX_LAG, MAX_WALK_PREFETCH, PanelSchedule, TileKind, TileWalk, WalkOrder};
pub use geometry::{
    Alignment, Crowding, Geometry, Group, Loop, MAX_PANEL_ROWS, MAX_STRIPS, Nest, Strategy, WalkGeometry, Wrap,
};
pub(crate) use lower::group;
pub use space::MAX_CANDIDATES;
pub(crate) use space::PanelSpace;
pub(crate) use tile_walk::WalkSpace;
