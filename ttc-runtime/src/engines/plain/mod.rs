//! One element after another: for any call in a build without the optimiser, and for a tiny move that has no plan.

mod tiny;
mod unoptimised;

pub use tiny::TinyLoops;
pub(crate) use unoptimised::{COMPILED, InnerFn, Plain, copy, scale};
