//! The third phase: decides in which order the tensor is moved, and how.
//!
//! There are two kinds of schedule. A *block* schedule runs a micro-kernel that is made for the shape. A
//! *panel* schedule runs precompiled square micro-tiles, and aligns its stores to B's cache lines,
//! which pays on large tensors with long sides.

mod blocks;
mod division;
mod exchange;
mod fields;
mod kinds;
mod panels;
mod profile;
mod search;
mod space;
mod target;

pub use blocks::*;
pub use division::{Division, NestLoop, last_step};
pub use exchange::{Exchange, Visit};
pub use fields::{MAX_PREFETCH, Stores, stage_for};
pub use kinds::{DirectOptions, Lowered, Schedule};
pub use panels::*;
pub use profile::{Cache, Profile};
pub use search::{DEFAULT_IMPLEMENTATIONS, Search};
pub use space::Space;
pub use target::{Code, Machine, threads_for};
