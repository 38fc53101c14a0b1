//! The benchmarks: `cargo compare --help`.

mod case;
mod compare;
mod contenders;
mod first_calls;
mod fit;
mod generated;
mod images;
mod in_place;
mod interfaces;
mod involutions;
mod libttc;
mod limit;
mod measure;
mod onednn;
mod options;
mod paper;
mod peers;
mod plot;
mod python;
mod released;
mod routine;
mod run_time;
mod scaling;
mod search;
mod suites;

use clap::Parser;
use options::{Options, Report};
use ttc_bench::__private::cpu_name;

fn main() {
    let options = Options::parse();
    let wanted = |case: &case::Case| {
        let label = format!("{} {}", case.name, case.work().mode());
        options.filters.is_empty() || options.filters.iter().any(|filter| label.contains(filter))
    };
    let cases = if options.cases.is_empty() { options.suite.cases(options.seed) } else { options.cases.clone() };
    let cases: Vec<_> = cases.into_iter().filter(wanted).step_by(options.every.get()).collect();
    let cases = if options.generated { cases.into_iter().map(case::Case::with_tuner_scalars).collect() } else { cases };
    let isa = std::env::var("TTC_ISA").unwrap_or("the best instruction set".into());
    println!("{}, {} threads, {isa}, {} cases", cpu_name(), rayon::current_num_threads(), cases.len());
    match options.report {
        Report::Compare => compare::run(&options, cases),
        Report::Gains => paper::gains(&options, &cases),
        Report::Prefetch => paper::prefetch(&options, &cases),
        Report::SearchSizes => paper::search_sizes(&options, &cases),
        Report::Interfaces => interfaces::run(options.rounds),
        Report::InPlace => in_place::run(options.rounds, options.seed),
        Report::RunTime => run_time::run(&options, &cases),
        Report::FirstCalls => first_calls::run(options.seed),
        Report::Scaling => scaling::run(&options, &cases),
        Report::Fit => fit::run(&options, &cases),
        Report::Images => images::run(&options),
        Report::Search => search::run(&options, &cases, options.candidates, &options.changes),
    }
}
