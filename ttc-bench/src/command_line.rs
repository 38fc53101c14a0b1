//! The `ttc` binary: one problem, with the flags of the paper's Table 1.

use crate::compiler::Compiler;
use crate::emit_c::{self, Function};
use crate::job::{Job, macro_arguments};
use crate::progress::Progress;
use crate::{candidates, timing};
use anyhow::{Context, Result};
use clap::Parser;
use itertools::Itertools;
use std::path::PathBuf;
use std::process::ExitCode;
use ttc_plan::sizes::TINY_ELEMENTS;
use ttc_plan::{Call, DEFAULT_IMPLEMENTATIONS, Dtype, Layout, List, Search, Shape, Work};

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
    /// Write a C header and a static library with the winner into this folder
    #[arg(long, value_name = "DIR")]
    emit_c: Option<PathBuf>,
    /// With --emit-c, the name of the function and of its files
    #[arg(long, default_value = "ttc_transpose", requires = "emit_c", value_parser = emit_c::identifier)]
    name: String,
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
        Call { threads: self.threads, search, ..Call::new(shape) }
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

/// The binary's `main`.
///
/// # Safety
/// The process has only one thread.
pub unsafe fn main() -> ExitCode {
    // SAFETY: the binary calls this first in `main`, so no other thread exists yet.
    unsafe { timing::allow_criterion() };
    crate::exit_code(run(&Flags::parse()))
}

fn run(flags: &Flags) -> Result<()> {
    let (a, b) = Dtype::from_code(&flags.data_type).context("unknown --dataType")?;
    let update = flags.beta != 0.0;
    let (call, work) = (flags.call(), Work::new(a, b, flags.alpha != 1.0, update));
    let lengths = call.check(work)?;
    let arguments = flags.arguments(&call.shape);
    let emit = |compiler: &dyn Fn() -> Result<Compiler>, arguments: &str| {
        let Some(folder) = &flags.emit_c else { return Ok(()) };
        emit_c::write(
            &compiler()?,
            &Function { name: &flags.name, arguments, work, lengths, threads: flags.threads },
            folder,
        )
    };
    if let Some(folder) = &flags.emit_c {
        std::fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    }
    if call.is_tiny() {
        println!(
            "Nothing to tune: up to {TINY_ELEMENTS} elements move in straight-line code.\n\nttc::transpose!({arguments})"
        );
        return emit(&Compiler::in_cache, &arguments);
    }
    let job = Job::new(call, work, ttc_runtime::Cpu::current()?.isa(), rayon_core::current_num_threads());
    let candidates = job.candidates(None)?;
    eprintln!("Building ttc-transpose");
    let compiler = Compiler::in_cache()?;
    let outcome =
        candidates::tune(&compiler, &job, &candidates, &mut Progress::new(job.weight() * candidates.len() as u64))?;

    println!("{}, {}, threads = {}\n\n GiB/s  rank  schedule", job.problem, job.isa, job.threads);
    for (rank, &time) in outcome.times.iter().enumerate().sorted_by(|x, y| x.1.total_cmp(y.1)).take(SHOWN) {
        println!("{:6.1}  {:4}  {}", job.bandwidth(time), rank + 1, candidates[rank]);
    }
    let (heuristic, gain) = (job.bandwidth(outcome.baseline), outcome.gain);
    println!(
        "\nTimed again in turns: the heuristic {heuristic:.1} GiB/s, the winner {:.1} GiB/s ({gain:.2}x).",
        heuristic * gain
    );
    let arguments = format!("{arguments}, schedule = \"{}\"", candidates[outcome.winner]);
    println!("\nttc::transpose!({arguments})");
    emit(&|| Ok(compiler.clone()), &arguments)
}
