//! A scale and an offset by channel, and flips.

use crate::element::{Element, Pair, for_each_pair};
use crate::naive::{Case, Layout, Trial, isas};
use crate::random;
use fastrand::Rng;
use ttc::{Argument, Complex32, Error, Transpose, transpose};

#[test]
fn random_problems_under_random_schedules() {
    fn test<A: Pair<B>, B: Element>(rng: &mut Rng) {
        let case = random::case(rng, 6000);
        let axis = rng.usize(..case.size.len());
        let [scale, offset] = [(); 2].map(|()| Vec::from_iter((0..case.size[axis]).map(|_| A::Scalar::random(rng))));
        let trial = Trial::<A, B>::per_channel(&case, rng, axis, [&scale, &offset]);
        let builder = case.builder().per_channel(axis, &scale, &offset);
        trial.check_plan(&builder.clone().streaming_stores(rng.bool()), (rng.usize(..64), rng.usize(..64)));
        #[cfg(unix)]
        crate::guards::check(rng, &trial, &builder);
    }
    let rng = &mut random::rng(100);
    for _ in random::rounds(12) {
        for_each_pair!(test(rng));
    }
}

/// Each element of a row of B has the next channel, so the lists are read where they lie.
#[test]
fn a_long_channel_axis() {
    let rng = &mut random::rng(102);
    for count in [65, 81, 129, 2001] {
        let case = Case::new(&[1, 0], &[5, count]);
        let [scale, offset] = [(); 2].map(|()| Vec::from_iter((0..count).map(|_| rng.f32())));
        let trial = Trial::<u8, f32>::per_channel(&case, rng, 1, [&scale, &offset]);
        trial.check_plan(&case.builder().per_channel(1, &scale, &offset), (1, 3));
    }
    const SCALE: [f32; 100] = [0.5; 100];
    let halved = transpose!(perm = [1, 0], size = [2, 100], channel_axis = 1, scale = SCALE).to_vec(&[3.0; 200]);
    assert_eq!(halved, [1.5; 200]);
}

/// The periods lie on both sides of a table's length, and the repeats of those that get a stretch of their own.
#[test]
fn every_kind_of_stretch() {
    fn test<A: Pair<B>, B: Element>(rng: &mut Rng, repeats: usize, count: usize) {
        let (step, backwards) = (rng.isize(1..3), if rng.bool() { -1 } else { 1 });
        let strides =
            vec![step, backwards * step * repeats as isize, step * (repeats * count) as isize + rng.isize(0..2)];
        let case = Case { b: Layout::Strides(strides), ..Case::new(&[0, 1, 2], &[repeats, count, 3]) };
        let [scale, offset] = [(); 2].map(|()| Vec::from_iter((0..count).map(|_| A::Scalar::random(rng))));
        let trial = Trial::<A, B>::per_channel(&case, rng, 1, [&scale, &offset]);
        trial.check_plan(&case.builder().per_channel(1, &scale, &offset), (rng.usize(..64), rng.usize(..64)));
    }
    let rng = &mut random::rng(103);
    for (repeats, count) in itertools::iproduct!([1, 2, 5, 47, 96], [3, 129, 257, 513]) {
        for_each_pair!(test(rng, repeats, count): f32 => u8, u8 => f32, Complex32 => Complex32);
    }
}

#[test]
fn an_image_there_and_back() {
    const SCALE: [f32; 3] = [0.5, 0.25, 2.0];
    const HEIGHT: usize = 301;
    const THERE: Transpose<u8, f32> = transpose!(
        perm = [2, 0, 1],
        size = [301, 403, 3],
        order = row_major,
        dtype = u8,
        out_dtype = f32,
        flip = [2],
        channel_axis = 2,
        scale = SCALE,
        offset = [-1, 1 / 2, 3.0],
    );
    const BACK: Transpose<f32, u8> = transpose!(
        perm = [1, 2, 0],
        size = [3, HEIGHT, 403],
        order = row_major,
        dtype = f32,
        out_dtype = u8,
        channel_axis = 0,
        scale = [2, 4, 0.5],
        offset = [2, -2, -1.5],
    );
    let case = Case { row_major: true, flip: vec![2], ..Case::new(&[2, 0, 1], &[301, 403, 3]) };
    let trial = Trial::<u8, f32>::per_channel(&case, &mut random::rng(101), 2, [&SCALE, &[-1.0, 0.5, 3.0]]);
    let reversed: Vec<u8> = trial.a.chunks(3).flat_map(|pixel| [pixel[2], pixel[1], pixel[0]]).collect();
    for isa in isas() {
        let (there, back) = (THERE.with_isa(isa).unwrap(), BACK.with_isa(isa).unwrap());
        trial.check((1, 3), |a, b| there.run(a, b), || there.explain());
        assert!(back.to_vec(&trial.expected) == reversed, "{isa}");
    }
}

#[test]
fn one_list_alone_and_a_tiny_tensor() {
    let scaled = transpose!(perm = [0], size = [2], channel_axis = 0, scale = [2, 3]).to_vec(&[-0.0, 1.0]);
    assert_eq!(scaled.iter().map(|it| it.to_bits()).collect::<Vec<_>>(), [(-0.0f32).to_bits(), 3f32.to_bits()]);
    let shifted =
        transpose!(perm = [0], size = [2], dtype = "c", conj = true, channel_axis = 0, offset = [1, Complex32::I]);
    assert_eq!(shifted.to_vec(&[Complex32::new(1.0, 3.0); 2]), [Complex32::new(2.0, -3.0), Complex32::new(1.0, -2.0)]);
}

#[test]
fn run_scaled_is_refused() {
    let (kernel, mut b) = (transpose!(perm = [0], size = [2], channel_axis = 0, scale = [2, 3]), [7.0; 2]);
    let error = kernel.try_run_scaled(1.0, &[1.0; 2], 0.0, &mut b);
    assert!(matches!(error, Err(Error::Argument(invalid)) if invalid.argument == Argument::Scale));
    assert_eq!(b, [7.0; 2]);
}

/// NumPy's `rot90(a, -1)`, `rot90(a)`, `rot90(a, 2)` and `fliplr(a)`.
#[test]
fn turns_and_mirrors() {
    macro_rules! moved {
        ($perm:expr, $flip:expr) => {
            transpose!(perm = $perm, size = [2, 3], order = row_major, dtype = u8, flip = $flip).to_vec(b"abcdef")
        };
    }
    let found = [moved!([1, 0], [0]), moved!([1, 0], [1]), moved!([0, 1], [0, 1]), moved!([0, 1], [1])];
    assert_eq!(found, [b"daebfc", b"cfbead", b"fedcba", b"cbafed"]);
}
