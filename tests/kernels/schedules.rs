//! Random problems under random valid schedules, since the tuner may pick any.

use crate::element::{Element, Pair, for_each_pair, for_each_width};
use crate::naive::{Trial, random_scalars, with_scalars};
use crate::random;
use fastrand::Rng;
use ttc::PlanBuilder;

fn check<A: Element, B: Element>(rng: &mut Rng, trial: &Trial<A, B>, builder: &PlanBuilder<'_, A, B>) -> usize {
    let pinned = random::pinned(rng, builder, 6);
    let pool = crate::threads::pool(rng.usize(1..5));
    for builder in pinned.iter().chain([builder]) {
        let offsets = (rng.usize(..64), rng.usize(..64));
        pool(&|| trial.check_plan(builder, offsets));
    }
    pinned.len()
}

#[test]
fn moves_of_every_width() {
    fn test<T: Element>(rng: &mut Rng, accepted: &mut usize) {
        let case = random::case(rng, 40_000 / size_of::<T>());
        let trial = Trial::<T, T>::moved(&case, rng);
        *accepted += check(rng, &trial, &case.builder());
    }
    let (rng, accepted) = (&mut random::rng(1), &mut 0);
    for _ in random::rounds(150) {
        for_each_width!(test(rng, accepted));
    }
    assert!(*accepted as u64 > 33 * random::rounds(150).end, "only {accepted} random schedules were accepted");
}

#[test]
fn arithmetic_on_every_pair() {
    fn test<A: Pair<B>, B: Element>(rng: &mut Rng, accepted: &mut usize) {
        let (case, scalars) = (random::case(rng, 8000), random_scalars(rng));
        let trial = Trial::<A, B>::scaled(&case, rng, scalars);
        *accepted += check(rng, &trial, &with_scalars(&case, scalars));
    }
    let (rng, accepted) = (&mut random::rng(2), &mut 0);
    for _ in random::rounds(50) {
        for_each_pair!(test(rng, accepted));
    }
    assert!(*accepted as u64 > 60 * random::rounds(50).end, "only {accepted} random schedules were accepted");
}

#[test]
fn run_time_scalars_on_a_schedule_made_for_others() {
    fn test<A: Pair<B>, B: Element>(rng: &mut Rng) {
        let (case, (alpha, beta, _)) = (random::case(rng, 4000), random_scalars(rng));
        let trial = Trial::<A, B>::scaled(&case, rng, (alpha, beta, false));
        for builder in random::pinned(rng, &case.builder::<A, B>(), 4) {
            let plan = builder.build().unwrap();
            trial.check((0, rng.usize(..64)), |a, b| plan.run_scaled(alpha, a, beta, b), || plan.explain());
        }
    }
    let rng = &mut random::rng(3);
    for _ in random::rounds(20) {
        for_each_pair!(test(rng));
    }
}

/// The heuristic chooses differently once a tensor leaves each cache.
#[test]
fn heuristic_past_each_cache() {
    let rng = &mut random::rng(4);
    for _ in random::rounds(3) {
        for elements in [1 << 16, 1 << 18, 1 << 21] {
            let large = |case: &crate::naive::Case| case.size.iter().product::<usize>() > elements / 2;
            let case = std::iter::repeat_with(|| random::dense_case(rng, elements)).find(large).unwrap();
            crate::naive::check_move::<u128>(&case, rng);
            crate::naive::check_scaled::<f32, f32>(&case, rng);
        }
    }
}
