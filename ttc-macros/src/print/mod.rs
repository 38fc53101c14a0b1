//! Prints lowered schedules as Rust. It writes text, which the compiler reads much faster than a
//! macro can hand over tokens one by one.

mod module;
mod panels;
mod program;
mod tiling;

pub use module::Module;

use itertools::Itertools;
use module::thread_limit;
use ttc_plan::tuning::Coverage;
use ttc_plan::{Length, Lowered, Origin, Pair, Problem, Schedule};

/// When a route applies, and what it is called.
pub struct Terms<'a> {
    pub schedule: Option<&'a Schedule>,
    pub origin: Origin,
    pub least_cache: usize,
    pub least_threads: usize,
    pub threads: usize,
}

/// Adds a `&Route` to `module`, with any code that it runs, and gives its name.
pub fn route(
    module: &mut Module,
    lowered: &Lowered,
    Terms { schedule, origin, least_cache, least_threads, threads }: Terms<'_>,
) -> String {
    let (engine, block) = match lowered {
        Lowered::Program(it) => (program::program(module, it), Some(it.summary.clone())),
        Lowered::Panels(nest) => (panels::engine(nest), None),
        &Lowered::Direct(options) => (
            format!(
                "Engine::Direct({:?})",
                ttc_plan::DirectOptions { threads: thread_limit(options.threads), ..options }
            ),
            None,
        ),
    };
    let [schedule, block] = [schedule.map(Schedule::to_string), block]
        .map(|text| text.map_or("None".into(), |text| format!("Some(Borrowed({text:?}))")));
    let route = format!(
        "&Route {{ engine: {engine}, origin: Origin::{origin:?}, schedule: {schedule}, block: {block},
            least_cache: {least_cache}, least_threads: {least_threads}, thread_limit: {} }}",
        thread_limit(threads)
    );
    module.constant("ROUTE", "&Route", &route)
}

/// A `&Compiled`, given the names of each instruction set's routes.
pub fn compiled(
    problem: &Problem,
    lengths: Pair<Length>,
    coverage: Option<&Coverage>,
    lists: &[Vec<String>],
) -> String {
    let (sizes, spans) = (problem.work.sizes(), lengths.map(|length| length.span));
    let coverage = coverage.map_or("None".into(), |Coverage { machines, has_problem }| {
        let machines =
            machines.iter().map(|(isa, threads)| format!("(Isa::{isa:?}, {})", thread_limit(*threads))).join(", ");
        format!("Some(Coverage {{ machines: list(&[{machines}]), has_problem: {has_problem} }})")
    });
    let routes = lists.iter().map(|names| format!("&[{}]", names.join(", "))).join(", ");
    format!("&Compiled {{ sizes: {sizes:?}, spans: {spans:?}, coverage: {coverage}, routes: [{routes}] }}")
}
