//! The first phase: validates a shape, and merges its axes into a [`Problem`].

mod channels;
mod dtype;
mod merged;
mod overlap;
mod shape;

pub use channels::{ChannelOrder, Channels};
pub use dtype::{Dtype, Work};
pub(crate) use merged::thread_limit;
pub use merged::{Axis, Problem};
pub use overlap::{Footprint, Overlap};
pub(crate) use shape::check_permutation;
pub use shape::{Layout, Length, MAX_RANK, Shape, check_permutation_of};
