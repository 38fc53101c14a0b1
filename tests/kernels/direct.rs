//! The direct engine, which runs a cached plan's first calls on every instruction set.

use crate::element::{Element, Pair, for_each_pair, for_each_width};
use crate::naive::{Case, Layout, Trial, isas, random_scalars, with_scalars};
use crate::random;
use fastrand::Rng;
use ttc::{Plan, PlanBuilder};

/// A plan for each instruction set, none of which has been planned. Each call on a clone of one counts towards that.
pub fn unplanned<A: Clone, B: Clone>(builder: &PlanBuilder<'_, A, B>) -> Vec<Plan<A, B>> {
    let plans = Vec::from_iter(isas().into_iter().map(|isa| builder.clone().isa(isa).build_cached().unwrap()));
    // A shape that was drawn before may have paid by now.
    plans.into_iter().filter(|plan| plan.explain().contains("schedule: none")).collect()
}

fn check<A: Element, B: Element>(rng: &mut Rng, trial: &Trial<A, B>, builder: PlanBuilder<'_, A, B>) -> usize {
    let plans = unplanned(&builder.private_gaps(rng.u8(..4) == 0).cold(rng.u8(..8) == 0));
    for plan in &plans {
        trial.check((rng.usize(..64), rng.usize(..64)), |a, b| plan.run(a, b), || plan.explain());
        #[cfg(unix)]
        crate::guards::check_run(trial, &|a, b| plan.run(a, b), &|| plan.explain());
    }
    plans.len()
}

/// The calls that a test has drawn, and those of them that the direct engine has run.
#[derive(Default)]
struct Tally {
    drawn: usize,
    direct: usize,
}

impl Tally {
    fn add(&mut self, direct: usize) {
        self.drawn += isas().len();
        self.direct += direct;
    }

    fn assert_most_were_direct(&self) {
        assert!(10 * self.direct > 9 * self.drawn, "only {} of {} calls were direct", self.direct, self.drawn);
    }
}

/// A long axis among short ones, in any order and direction, such as picks serve.
fn short_sides(rng: &mut Rng) -> Case {
    let mut size = Vec::from_iter((0..rng.usize(1..3)).map(|_| rng.usize(2..9)));
    size.insert(rng.usize(..=size.len()), rng.usize(100..900));
    let flip = Vec::from_iter((0..size.len()).filter(|_| rng.u8(..5) == 0));
    let outer = Vec::from_iter(size.iter().map(|extent| extent + usize::from(rng.u8(..5) == 0)));
    Case { flip, a: Layout::Outer(outer), ..Case::new(&random::permutation(rng, size.len()), &size) }
}

/// A cell of a few elements, which is repeated along B's rows.
fn broadcast(rng: &mut Rng) -> Case {
    let size = [[1, 1, 2, 3][rng.usize(..4)], 1 << rng.u8(2..13) | rng.usize(..7), rng.usize(1..4)];
    let b = Layout::Outer(vec![size[0], size[1] + rng.usize(..2), size[2]]);
    Case { a: Layout::Strides(vec![1, 0, rng.isize(-3..4)]), b, ..Case::new(&[0, 1, 2], &size) }
}

/// One long axis with gaps in either tensor, and few rows.
fn long_strides(rng: &mut Rng) -> Case {
    let (size, steps) = ([rng.usize(200..6000), rng.usize(1..4)], [rng.isize(-3..4), rng.isize(1..4)]);
    let [a, b] = steps.map(|step| Layout::Strides(vec![step, 3 * size[0] as isize + 1]));
    Case { a, b, ..Case::new(&[0, 1], &size) }
}

/// A matrix whose rows are read backwards, or short backward rows that nothing is transposed with.
fn turned(rng: &mut Rng) -> Case {
    let (perm, size) = if rng.bool() { ([1, 0], [rng.usize(2..200), 70]) } else { ([0, 1], [rng.usize(2..40), 300]) };
    let b = Layout::Strides(vec![rng.isize(1..3), 2 * size[perm[0]] as isize]);
    Case { flip: vec![0], b: if rng.u8(..3) == 0 { b } else { Layout::Dense }, ..Case::new(&perm, &size) }
}

fn any_case(rng: &mut Rng, elements: usize) -> Case {
    match rng.u8(..11) {
        10 => turned(rng),
        0..2 => short_sides(rng),
        2 => broadcast(rng),
        3 => long_strides(rng),
        _ => random::case(rng, elements),
    }
}

#[test]
fn moves_of_every_width() {
    fn test<T: Element>(rng: &mut Rng, tally: &mut Tally) {
        let case = any_case(rng, 120_000 / size_of::<T>());
        let trial = Trial::<T, T>::moved(&case, rng);
        tally.add(check(rng, &trial, case.builder()));
    }
    let (rng, tally) = (&mut random::rng(130), &mut Tally::default());
    for _ in random::rounds(300) {
        for_each_width!(test(rng, tally));
        for_each_width!(test(rng, tally): u8, u16, u32, [u8; 600]);
    }
    tally.assert_most_were_direct();
}

#[test]
fn arithmetic_on_every_pair() {
    fn test<A: Pair<B>, B: Element>(rng: &mut Rng, tally: &mut Tally) {
        let (case, scalars) = (any_case(rng, 20_000), random_scalars(rng));
        let trial = Trial::<A, B>::scaled(&case, rng, scalars);
        tally.add(check(rng, &trial, with_scalars(&case, scalars)));
    }
    let (rng, tally) = (&mut random::rng(131), &mut Tally::default());
    for _ in random::rounds(60) {
        for_each_pair!(test(rng, tally));
    }
    tally.assert_most_were_direct();
}

#[test]
fn a_scale_and_an_offset_by_channel() {
    fn test<A: Pair<B>, B: Element>(rng: &mut Rng, tally: &mut Tally) {
        let case = any_case(rng, 20_000);
        let axis = rng.usize(..case.size.len());
        let [scale, offset] = [(); 2].map(|()| Vec::from_iter((0..case.size[axis]).map(|_| Element::random(rng))));
        let trial = Trial::<A, B>::per_channel(&case, rng, axis, [&scale, &offset]);
        tally.add(check(rng, &trial, case.builder().per_channel(axis, &scale, &offset)));
    }
    let (rng, tally) = (&mut random::rng(132), &mut Tally::default());
    for _ in random::rounds(200) {
        for_each_pair!(test(rng, tally): u8 => f32, f32 => u8, f64 => f64, ttc::Complex32 => ttc::Complex64);
    }
    tally.assert_most_were_direct();
}

#[test]
fn threads_share_the_blocks_and_a_long_run() {
    let rng = &mut random::rng(133);
    for round in random::rounds(12) {
        let large = |case: &Case| case.size.iter().product::<usize>() > 140_000;
        let case = std::iter::repeat_with(|| random::case(rng, 250_000)).find(large).unwrap();
        let case = if round == 0 { Case::new(&[0], &[200_001]) } else { case };
        let scalars = if round % 2 == 0 { (1.0, 0.0, false) } else { random_scalars(rng) };
        let trial = Trial::<f32, f32>::scaled(&case, rng, scalars);
        crate::threads::pool(3)(&|| {
            let plans = unplanned(&with_scalars(&case, scalars));
            assert_eq!(plans[0].explain().contains("threads:  3"), cfg!(feature = "rayon"));
            plans.iter().for_each(|plan| trial.check((1, 2), |a, b| plan.run(a, b), || plan.explain()));
        });
    }
}
