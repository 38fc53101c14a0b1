//! Tuning for shapes that are known only at run time.

use crate::job::Job;
use crate::progress::Progress;
use crate::search::search;
use crate::store;
use crate::timing::Clock;
use anyhow::Result;
use itertools::Itertools;
use std::error::Error;
use std::path::Path;
use ttc::{Convert, Plan, PlanBuilder, Pod, TuningFile};

/// Builds a plan with the best schedule for this machine.
///
/// The tuning file at `path` is used if it knows the problem. Otherwise the candidates are timed,
/// on buffers of the tuner's own, and the winner is added to the file. A program that only reads
/// the file needs no tuner: see [`PlanBuilder::tuning`].
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("plans.toml");
/// let builder = ttc::Plan::<f32>::builder(&[1, 0], &[300, 200]).max_implementations(5);
/// let plan = ttc_bench::tune_plan(builder, &path)?;
/// assert!(plan.explain().contains("tuned"));
/// # Ok::<(), Box<dyn std::error::Error + Send + Sync>>(())
/// ```
///
/// # Errors
/// An argument is invalid, the search is too large, or the file cannot be read or written.
pub fn tune_plan<A: Convert<B>, B: Pod>(
    builder: PlanBuilder<'_, A, B>,
    path: impl AsRef<Path>,
) -> Result<Plan<A, B>, Box<dyn Error + Send + Sync>> {
    let path = path.as_ref();
    let untuned = builder.clone().build()?;
    let (call, work, isa) = untuned.arguments();
    let job = Job::new(call.clone(), work, isa, ttc_runtime::available_threads(usize::MAX));
    if call.is_tunable() && work.a.size() > 0 && job.known(&TuningFile::load(path)?).is_none() {
        tune(&builder, &job, path)?;
    }
    Ok(builder.tuning(&TuningFile::load(path)?).build()?)
}

fn tune<A: Convert<B>, B: Pod>(builder: &PlanBuilder<'_, A, B>, job: &Job, path: &Path) -> Result<()> {
    anyhow::ensure!(align_of::<A>().max(align_of::<B>()) <= 16, "elements aligned to over 16 bytes cannot be tuned");
    let (candidates, timed) = (job.candidates(None)?, builder.clone().threads(job.threads).real_scalars(job.scalars()));
    let plans: Vec<_> =
        candidates.iter().map(|schedule| timed.clone().schedule(&schedule.to_string()).build()).try_collect()?;
    let run = |k: usize, a: &[u8], b: &mut [u8], count| {
        let (a, b) = (bytemuck::cast_slice(a), bytemuck::cast_slice_mut(b));
        (0..count).for_each(|_| plans[k].run(std::hint::black_box(a), b));
    };
    let outcome = search(job, &candidates, &run, &mut Clock::Plain, &mut Progress::hidden())?;
    store::update(path, |file| file.insert(job.entry(candidates[outcome.winner].clone(), outcome.gain)))
}
