//! Tuning from a build script.

use crate::cargo::Workspace;
use crate::discover::discover;
use crate::session::{self, CAP_VARIABLE};
use crate::sources;
use anyhow::{Context, Result};
use itertools::Itertools;
use std::env::{var, var_os};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use ttc_plan::record;
use ttc_plan::tuning::{FILE_NAME, PATH_VARIABLE, TuningFile};

/// Tunes the package's calls of `transpose!` from its `build.rs`, for this same build.
///
/// It reuses the package's `ttc-tuning.toml` and its own earlier results, and writes only under
/// `OUT_DIR`. When cross-compiling it warns and tunes nothing. Other build jobs disturb the timings,
/// so prefer [`tune_main!`](crate::tune_main) wherever a file can be committed.
///
/// ```no_run
/// // In `main` of build.rs, behind the package's own feature:
/// ttc_bench::build_script();
/// ```
pub fn build_script() {
    for variable in [record::VARIABLE, CAP_VARIABLE, "TTC_ISA", "RAYON_NUM_THREADS"] {
        println!("cargo::rerun-if-env-changed={variable}");
    }
    // The tuner's own build of the package runs this script too.
    if var_os(record::VARIABLE).is_none()
        && let Err(error) = run()
    {
        format!("{error:#}").lines().for_each(|line| println!("cargo::error={line}"));
    }
}

fn warn(message: &str) {
    message.lines().for_each(|line| println!("cargo::warning={line}"));
}

fn folder(variable: &str) -> Result<PathBuf> {
    var_os(variable).map(Into::into).with_context(|| format!("{variable} is not set; call this from build.rs"))
}

fn run() -> Result<()> {
    let (package, out) = (folder("CARGO_MANIFEST_DIR")?, folder("OUT_DIR")?);
    let (committed, found, merged) = (package.join(FILE_NAME), out.join("ttc-found.toml"), out.join(FILE_NAME));
    let sources = sources::entries(&package).into_iter().filter(|entry| !sources::files(entry).is_empty());
    for path in sources.chain([package.join("Cargo.toml"), committed.clone()]).filter(|path| path.exists()) {
        println!("cargo::rerun-if-changed={}", path.display());
    }
    if var("TARGET")? != var("HOST")? {
        warn("ttc cannot time code for another target, so calls with no entry in ttc-tuning.toml use the heuristic");
        return Ok(());
    }
    let merge = || -> Result<TuningFile> {
        let mut file = TuningFile::load(&found)?;
        TuningFile::load(&committed)?.entries().iter().for_each(|entry| file.insert(entry.clone()));
        Ok(file)
    };
    tune(&package, &out, &merge()?, &found)?;
    std::fs::write(&merged, merge()?.to_string())?;
    println!("cargo::rustc-env={PATH_VARIABLE}={}", merged.display());
    Ok(())
}

/// Tunes the calls that `known` lacks into `found`.
fn tune(folder: &Path, out: &Path, known: &TuningFile, found: &Path) -> Result<()> {
    let cap = var(CAP_VARIABLE).ok().filter(|cap| !cap.is_empty()).map(|cap| cap.parse::<NonZeroUsize>()).transpose();
    let cap = cap.with_context(|| format!("{CAP_VARIABLE} must be a positive number"))?;
    let workspace = Workspace::around(folder)?;
    let name = var("CARGO_PKG_NAME")?;
    let package =
        workspace.packages.iter().find(|package| package.name == name).context("Cargo does not list this package")?;
    // Without the tuner's own feature, the inner build need not compile the tuner.
    let features = var("CARGO_CFG_FEATURE").unwrap_or_default();
    let mut features =
        features.split(',').filter(|&it| it != "default" && !package.tuner_features.iter().any(|own| own == it));
    let features = format!("--features={}", features.join(","));
    let arguments = ["--locked", "--no-default-features", &features, "--all-targets"].map(String::from);
    let build = |arguments: &[String]| discover(&workspace, &[package], &out.join("ttc-tune"), arguments);
    // Tests that do not build must not stop the library, and Cargo reports the library's own errors best.
    let Ok(discovery) = build(&arguments).or_else(|_| build(&arguments[..3])).inspect_err(|error| {
        warn(&format!("ttc tunes nothing: {}", error.to_string().lines().next().unwrap_or_default()));
    }) else {
        return Ok(());
    };
    let calls = &discovery.calls[0];
    calls.unknown.iter().for_each(|note| warn(&format!("ttc cannot tune {note}")));
    let wanted =
        calls.jobs.iter().filter(|job| job.known(known).is_none()).map(|job| (job, found.into())).collect_vec();
    if let Some(compiler) = discovery.compiler.as_ref().filter(|_| !wanted.is_empty()) {
        eprint!("{}", session::tune(compiler, &wanted, cap.map(NonZeroUsize::get))?);
    }
    Ok(())
}
