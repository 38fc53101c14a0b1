//! One-shot copies, and the cache of plans behind them.

use crate::element::{Element, for_each_width};
use crate::naive::{Case, Layout, Trial};
use crate::random;
use fastrand::Rng;
use ttc::{Argument, Error, Plan, copy_strided};

fn strided_case(rng: &mut Rng) -> (Case, [Vec<isize>; 2]) {
    loop {
        let case = random::case(rng, 2000);
        if let Case { a: Layout::Strides(a), b: Layout::Strides(b), .. } = &case {
            let size = case.out_size();
            let (a, b) = (Vec::from_iter(case.perm.iter().map(|&axis| a[axis])), b.clone());
            let plain = Case::new(&Vec::from_iter(0..size.len()), &size);
            return (Case { a: Layout::Strides(a.clone()), b: Layout::Strides(b.clone()), ..plain }, [a, b]);
        }
    }
}

/// More shapes than the cache holds, each of them first new, then upgraded, then known.
#[test]
fn random_strides_repeated_and_evicted() {
    fn test<T: Element>((case, [a_strides, b_strides]): &(Case, [Vec<isize>; 2]), rng: &mut Rng) {
        let trial = Trial::<T, T>::moved(case, rng);
        for offset in 0..3 {
            trial.check((offset, 1), |a, b| copy_strided(&case.size, a, a_strides, b, b_strides).unwrap(), String::new);
        }
    }
    let rng = &mut random::rng(120);
    let cases = Vec::from_iter((0..12).map(|_| strided_case(rng)));
    for _ in random::rounds(60) {
        let case = &cases[rng.usize(..cases.len())];
        for_each_width!(test(case, rng): u8, [u8; 3], u32, f32, u128);
    }
}

#[test]
fn a_mistake_is_an_error_each_time_and_nothing_is_written() {
    let mut b = [0u8; 6];
    for _ in 0..3 {
        let named = |result| if let Err(Error::Argument(invalid)) = result { Some(invalid.argument) } else { None };
        assert_eq!(named(copy_strided(&[2, 3], b"abcdef", &[3], &mut b, &[1, 2])), Some(Argument::AStrides));
        assert_eq!(named(copy_strided(&[2, 3], b"abcdef", &[3, 1], &mut b, &[1, 1])), Some(Argument::BStrides));
        assert!(matches!(copy_strided(&[2, 3], b"abcde", &[3, 1], &mut b, &[1, 2]), Err(Error::Length { .. })));
    }
    assert_eq!(b, [0; 6]);
}

#[test]
fn a_cached_plan_with_options_does_not_serve_a_plain_copy() {
    let flipped = Plan::<u8>::builder(&[0], &[3]).a_strides(&[1]).b_strides(&[1]).flip(&[0]);
    let mut b = [0; 3];
    for _ in 0..3 {
        assert_eq!(flipped.clone().build_cached().unwrap().to_vec(b"abc"), b"cba");
        copy_strided(&[3], b"abc", &[1], &mut b, &[1]).unwrap();
        assert_eq!(&b, b"abc");
    }
}
