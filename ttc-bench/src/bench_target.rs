//! `cargo bench --bench tune`: tunes, checks or prunes a workspace's tuning files.

use crate::cargo::{Package, Workspace};
use crate::discover::{Discovery, discover};
use crate::session::{self, CAP_VARIABLE};
use crate::{store, timing};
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
    /// With --check, pass even if some calls could not be checked
    #[arg(long, requires = "check")]
    allow_skipped: bool,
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
///
/// # Safety
/// The process has only one thread.
pub unsafe fn main(folder: &str) -> ExitCode {
    // `cargo test --all-targets` runs bench targets too, without this flag.
    if !std::env::args_os().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    // SAFETY: `tune_main!` calls this first in `main`, so no other thread exists yet.
    unsafe { timing::allow_criterion() };
    crate::exit_code(run(&Flags::parse(), Path::new(folder)))
}

fn selection<'w>(workspace: &'w Workspace, names: &[String]) -> Result<Vec<&'w Package>> {
    if names.is_empty() {
        return Ok(workspace.packages.iter().collect());
    }
    let find = |name: &String| workspace.packages.iter().find(|package| package.name == *name);
    names.iter().map(|name| find(name).with_context(|| format!("the workspace has no package `{name}`"))).collect()
}

impl Flags {
    /// Cargo's arguments for the features.
    fn features(&self) -> Vec<String> {
        let switches = [("--all-features", self.all_features), ("--no-default-features", self.no_default_features)];
        let switches = switches.into_iter().filter(|(_, on)| *on).map(|(name, _)| name.to_owned());
        switches.chain(self.features.iter().map(|list| format!("--features={list}"))).collect()
    }
}

/// Builds every target of the packages `built`, and lists the calls of the packages `listed`.
fn find(workspace: &Workspace, built: &[&Package], listed: &[&Package], features: &[String]) -> Result<Discovery> {
    let selection = built.iter().map(|package| format!("--package={}", package.id));
    let arguments = selection.chain(["--all-targets".into()]).chain(features.to_vec()).collect_vec();
    let [users, folders] = [built, listed].map(|packages| packages.iter().map(|it| it.folder.as_path()).collect_vec());
    discover(&workspace.root, &arguments, &workspace.target.join("ttc-tune"), &folders, &users)
}

fn run(flags: &Flags, folder: &Path) -> Result<()> {
    let workspace = Workspace::around(folder)?;
    let (packages, all) = (selection(&workspace, &flags.package)?, selection(&workspace, &[])?);
    let files: Vec<_> = packages.iter().map(|package| TuningFile::load(package.tuning_path())).try_collect()?;
    eprintln!("Building every target to find the calls of `transpose!`");
    let mut discovery = find(&workspace, &packages, &packages, &flags.features())?;
    if packages.len() < all.len() && discovery.calls.iter().any(|calls| calls.generic) {
        eprintln!("Building the rest of the workspace, which may instantiate the generic calls");
        match find(&workspace, &all, &packages, &flags.features()) {
            Ok(wider) => discovery = wider,
            Err(error) => discovery.calls[0].unknown.push(format!("other packages' instantiations: {error}")),
        }
    }

    let (mut wanted, mut known, mut skipped) = (Vec::new(), 0, Vec::new());
    for ((calls, file), package) in discovery.calls.iter().zip(&files).zip(&packages) {
        calls.settled.iter().for_each(|note| println!("nothing to tune at {note}"));
        calls.unknown.iter().for_each(|note| println!("warning: cannot tune {note}"));
        let selected = |name: &str| flags.filter.as_ref().is_none_or(|part| name.contains(part));
        skipped.extend(calls.unknown.iter().filter(|note| selected(note)).cloned());
        known += calls.settled.iter().filter(|note| flags.filter.is_some() && selected(note)).count();
        for job in calls.jobs.iter().filter(|job| selected(&job.name)) {
            let anywhere = || file.entries().iter().any(|entry| entry.serves(&job.problem, &job.call.search));
            if flags.retune || !(job.known(file).is_some() || (flags.any_machine && anywhere())) {
                wanted.push((job, package.tuning_path()));
            } else {
                known += 1;
            }
        }
    }
    if let Some(filter) = flags.filter.as_ref().filter(|_| wanted.len() + known + skipped.len() == 0) {
        println!("warning: the filter `{filter}` matches no call");
        skipped.push(format!("the filter `{filter}` matches no call"));
    }
    if flags.prune {
        prune(&workspace, &packages, &discovery, flags)?;
    }
    let missing = wanted
        .iter()
        .map(|(job, _)| format!("\n  {}: {}, {}, threads = {}", job.name, job.problem, job.isa, job.threads));
    ensure!(
        !flags.check || wanted.is_empty(),
        "these calls have no entry; run `cargo bench --bench tune`, and commit ttc-tuning.toml{}",
        missing.format("")
    );
    ensure!(
        !flags.check || flags.allow_skipped || skipped.is_empty(),
        "the check skipped something; to accept that, add `--allow-skipped` after the `--`\n  {}",
        skipped.join("\n  ")
    );
    if let Some(compiler) = discovery.compiler.as_ref().filter(|_| !wanted.is_empty()) {
        print!("{}", session::tune(compiler, &wanted, flags.max_implementations.map(NonZeroUsize::get))?);
    }
    println!("{} tuned now, {known} known already", wanted.len());
    Ok(())
}

/// Removes the entries that no call uses. `found` has the calls of `packages` under the given features.
fn prune(workspace: &Workspace, packages: &[&Package], found: &Discovery, flags: &Flags) -> Result<()> {
    // Any package, under any features, may instantiate a generic call; and packages may share a file.
    let (all, mut others) = (selection(workspace, &[])?, Vec::new());
    let paths = packages.iter().map(|package| package.tuning_path()).unique().collect_vec();
    let shared = all.iter().filter(|package| paths.contains(&package.tuning_path())).count() > packages.len();
    if shared || found.calls.iter().any(|calls| calls.generic) {
        let mut features = vec![flags.features()];
        if all.iter().any(|package| package.has_features) {
            features.extend([vec![], vec!["--all-features".into()], vec!["--no-default-features".into()]]);
        }
        for features in features.iter().unique().skip(usize::from(packages.len() == all.len())) {
            let Ok(discovery) = find(workspace, &all, &all, features) else {
                println!("warning: nothing is pruned, since the workspace does not build with {features:?}");
                return Ok(());
            };
            others.push(discovery);
        }
    }
    for path in paths {
        let lists = packages.iter().zip(&found.calls).chain(others.iter().flat_map(|it| all.iter().zip(&it.calls)));
        let lists =
            lists.filter(|(package, _)| package.tuning_path() == path).into_group_map_by(|(package, _)| &package.id);
        if lists.values().any(|builds| builds.iter().all(|(_, calls)| !calls.unknown.is_empty())) {
            println!("warning: {} is not pruned, since calls that were not found may use any entry", path.display());
            continue;
        }
        let keep = |entry: &Entry| {
            let mut jobs = lists.values().flatten().flat_map(|(_, calls)| &calls.jobs);
            let used = jobs.any(|job| entry.serves(&job.problem, &job.call.search));
            if !used {
                println!("pruned {}", entry.problem);
            }
            used
        };
        store::update(&path, |file| file.retain(keep))?;
    }
    Ok(())
}
