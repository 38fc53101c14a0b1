//! Threads: any number of them, shared kernels, neighbouring outputs, and the user's own rayon loops.

use crate::naive::{Case, Trial};
use crate::random;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::OnceLock;
use ttc::{Transpose, transpose};

/// What runs work in a pool of up to 64 threads.
pub fn pool(threads: usize) -> impl Fn(&(dyn Fn() + Sync)) {
    static POOLS: [OnceLock<ThreadPool>; 65] = [const { OnceLock::new() }; 65];
    let pool = POOLS[threads].get_or_init(|| ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    |work| pool.install(work)
}

const LARGE: Transpose<f32> = transpose!(perm = [2, 0, 1], size = [131, 67, 129], alpha = 2, beta = 1);

fn large_trial() -> Trial<f32, f32> {
    Trial::scaled(&Case::new(&[2, 0, 1], &[131, 67, 129]), &mut random::rng(20), (2.0, 1.0, false))
}

#[test]
fn every_thread_count_gives_the_same_bits() {
    let trial = large_trial();
    for threads in [1, 2, 3, 7, 16] {
        pool(threads)(&|| {
            let used = if cfg!(feature = "rayon") { threads } else { 1 };
            assert!(LARGE.explain().contains(&format!("threads:  {used}\n")), "{}", LARGE.explain());
            assert_eq!(LARGE.explain().contains("helpers:  rayon's current pool"), used > 1);
            trial.check((1, 5), |a, b| LARGE.run(a, b), || LARGE.explain());
        });
    }
}

/// Many threads reorder the loops, and get schedules of their own.
#[test]
fn many_threads_give_the_same_bits_in_every_engine() {
    let rng = &mut random::rng(22);
    for round in random::rounds(6) {
        let large = |case: &Case| case.size.iter().product::<usize>() > 300_000;
        let case = std::iter::repeat_with(|| random::dense_case(rng, 600_000)).find(large).unwrap();
        let trial = Trial::<f64, f64>::scaled(&case, rng, (2.0, 1.0, false));
        let builder = case.builder().alpha(2.0).beta(1.0).cold(round % 2 == 1);
        pool(64)(&|| {
            trial.check_plan(&builder, (1, 2));
            for plan in crate::direct::unplanned(&builder) {
                trial.check((1, 2), |a, b| plan.run(a, b), || plan.explain());
            }
        });
    }
}

#[test]
fn more_threads_than_tiles() {
    let case = Case::new(&[1, 0], &[17, 20]);
    let schedule =
        "tile=square groups=1x1 blocking=16x16 panel=16x16 loops=1,0 prefetch=9 stores=aligned threaded=true";
    let trial = Trial::<u32, u32>::moved(&case, &mut random::rng(21));
    pool(16)(&|| trial.check_plan(&case.builder().threads(usize::MAX).schedule(schedule), (0, 3)));
}

#[test]
fn one_kernel_from_many_threads_at_once() {
    const WIDTH: usize = 131;
    static NAMED: Transpose<f32> = transpose!(perm = [2, 0, 1], size = [WIDTH, 67, 129], alpha = 2, beta = 1);
    let trial = &large_trial();
    std::thread::scope(|scope| {
        for (offset, kernel) in [LARGE, NAMED].repeat(4).into_iter().enumerate() {
            scope.spawn(move || trial.check((0, offset), |a, b| kernel.run(a, b), || kernel.explain()));
        }
    });
}

/// `tests/process.rs` shows that such calls start no other pool.
#[test]
fn batches_inside_a_rayon_loop_stay_on_its_pool() {
    let trial = large_trial();
    for threads in [1, 3] {
        let used = format!("threads:  {}\n", if cfg!(feature = "rayon") { threads } else { 1 });
        pool(threads)(&|| {
            (0..12).into_par_iter().for_each(|offset| {
                assert!(LARGE.explain().contains(&used));
                trial.check((0, offset), |a, b| LARGE.run(a, b), String::new);
            });
        });
    }
}

/// The halves meet inside a cache line. Writing a neighbour back, even unchanged, would lose updates.
#[test]
fn two_threads_update_neighbouring_sub_tensors() {
    const ADD: Transpose<f32> = transpose!(perm = [1, 0], size = [9, 11], ldb = [13, 9], beta = 1);
    const ROUNDS: usize = 20_000;
    let span = 8 * 13 + 11;
    for isa in crate::naive::isas() {
        let (kernel, mut b) = (ADD.with_isa(isa).unwrap(), vec![0.0; 2 * span]);
        std::thread::scope(|scope| {
            for half in b.chunks_mut(span) {
                scope.spawn(move || (0..ROUNDS).for_each(|_| kernel.run(&[1.0; 99], half)));
            }
        });
        let expected = (0..2 * span).map(|k| if k % span % 13 < 11 { ROUNDS as f32 } else { 0.0 });
        assert_eq!(b, Vec::from_iter(expected), "{isa}");
    }
}
