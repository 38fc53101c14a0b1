//! The test for overlap, against sets of addresses.

use fastrand::Rng;
use std::collections::HashSet;
use ttc_plan::{Footprint, Overlap};

fn bytes(tensor: &Footprint) -> HashSet<usize> {
    let mut bytes = HashSet::from_iter(tensor.start..tensor.start + tensor.element);
    for &(extent, stride) in &tensor.axes {
        bytes = bytes.iter().flat_map(|byte| (0..extent).map(move |k| byte + k * stride)).collect();
    }
    bytes
}

#[test]
fn two_tensors_overlap_just_if_they_share_an_address() {
    let (mut rng, mut apart) = (Rng::with_seed(0), 0);
    for _ in 0..5000 {
        let (unit, longest) = ([1, 4, 8][rng.usize(..3)], [6, 30, 200][rng.usize(..3)]);
        let [a, b] = [(); 2].map(|()| Footprint {
            start: 1000 + unit * rng.usize(..longest),
            element: unit * rng.usize(1..3),
            axes: (0..rng.usize(..4)).map(|_| (rng.usize(1..6), unit * rng.usize(..longest))).collect(),
        });
        let expected = if bytes(&a).is_disjoint(&bytes(&b)) { Overlap::Apart } else { Overlap::Shared };
        assert_eq!([a.overlap(&b), b.overlap(&a)], [expected; 2], "{:?} and {:?}", a.axes, b.axes);
        apart += usize::from(expected == Overlap::Apart);
    }
    assert!((1000..4000).contains(&apart), "{apart}");
}

#[test]
fn large_sections_of_one_array_are_decided() {
    let section = |first: usize, steps: [usize; 3]| {
        let axes = [8, 8 * 1001, 8 * 1001 * 1001].into_iter().zip(steps).map(|(stride, step)| (300, stride * step));
        Footprint { start: 8 * first, element: 8, axes: axes.collect() }
    };
    assert_eq!(section(0, [2, 2, 3]).overlap(&section(1, [2, 3, 2])), Overlap::Apart);
    assert_eq!(section(0, [2, 2, 3]).overlap(&section(1, [3, 3, 2])), Overlap::Shared);
}

/// Each stride is 2 modulo 1024, and there are too few for them to add up to the distance, which is 512 modulo 1024.
#[test]
fn a_hard_subset_sum_ends_undecided() {
    let mut rng = Rng::with_seed(1);
    let axes = Vec::from_iter((0..40).map(|_| (2, 1024 * rng.usize(10_000..20_000) + 2)));
    let a = Footprint { start: 0, element: 1, axes };
    let b = Footprint { start: 1024 * 300_000 + 512, element: 1, axes: Vec::new() };
    assert_eq!(a.overlap(&b), Overlap::Unknown);
}
