//! One-shot copies, and the cache of plans behind them.

use crate::element::{Element, for_each_width};
use crate::measured::CALLS_THAT_PAY;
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

/// `tests/assembled.rs` fills the cache past its bound.
#[test]
fn random_strides_are_right_when_new_and_once_planned() {
    fn test<T: Element>((case, [a_strides, b_strides]): &(Case, [Vec<isize>; 2]), rng: &mut Rng) {
        let trial = Trial::<T, T>::moved(case, rng);
        let copy = |a: &[T], b: &mut [T]| copy_strided(&case.size, a, a_strides, b, b_strides).unwrap();
        let mut b = trial.before.clone();
        trial.check((rng.usize(..64), 1), copy, String::new);
        (0..CALLS_THAT_PAY).for_each(|_| copy(&trial.a, &mut b));
        trial.check((rng.usize(..64), 1), copy, String::new);
    }
    let rng = &mut random::rng(120);
    for _ in random::rounds(30) {
        let case = &strided_case(rng);
        for_each_width!(test(case, rng): u8, [u8; 3], u32, f32, u128);
    }
}

/// A one-shot call has a quick check of its own.
#[test]
fn a_copy_is_refused_just_when_a_plan_is() {
    let (rng, mut accepted) = (&mut random::rng(121), 0);
    let (a, mut b) = ([7u16; 600], [0u16; 600]);
    for _ in random::rounds(30_000) {
        let rank = rng.usize(..5);
        let huge = |rng: &mut Rng| [isize::MAX, isize::MIN, 1 << 62, 1 << 32, -(1 << 61)][rng.usize(..5)];
        let mut list = |range: std::ops::Range<isize>| {
            Vec::from_iter((0..rank).map(|_| if rng.u8(..30) == 0 { huge(rng) } else { rng.isize(range.clone()) }))
        };
        let (size, a_strides, b_strides) = (list(0..5), list(-9..9), list(-30..30));
        let size = Vec::from_iter(size.into_iter().map(isize::unsigned_abs));
        let plan = Plan::<u16>::builder(&Vec::from_iter(0..rank), &size).a_strides(&a_strides).b_strides(&b_strides);
        let found = copy_strided(&size, &a, &a_strides, &mut b, &b_strides);
        assert_eq!(
            found,
            plan.build_cached().and_then(|plan| plan.try_run(&a, &mut b)),
            "{size:?} {a_strides:?} {b_strides:?}"
        );
        accepted += u64::from(found.is_ok());
    }
    assert!(accepted > random::rounds(30_000).end / 3);
}

#[test]
fn uninitialised_memory_is_given_back_only_without_gaps() {
    let mut memory = [std::mem::MaybeUninit::new(b'.'); 7];
    let mut copy = |strides: [isize; 2], threads| {
        ttc::copy_strided_uninit(&[2, 3], b"abcdef", &[3, 1], &mut memory, &strides, threads)
            .map(|it| it.map(|b| b.to_vec()))
    };
    assert_eq!(copy([-1, 2], None), Ok(Some(b"daebfc".to_vec())));
    assert_eq!(copy([4, 1], Some(1)), Ok(None));
    assert!(matches!(copy([1, 2], Some(0)), Err(Error::Argument(invalid)) if invalid.argument == Argument::Threads));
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
