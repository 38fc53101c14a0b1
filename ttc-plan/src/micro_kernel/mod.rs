//! The second phase: makes the vector code for one block.
//!
//! A *block* is a small box of the tensor, with long enough runs in both A and B to fill vectors.
//! A *micro-kernel* is the straight-line code that moves one block. It is made in four steps:
//!
//! 1. `outputs` cuts the block's runs of B into vectors, and lists where each byte comes from.
//! 2. `synthesis` finds the cheapest *steps* that make those vectors.
//! 3. `moves` writes the steps out as a list of single [`Operation`]s.
//! 4. `arithmetic` adds the conversions and the scaling to that list.
//!
//! For AVX-512's 64-byte vectors, `wide/` takes the place of the first three. `neon/` adds NEON's own kinds of step.
//!
//! A micro-kernel never reads outside the range from its block's first byte to its last, so it is safe
//! wherever the block lies.

mod arithmetic;
mod block;
mod butterfly;
mod cost;
mod halves;
#[cfg(test)]
pub(crate) mod labels;
mod moves;
mod neon;
mod operation;
mod outputs;
mod overrun;
mod pick;
mod step;
mod synthesis;
mod vectors;
mod wide;
mod words;

pub(crate) use arithmetic::with_arithmetic;
pub use arithmetic::{Arithmetic, Factor, Scaling, coefficients};
pub(crate) use block::{Block, MAX_BLOCK_BYTES, Side, grow};
pub(crate) use moves::moves;
pub(crate) use neon::in_pairs;
pub use neon::{MOST_IN_A_LIST, widening_mask};
pub use operation::{Operation, Place, Precision, Prefetched, Words, index_vector};
pub(crate) use outputs::most_in_a_lane;
pub use step::{Mask, ZERO};
pub(crate) use synthesis::synthesise;
pub use vectors::{Synthesis, Vectors};
pub(crate) use wide::{Usage, Wide};
