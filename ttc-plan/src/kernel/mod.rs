//! The second stage: makes the vector code for one block.
//!
//! A *block* is a small box of the tensor, with long enough runs in both A and B to fill vectors.
//! A *kernel* is the straight-line code that moves one block. It is made in three steps:
//!
//! 1. `outputs` cuts the block's runs of B into vectors, and lists where each byte comes from.
//! 2. `synthesis` finds the cheapest [`Step`]s that make those vectors.
//! 3. For the macro, `operations` writes the steps out as a list of single vector [`Operation`]s.
//!
//! A kernel never reads outside the range from its block's first byte to its last, so it is safe
//! wherever the block lies.

mod block;
mod butterfly;
mod cost;
#[cfg(test)]
mod labels;
mod operations;
mod outputs;
mod pick;
mod step;
mod synthesis;
mod words;

pub(crate) use block::{Block, MAX_BLOCK_BYTES, Side, grow};
pub use cost::{Code, Vectors};
pub(crate) use operations::operations;
pub use operations::{Operation, Place};
pub use step::{Mask, ZERO};
pub(crate) use step::{Source, Step, is_identity};
pub use synthesis::Synthesis;
pub(crate) use synthesis::synthesise;
