//! The `unsafe` half of `ttc-transpose`. Only the items that `ttc` re-exports are a stable interface.
//!
//! It is in layers, and each imports only from those before it:
//!
//! | layer | modules |
//! | --- | --- |
//! | the machine | `simd`, `vector`, `cpu`, `float_mode`, `machine`, `huge_pages`, `new_code`, `target`, `threads` |
//! | arithmetic | `arithmetic`, `cast_rules` |
//! | code for shapes that the macro has not compiled | `micro_tile`, `tiny`, `plain`, `zip` |
//! | the walks through memory | `walk`, `direct` |
//! | assembling at run time, and what runs a call | `jit`, `engine`, `routines`, `raw_op` |
//! | the typed interface | `pairs`, `zeroable`, `op`, `macro_op` |

mod arithmetic;
#[cfg(feature = "half")]
pub mod cast_rules;
mod cpu;
mod direct;
mod engine;
mod float_mode;
mod huge_pages;
pub mod jit;
mod machine;
mod macro_op;
mod micro_tile;
mod new_code;
mod op;
mod pairs;
mod plain;
mod raw_op;
mod routines;
mod simd;
mod target;
mod threads;
mod tiny;
pub mod vector;
mod walk;
mod zeroable;
mod zip;

pub use arithmetic::{
    Cast, CastRule, Casts, ChannelWriters, Coefficient, Coefficients, Conversion, Number, Scalars, Swapped,
};
pub use cpu::{Cpu, IsaError};
pub use direct::{Axes, Direct};
pub use engine::{Engine, EntryPoint, Generated};
pub use float_mode::DefaultFloatMode;
pub use huge_pages::advise_huge_pages;
pub use machine::{cache_bytes, cache_of_call, machine};
pub use macro_op::MacroOp;
pub use micro_tile::exchange::{AnyElement, SelectExchange, select as select_exchange};
pub use op::Op;
pub use pairs::{Convert, Permute, Scale};
pub use plain::OPTIMISED;
pub use raw_op::RawOp;
pub use routines::Routines;
pub use threads::{Caller, InCall, Share, available_threads, share_out, source_of_helpers};
#[cfg(feature = "rayon")]
pub use threads::{default_threads, set_default_threads};
pub use tiny::{ScaleTiny, Tiny};
pub use walk::{MacroTileFn, Operands};
pub use zip::{ZipFn, Zipping, select_zip};
