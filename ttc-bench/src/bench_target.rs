//! `cargo bench --bench tune`: tunes, checks or prunes a workspace's tuning files.

use crate::cargo::{Package, Workspace};
use crate::discover::{Calls, discover};
use crate::session::{self, CAP_VARIABLE};
use crate::store;
use anyhow::{Context, Result, ensure};
use clap::Parser;
use itertools::Itertools;
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::ExitCode;
use ttc_plan::tuning::{Entry, TuningFile};

/// Tunes each call of `transpose!` in the workspace into ttc-tuning.toml, beside its package's Cargo.toml.
#[derive(Parser)]
#[command(name = "tune", bin_name = "cargo bench --bench tune --")]
struct Flags {
    /// Time nothing, and fail if a call has no entry for this machine
    #[arg(long, conflicts_with_all = ["retune", "prune"])]
    check: bool,
    /// With --check, accept an entry for any instruction set and thread count
    #[arg(long, requires = "check")]
    any_machine: bool,
    /// Search known problems again
    #[arg(long)]
    retune: bool,
    /// Remove the entries, of any machine, that no call uses
    #[arg(long)]
    prune: bool,
    /// Time at most this many candidates a call
    #[arg(long, value_name = "N", env = CAP_VARIABLE)]
    max_implementations: Option<NonZeroUsize>,
    /// Only this package of the workspace; may be repeated
    #[arg(long, short, value_name = "NAME")]
    package: Vec<String>,
    /// Find the calls with these features on
    #[arg(long, value_name = "LIST")]
    features: Vec<String>,
    /// Find the calls with every feature on
    #[arg(long)]
    all_features: bool,
    /// Find the calls with the default features off
    #[arg(long)]
    no_default_features: bool,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
    /// Tune only the calls whose file and line contain this
    filter: Option<String>,
}

/// The `main` of a bench target of the package in `folder`.
pub fn main(folder: &str) -> ExitCode {
    // `cargo test --all-targets` runs bench targets too, without this flag.
    if !std::env::args_os().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    crate::exit_code(run(&Flags::parse(), Path::new(folder)))
}

fn selection<'w>(workspace: &'w Workspace, names: &[String]) -> Result<Vec<&'w Package>> {
    if names.is_empty() {
        return Ok(workspace.packages.iter().collect());
    }
    let find = |name: &String| workspace.packages.iter().find(|package| package.name == *name);
    names.iter().map(|name| find(name).with_context(|| format!("the workspace has no package `{name}`"))).collect()
}

fn run(flags: &Flags, folder: &Path) -> Result<()> {
    let workspace = Workspace::around(folder)?;
    let packages = selection(&workspace, &flags.package)?;
    let files: Vec<_> = packages.iter().map(|package| TuningFile::load(package.tuning_path())).try_collect()?;
    let switches = [
        ("--all-targets", true),
        ("--all-features", flags.all_features),
        ("--no-default-features", flags.no_default_features),
    ];
    let switches = switches.into_iter().filter(|(_, on)| *on).map(|(name, _)| name.to_owned());
    let arguments = switches.chain(flags.features.iter().map(|list| format!("--features={list}"))).collect_vec();
    eprintln!("Building every target to find the calls of `transpose!`");
    let discovery = discover(&workspace, &packages, &workspace.target.join("ttc-tune"), &arguments)?;

    let (mut wanted, mut known) = (Vec::new(), 0);
    for (calls, file) in discovery.calls.iter().zip(&files) {
        calls.settled.iter().for_each(|note| println!("nothing to tune at {note}"));
        calls.unknown.iter().for_each(|note| println!("warning: cannot tune {note}"));
        for job in calls.jobs.iter().filter(|job| flags.filter.as_ref().is_none_or(|part| job.name.contains(part))) {
            let anywhere = || file.entries().iter().any(|entry| entry.serves(&job.problem, &job.call.search));
            if !flags.retune && (job.known(file).is_some() || (flags.any_machine && anywhere())) {
                known += 1;
            } else {
                wanted.push((job, calls.package.tuning_path()));
            }
        }
        if flags.prune {
            prune(calls)?;
        }
    }
    let missing = wanted
        .iter()
        .map(|(job, _)| format!("\n  {}: {}, {}, threads = {}", job.name, job.problem, job.isa, job.threads));
    ensure!(
        !flags.check || wanted.is_empty(),
        "these calls have no entry; run `cargo bench --bench tune`, and commit ttc-tuning.toml{}",
        missing.format("")
    );
    if let Some(compiler) = discovery.compiler.as_ref().filter(|_| !wanted.is_empty()) {
        print!("{}", session::tune(compiler, &wanted, flags.max_implementations.map(NonZeroUsize::get))?);
    }
    println!("{} tuned now, {known} known already", wanted.len());
    Ok(())
}

fn prune(calls: &Calls<'_>) -> Result<()> {
    let path = calls.package.tuning_path();
    if !calls.unknown.is_empty() {
        println!("warning: {} is not pruned, since the calls above may use any entry", path.display());
        return Ok(());
    }
    let keep = |entry: &Entry| {
        let used = calls.jobs.iter().any(|job| entry.serves(&job.problem, &job.call.search));
        if !used {
            println!("pruned {}", entry.problem);
        }
        used
    };
    store::update(&path, |file| file.retain(keep))
}
