//! Tunes a list of jobs, storing each winner as soon as it is known.

use crate::candidates;
use crate::compiler::Compiler;
use crate::job::Job;
use crate::progress::Progress;
use crate::store;
use anyhow::Result;
use itertools::Itertools;
use std::path::PathBuf;

/// The variable that caps every call's `max_implementations`.
pub const CAP_VARIABLE: &str = "TTC_MAX_IMPLEMENTATIONS";

/// Tunes each job into its file, and gives a table of the results.
pub fn tune(compiler: &Compiler, jobs: &[(&Job, PathBuf)], cap: Option<usize>) -> Result<String> {
    // Listing the candidates first refuses an oversized search before any time is spent.
    let lists: Vec<_> = jobs.iter().map(|(job, _)| job.candidates(cap)).try_collect()?;
    jobs.iter().try_for_each(|(_, path)| store::check_writable(path))?;
    let mut progress =
        Progress::new(jobs.iter().zip(&lists).map(|((job, _), list)| job.weight() * list.len() as u64).sum());
    let width = jobs.iter().map(|(job, _)| job.name.len()).fold("call site".len(), usize::max);
    let mut table = format!("{:width$}  {:>12}  {:>12}  {:>5}  problem\n", "call site", "heuristic", "winner", "gain");
    for ((job, path), candidates) in jobs.iter().zip(lists) {
        let outcome = candidates::tune(compiler, job, &candidates, &mut progress)?;
        store::update(path, |file| file.insert(job.entry(candidates[outcome.winner].clone(), outcome.gain)))?;
        let (before, gain) = (job.bandwidth(outcome.baseline), outcome.gain);
        table += &format!(
            "{:width$}  {before:6.1} GiB/s  {:6.1} GiB/s  {gain:4.2}x  {}\n",
            job.name,
            before * gain,
            job.problem
        );
    }
    Ok(table)
}
