//! The `unsafe` half of `ttc-transpose`. Only the items that `ttc` re-exports are a stable interface.
//!
//! It is in layers, and each imports only from those before it:
//!
//! | layer | modules |
//! | --- | --- |
//! | the machine | `simd`, `vector`, `cpu`, `memory`, `target`, `threads` |
//! | arithmetic | `arithmetic` |
//! | code for shapes that the macro has not compiled | `micro_tile`, `table`, `tiny`, `plain` |
//! | the walks through memory | `walk` |
//! | what runs a call, and assembling it at run time | `engine`, `jit` |
//! | the typed interface | `routines`, `pairs`, `zeroable`, `op` |

mod arithmetic;
mod cpu;
mod engine;
pub mod jit;
mod memory;
mod micro_tile;
mod op;
mod pairs;
mod plain;
mod routines;
mod simd;
mod table;
mod target;
mod threads;
mod tiny;
pub mod vector;
mod walk;
mod zeroable;

pub use arithmetic::{Coefficient, Coefficients, Number, Scalars, Swapped};
pub use cpu::{Cpu, IsaError};
pub use engine::{Engine, Generated, Whole};
pub use memory::{advise_huge_pages, cache_bytes, machine};
pub use op::Op;
pub use pairs::{Convert, Permute, Scale};
pub use plain::OPTIMISED;
pub use table::offsets;
pub use threads::{Share, available_threads, divide};
pub use tiny::Tiny;
pub use walk::{Loops, MacroTileFn, NestFn, Walk};
