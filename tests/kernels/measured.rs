//! Plans that time their candidates, and plans that are prepared in steps.

use crate::element::{Element, Pair, for_each_pair};
use crate::naive::{Trial, assembles, random_scalars, with_scalars};
use crate::random;
use fastrand::Rng;
use std::time::Duration;
use ttc::Plan;

/// After this many calls, planning has paid for any shape.
pub const CALLS_THAT_PAY: usize = 6000;

const AMPLE: Duration = Duration::from_secs(60);

#[test]
fn a_measured_plan_matches_the_naive_loop() {
    fn test<A: Pair<B>, B: Element>(rng: &mut Rng) {
        let (case, scalars) = (random::case(rng, 3000), random_scalars(rng));
        let plan = with_scalars::<A, B>(&case, scalars).max_implementations(4).measure(AMPLE).build().unwrap();
        assert!(plan.explain().contains("choice:   measured"), "{}", plan.explain());
        Trial::scaled(&case, rng, scalars).check((0, 1), |a, b| plan.run(a, b), || plan.explain());
    }
    let rng = &mut random::rng(100);
    for _ in random::rounds(2) {
        for_each_pair!(test(rng));
    }
}

#[test]
fn nothing_is_measured_without_the_time_or_the_need() {
    let builder = |size: &[usize]| Plan::<f32>::builder(&[1, 0], size);
    let huge = builder(&[1 << 15, 1 << 13]).measure(Duration::from_millis(1)).build().unwrap().explain();
    assert!(huge.contains("choice:   heuristic") && huge.contains("nothing was measured"), "{huge}");
    let text =
        "tile=block:4x4 blocking=8x8 loops=0,1 prefetch=0 stores=direct threaded=false synthesis=cheapest edges=exact";
    assert!(builder(&[8, 8]).schedule(text).measure(AMPLE).build().unwrap().explain().contains("pinned"));
    assert_eq!(builder(&[0, 8]).max_implementations(2).measure(Duration::MAX).build().unwrap().to_vec(&[]), []);
}

/// The calls pass from the direct engine to the best code, for scalars that the plan was not built with.
#[test]
fn every_step_of_a_cached_plan_gives_the_same_bits() {
    fn test<A: Pair<B>, B: Element>(rng: &mut Rng) {
        let (case, (alpha, beta, _)) = (random::case(rng, 1500), random_scalars(rng));
        let trial = Trial::<A, B>::scaled(&case, rng, (alpha, beta, false));
        let (mut b, plan) = (trial.before.clone(), case.builder::<A, B>().build_cached().unwrap());
        let check = || trial.check((0, 1), |a, b| plan.run_scaled(alpha, a, beta, b), || plan.explain());
        check();
        (0..CALLS_THAT_PAY).for_each(|_| plan.run_scaled(alpha, &trial.a, beta, &mut b));
        check();
    }
    let rng = &mut random::rng(101);
    for _ in random::rounds(1) {
        for_each_pair!(test(rng));
    }
    let cached = || Plan::<u8>::builder(&[1, 0], &[23, 29]).build_cached().unwrap();
    let mut texts = Vec::new();
    for call in 0..=CALLS_THAT_PAY {
        // An explanation may run the planner, which takes far longer than a call.
        texts.extend((call % 100 == 0).then(|| cached().explain()));
        cached().run(&[0; 23 * 29], &mut [0; 23 * 29]);
    }
    texts.dedup();
    assert!(
        texts.len() == 2 && texts[0].contains("schedule: none") && texts[0].contains("engine:   direct"),
        "{texts:?}"
    );
    assert!(texts[1].contains("schedule: tile=") && texts[1].contains("assembled") == assembles(), "{texts:?}");
}

/// Offsets within one block pass 32 bits. The pages between the rows are never touched.
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
#[test]
fn rows_that_lie_gigabytes_apart() {
    use crate::naive::{Case, Layout};
    const PITCH: usize = (1 << 29) + 24;
    let (rng, bytes) = (&mut random::rng(102), 9 * PITCH);
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
    // SAFETY: the mapping is new, and only this slice reaches it until it is unmapped.
    let wide = unsafe {
        let start = libc::mmap(std::ptr::null_mut(), bytes, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0);
        assert_ne!(start, libc::MAP_FAILED);
        std::slice::from_raw_parts_mut(start.cast::<u32>(), bytes / 4)
    };
    let there = Case { b: Layout::Outer(vec![PITCH / 4, 9]), ..Case::new(&[1, 0], &[9, 21]) }.builder::<u32, u32>();
    let back = Case { a: Layout::Outer(vec![PITCH / 4, 9]), ..Case::new(&[1, 0], &[21, 9]) }.builder::<u32, u32>();
    for (there, back) in random::pinned(rng, &there, 30).into_iter().zip(random::pinned(rng, &back, 30)) {
        let a = Vec::from_iter((0..9 * 21).map(|_| rng.u32(..)));
        there.build().unwrap().run(&a, wide);
        assert!((0..9 * 21).all(|k| wide[k % 9 * (PITCH / 4) + k / 9] == a[k]));
        assert_eq!(back.build().unwrap().to_vec(wide), a);
    }
    // SAFETY: this is the whole mapping, and the slice is not used again.
    unsafe { libc::munmap(wide.as_mut_ptr().cast(), bytes) };
}
