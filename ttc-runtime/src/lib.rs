//! The `unsafe` half of `ttc-transpose`: micro-tiles, dispatch and threads.
//!
//! A loop nest hands panels to a [`Walk`], which moves each with a micro-tile and writes it to
//! B, while it prefetches a later one. Only the items that `ttc` re-exports are a stable interface.

mod ahead;
mod axpby;
mod cpu;
mod element;
mod op;
mod plain;
mod simd;
mod threads;
mod tile;
mod tiny;
mod walk;
mod write;

pub use cpu::{Cpu, IsaError};
pub use element::{Convert, Scale};
pub use op::{Coefficient, Number, Op};
pub use plain::{OPTIMISED, execute_plainly};
pub use threads::{Share, available_threads, divide};
pub use tiny::Tiny;
pub use walk::{Loops, NestFn, Walk, execute};
