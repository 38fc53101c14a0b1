// A link's first definition counts, so this takes the place of the page's own, which names a file.
//! [performance.md]: ttc#the-manual
//!
// Cargo copies the page into the package, and then gives its new path.
#![doc = include_str!(concat!("../", env!("CARGO_PKG_README")))]

mod agree;
mod boxes;
mod builder;
mod error;
mod exchange;
mod layout;
mod plan;
mod slots;
mod status;

pub use boxes::{pencil, share, slab};
pub use builder::PlanBuilder;
pub use error::Error;
pub use plan::Plan;
pub use {mpi, ttc};

/// What the benchmark uses to plan for a rank of a job that is not running. It is not a stable interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::exchange::{Exchange, Options};
    pub use crate::layout::{Boxes, Layout};
}
