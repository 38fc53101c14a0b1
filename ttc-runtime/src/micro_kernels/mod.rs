//! The precompiled steps that move bytes. Every engine that is not generated is a loop around these.
//!
//! A *cell* is the bytes that move as one: an element, or a whole axis that is contiguous in both tensors.

pub mod bits;
pub mod cells;
pub mod squares;
pub mod stretch;
