//! `View` and `ViewMut`, against the naive loop.

use crate::element::{Element, for_each_width};
use crate::naive::{Case, Trial};
use crate::random;
use fastrand::Rng;
use ttc::{Argument, Error, View, ViewMut};

/// The place of the element whose indices are all 0.
fn first(size: &[usize], strides: &[isize]) -> usize {
    size.iter().zip(strides).map(|(extent, &stride)| extent.saturating_sub(1) * stride.min(0).unsigned_abs()).sum()
}

#[test]
fn any_view_into_any_view_from_slices_and_from_pointers() {
    fn test<T: Element>(case: &Case, rng: &mut Rng) {
        let trial = Trial::<T, T>::moved(case, rng);
        let [a_strides, by_input] = case.strides();
        let (size, b_strides) = (case.out_size(), Vec::from_iter(case.perm.iter().map(|&axis| by_input[axis])));
        let from_slices = |a: &[T], b: &mut [T]| {
            let view = View::new(a, &case.size, &a_strides).unwrap().permuted(&case.perm).unwrap();
            ViewMut::new(b, &size, &b_strides).unwrap().assign(&view).unwrap();
        };
        trial.check((rng.usize(..64), 1), from_slices, String::new);
        // SAFETY: the slices hold both tensors.
        let from_pointers = |a: &[T], b: &mut [T]| unsafe {
            let view = View::from_raw(a.as_ptr().wrapping_add(first(&case.size, &a_strides)), &case.size, &a_strides);
            let out = ViewMut::from_raw(b.as_mut_ptr().wrapping_add(first(&size, &b_strides)), &size, &b_strides);
            let inverse = Vec::from_iter((0..size.len()).filter_map(|k| case.perm.iter().position(|&axis| axis == k)));
            out.unwrap().permuted(&inverse).unwrap().assign(&view.unwrap().threads(1)).unwrap();
        };
        trial.check((rng.usize(..64), 1), from_pointers, String::new);
    }
    let rng = &mut random::rng(130);
    for round in random::rounds(400) {
        // Most are tiny enough for plain loops.
        let case = &random::case(rng, if round % 8 == 0 { 5000 } else { 200 });
        for_each_width!(test(case, rng): u8, [u8; 3], u32, [u8; 6], u128);
    }
}

/// A long run of bytes has a loop of its own where B lies just after A within a page.
#[test]
fn long_runs_at_each_distance_within_a_page() {
    const PAGE: usize = 4096;
    let mut memory = vec![0u8; 16 * PAGE];
    let (a, rest) = memory.split_at_mut(8 * PAGE);
    random::rng(131).fill(a);
    // One run, and rows with gaps, which keep their distance in the first case and change it in the second.
    for (rows, a_pitch, b_pitch) in [(1, 0, 0), (3, 2 * PAGE, 2 * PAGE), (3, 2 * PAGE, 2 * PAGE + 9)] {
        for (distance, len) in (0..40).flat_map(|distance| [2047, 2048, 2049, 5003].map(|len| (distance, len))) {
            let mut expected = vec![0; rest.len()];
            for (row, k) in (0..rows).flat_map(|row| (0..len).map(move |k| (row, k))) {
                expected[distance + row * b_pitch + k] = a[row * a_pitch + k];
            }
            rest.fill(0);
            let view = View::new(a, &[rows, len], &[a_pitch.cast_signed(), 1]).unwrap();
            let mut out = ViewMut::new(&mut rest[distance..], &[rows, len], &[b_pitch.cast_signed(), 1]).unwrap();
            out.assign(&view).unwrap();
            assert!(*rest == expected, "{rows} rows of {len} bytes, at a distance of {distance}");
        }
    }
}

/// NumPy gives these for `np.arange(24).reshape(2, 3, 4)[:, ::-1, ::2].transpose(2, 0, 1).ravel()`.
#[test]
fn a_vector_is_row_major() {
    let a = Vec::from_iter(0..24u64);
    let view = View::new(&a, &[2, 3, 2], &[12, -4, 2]).unwrap().permuted(&[2, 0, 1]).unwrap();
    assert_eq!((view.size(), view.strides()), (&[2, 2, 3][..], &[2, 12, -4][..]));
    assert_eq!(view.to_vec(), [8, 4, 0, 20, 16, 12, 10, 6, 2, 22, 18, 14]);
    assert_eq!(View::new(&a, &[2, 2], &[0, 1]).unwrap().to_vec(), [0, 1, 0, 1]);
    assert_eq!(View::new(&a[5..], &[], &[]).unwrap().to_vec(), [5]);
    assert_eq!(View::new(&a, &[3, 0], &[99, 1]).unwrap().to_vec(), []);
    assert_eq!(View::new(&[(); 6], &[2, 3], &[1, 2]).unwrap().to_vec().len(), 6);
}

#[test]
fn conversions_and_scalars() {
    let (a, mut b) = ([1u8, 2, 3, 4, 5, 6], [f32::NAN; 6]);
    let view = View::new(&a, &[3, 2], &[1, 3]).unwrap();
    let mut out = ViewMut::new(&mut b, &[3, 2], &[2, 1]).unwrap();
    out.accumulate(2.0, &view, 0.0).unwrap();
    out.accumulate(0.5, &view, -1.0).unwrap();
    assert_eq!(b, [-1.5, -6.0, -3.0, -7.5, -4.5, -9.0]);
    ViewMut::new(&mut b, &[3, 2], &[2, 1]).unwrap().assign(&view).unwrap();
    assert_eq!(b, [1.0, 4.0, 2.0, 5.0, 3.0, 6.0]);
}

#[test]
fn a_mistake_is_an_error_and_nothing_is_written() {
    fn argument<T>(result: Result<T, Error>) -> Option<Argument> {
        if let Err(Error::Argument(invalid)) = result { Some(invalid.argument) } else { None }
    }
    let (a, mut b) = ([1u8; 6], [0u8; 6]);
    assert_eq!(argument(View::new(&a, &[2, 3], &[1])), Some(Argument::AStrides));
    assert_eq!(argument(View::new(&a, &[1; 65], &[1; 65])), Some(Argument::Size));
    assert_eq!(argument(View::new(&a, &[usize::MAX / 2, 3], &[0, 0])), Some(Argument::Size));
    assert_eq!(argument(View::new(&a, &[3], &[isize::MIN])), Some(Argument::AStrides));
    assert_eq!(argument(ViewMut::new(&mut b, &[2, 3], &[1, 1])), Some(Argument::BStrides));
    assert!(matches!(View::new(&a, &[2, 3], &[4, 1]), Err(Error::Length { expected: 7, actual: 6, .. })));
    let view = View::new(&a, &[2, 3], &[3, 1]).unwrap();
    assert_eq!([argument(view.permuted(&[0, 0])), argument(view.permuted(&[0]))], [Some(Argument::Perm); 2]);
    let mut out = ViewMut::new(&mut b, &[3, 2], &[2, 1]).unwrap();
    assert_eq!(out.assign(&view), Err(Error::Shape { expected: vec![2, 3], actual: vec![3, 2] }));
    assert_eq!(argument(out.threads(0).assign(&view.permuted(&[1, 0]).unwrap())), Some(Argument::Threads));
    assert_eq!(b, [0; 6]);
}
