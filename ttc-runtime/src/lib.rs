//! The `unsafe` half of `ttc-transpose`. Only the items that `ttc` re-exports are a stable interface.
//!
//! Each folder is a layer, and imports only from those before it:
//!
//! | folder | its job |
//! | --- | --- |
//! | `machine` | instruction sets, caches, threads and the floating-point mode |
//! | `micro_kernels` | the precompiled steps that all engines share: transposing a square, and copying a cell |
//! | `arithmetic` | what happens to each element |
//! | `writer` | takes rows from the stage to B, with their arithmetic |
//! | `engines` | the kinds of code that run a call |
//! | `op` | a call's arithmetic, with and without its types, and the table of pairs of types |

mod arithmetic;
mod engines;
mod machine;
mod micro_kernels;
mod op;
mod writer;

#[cfg(feature = "casts")]
pub use arithmetic::cast_rules;
pub use arithmetic::{
    Cast, CastRule, Casts, ChannelWriters, Coefficient, Coefficients, Conversion, Number, Scalar, Scalars, Swapped,
};
pub use engines::direct::{Axes, Direct};
pub use engines::generated::{MacroTileFn, jit};
pub use engines::in_place::{AnyElement, Batch, SelectExchange, cycles, leaders, select_exchange};
pub use engines::interleave::{ZipFn, Zipping, select_zip};
pub use engines::plain::TinyLoops;
pub use engines::unrolled::{ScaleTiny, Tiny};
pub use engines::{Engine, EntryPoint, Generated};
pub use machine::caches::{cache_bytes, cache_of_call, machine};
pub use machine::cpu::{Cpu, IsaError};
pub use machine::float_mode::DefaultFloatMode;
pub use machine::huge_pages::advise_huge_pages;
pub use machine::threads::{Caller, InCall, Share, available_threads, share_out, source_of_helpers};
#[cfg(feature = "rayon")]
pub use machine::threads::{default_threads, set_default_threads};
pub use machine::{OPTIMISED, vector};
pub use micro_kernels::bits::{BitSquares, LEAST_SQUARED_RUN, Side};
pub use micro_kernels::stretch::copy_stretch;
pub use op::{Convert, MacroOp, Op, Permute, RawOp, Routines, Scale, channel_writer_of, routines_of};
pub use writer::Operands;
pub use writer::stage::with_large_stage;
