//! No result depends on the floating-point mode of the calling thread, nor on that in which a pool was started.

#![cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]

use crate::direct::unplanned;
use crate::naive::{Case, Trial, isas};
use crate::random;
use std::arch::asm;
use std::hint::black_box;
use ttc::transpose;

/// Flushing subnormal operands and results to zero, and rounding towards zero.
const ODD_MODE: u64 = if cfg!(target_arch = "x86_64") { 0x1f80 | 0x8040 | 0x6000 } else { 7 << 22 };

/// Sets this thread's mode, and gives the one before without its sticky flags.
fn swap_mode(mode: u64) -> u64 {
    let mut old = 0u64;
    // SAFETY: the test's own code does no arithmetic until the mode has been put back.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &raw mut old, in(reg) &raw const mode);
    }
    // SAFETY: as above.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        asm!("mrs {}, fpcr", "msr fpcr, {}", inout(reg) old, in(reg) mode);
    }
    old & !0x3f
}

/// Also checks that the caller gets its mode back.
fn in_odd_mode<T>(work: impl FnOnce() -> T) -> T {
    let usual = swap_mode(ODD_MODE);
    let result = black_box(work)();
    assert_eq!(swap_mode(usual), ODD_MODE);
    result
}

/// The products are subnormal, and inexact.
const TINY_ALPHA: f32 = 1e-37 / 4.0;

fn subnormal(size: [usize; 2]) -> Trial<f32, f32> {
    let trial = Trial::<f32, f32>::scaled(&Case::new(&[1, 0], &size), &mut random::rng(140), (TINY_ALPHA, 0.0, false));
    assert!(trial.expected.iter().any(|value| value.is_subnormal()));
    trial
}

#[test]
fn every_engine_rounds_to_nearest_and_keeps_subnormals() {
    let (trial, rng) = (subnormal([70, 50]), &mut random::rng(141));
    let builder = trial.case.builder::<f32, f32>().alpha(TINY_ALPHA);
    let pinned = random::pinned(rng, &builder, 12).into_iter().chain([builder.clone()]);
    let planned = pinned.flat_map(|it| isas().into_iter().map(move |isa| it.clone().isa(isa).build().unwrap()));
    for plan in planned.chain(unplanned(&builder)) {
        trial.check((0, 0), |a, b| in_odd_mode(|| plan.run(a, b)), || plan.explain());
    }
    let printed = transpose!(perm = [1, 0], size = [70, 50], alpha = TINY_ALPHA);
    trial.check((0, 0), |a, b| in_odd_mode(|| printed.run(a, b)), String::new);
    let unrolled = transpose!(perm = [1, 0], size = [8, 8], alpha = TINY_ALPHA);
    subnormal([8, 8]).check((0, 0), |a, b| in_odd_mode(|| unrolled.run(a, b)), String::new);
}

#[test]
fn saturation_rounds_to_nearest_even() {
    let (a, expected) = ([0.5f32, 1.5, 2.5, 2.75, 254.9].repeat(100), [0, 2, 2, 3, 255].repeat(100));
    let builder = ttc::Plan::<f32, u8>::builder(&[0], &[500]);
    for plan in isas().into_iter().map(|isa| builder.clone().isa(isa).build().unwrap()).chain(unplanned(&builder)) {
        assert_eq!(in_odd_mode(|| plan.to_vec(&a)), expected);
    }
    let unrolled = transpose!(perm = [0], size = [5], dtype = f32, out_dtype = u8);
    assert_eq!(in_odd_mode(|| unrolled.to_vec(black_box(&a[..5]))), expected[..5]);
}

#[test]
fn a_pool_that_was_started_in_another_mode_gives_the_same_bits() {
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(3).start_handler(|_| _ = swap_mode(ODD_MODE)).build().unwrap();
    let trial = subnormal([900, 700]);
    let plan = trial.case.builder::<f32, f32>().alpha(TINY_ALPHA).build().unwrap();
    for _ in random::rounds(20) {
        trial.check((0, 0), |a, b| pool.install(|| plan.run(a, b)), || plan.explain());
    }
}
