//! Checks routines, and times them in turns on one case's buffers.

use crate::case::Case;
use crate::contenders::Contender;
use crate::routine::Routine;
use std::collections::BTreeMap;
use std::time::Duration;
use ttc_bench::__private::{Placement, Workbench, repetitions, seconds};
use ttc_plan::Problem;

/// OpenMP's and threadteam's threads spin for a while after a call, and would slow the next contender.
const PAUSE: Duration = Duration::from_millis(12);

/// A way to run that is this much slower than its contender's best is not timed again.
const OUTCLASSED: f64 = 1.5;

pub struct Bench {
    buffers: Workbench,
    /// The GiB that a call moves, by the paper's formula.
    pub gib: f64,
    name: String,
}

impl Bench {
    pub fn new(case: &Case, placement: Placement) -> Self {
        let buffers =
            Workbench::new(&case.shape, case.work(), case.scalars, placement).expect("the buffers fit in memory");
        let gib = Problem::new(&case.shape, case.work()).traffic() as f64 / f64::from(1 << 30);
        Self { buffers, gib, name: case.name.clone() }
    }

    /// The GiB/s of each routine, over `rounds` turns.
    pub fn race(&mut self, entrants: &[(Contender, Routine)], rounds: usize) -> Vec<f64> {
        let pause = |contender| {
            matches!(contender, Contender::Hptt | Contender::Strided | Contender::Onednn)
                .then(|| std::thread::sleep(PAUSE))
        };
        let mut counts = Vec::new();
        for (contender, routine) in entrants {
            let mut once = f64::INFINITY;
            if contender.transposes() {
                let correct = self.buffers.check(|a, b| once = seconds(1, |count| routine(a, b, count)));
                assert!(correct, "{} is wrong on {}", contender.name(), self.name);
            }
            let (a, b) = self.buffers.slices();
            counts.push(if self.gib > 0.2 && once.is_finite() { 1 } else { repetitions(|count| routine(a, b, count)) });
            pause(*contender);
        }
        let (a, b) = self.buffers.slices();
        let mut samples = vec![Vec::<f64>::new(); entrants.len()];
        for round in 0..rounds {
            let best: Vec<f64> = samples.iter().map(|samples| samples.iter().copied().fold(0.0, f64::max)).collect();
            // Going back and forth gives each two predecessors, whose traces in the caches differ.
            for k in (0..entrants.len()).map(|turn| if round % 2 == 0 { turn } else { entrants.len() - 1 - turn }) {
                let (contender, routine) = &entrants[k];
                let mut siblings =
                    entrants.iter().zip(&best).filter(|((other, _), _)| other == contender && contender.is_peer());
                if round > 1 && siblings.any(|(_, &other)| other > OUTCLASSED * best[k]) {
                    continue;
                }
                // A tensor that fits in cache starts out where this contender leaves it. After
                // streaming stores, that takes a few runs.
                if self.gib < 0.2 {
                    routine(a, b, if self.gib < 0.04 { 4 } else { 1 });
                }
                samples[k].push(self.gib / seconds(counts[k], |count| routine(a, b, count)));
                pause(*contender);
            }
        }
        samples.into_iter().map(upper_quartile).collect()
    }

    /// The GiB/s of each contender that supports the case, in its best way.
    pub fn compare(&mut self, case: &Case, contenders: &[Contender], rounds: usize) -> BTreeMap<Contender, f64> {
        let mut entrants = Vec::new();
        for &contender in [Contender::Limit, Contender::Saxpy].iter().chain(contenders) {
            let mut further = contender.doubtful_routines(case);
            further.retain(|routine| self.buffers.check(|a, b| routine(a, b, 1)));
            entrants.extend(contender.routines(case).into_iter().chain(further).map(|routine| (contender, routine)));
        }
        let mut best = BTreeMap::new();
        for ((contender, _), speed) in entrants.iter().zip(self.race(&entrants, rounds)) {
            let limit = (*contender == Contender::Saxpy).then_some(Contender::Limit);
            for key in limit.into_iter().chain([*contender]) {
                best.entry(key).and_modify(|known| *known = speed.max(*known)).or_insert(speed);
            }
        }
        best
    }
}

/// Each routine's best seconds, over some turns. It serves routines that bring their own buffers.
pub fn race<const N: usize>(rounds: usize, mut routines: [&mut dyn FnMut(); N]) -> [f64; N] {
    let counts = routines.each_mut().map(|once| repetitions(|count| (0..count).for_each(|_| once())));
    let mut best = [f64::INFINITY; N];
    for k in (0..rounds).flat_map(|_| 0..N) {
        best[k] = best[k].min(seconds(counts[k], |count| (0..count).for_each(|_| routines[k]())));
    }
    best
}

/// Other work on the machine only ever slows a run, so the typical speed lies above the median. It is the second best
/// of the five rounds that a comparison takes at least.
fn upper_quartile(mut speeds: Vec<f64>) -> f64 {
    speeds.sort_by(f64::total_cmp);
    speeds[speeds.len() * 3 / 4]
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// `None` if there are no values.
pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (count, sum) = values.into_iter().fold((0, 0.0), |(count, sum), value| (count + 1, sum + value.ln()));
    (count > 0).then(|| (sum / f64::from(count)).exp())
}
