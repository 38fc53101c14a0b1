//! The code that the build script writes for each case.

#![allow(clippy::all, clippy::undocumented_unsafe_blocks, reason = "the plain loops are written without simplifying")]

use crate::case::Case;
#[cfg(feature = "generated")]
#[allow(unused_imports, reason = "`TTC_BENCH_SUITES` may name no suite")]
use {crate::routine::repeat, rayon::prelude::*};

/// Runs on A and B, a number of times.
type Routine = fn(&[u8], &mut [u8], usize);

pub struct Generated {
    name: &'static str,
    update: bool,
    size: &'static [usize],
    pub heuristic: Routine,
    pub tuned: Option<Routine>,
    /// The heuristic, with the size as a named constant.
    pub named: Routine,
    /// On one thread, and on all. They do not check their indices.
    pub loops: [Routine; 2],
}

static GENERATED: &[Generated] = include!(concat!(env!("OUT_DIR"), "/generated.rs"));

pub fn find(case: &Case) -> Option<&'static Generated> {
    GENERATED
        .iter()
        .find(|code| code.name == case.name && code.size == &*case.shape.size && code.update == case.work().update)
}
