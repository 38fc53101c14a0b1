//! In-place transposition, on tensors well past the scratch buffer.

use crate::element::{Element, for_each_width};
use crate::naive::{Case, Trial};
use crate::random;
use fastrand::Rng;
use ttc::{Error, Operand, transpose};

fn check<T: Element>(case: &Case, rng: &mut Rng) {
    let (mut trial, plan) = (Trial::<T, T>::moved(case, rng), case.builder::<T, T>().build().unwrap());
    let mut data = std::mem::take(&mut trial.a);
    plan.run_in_place(&mut data);
    trial.compare(&data, &|| plan.explain());
}

#[test]
fn matrices_of_every_proportion() {
    let rng = &mut random::rng(40);
    for size in [[3, 5], [601, 601], [512, 512], [509, 641], [641, 509], [2, 150_001], [150_001, 3], [1024, 300]] {
        for_each_width!(check(&Case::new(&[1, 0], &size), rng): u8, [u8; 3], u64);
    }
}

#[test]
fn swaps_of_equal_axes() {
    let rng = &mut random::rng(41);
    for (perm, size) in [([0, 3, 2, 1, 4], [3, 150, 2, 150, 2]), ([2, 1, 0, 3, 4], [70, 30, 70, 1, 1])] {
        check::<u32>(&Case::new(&perm, &size), rng);
    }
}

#[test]
fn cells_larger_than_the_scratch_buffer() {
    let rng = &mut random::rng(42);
    check::<u32>(&Case::new(&[0, 2, 1], &[70_001, 2, 3]), rng);
    check::<[u8; 300]>(&Case::new(&[1, 0], &[37, 41]), rng);
}

#[test]
fn random_permutations() {
    let rng = &mut random::rng(43);
    for _ in random::rounds(25) {
        let large = |case: &Case| case.size.iter().product::<usize>() > 70_000;
        let case = std::iter::repeat_with(|| random::dense_case(rng, 300_000)).find(large).unwrap();
        for_each_width!(check(&case, rng): u32, u128);
    }
    check::<u32>(&Case::new(&random::permutation(rng, 19), &[2; 19]), rng);
}

#[test]
fn alpha_is_applied() {
    let mut trial =
        Trial::<f32, f32>::scaled(&Case::new(&[1, 0], &[301, 499]), &mut random::rng(44), (3.0, 0.0, false));
    let mut data = std::mem::take(&mut trial.a);
    transpose!(perm = [1, 0], size = [301, 499], alpha = 3).run_in_place(&mut data);
    trial.compare(&data, &String::new);
}

#[test]
fn what_cannot_be_done_in_place_is_refused() {
    let mut data = [1.0, 2.0, 3.0, 4.0, 5.0];
    let padded = transpose!(perm = [1, 0], size = [2, 2], lda = [3, 2]);
    assert_eq!(padded.try_run_in_place(&mut data), Err(Error::NotDense(Operand::A)));
    let error = transpose!(perm = [1, 0], size = [2, 2]).try_run_in_place(&mut data);
    assert!(matches!(error, Err(Error::Length { expected: 4, actual: 5, .. })));
    assert_eq!(data, [1.0, 2.0, 3.0, 4.0, 5.0]);
}
