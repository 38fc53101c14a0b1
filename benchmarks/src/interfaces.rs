//! The interfaces beside the main one: building a plan, ndarray, and in-place transposition.

use itertools::Itertools;
use std::hint::black_box;
use ttc::Plan;
use ttc_bench::__private::{repetitions, seconds};

/// Each routine's best seconds, over some turns.
fn race<const N: usize>(rounds: usize, mut routines: [&mut dyn FnMut(); N]) -> [f64; N] {
    let counts = routines.each_mut().map(|once| repetitions(|count| (0..count).for_each(|_| once())));
    let mut best = [f64::INFINITY; N];
    for k in (0..rounds).flat_map(|_| 0..N) {
        best[k] = best[k].min(seconds(counts[k], |count| (0..count).for_each(|_| routines[k]())));
    }
    best
}

fn planning(rounds: usize) {
    let mut rng = fastrand::Rng::with_seed(1);
    for (ranks, extents) in [(2..=6, 2..=40), (2..=6, 2..=4), (30..=30, 2..=2)] {
        let mut once = || {
            let size = (0..rng.usize(ranks.clone())).map(|_| rng.usize(extents.clone())).collect_vec();
            let mut perm = Vec::from_iter(0..size.len());
            rng.shuffle(&mut perm);
            race(rounds, [&mut || drop(black_box(Plan::<f32>::builder(&perm, &size).build()))])[0] * 1e6
        };
        let times = (0..100).map(|_| once()).sorted_by(f64::total_cmp).collect_vec();
        println!(
            "building a plan, rank {ranks:?}, extents {extents:?}: median {:.1} µs, most {:.1} µs",
            times[50], times[99]
        );
    }
}

fn arrays(rounds: usize) {
    for (size, axes) in [
        ([16, 16, 16], [2, 0, 1]),
        ([100, 100, 100], [2, 1, 0]),
        ([1080, 1920, 3], [2, 0, 1]),
        ([384, 355, 384], [2, 1, 0]),
    ] {
        let a = ndarray::Array3::from_shape_fn(size, |(i, j, k)| (i + 3 * j + 7 * k) as f32);
        let theirs = || a.view().permuted_axes(axes).as_standard_layout().into_owned();
        let ours = || ttc::ndarray::permuted(&a, axes).expect("the axes are valid");
        assert_eq!(ours(), theirs());
        let times = race(rounds, [&mut || drop(black_box(ours())), &mut || drop(black_box(theirs()))]);
        println!("ndarray {size:?} by {axes:?}: {:.1}x as_standard_layout", times[1] / times[0]);
    }
}

fn in_place(rounds: usize) {
    for [width, height] in [[40, 30], [1024, 1024], [4099, 4099], [5003, 3001], [6000, 2000], [1_000_003, 3]] {
        let plan = Plan::<u32>::builder(&[1, 0], &[width, height]).build().expect("the shape is valid");
        let mut ours = Vec::from_iter(0..(width * height) as u32);
        let (mut theirs, mut scratch) = (ours.clone(), vec![0; width.max(height)]);
        let mut peer = |data: &mut [u32]| transpose::transpose_inplace(data, &mut scratch, width, height);
        plan.run_in_place(&mut ours);
        peer(&mut theirs);
        assert!(ours == theirs, "the results differ");
        let times = race(rounds, [&mut || plan.run_in_place(&mut ours), &mut || peer(&mut theirs)]);
        println!("in place, {width} x {height}: {:.1}x the transpose crate", times[1] / times[0]);
    }
}

pub fn run(rounds: usize) {
    planning(rounds);
    arrays(rounds);
    in_place(rounds);
}
