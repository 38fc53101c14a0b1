//! The walks through memory: for block schedules, for panel schedules, and for exchanges in place.

pub(crate) mod blocks;
mod buffered;
pub(crate) mod exchange;
pub(crate) mod panels;
pub(crate) mod rows;
pub(crate) mod stage;
mod task;

pub use blocks::MacroTileFn;
pub(crate) use buffered::CAST_BYTES;
pub use task::{Operands, Task, Writers, suits_single_elements};
