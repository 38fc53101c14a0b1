//! What a kernel would do, in words.

use super::huge::section_size;
use crate::untyped::choose::{Intent, choose};
use crate::untyped::plan::Measurement;
use crate::untyped::plan::route::machine;
use crate::untyped::plan::source::{Candidates, Source};
use std::fmt::Write;
use ttc_plan::{Code, Origin};
use ttc_runtime::{Engine, Generated, OPTIMISED, RawOp, available_threads, source_of_helpers};

fn engine_name(engine: &Engine) -> &'static str {
    match engine {
        Engine::Unrolled => "straight-line code",
        Engine::Plain => "plain loops",
        Engine::Direct(_) | Engine::KeptDirect(_) => "direct",
        Engine::Generated(Generated { pages: None, .. }) => "generated",
        Engine::Generated(_) => "generated and assembled at run time",
        Engine::Panels(..) => "panels",
    }
}

/// See [`Kernel::explain`](crate::Kernel::explain).
pub fn explain(source: &dyn Source, op: &RawOp) -> String {
    let (call, problem) = (source.call(), source.call().problem(op.named_work()));
    let cpu = match source.cpu() {
        Ok(cpu) => cpu,
        Err(error) => return format!("problem:  {problem}\nerror:    {error}"),
    };
    let (route, isa) = (choose(source, cpu, op, op, Intent::Explain), cpu.isa());
    let engine = engine_name(&route.engine);
    let threads = available_threads(route.engine.threads());
    let origin = route.origin;
    let (coverage, plan) = match source.candidates() {
        Candidates::Unrolled => (None, None),
        Candidates::Printed(compiled) => (compiled.coverage.as_ref(), None),
        Candidates::Planned => (source.plan(cpu, op).coverage.as_ref(), Some(source.plan(cpu, op))),
    };
    // Where the direct engine stands in for the heuristic's block, that schedule is worked out only for this text.
    let heuristic = (route.schedule.is_none() && matches!(route.engine, Engine::KeptDirect(_)))
        .then(|| call.heuristic(&problem, machine(call, problem.work, cpu, Code::Precompiled)).schedule);
    let (schedule, block) = match (heuristic, &route.engine) {
        (Some(schedule), _) => (schedule.to_string(), schedule.block_extents()),
        (None, Engine::Unrolled) => (engine.into(), None),
        (None, _) => (route.schedule.as_deref().unwrap_or("none").into(), route.block.as_deref().map(String::from)),
    };
    let mut text =
        format!("problem:  {problem}\nschedule: {schedule}\nisa:      {isa}\nthreads:  {threads}\nchoice:   {origin}");
    let mut line = |name: &str, words: &dyn std::fmt::Display| _ = write!(text, "\n{name:10}{words}");
    let how = if let Engine::Generated(_) = route.engine { engine } else { "for which the direct engine stands in" };
    block.inspect(|block| line("block:", &format_args!("{block}, {how}")));
    line("engine:", &engine);
    source_of_helpers(route.engine.threads()).inspect(|source| line("helpers:", source));
    if let Some(coverage) =
        coverage.filter(|_| matches!(origin, Origin::Heuristic | Origin::Measured) && call.is_tunable())
    {
        line("tuning:", &coverage.why_not(isa, available_threads(call.thread_limit(&problem))));
    }
    match plan.and_then(|plan| plan.measurement) {
        Some(Measurement::Timed(count)) => line("note:", &format_args!("it is the fastest of {count} that were timed")),
        Some(Measurement::Skipped(reason)) => line("note:", &format_args!("nothing was measured: {reason}")),
        None => {}
    }
    if let Some(size) = section_size(call, route, problem.work) {
        line("note:", &format_args!("it runs in sections of up to {size:?}, each with a schedule of its own"));
    }
    if !OPTIMISED && op.suits(&Engine::Plain) {
        line("note:", &"at opt-level 0, plain loops run in place of all this");
    }
    text
}
