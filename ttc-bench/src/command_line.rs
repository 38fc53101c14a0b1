//! The `ttc` binary: one problem, with the flags of the paper's Table 1.

use crate::candidates::Compiler;
use crate::cargo;
use crate::job::{Job, macro_arguments};
use crate::progress::Progress;
use anyhow::{Context, Result};
use clap::Parser;
use itertools::Itertools;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use ttc_plan::{Call, DEFAULT_IMPLEMENTATIONS, Dtype, Layout, List, Search, Shape, TINY_ELEMENTS, Work};

/// The ranked results that are printed.
const SHOWN: usize = 20;

/// Finds the fastest schedule for B = alpha * perm(A) + beta * B, and prints a macro call for it.
#[derive(Parser)]
#[command(name = "ttc", version, allow_negative_numbers = true)]
struct Flags {
    /// For each output axis, the input axis that it is
    #[arg(long, required = true, value_delimiter = ',')]
    perm: Vec<usize>,
    /// The input's extents, the stride-1 axis first
    #[arg(long, required = true, value_delimiter = ',')]
    size: Vec<usize>,
    /// The types of A and B
    #[arg(long = "dataType", default_value = "s", value_parser = ["s", "d", "c", "z", "sd", "ds", "cz", "zc"])]
    data_type: String,
    /// Scales A
    #[arg(long, default_value_t = 1.0, value_parser = finite)]
    alpha: f64,
    /// Scales the old B
    #[arg(long, default_value_t = 0.0, value_parser = finite)]
    beta: f64,
    /// The outer extents of A
    #[arg(long, value_delimiter = ',')]
    lda: Option<Vec<usize>>,
    /// The outer extents of B, in B's axis order
    #[arg(long, value_delimiter = ',')]
    ldb: Option<Vec<usize>>,
    /// Only these prefetch distances
    #[arg(long = "prefetchDistances", value_delimiter = ',')]
    prefetch_distances: Option<Vec<usize>>,
    /// Only these macro-tiles, such as 32x32,64x16
    #[arg(long, value_delimiter = ',', value_parser = blocking)]
    blockings: Option<Vec<(usize, usize)>>,
    /// No non-temporal stores
    #[arg(long)]
    no_streaming_stores: bool,
    /// How many candidates to time; -1 is all
    #[arg(long = "maxImplementations", default_value_t = DEFAULT_IMPLEMENTATIONS)]
    max_implementations: isize,
    /// At most this many threads
    #[arg(long, visible_alias = "numThreads")]
    threads: Option<usize>,
    /// The last axis has stride 1
    #[arg(long)]
    row_major: bool,
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or("expected a finite number")
}

fn blocking(text: &str) -> Result<(usize, usize), &'static str> {
    let sides = text.split_once('x').and_then(|(h, w)| h.parse().ok().zip(w.parse().ok()));
    sides.ok_or("expected a height and a width, as in 32x16")
}

impl Flags {
    fn call(&self) -> Call {
        let layout =
            |outer: &Option<Vec<usize>>| outer.clone().map_or(Layout::Dense, |outer| Layout::Outer(outer.into()));
        let (a, b) = (layout(&self.lda), layout(&self.ldb));
        let shape = Shape { row_major: self.row_major, a, b, ..Shape::dense(&self.perm, &self.size) };
        let search = Search {
            blockings: self.blockings.clone().map(List::from),
            loop_orders: None,
            prefetch_distances: self.prefetch_distances.clone().map(List::from),
            streaming_stores: self.no_streaming_stores.then_some(false),
            max_implementations: self.max_implementations,
        };
        Call { shape, threads: self.threads, search, schedule: None }
    }

    /// The macro's arguments, but for the schedule.
    fn arguments(&self, shape: &Shape) -> String {
        let optional = [
            (self.alpha != 1.0).then(|| format!(", alpha = {:?}", self.alpha)),
            (self.beta != 0.0).then(|| format!(", beta = {:?}", self.beta)),
            self.threads.map(|threads| format!(", threads = {threads}")),
        ];
        format!("{}, dtype = {:?}{}", macro_arguments(shape), self.data_type, optional.iter().flatten().format(""))
    }
}

/// Builds the library in the user's cache: from the sources that this binary was built from, if
/// they are still there, or else from the registry.
fn compiler() -> Result<Compiler> {
    let cache =
        std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(".cache")));
    let folder =
        cache.context("there is no home folder; set XDG_CACHE_HOME")?.join("ttc").join(env!("CARGO_PKG_VERSION"));
    let folder = std::path::absolute(folder)?;
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).parent().filter(|root| root.join("ttc-runtime").is_dir());
    let source =
        checkout.map_or(format!("version = \"={}\"", env!("CARGO_PKG_VERSION")), |root| format!("path = {root:?}"));
    let package = "[package]\nname = \"ttc-candidates\"\nedition = \"2021\"\n[lib]\npath = \"lib.rs\"\n[workspace]";
    fs::create_dir_all(&folder).with_context(|| format!("cannot make {}; set XDG_CACHE_HOME", folder.display()))?;
    fs::write(folder.join("Cargo.toml"), format!("{package}\n[dependencies]\nttc-transpose = {{ {source} }}\n"))?;
    fs::write(folder.join("lib.rs"), "")?;
    let artifacts = cargo::build(&folder, &folder.join("target"), &[], &[])?;
    Compiler::from_build(&artifacts, &folder, &folder).context("Cargo did not build ttc-transpose")
}

/// The binary's `main`.
pub fn main() -> ExitCode {
    crate::exit_code(run(&Flags::parse()))
}

fn run(flags: &Flags) -> Result<()> {
    let (a, b) = Dtype::from_code(&flags.data_type).context("unknown --dataType")?;
    let update = flags.beta != 0.0;
    let (call, work) = (flags.call(), Work { a, b, scaled: update || a != b || flags.alpha != 1.0, update });
    call.check(work)?;
    let arguments = flags.arguments(&call.shape);
    if call.is_tiny() {
        println!(
            "Nothing to tune: up to {TINY_ELEMENTS} elements move in straight-line code.\n\nttc::transpose!({arguments})"
        );
        return Ok(());
    }
    let job = Job::new(call, work, ttc_runtime::Cpu::current()?.isa(), rayon_core::current_num_threads());
    let candidates = job.candidates(None)?;
    eprintln!("Building ttc-transpose");
    let outcome = compiler()?.search(&job, &candidates, &mut Progress::new(job.weight() * candidates.len() as u64))?;

    println!("{}, {}, threads = {}\n\n GiB/s  rank  schedule", job.problem, job.isa, job.threads);
    for (rank, &time) in outcome.times.iter().enumerate().sorted_by(|x, y| x.1.total_cmp(y.1)).take(SHOWN) {
        println!("{:6.1}  {:4}  {}", job.bandwidth(time), rank + 1, candidates[rank]);
    }
    let (heuristic, gain) = (job.bandwidth(outcome.baseline), outcome.gain);
    println!(
        "\nTimed again in turns: the heuristic {heuristic:.1} GiB/s, the winner {:.1} GiB/s ({gain:.2}x).",
        heuristic * gain
    );
    println!("\nttc::transpose!({arguments}, schedule = \"{}\")", candidates[outcome.winner]);
    Ok(())
}
