//! The planner behind `ttc-transpose`: plain data, shared by the macro, `Plan` and the tuner.
//!
//! Each folder is a phase of the compiler, and imports only from those before it: `common`, `problem`, `micro_kernel`,
//! `schedule`, `tuning`. A [`Call`] ties them together. Only the items that `ttc` re-exports are a
//! stable interface.

#![forbid(unsafe_code)]

mod call;
mod common;
mod micro_kernel;
mod problem;
pub mod record;
mod schedule;
pub mod tuning;

pub use call::{Call, Choice, Origin};
pub use common::invalid::{Argument, InvalidArgument};
pub use common::isa::{Isa, ParseIsaError};
pub use common::pairs::{Offsets, Pair, Rectangle};
pub use common::text::Text;
pub use common::{LANE, LINE, List, heap_bytes, items, list, sizes};
pub use micro_kernel::{
    Arithmetic, Factor, MOST_IN_A_LIST, Mask, Operation, Place, Precision, Prefetched, Scaling, Synthesis, Vectors,
    Words, ZERO, coefficients, index_vector, widening_mask,
};
pub use problem::{
    Axis, ChannelOrder, Channels, Dtype, Footprint, Layout, Length, MAX_RANK, Overlap, Problem, Shape, Work,
    check_permutation_of,
};
pub use schedule::*;
