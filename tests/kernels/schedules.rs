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

/// Matrices whose macro-tiles need the large stage, also on more threads than its pool has stages for.
#[test]
fn large_macro_tiles() {
    let (rng, pool) = (&mut random::rng(5), crate::threads::pool(40));
    for round in random::rounds(12) {
        let case = crate::naive::Case::new(&[1, 0], &[rng.usize(520..1100), [512, 1023][rng.usize(..2)]]);
        let blocking = ["128x128", "64x512", "512x72"][rng.usize(..3)];
        let stores = ["staged", "streaming", "direct"][rng.usize(..3)];
        let text = format!(
            "tile=block:4x8 blocking={blocking} loops=1,0 prefetch={} stores={stores} threaded=true synthesis=cheapest edges=overlap",
            round % 3
        );
        let scalars = random_scalars(rng);
        let trial = Trial::<f32, f32>::scaled(&case, rng, scalars);
        pool(&|| trial.check_plan(&with_scalars(&case, scalars).schedule(&text), (4, 12)));
    }
}

/// Short axes of B that do not divide a lane, whose stores run over one another.
#[test]
fn lanes_that_are_not_full() {
    fn test<T: Element>(rng: &mut Rng) {
        let (short, long) = (rng.usize(3..24), rng.usize(20..300));
        let planes = crate::naive::Case::new(&[1, 0], &[long, short]);
        let pixels = crate::naive::Case::new(&[0, 2, 1], &[short.min(7), long / 5, 37]);
        for case in [planes, pixels] {
            let trial = Trial::<T, T>::moved(&case, rng);
            check(rng, &trial, &case.builder());
        }
    }
    let rng = &mut random::rng(6);
    for _ in random::rounds(40) {
        for_each_width!(test(rng): u8, u16, u32);
    }
}

/// A row's last line of B takes the start of the next cell, which is four lines of A.
#[test]
fn wide_cells_that_narrow_fourfold() {
    let (rng, case) = (&mut random::rng(7), crate::naive::Case::new(&[0, 2, 1], &[93, 5, 5]));
    let (trial, builder) = (Trial::<f32, u8>::scaled(&case, rng, (30.0, 0.0, false)), case.builder().alpha(30.0));
    for (groups, offset) in itertools::iproduct!(["2x0", "1x1"], (0..64).step_by(5)) {
        let text = format!(
            "tile=cells groups={groups} blocking=2x4 panel=2x4 loops=0,1,2 prefetch=0 stores=aligned threaded=false"
        );
        trial.check_plan(&builder.clone().schedule(&text), (16, offset));
    }
}
