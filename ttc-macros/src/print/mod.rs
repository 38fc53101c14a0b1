//! Prints lowered schedules as Rust. It writes text, which the compiler reads much faster than a
//! macro can hand over tokens one by one.

mod kernel;
mod loops;
mod module;
mod panels;
mod tiling;

pub use loops::generated;
pub use module::Module;

use itertools::Itertools;
use module::thread_limit;
use ttc_plan::tuning::{Coverage, Entry};
use ttc_plan::{Choice, Length, Lowered, Problem};

/// A `Program` that is all data, but for a panel schedule's loops.
pub fn lowered(lowered: &Lowered) -> String {
    match lowered {
        Lowered::Blocks(tiling) => format!("Program::Blocks(const {{ &{} }}, Kernels::Tables)", tiling::tiling(tiling)),
        Lowered::Panels(nest) => panels::program(nest),
    }
}

/// A `&Variant`.
pub fn variant(Choice { schedule, origin }: &Choice, least_cache: usize, program: &str) -> String {
    format!(
        "&Variant {{ origin: Origin::{origin:?}, schedule: \"{schedule}\", least_cache: {least_cache}, program: {program} }}"
    )
}

/// A `&Compiled`, given the names of each instruction set's variants.
pub fn compiled(
    problem: &Problem,
    lengths: [Length; 2],
    threads: usize,
    coverage: Option<&Coverage>,
    lists: &[Vec<String>],
) -> String {
    let (sizes, spans) = ([problem.work.a.size(), problem.work.b.size()], lengths.map(|length| length.span));
    let coverage = coverage.map_or("None".into(), |Coverage { machines, has_problem }| {
        let machines =
            machines.iter().map(|(isa, threads)| format!("(Isa::{isa:?}, {})", thread_limit(*threads))).join(", ");
        format!("Some(Coverage {{ machines: list(&[{machines}]), has_problem: {has_problem} }})")
    });
    let (threads, variants) =
        (thread_limit(threads), lists.iter().map(|names| format!("&[{}]", names.join(", "))).join(", "));
    format!(
        "&Compiled {{ sizes: {sizes:?}, spans: {spans:?}, thread_limit: {threads}, coverage: {coverage}, variants: [{variants}] }}"
    )
}

/// A `Tuned`, given the name of its variant.
pub fn tuned(Entry { problem, isa, .. }: &Entry, variant: &str) -> String {
    let sizes = [problem.work.a.size(), problem.work.b.size()];
    format!("Tuned {{ axes: &{:?}, sizes: {sizes:?}, isa: Isa::{isa:?}, variant: {variant} }}", problem.axes)
}
