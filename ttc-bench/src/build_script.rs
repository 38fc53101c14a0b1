//! Tuning from a build script.

use crate::cargo;
use crate::inner_build;
use crate::session::{self, CAP_VARIABLE};
use crate::sources;
use anyhow::{Context, Result, anyhow};
use itertools::Itertools;
use std::env::{var, var_os};
use std::num::NonZeroUsize;
use std::panic::catch_unwind;
use std::path::{Path, PathBuf};
use ttc_plan::record;
use ttc_plan::tuning::{FILE_NAME, PATH_VARIABLE, TuningFile};

/// Tunes the package's calls of `transpose!` from its `build.rs`, for this same build.
///
/// It reuses the package's `ttc-tuning.toml` and its own earlier results, and writes only under
/// `OUT_DIR`. It stays off the network, and never fails the build: whatever it cannot tune, as when
/// cross-compiling, gets a warning and the heuristic. Other build jobs disturb the timings,
/// so prefer [`tune_main!`](crate::tune_main) wherever a file can be committed.
///
/// ```no_run
/// // In `main` of build.rs, behind the package's own feature:
/// ttc_bench::build_script();
/// ```
pub fn build_script() {
    for variable in [record::VARIABLE, PATH_VARIABLE, CAP_VARIABLE, "TTC_ISA", "RAYON_NUM_THREADS"] {
        println!("cargo::rerun-if-env-changed={variable}");
    }
    // The tuner's own build of the package runs this script too.
    if var_os(record::VARIABLE).is_none()
        && let Err(error) = catch_unwind(run).unwrap_or_else(|_| Err(anyhow!("the tuner panicked")))
    {
        warn(&format!("ttc tunes nothing more: {}", format!("{error:#}").lines().next().unwrap_or_default()));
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
    let (committed, found, merged) = (cargo::tuning_path(&package), out.join("ttc-found.toml"), out.join(FILE_NAME));
    let sources = sources::entries(&package).into_iter().filter(|entry| !sources::files(entry).is_empty());
    for path in sources.chain([package.join("Cargo.toml"), committed.clone()]).filter(|path| path.exists()) {
        println!("cargo::rerun-if-changed={}", path.display());
    }
    if var("TARGET")? != var("HOST")? {
        warn("ttc cannot time code for another target, so calls with no entry in ttc-tuning.toml use the heuristic");
        return Ok(());
    }
    let merge = || -> Result<TuningFile> {
        // An earlier result that can no longer be read is tuned again.
        let mut file =
            TuningFile::load(&found).or_else(|_| std::fs::remove_file(&found).map(|()| TuningFile::default()))?;
        TuningFile::load(&committed)?.entries().iter().for_each(|entry| file.insert(entry.clone()));
        Ok(file)
    };
    let known = merge()?;
    let discovery = inner_build::discover(&package, &out)?;
    let calls = &discovery.calls[0];
    calls.unknown.iter().for_each(|note| warn(&format!("ttc cannot tune {note}")));
    let wanted =
        calls.jobs.iter().filter(|job| job.known(&known).is_none()).map(|job| (job, found.clone())).collect_vec();
    let tuned = discovery.compiler.as_ref().filter(|_| !wanted.is_empty()).map(|it| session::tune(it, &wanted, cap()?));
    // The winners that were found before a failure are still used.
    write(&merged, &merge()?)?;
    eprint!("{}", tuned.transpose()?.unwrap_or_default());
    Ok(())
}

fn cap() -> Result<Option<usize>> {
    let cap = var(CAP_VARIABLE).ok().filter(|cap| !cap.is_empty()).map(|cap| cap.parse::<NonZeroUsize>()).transpose();
    Ok(cap.with_context(|| format!("{CAP_VARIABLE} must be a positive number"))?.map(NonZeroUsize::get))
}

/// Writes the file that this build's macro calls read.
fn write(path: &Path, file: &TuningFile) -> Result<()> {
    std::fs::write(path, file.to_string())?;
    TuningFile::open(path)?;
    println!("cargo::rustc-env={PATH_VARIABLE}={}", path.display());
    Ok(())
}
