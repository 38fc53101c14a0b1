//! The command line.

use crate::case;
use crate::contenders::Contender;
use crate::suites::Suite;
use clap::{Parser, ValueEnum};
use ttc_bench::__private::Placement;

#[derive(Clone, Copy, ValueEnum)]
pub enum Report {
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
    /// to_vec, copy_strided and ndarray, on shapes of their own
    Interfaces,
    /// In-place transposition, on shapes of its own
    InPlace,
    /// Building a plan, many shapes in turn without one, and what `measure` gains
    RunTime,
    /// Calls on shapes that are drawn afresh, and a slice that grows
    FirstCalls,
    /// Plan, HPTT and the limit, from one thread to all. OMP_PROC_BIND and OMP_PLACES must be unset
    Scaling,
    /// The cost model's weights, fitted to timings of --candidates random schedules for each case
    Fit,
    /// Normalising a 1080p image by channel, both ways, and quarter turns
    Images,
}

/// Measures ttc against the memory limit and its peers. RAYON_NUM_THREADS and TTC_ISA apply.
#[derive(Parser)]
#[command(bin_name = "cargo compare")]
pub struct Options {
    #[arg(value_enum, default_value = "ttc57")]
    pub suite: Suite,
    /// Only the cases whose name and mode contain one of these
    pub filters: Vec<String>,
    #[arg(long, value_enum, default_value = "compare")]
    pub report: Report,
    /// In place of the suite, a row of a table of cases, as in "mine col f32 1,0 300,200 1 0 - -"
    #[arg(long = "case", value_name = "ROW", value_parser = |row: &str| case::Case::parse(row).ok_or("malformed"))]
    pub cases: Vec<case::Case>,
    /// Only every Nth case
    #[arg(long, value_name = "N", default_value = "1")]
    pub every: std::num::NonZeroUsize,
    /// Buffers on a cache line, not 16 bytes past one as from a large `vec!`
    #[arg(long)]
    pub aligned: bool,
    /// Who competes, beside the limit and Plan
    #[arg(
        long,
        value_enum,
        value_delimiter = ',',
        default_value = "macro,tuned,loops,hptt,strided,ndarray,transpose,fast,onednn"
    )]
    pub contenders: Vec<Contender>,
    /// The turns that each contender gets, at least five; the upper quartile of its speeds counts
    #[arg(long, default_value_t = 5, value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(5..))]
    pub rounds: usize,
    /// Draw the comparison, or the prefetch distances, into this SVG file
    #[arg(long, value_name = "FILE")]
    pub plot: Option<std::path::PathBuf>,
    /// The seed of the drawn cases. The macro and the loops take part only under TTC_BENCH_SEED's, which is read at build time
    #[arg(long, default_value = env!("TTC_BENCH_SEED"))]
    pub seed: u64,
    /// Time this commit's macro and Plan too, as `was` and `wasplan`
    #[arg(long, value_name = "COMMIT")]
    pub against: Option<String>,
    /// The candidates that a search times
    #[arg(long, default_value_t = 30, value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..=1000))]
    pub candidates: usize,
    /// Give a search as many block schedules as panel schedules, whichever kind the heuristic prefers
    #[arg(long)]
    pub evenly: bool,
    /// In place of a search, the heuristic's choice with these fields changed, as in "stores=aligned panel=50%x32"
    #[arg(long = "with", value_name = "FIELDS")]
    pub changes: Vec<String>,
    /// Compile a search's candidates through the macro, in place of running them through Plan
    #[arg(long)]
    pub generated: bool,
}

impl Options {
    pub fn placement(&self) -> Placement {
        if self.aligned { Placement::Line } else { Placement::Vec }
    }
}
