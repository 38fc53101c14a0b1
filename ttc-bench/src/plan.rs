//! Tuning for shapes that are known only at run time.

use crate::job::Job;
use crate::progress::Progress;
use crate::search::search;
use crate::store;
use crate::timing::Clock;
use anyhow::Result;
use itertools::Itertools;
use std::error::Error;
use std::fmt;
use std::ops::Deref;
use std::path::Path;
use ttc::{Convert, Plan, PlanBuilder, Pod, TuningFile};
use ttc_plan::Code;

/// Why [`tune_plan`] failed. It dereferences to the cause, which can be downcast.
#[derive(Debug)]
pub struct TuneError(Box<dyn Error + Send + Sync>);

impl TuneError {
    fn new(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Box<Self> {
        Box::new(Self(cause.into()))
    }

    /// The cause, if it is a `T`.
    ///
    /// # Errors
    /// The cause, if it is not.
    #[expect(clippy::boxed_local, reason = "it stands in for the method of a boxed `dyn Error`")]
    pub fn downcast<T: Error + 'static>(self: Box<Self>) -> Result<Box<T>, Box<dyn Error + Send + Sync>> {
        self.0.downcast()
    }
}

impl Deref for TuneError {
    type Target = dyn Error + Send + Sync;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl fmt::Display for TuneError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Error for TuneError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.0.source()
    }
}

/// Builds a plan with the best schedule for this machine.
///
/// The tuning file at `path` is used if it knows the problem. Otherwise the candidates are timed,
/// on buffers of the tuner's own, and the winner is added to the file. A program that only reads
/// the file needs no tuner: see [`PlanBuilder::tuning`].
///
/// A debug build runs plain loops whatever the schedule, so it times and stores nothing, and says so
/// on standard error.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("plans.toml");
/// let builder = ttc::Plan::<f32>::builder(&[1, 0], &[300, 200]).max_implementations(5);
/// let plan = ttc_bench::tune_plan(builder, &path)?;
/// assert!(plan.explain().contains("tuned"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// An argument is invalid, the search is too large, or the file cannot be read or written.
pub fn tune_plan<A: Convert<B>, B: Pod>(
    builder: PlanBuilder<'_, A, B>,
    path: impl AsRef<Path>,
) -> Result<Plan<A, B>, Box<TuneError>> {
    let (path, untuned) = (path.as_ref(), builder.clone().build().map_err(TuneError::new)?);
    let (call, work, isa) = untuned.arguments();
    let assembles = ttc_runtime::Cpu::new(isa).is_ok_and(ttc_runtime::jit::is_available);
    let code = if assembles { Code::Generated } else { Code::Precompiled };
    let job = Job { code, ..Job::new(call.clone(), work, isa, ttc_runtime::available_threads(usize::MAX)) };
    let load = || TuningFile::load(path).map_err(TuneError::new);
    if call.is_tunable() && work.a.size() > 0 && job.known(&load()?).is_none() {
        if ttc_runtime::OPTIMISED {
            tune(&builder, &job, path).map_err(TuneError::new)?;
        } else {
            let path = path.display();
            eprintln!(
                "warning: ttc stores nothing in {path}: a debug build (opt-level 0) would time plain loops; use `--release`"
            );
        }
    }
    builder.tuning(&load()?).build().map_err(TuneError::new)
}

fn tune<A: Convert<B>, B: Pod>(builder: &PlanBuilder<'_, A, B>, job: &Job, path: &Path) -> Result<()> {
    anyhow::ensure!(align_of::<A>().max(align_of::<B>()) <= 16, "elements aligned to over 16 bytes cannot be tuned");
    store::check_writable(path)?;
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
