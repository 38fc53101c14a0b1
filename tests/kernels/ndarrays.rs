//! The `ndarray` functions against ndarray's own indexing.

use crate::random;
use fastrand::Rng;
use ndarray::{ArrayD, IxDyn, Slice};
use ttc::Error;

/// An array, and the slices that cut a view of `shape` out of it.
fn surrounding(rng: &mut Rng, shape: &[usize]) -> (ArrayD<f32>, Vec<Slice>) {
    let steps: Vec<isize> = shape.iter().map(|_| [1, 1, 1, -1, 2][rng.usize(..5)]).collect();
    let ends = shape.iter().zip(&steps).map(|(extent, step)| extent * step.unsigned_abs());
    let slices = ends.clone().zip(&steps).map(|(end, &step)| Slice::new(0, Some(end as isize), step)).collect();
    let outer: Vec<usize> = ends.map(|end| end + usize::from(rng.u8(..4) == 0)).collect();
    (ArrayD::from_shape_simple_fn(outer, || f32::from(rng.u8(..))), slices)
}

#[test]
fn any_view_into_any_view() {
    let rng = &mut random::rng(50);
    for _ in random::rounds(200) {
        let case = random::dense_case(rng, 3000);
        let ((a, a_slices), (mut b, b_slices)) = (surrounding(rng, &case.size), surrounding(rng, &case.out_size()));
        let a = a.slice_each_axis(|axis| a_slices[axis.axis.0]);
        let permuted = a.view().permuted_axes(IxDyn(&case.perm));
        let copy = ttc::ndarray::permuted(&a, &case.perm[..]).unwrap();
        assert!(copy.is_standard_layout());
        assert_eq!(copy, permuted);

        let (mut expected, part) = (b.clone(), |axis: ndarray::AxisDescription| b_slices[axis.axis.0]);
        expected.slice_each_axis_mut(part).scaled_add(2.0, &permuted);
        ttc::ndarray::accumulate(2.0, &a, &case.perm[..], 1.0, &mut b.slice_each_axis_mut(part)).unwrap();
        assert_eq!(b, expected);
        expected.slice_each_axis_mut(part).assign(&permuted);
        ttc::ndarray::assign(&a, &case.perm[..], &mut b.slice_each_axis_mut(part)).unwrap();
        assert_eq!(b, expected);
    }
}

#[test]
fn broadcast_and_empty_views() {
    let row = ndarray::Array1::from_iter(0..70u16);
    let rows = row.broadcast((33, 70)).unwrap();
    assert_eq!(ttc::ndarray::permuted(&rows, [1, 0]).unwrap(), rows.t());
    assert_eq!(ttc::ndarray::permuted(&ndarray::Array2::<u8>::zeros((0, 3)), [1, 0]).unwrap().dim(), (3, 0));
}

#[test]
fn bad_axes_and_shapes_are_errors() {
    let (a, mut b) = (ndarray::Array2::<u8>::ones((2, 3)), ndarray::Array2::<u8>::zeros((2, 3)));
    assert!(matches!(ttc::ndarray::permuted(&a, [0, 2]), Err(Error::Argument(_))));
    let error = ttc::ndarray::assign(&a, [1, 0], &mut b);
    assert_eq!(error, Err(Error::Shape { expected: vec![3, 2], actual: vec![2, 3] }));
    assert_eq!(b.sum(), 0);
}
