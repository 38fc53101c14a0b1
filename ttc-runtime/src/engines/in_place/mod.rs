//! The loops that move elements within one tensor. `ttc-transpose` puts a call in place together from these, and from plans
//! between the tensor and scratch memory.
//!
//! | file | its job |
//! | --- | --- |
//! | `exchange`, `mirrored` | swap and transpose pairs of micro-tiles, as in a square matrix |
//! | `cycles` | move wide cells round the cycles of any permutation |
//! | `leaders`, `batch` | list the cycles of single cells and move those, in a shape that maps to itself |

mod batch;
pub mod cycles;
pub(crate) mod exchange;
pub mod leaders;
mod mirrored;

pub use batch::Batch;
pub use mirrored::{AnyElement, SelectExchange, select as select_exchange};
