//! The search: check and time every candidate, then race the best against the heuristic's choice.

use crate::job::Job;
use crate::progress::Progress;
use crate::timing::{Clock, median, repetitions, seconds};
use crate::workbench::{Placement, Workbench};
use anyhow::{Result, ensure};
use itertools::Itertools;
use ttc_plan::Schedule;

/// The candidates that are timed again.
const FINALISTS: usize = 6;
/// The turns that each gets in a race.
const ROUNDS: usize = 9;
/// The heuristic's choice stays unless a rival is this much faster, and wins most rounds.
const CLEAR_GAIN: f64 = 1.03;
const CLEAR_ROUNDS: usize = 7;
/// A long run that is this much slower than the best so far is not repeated.
const HOPELESS: f64 = 2.0;
const LONG_RUN_SECONDS: f64 = 0.005;

/// Runs a candidate on A and B, a number of times.
pub type Runner<'r> = &'r dyn Fn(usize, &[u8], &mut [u8], usize);

/// What a search found. Candidates are known by their rank, and 0 is the heuristic's choice.
pub struct Outcome {
    /// Each candidate's seconds, from the first pass.
    pub times: Vec<f64>,
    pub winner: usize,
    /// The heuristic's seconds, from the last race.
    pub baseline: f64,
    /// How much faster the winner was there.
    pub gain: f64,
}

/// Each entrant's seconds in each round. Taking turns spreads the noise evenly.
fn race(entrants: &[usize], time: &mut impl FnMut(usize) -> f64) -> Vec<Vec<f64>> {
    let mut times = vec![Vec::new(); entrants.len()];
    for round in 0..ROUNDS {
        for place in (0..entrants.len()).map(|turn| (turn + round) % entrants.len()) {
            times[place].push(time(entrants[place]));
        }
    }
    times
}

/// Picks the winner, given first-pass `times` and a way to take one more sample.
fn decide(times: Vec<f64>, mut time: impl FnMut(usize) -> f64) -> Outcome {
    let finalists = (1..times.len()).sorted_by(|&x, &y| times[x].total_cmp(&times[y])).take(FINALISTS).collect_vec();
    let medians = race(&finalists, &mut time).into_iter().map(median);
    let rival = medians.position_min_by(f64::total_cmp).map_or(0, |place| finalists[place]);
    // Fresh samples: the ones that made the rival best are biased in its favour.
    let duel = race(&[0, rival], &mut time);
    let gains = duel[0].iter().zip(&duel[1]).map(|(heuristic, rival)| heuristic / rival).collect_vec();
    let gain = median(gains.iter().copied());
    let clear = rival != 0 && gain >= CLEAR_GAIN && gains.iter().filter(|&&gain| gain > 1.0).count() >= CLEAR_ROUNDS;
    let (winner, gain) = if clear { (rival, gain) } else { (0, 1.0) };
    Outcome { times, winner, baseline: median(duel[0].iter().copied()), gain }
}

/// Searches `candidates`, which `run` runs with the job's scalars.
pub fn search(
    job: &Job,
    candidates: &[Schedule],
    run: Runner<'_>,
    clock: &mut Clock,
    progress: &mut Progress,
) -> Result<Outcome> {
    let mut bench = Workbench::new(&job.call.shape, job.problem.work, job.scalars(), Placement::Vec)?;
    let mut times = Vec::new();
    for (k, schedule) in candidates.iter().enumerate() {
        let mut once = 0.0;
        let correct = bench.check(|a, b| once = seconds(1, |count| run(k, a, b, count)));
        ensure!(correct, "\"{schedule}\" gives a wrong result for {}; please report this as a bug in ttc", job.problem);
        let (a, b) = bench.slices();
        let hopeless = once > LONG_RUN_SECONDS && times.iter().any(|&time| once > HOPELESS * time);
        times.push(if hopeless { once } else { clock.time(&k.to_string(), |count| run(k, a, b, count)) });
        progress.advance(job.weight(), &format!("{}: candidate {} of {}", job.name, k + 1, candidates.len()));
    }
    let (a, b) = bench.slices();
    let count = repetitions(|count| run(0, a, b, count));
    Ok(decide(times, |k| {
        // A first run leaves the caches as this candidate does, not as the last one did.
        run(k, a, b, 1);
        seconds(count, |count| run(k, a, b, count))
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lucky_first_pass_does_not_unseat_the_heuristic() {
        let outcome = decide(vec![1.0, 0.5, 0.6], |k| [1.0, 0.99, 1.2][k]);
        assert_eq!((outcome.winner, outcome.gain), (0, 1.0));
    }

    #[test]
    fn the_race_and_not_the_first_pass_picks_the_winner() {
        let outcome = decide(vec![1.0, 0.4, 0.6], |k| [1.0, 0.8, 0.5][k]);
        assert_eq!((outcome.winner, outcome.gain), (2, 2.0));
    }

    #[test]
    fn a_rival_that_often_loses_is_not_a_clear_winner() {
        let mut rival = [0.8, 0.8, 1.1].into_iter().cycle();
        assert_eq!(decide(vec![1.0, 0.8], |k| if k == 0 { 1.0 } else { rival.next().unwrap() }).winner, 0);
    }
}
