//! The plain loops that a build without the optimiser runs in place of a schedule.

use crate::element::{Element, Pair, for_each_pair, for_each_width};
use crate::naive::{Case, Layout, Trial, random_scalars};
use crate::random;
use fastrand::Rng;
use ttc_plan::{Call, Shape};
use ttc_runtime::{Cpu, Engine, OPTIMISED, Op, Operands};

fn check<A: Element, B: Element>(trial: &Trial<A, B>, op: Op<A, B>) {
    let layout = |layout: &Layout| match layout.clone() {
        Layout::Dense => ttc_plan::Layout::Dense,
        Layout::Outer(outer) => ttc_plan::Layout::Outer(outer.into()),
        Layout::Strides(strides) => ttc_plan::Layout::Strides(strides.into()),
    };
    let Case { perm, size, row_major, flip, a, b } = &trial.case;
    let shape = Shape {
        row_major: *row_major,
        flip: flip.clone().into(),
        a: layout(a),
        b: layout(b),
        ..Shape::dense(perm, size)
    };
    let (call, cpu) = (Call::new(shape), Cpu::current().unwrap());
    let operands = |a: &[A], b: &mut [B]| Operands::new(a.as_ptr().cast(), size_of_val(a), b.as_mut_ptr().cast());
    assert!(op.raw().suits(&Engine::Plain), "the loops are compiled only with debug assertions");
    // SAFETY: a case is valid, and a trial's slices are its spans.
    trial.check((0, 1), |a, b| unsafe { op.raw().run(cpu, &call, &Engine::Plain, operands(a, b)) }, String::new);
}

fn moved<T: Element>(case: &Case, rng: &mut Rng) {
    check(&Trial::<T, T>::moved(case, rng), Op::plain());
}

fn scaled<A: Pair<B>, B: Element>(case: &Case, rng: &mut Rng) {
    let scalars @ (alpha, beta, conj) = random_scalars(rng);
    check(&Trial::<A, B>::scaled(case, rng, scalars), Op::plain().alpha(alpha).beta(beta).conj(conj));
}

#[test]
fn plain_loops_give_the_same_bits() {
    let rng = &mut random::rng(90);
    let mut cases = vec![Case::new(&[], &[]), Case::new(&[0], &[9]), Case::new(&[2, 0, 1], &[4, 0, 5])];
    cases.extend(random::rounds(200).map(|_| random::case(rng, 400)));
    for case in &cases {
        for_each_width!(moved(case, rng));
        for_each_pair!(scaled(case, rng));
    }
}

/// Every other test here would pass on the plain loops alone.
#[test]
fn the_other_tests_run_the_schedules() {
    assert!(std::hint::black_box(OPTIMISED), "ttc-runtime must be optimised; see the workspace's dev profile");
}
