//! Schedules with a walk, at every place in a cache line.

use crate::element::{Element, Pair, for_each_width};
use crate::naive::{Case, Layout, Trial, random_scalars, with_scalars};
use crate::random;
use fastrand::Rng;
use ttc::{Plan, transpose};

/// A shape, and a schedule with a walk for it. Half of the sides are whole micro-tiles of `side` cells.
fn walk(rng: &mut Rng, side: usize) -> (Case, String) {
    let mut extent = || if rng.bool() { side * rng.usize(1..5) } else { rng.usize(2..4 * side) };
    let (rows, columns, few) = (extent(), extent(), rng.usize(2..4));
    let (mut case, groups, loops) = match rng.u8(..4) {
        0 => (Case::new(&[1, 0], &[rows, columns]), "1x1", "1,0"),
        1 => (Case::new(&[2, 1, 0], &[rows, few, columns]), ["1x1", "2x1", "1x2"][rng.usize(..3)], "0,2,1"),
        2 => (Case::new(&[3, 2, 1, 0], &[few, rows, columns, 2]), "2x2", "3,0,1,2"),
        _ => (Case::new(&[1, 0, 2], &[rows, columns, few]), "1x1", "2,1,0"),
    };
    if groups == "1x1" && rng.bool() {
        let padded = |size: &[usize]| Layout::Outer([&[size[0].next_multiple_of(side)], &size[1..]].concat());
        (case.a, case.b) = (padded(&case.size), padded(&case.out_size()));
    }
    let [height, width] = [(); 2].map(|()| side * rng.usize(1..4));
    let [a, b] = [(); 2].map(|()| rng.usize(..=[1, 2, 4][usize::from(side < 64) + usize::from(side < 32)]));
    let (prefetch, threaded) = (rng.usize(..8), rng.bool());
    let stores = ["direct", "staged", "aligned", "streaming"][rng.usize(..4)];
    let order = ["diagonal", "straight"][rng.usize(..2)];
    let text = format!(
        "tile=square groups={groups} blocking={height}x{width} panel={side}x{side} loops={loops} prefetch={prefetch} \
        stores={stores} threaded={threaded} walk={order} lag={a}x{b}"
    );
    (case, text)
}

/// Mostly at a lane, as an allocator gives it.
fn offsets<A, B>(rng: &mut Rng) -> (usize, usize) {
    let mut offset = |unit: usize| if rng.u8(..4) == 0 { rng.usize(..64) } else { rng.usize(..4) * 16 / unit };
    (offset(align_of::<A>()), offset(align_of::<B>()))
}

#[test]
fn moves_of_every_power_of_two() {
    fn test<T: Element>(rng: &mut Rng) {
        let (case, text) = walk(rng, 64 / size_of::<T>());
        Trial::<T, T>::moved(&case, rng).check_plan(&case.builder().schedule(&text), offsets::<T, T>(rng));
    }
    let rng = &mut random::rng(90);
    for _ in random::rounds(120) {
        for_each_width!(test(rng): u8, u16, u32, u64, u128);
    }
}

#[test]
fn updates_and_conversions() {
    fn test<A: Pair<B>, B: Element>(rng: &mut Rng) {
        let ((case, text), scalars) = (walk(rng, 64 / size_of::<A>()), random_scalars(rng));
        let builder = with_scalars(&case, scalars).schedule(&text);
        Trial::<A, B>::scaled(&case, rng, scalars).check_plan(&builder, offsets::<A, B>(rng));
    }
    let rng = &mut random::rng(91);
    for _ in random::rounds(40) {
        test::<f32, f32>(rng);
        test::<f64, f32>(rng);
        test::<u8, f32>(rng);
    }
}

#[test]
fn crowded_shapes_get_a_walk_from_the_macro_a_plan_and_a_first_call() {
    let (rng, pool) = (&mut random::rng(92), crate::threads::pool(3));
    let trial = Trial::<u8, u8>::moved(&Case::new(&[1, 0], &[1024, 1024]), rng);
    let printed = transpose!(perm = [1, 0], size = [1024, 1024], dtype = u8);
    let plan = trial.case.builder().build().unwrap();
    let cached = trial.case.builder::<u8, u8>().threads(2).build_cached().unwrap();
    for text in [printed.explain(), plan.explain(), cached.explain()] {
        assert!(text.contains("walk=diagonal") && text.contains("engine:   panels"), "{text}");
    }
    pool(&|| trial.check((16, 16), |a, b| printed.run(a, b), String::new));
    pool(&|| trial.check((32, 48), |a, b| plan.run(a, b), String::new));
    assert!(!Plan::<u8>::builder(&[1, 0], &[1024, 1040]).build().unwrap().explain().contains("walk="));
}

#[test]
fn a_kernel_with_a_walk_takes_other_scalars() {
    let case = Case::new(&[1, 0], &[2048, 256]);
    let trial = Trial::<f32, f32>::scaled(&case, &mut random::rng(93), (2.0, 0.5, false));
    let printed = transpose!(
        perm = [1, 0],
        size = [2048, 256],
        schedule = "tile=square groups=1x1 blocking=256x256 panel=16x16 loops=1,0 prefetch=0 stores=aligned \
            threaded=false walk=diagonal lag=2x2"
    );
    let explanation = printed.explain();
    let text = explanation.lines().find_map(|line| line.strip_prefix("schedule: ")).unwrap();
    let plan = case.builder::<f32, f32>().schedule(text).build().unwrap();
    assert!(plan.explain().contains("walk=diagonal"), "{}", plan.explain());
    trial.check((4, 4), |a, b| printed.run_scaled(2.0, a, 0.5, b), String::new);
    trial.check((4, 4), |a, b| plan.run_scaled(2.0, a, 0.5, b), String::new);
}

#[test]
fn a_walk_that_cannot_run_is_refused() {
    let text = "tile=square groups=1x1 blocking=128x128 panel=64x64 loops=1,0 prefetch=0 stores=aligned threaded=false \
        walk=diagonal lag=1x1";
    let build = |text: &str| Plan::<u8>::builder(&[1, 0], &[8192, 256]).schedule(text).build().map(drop);
    assert_eq!(build(text), Ok(()));
    for (old, new, words) in [
        ("lag=1x1", "lag=2x1", "2 in all"),
        (" lag=1x1", "", "`lag`"),
        ("diagonal", "spiral", "diagonal or straight"),
        ("prefetch=0", "prefetch=8", "at most 7"),
        ("panel=64x64", "panel=32x64", "multiples of 64"),
        ("blocking=128x128", "blocking=8192x128", "at most 4096"),
        ("square", "cells", "the tile `square`"),
    ] {
        let error = build(&text.replace(old, new)).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
