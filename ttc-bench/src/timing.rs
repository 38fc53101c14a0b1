//! Clocks. A routine takes a number of repetitions, and runs that often.

use criterion::{Criterion, SamplingMode};
use std::path::Path;
use std::time::{Duration, Instant};

/// Criterion's fewest.
const SAMPLES: usize = 10;
/// A sample is at least this long: enough to swamp the clock and a thread's wake-up.
const SAMPLE_TIME: Duration = Duration::from_millis(2);

const HOME_VARIABLE: &str = "CRITERION_HOME";

/// Lets [`Clock::new`] use criterion.
///
/// # Safety
/// The process has only one thread.
pub unsafe fn allow_criterion() {
    // SAFETY: no other thread can be reading the environment.
    unsafe { std::env::set_var(HOME_VARIABLE, std::env::temp_dir()) }
}

/// The seconds that one repetition takes, over `count` of them.
pub fn seconds(count: usize, routine: impl FnOnce(usize)) -> f64 {
    let start = Instant::now();
    routine(count);
    start.elapsed().as_secs_f64() / count as f64
}

/// The repetitions that make one sample.
pub fn repetitions(mut routine: impl FnMut(usize)) -> usize {
    let mut count = 1;
    loop {
        let wanted = SAMPLE_TIME.as_secs_f64() / seconds(count, &mut routine).max(1e-10);
        if wanted <= 4.0 * count as f64 {
            return wanted.ceil() as usize;
        }
        count *= 4;
    }
}

/// The middle of some values, of which there is at least one.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2]
}

/// What takes a candidate's samples.
pub enum Clock {
    Criterion(Box<Criterion>),
    /// For use inside someone else's program, whose output and environment are not the tuner's to change.
    Plain,
}

impl Clock {
    /// Criterion, which leaves its reports in `folder`, if [`HOME_VARIABLE`] is set. Without that it
    /// would run an unlocked `cargo metadata`, and only a program's own `main` can safely set it.
    pub fn new(folder: &Path) -> Self {
        if std::env::var_os(HOME_VARIABLE).is_none() {
            return Self::Plain;
        }
        let criterion = Criterion::default().without_plots().output_directory(folder).nresamples(1001);
        let criterion = criterion.sample_size(SAMPLES).warm_up_time(SAMPLE_TIME);
        Self::Criterion(Box::new(criterion.measurement_time(SAMPLE_TIME * SAMPLES as u32)))
    }

    /// The median seconds of one repetition.
    pub fn time(&mut self, name: &str, mut routine: impl FnMut(usize)) -> f64 {
        let Self::Criterion(criterion) = self else {
            let count = repetitions(&mut routine);
            return median((0..SAMPLES).map(|_| seconds(count, &mut routine)));
        };
        // Criterion cannot be told to be quiet, and returns no estimates.
        let (_muted, mut samples) = ((gag::Gag::stdout(), gag::Gag::stderr()), Vec::new());
        criterion.benchmark_group("candidate").sampling_mode(SamplingMode::Flat).bench_function(name, |bencher| {
            bencher.iter_custom(|count| {
                let each = seconds(count as usize, &mut routine);
                samples.push(each);
                Duration::from_secs_f64(each * count as f64).max(Duration::from_nanos(1))
            });
        });
        median(samples.into_iter().rev().take(SAMPLES))
    }
}
