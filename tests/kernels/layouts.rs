//! Lengths, sub-tensors and the ways to receive an output.

use crate::naive::{Case, Layout, Trial, check_move};
use crate::random;
use std::mem::MaybeUninit;
use ttc::{Argument, Error, Operand, Plan, PlanBuilder, transpose};

#[test]
fn a_wrong_length_is_an_error_and_nothing_is_written() {
    let dense = transpose!(perm = [1, 0], size = [20, 30]);
    let corner = transpose!(perm = [1, 0], size = [20, 30], lda = [21, 30], ldb = [32, 25]);
    for (kernel, a_len, b_len, operand, expected, at_least) in [
        (dense, 599, 600, Operand::A, 600, false),
        (dense, 601, 600, Operand::A, 600, false),
        (dense, 600, 601, Operand::B, 600, false),
        (corner, 628, 638, Operand::A, 629, true),
        (corner, 629, 637, Operand::B, 638, true),
    ] {
        let (a, mut b) = (vec![1.0; a_len], vec![0.0; b_len]);
        let actual = if operand == Operand::A { a_len } else { b_len };
        assert_eq!(kernel.try_run(&a, &mut b), Err(Error::Length { operand, expected, actual, at_least }));
        assert!(b.iter().all(|&value| value == 0.0));
    }
    assert_eq!(corner.try_run(&[0.0; 700], &mut [0.0; 638]), Ok(()));
}

#[test]
#[should_panic(expected = "B has 5 elements, but this transposition needs exactly 6")]
fn run_panics_with_both_lengths() {
    transpose!(perm = [1, 0], size = [2, 3]).run(&[0.0; 6], &mut [0.0; 5]);
}

#[test]
fn every_invalid_argument_of_a_plan_is_named() {
    let valid = || Plan::<f32>::builder(&[1, 0], &[20, 30]);
    let cases: [(PlanBuilder<'_, f32>, Argument); 25] = [
        (Plan::builder(&[0, 0], &[2, 3]), Argument::Perm),
        (Plan::builder(&[0, 2], &[2, 3]), Argument::Perm),
        (Plan::builder(&[0], &[2, 3]), Argument::Perm),
        (Plan::builder(&Vec::from_iter(0..65), &[1; 65]), Argument::Size),
        // The product wraps to 0, which an empty slice would match.
        (Plan::builder(&[1, 0], &[usize::MAX / 2 + 1, 2]), Argument::Size),
        (valid().lda(&[19, 30]), Argument::Lda),
        (valid().lda(&[usize::MAX / 2 + 21, 30]), Argument::Lda),
        (valid().ldb(&[20, 30]), Argument::Ldb),
        (valid().a_strides(&[1]), Argument::AStrides),
        (valid().a_strides(&[isize::MIN, 1]), Argument::AStrides),
        (valid().b_strides(&[1, 29]), Argument::BStrides),
        (valid().b_strides(&[0, 1]), Argument::BStrides),
        (valid().flip(&[2]), Argument::Flip),
        (valid().flip(&[1, 1]), Argument::Flip),
        (valid().per_channel(2, &[], &[]), Argument::ChannelAxis),
        (valid().per_channel(0, &[1.0; 19], &[0.0; 20]), Argument::Scale),
        (valid().per_channel(0, &[1.0; 20], &[0.0; 30]), Argument::Offset),
        (valid().per_channel(0, &[1.0; 20], &[0.0; 20]).alpha(2.0), Argument::Scale),
        (valid().beta(1.0).per_channel(0, &[1.0; 20], &[0.0; 20]), Argument::Scale),
        (valid().threads(0), Argument::Threads),
        (valid().blockings(&[(0, 16)]), Argument::Blockings),
        (valid().loop_orders(&[[1, 1]]), Argument::LoopOrders),
        (valid().prefetch_distances(&[]), Argument::PrefetchDistances),
        (valid().max_implementations(0), Argument::MaxImplementations),
        (valid().schedule("fast"), Argument::Schedule),
    ];
    for (builder, argument) in cases {
        let Err(Error::Argument(error)) = builder.build() else { panic!("a bad {argument:?} was accepted") };
        assert_eq!(error.argument, argument);
        assert!(error.to_string().contains(argument.name()), "{error}");
    }
}

#[test]
fn axes_merge_only_where_the_outer_extents_allow() {
    let rng = &mut random::rng(60);
    let dense = Case::new(&[2, 0, 1], &[6, 7, 20]);
    for (a, b, rank) in [
        (Layout::Dense, Layout::Dense, 2),
        (Layout::Outer(vec![6, 9, 20]), Layout::Outer(vec![21, 6, 9]), 2),
        (Layout::Outer(vec![8, 7, 20]), Layout::Dense, 3),
        (Layout::Dense, Layout::Outer(vec![20, 8, 7]), 3),
    ] {
        let case = Case { a, b, ..dense.clone() };
        check_move::<u32>(&case, rng);
        assert_eq!(random::merged_size(&case.builder::<u32, u32>().build().unwrap()).len(), rank, "{case:?}");
    }
}

#[test]
fn restrictions_are_kept_and_stay_correct() {
    let rng = &mut random::rng(61);
    for _ in random::rounds(200) {
        let case = random::case(rng, 10_000);
        let (blocking, distance) = ((rng.usize(1..200), rng.usize(1..200)), rng.usize(..32));
        let builder =
            case.builder().blockings(&[blocking]).prefetch_distances(&[distance]).streaming_stores(rng.bool());
        let builder = builder.loop_orders(&[random::permutation(rng, case.size.len())]);
        Trial::<u32, u32>::moved(&case, rng).check_plan(&builder, (0, 4));
        let text = builder.build().unwrap().explain();
        assert!(text.contains(&format!("blocking={}x{} ", blocking.0, blocking.1)), "{text}");
        assert!(text.contains(&format!("prefetch={distance} ")), "{text}");
    }
}

#[test]
fn new_outputs_ignore_beta() {
    let kernel = transpose!(perm = [1, 0], size = [33, 21], alpha = 2, beta = 5);
    let trial = Trial::<f32, f32>::scaled(&Case::new(&[1, 0], &[33, 21]), &mut random::rng(62), (2.0, 0.0, false));
    trial.compare(&kernel.to_vec(&trial.a), &String::new);
    trial.compare(kernel.run_uninit(&trial.a, &mut [MaybeUninit::new(f32::NAN); 33 * 21]), &String::new);
}
