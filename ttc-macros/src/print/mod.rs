//! Prints lowered schedules as Rust. It writes text, which the compiler reads much faster than a
//! macro can hand over tokens one by one.

mod module;
mod panels;
mod program;
mod tiling;

pub use module::Module;
pub use program::program;

use itertools::Itertools;
use module::thread_limit;
use ttc_plan::tuning::Coverage;
use ttc_plan::{Choice, Length, Lowered, Pair, Problem};

/// An `Engine` that is all data, but for a panel schedule's loops.
pub fn lowered(lowered: &Lowered) -> String {
    match lowered {
        Lowered::Blocks(tiling) => format!("Engine::Tables(const {{ &{} }})", tiling::tiling(tiling)),
        Lowered::Panels(nest) => panels::engine(nest),
    }
}

/// A `&Printed`.
pub fn printed(Choice { schedule, origin }: &Choice, least_cache: usize, engine: &str) -> String {
    format!(
        "&Printed {{ origin: Origin::{origin:?}, schedule: \"{schedule}\", least_cache: {least_cache}, engine: {engine} }}"
    )
}

/// A `&Compiled`, given the names of each instruction set's schedules.
pub fn compiled(
    problem: &Problem,
    lengths: Pair<Length>,
    threads: usize,
    coverage: Option<&Coverage>,
    lists: &[Vec<String>],
) -> String {
    let (sizes, spans) = (problem.work.sizes(), lengths.map(|length| length.span));
    let coverage = coverage.map_or("None".into(), |Coverage { machines, has_problem }| {
        let machines =
            machines.iter().map(|(isa, threads)| format!("(Isa::{isa:?}, {})", thread_limit(*threads))).join(", ");
        format!("Some(Coverage {{ machines: list(&[{machines}]), has_problem: {has_problem} }})")
    });
    let (threads, schedules) =
        (thread_limit(threads), lists.iter().map(|names| format!("&[{}]", names.join(", "))).join(", "));
    format!(
        "&Compiled {{ sizes: {sizes:?}, spans: {spans:?}, thread_limit: {threads}, coverage: {coverage}, schedules: [{schedules}] }}"
    )
}
