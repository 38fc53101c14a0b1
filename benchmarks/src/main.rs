//! The benchmarks: `cargo compare --help`.

mod case;
mod compare;
mod contenders;
mod generated;
mod interfaces;
mod limit;
mod measure;
mod paper;
mod peers;
mod plot;
mod search;
mod suites;

use clap::{Parser, ValueEnum};
use contenders::Contender;
use suites::Suite;
use ttc_bench::__private::{Placement, cpu_name};

#[derive(Clone, Copy, ValueEnum)]
enum Report {
    /// Every case against the limit and the peers
    Compare,
    /// The fastest candidates of each case, beside the heuristic's choice
    Search,
    /// What blocking, prefetch, loop order, vectors, streaming stores and alignment each gain
    Gains,
    /// The efficiency at each fixed prefetch distance
    Prefetch,
    /// The share of the best found that 1, 10 and 100 candidates reach
    SearchSizes,
    /// Building a plan, ndarray and in-place transposition, on shapes of their own
    Interfaces,
}

/// Measures ttc against the memory limit and its peers. RAYON_NUM_THREADS and TTC_ISA apply.
#[derive(Parser)]
#[command(bin_name = "cargo compare")]
struct Options {
    #[arg(value_enum, default_value = "ttc57")]
    suite: Suite,
    /// Only the cases whose name and mode contain one of these
    filters: Vec<String>,
    #[arg(long, value_enum, default_value = "compare")]
    report: Report,
    /// In place of the suite, a row of a table of cases, as in "mine col f32 1,0 300,200 1 0 - -"
    #[arg(long = "case", value_name = "ROW", value_parser = |row: &str| case::Case::parse(row).ok_or("malformed"))]
    cases: Vec<case::Case>,
    /// Only every Nth case
    #[arg(long, value_name = "N", default_value = "1")]
    every: std::num::NonZeroUsize,
    /// Buffers on a cache line, not 16 bytes past one as from a large `vec!`
    #[arg(long)]
    aligned: bool,
    /// Who competes, beside the limit and Plan
    #[arg(
        long,
        value_enum,
        value_delimiter = ',',
        default_value = "macro,tuned,loops,hptt,strided,ndarray,transpose,fast"
    )]
    contenders: Vec<Contender>,
    /// The turns that each contender gets; the upper quartile of its speeds counts
    #[arg(long, default_value_t = 5, value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..))]
    rounds: usize,
    /// Draw the comparison, or the prefetch distances, into this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<std::path::PathBuf>,
    /// The sweep's seed
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The candidates that a search times
    #[arg(long, default_value_t = 30, value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..=1000))]
    candidates: usize,
    /// In place of a search, the heuristic's choice with these fields changed, as in "stores=aligned panel=50%x32"
    #[arg(long = "with", value_name = "FIELDS")]
    changes: Vec<String>,
}

impl Options {
    fn placement(&self) -> Placement {
        if self.aligned { Placement::Line } else { Placement::Vec }
    }
}

fn main() {
    let options = Options::parse();
    let wanted = |case: &case::Case| {
        let label = format!("{} {}", case.name, case.work().mode());
        options.filters.is_empty() || options.filters.iter().any(|filter| label.contains(filter))
    };
    let cases = if options.cases.is_empty() { options.suite.cases(options.seed) } else { options.cases.clone() };
    let cases: Vec<_> = cases.into_iter().filter(wanted).step_by(options.every.get()).collect();
    let isa = std::env::var("TTC_ISA").unwrap_or("the best instruction set".into());
    println!("{}, {} threads, {isa}, {} cases", cpu_name(), rayon::current_num_threads(), cases.len());
    match options.report {
        Report::Compare => compare::run(&options, cases),
        Report::Gains => paper::gains(&options, &cases),
        Report::Prefetch => paper::prefetch(&options, &cases),
        Report::SearchSizes => paper::search_sizes(&options, &cases),
        Report::Interfaces => interfaces::run(options.rounds),
        Report::Search => search::run(&options, &cases, options.candidates, &options.changes),
    }
}
