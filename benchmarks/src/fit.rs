//! Fits the weights of the planner's cost model to timings of random schedules, and prints them as Rust.
//!
//! A case's speed in itself does not matter, only how its schedules compare. So the fit makes the logarithm of each
//! schedule's cost follow that of its time, up to a constant for the case, and it cares most about the fast schedules.

use crate::case::Case;
use crate::measure::{Bench, geometric_mean};
use crate::options::Options;
use crate::search;
use fastrand::Rng;
use itertools::Itertools;
use ttc_plan::{Problem, Search, Space, Term, Terms};

const TERMS: usize = Term::ALL.len();

/// The steps of Adam's gradient descent, and their length in the logarithm of a weight.
const STEPS: i32 = 700;
const STEP_LENGTH: f64 = 0.08;

/// A schedule counts in proportion to this power of its speed.
const EMPHASIS: f64 = 1.5;

/// The fit also lowers the expected time of a choice that is drawn in proportion to this power of the cost.
const GREED: f64 = -14.0;

type Weights = [f64; TERMS];

/// One case's schedules: what the model counts in each, and its time over the fastest one's.
type Timed = Vec<(Terms, f64)>;

fn cost(terms: &Terms, weights: &Weights) -> f64 {
    terms.iter().zip(weights).map(|(&count, weight)| f64::from(count) * weight).sum()
}

fn shares(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let values = values.collect_vec();
    let sum: f64 = values.iter().sum();
    values.into_iter().map(|value| value / sum).collect()
}

/// Adds the slope of one case's loss along the logarithm of each weight.
fn add_slopes(case: &Timed, weights: &Weights, slopes: &mut Weights) {
    let costs = case.iter().map(|(terms, _)| cost(terms, weights)).collect_vec();
    let emphasis = shares(case.iter().map(|(_, time)| time.powf(-EMPHASIS)));
    let chances = shares(costs.iter().map(|cost| (cost / costs[0]).powf(GREED)));
    let error = |k: usize| (costs[k] / case[k].1).ln();
    let usual_error: f64 = (0..case.len()).map(|k| emphasis[k] * error(k)).sum();
    let expected: f64 = (0..case.len()).map(|k| chances[k] * case[k].1.ln()).sum();
    for (k, (terms, time)) in case.iter().enumerate() {
        let slope = 2.0 * emphasis[k] * (error(k) - usual_error) + GREED / 2.0 * chances[k] * (time.ln() - expected);
        (0..TERMS).for_each(|term| slopes[term] += slope * f64::from(terms[term]) * weights[term] / costs[k]);
    }
}

/// The weights, in units of [`Term::Cycles`]. None is negative.
fn fit(cases: &[&Timed]) -> Weights {
    let total = |term: usize| -> f64 {
        let per_line = |(terms, _): &(Terms, f64)| f64::from(terms[term] / terms[Term::Lines as usize]);
        cases.iter().flat_map(|case| case.iter()).map(per_line).sum()
    };
    let mut weights: Weights = std::array::from_fn(|term| if total(term) > 0.0 { 1.0 / total(term) } else { 0.0 });
    let (mut drift, mut spread) = ([0.0; TERMS], [0.0; TERMS]);
    for step in 1..=STEPS {
        let mut slopes = [0.0; TERMS];
        cases.iter().for_each(|case| add_slopes(case, &weights, &mut slopes));
        for term in 0..TERMS {
            drift[term] = 0.9 * drift[term] + 0.1 * slopes[term];
            spread[term] = 0.99 * spread[term] + 0.01 * slopes[term].powi(2);
            let size = (spread[term] / (1.0 - 0.99f64.powi(step))).sqrt() + 1e-6 * cases.len() as f64;
            weights[term] *= (-STEP_LENGTH * drift[term] / (1.0 - 0.9f64.powi(step)) / size).exp();
        }
    }
    weights.map(|weight| weight / weights[Term::Cycles as usize])
}

/// Whether the case lies in memory, its timings, and the share of the best speed that the weights in use reach. `None` if the model does not apply to it.
fn time(options: &Options, case: &Case, rng: &mut Rng) -> Option<(bool, (Timed, f64))> {
    let problem = Problem::new(&case.shape, case.work());
    let space = Space::new(&problem, &Search::OPEN, search::machine(options));
    let samples = space.samples(options.candidates, &mut |count| rng.usize(..count));
    let (from_memory, texts) =
        (samples.first()?.from_memory, samples.iter().map(|it| it.schedule.to_string()).collect_vec());
    let speeds = search::time(options, &mut Bench::new(case, options.placement()), case, &texts);
    let speeds: Vec<f64> = speeds.into_iter().collect::<Option<_>>()?;
    let best = speeds.iter().copied().fold(0.0, f64::max);
    let chosen = speeds[samples.iter().position_min_by(|x, y| x.cost.total_cmp(&y.cost))?];
    let timed = samples.iter().zip(speeds).map(|(sample, speed)| (sample.terms, best / speed)).collect();
    Some((from_memory, (timed, chosen / best)))
}

pub fn run(options: &Options, cases: &[Case]) {
    let rng = &mut Rng::with_seed(options.seed);
    let timed = cases.iter().filter_map(|case| time(options, case, rng)).into_group_map();
    for (from_memory, cases) in timed.iter().filter(|(_, cases)| cases.len() > 1).sorted_by_key(|(kind, _)| **kind) {
        let (cases, in_use): (Vec<Timed>, Vec<f64>) = cases.iter().cloned().unzip();
        let in_use = geometric_mean(in_use).unwrap_or(f64::NAN);
        println!("// The weights in use reach {in_use:.2} of the best schedule on these {} cases.", cases.len());
        let on_half = fit(&cases.iter().step_by(2).collect_vec());
        let chosen = |case: &Timed| {
            Some(1.0 / case.iter().min_by(|x, y| cost(&x.0, &on_half).total_cmp(&cost(&y.0, &on_half)))?.1)
        };
        let share = geometric_mean(cases.iter().skip(1).step_by(2).filter_map(chosen)).unwrap_or(f64::NAN);
        println!(
            "// Fitted on half of {} cases, it reaches {share:.2} of the best schedule on the others.",
            cases.len()
        );
        println!("pub(super) const {}: Weights = [", if *from_memory { "FROM_MEMORY" } else { "IN_CACHE" });
        for (term, weight) in Term::ALL.iter().zip(fit(&cases.iter().collect_vec())) {
            println!("    ({term:?}, {weight:.2}),");
        }
        println!("];");
    }
}
