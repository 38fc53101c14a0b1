//! The walks through memory: those for block schedules, and the one for panel schedules.

pub(crate) mod blocks;
pub(crate) mod panels;
mod stage;
mod task;

pub use blocks::MacroTileFn;
pub use panels::{Loops, NestFn, Walk};
pub use task::{Operands, Task, Writers};
