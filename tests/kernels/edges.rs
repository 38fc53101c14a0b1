//! The kinds of fault that users of other transposition libraries have reported.

use crate::element::{for_each_pair, for_each_width};
use crate::naive::{Case, Layout, Trial, check_move, check_scaled, isas};
use crate::random;
use itertools::iproduct;
use ttc::{Plan, transpose};

#[test]
fn degenerate_shapes() {
    let rng = &mut random::rng(70);
    let padded =
        |a: &[usize], b: &[usize], case| Case { a: Layout::Outer(a.to_vec()), b: Layout::Outer(b.to_vec()), ..case };
    for case in [
        Case::new(&[], &[]),
        Case::new(&[0], &[1]),
        Case::new(&[0], &[1000]),
        Case::new(&[2, 0, 1], &[1, 1, 1]),
        Case::new(&[2, 0, 1], &[40, 0, 50]),
        padded(&[9, 4], &[7, 9], Case::new(&[1, 0], &[9, 0])),
        padded(&[35, 20], &[37, 20], Case::new(&[0, 1], &[35, 20])),
        padded(&[3, 35, 20], &[20, 2, 35], Case::new(&[2, 0, 1], &[1, 35, 20])),
        padded(&[35, 4, 20], &[5, 20, 35], Case::new(&[1, 2, 0], &[35, 1, 20])),
    ] {
        for_each_width!(check_move(&case, rng));
        for_each_pair!(check_scaled(&case, rng));
    }
    assert_eq!(transpose!(perm = [], size = [], alpha = 2).to_vec(&[4.0]), [8.0]);
    assert_eq!(transpose!(perm = [1, 0], size = [0, 100]).to_vec(&[]), []);
    assert_eq!(transpose!(perm = [1, 0], size = [10, 10], dtype = ()).to_vec(&[(); 100]).len(), 100);
}

#[test]
fn beta_zero_never_reads_b() {
    let rng = &mut random::rng(71);
    for (size, poison) in iproduct!([[3, 3], [17, 35], [2, 99], [99, 3]], [f32::NAN, f32::INFINITY]) {
        let case = Case::new(&[1, 0], &size);
        let mut trial = Trial::<f32, f32>::scaled(&case, rng, (3.0, 0.0, false));
        trial.before.fill(poison);
        trial.check_plan(&case.builder().alpha(3.0).beta(-0.0), (0, 1));
        for isa in isas() {
            let update = case.builder().beta(1.0).isa(isa).build().unwrap();
            trial.check((0, 1), |a, b| update.run_scaled(3.0, a, 0.0, b), || update.explain());
        }
    }
    let mut b = [f32::NAN; 4];
    transpose!(perm = [1, 0], size = [2, 2], beta = 1).run_scaled(2.0, &[1.0, 2.0, 3.0, 4.0], 0.0, &mut b);
    assert_eq!(b, [2.0, 6.0, 4.0, 8.0]);
}

#[test]
fn a_plain_permutation_keeps_every_bit() {
    // -0.0, the least subnormal, a signalling NaN, and a quiet one with a payload.
    let special = [0x8000_0000, 1, 0x7f80_0001, 0xffc1_2345, 0x3f80_0000].map(f32::from_bits);
    for size in [[3, 3], [17, 35], [3, 99]] {
        let case = Case::new(&[1, 0], &size);
        let mut trial = Trial::<f32, f32>::moved(&case, &mut random::rng(72));
        for (from, to) in case.positions() {
            (trial.a[from], trial.expected[to]) = (special[from % 5], special[from % 5]);
        }
        trial.check_plan(&case.builder().alpha(1.0).conj(true), (0, 0));
        let scaled = case.builder().alpha(2.0).build().unwrap();
        trial.check((0, 0), |a, b| scaled.run_scaled(1.0, a, 0.0, b), || scaled.explain());
    }
    let moved = transpose!(perm = [0], size = [5], alpha = 1.0, beta = 0.0).to_vec(&special);
    assert_eq!(bytemuck::cast_slice::<f32, u32>(&moved), special.map(f32::to_bits));
}

/// Every half-precision number, the midpoints between neighbours, and what lies just off those.
#[cfg(feature = "half")]
#[test]
fn halves_round_to_nearest_even() {
    use half::{bf16, f16};
    let near = |bits: u32| [0, 0xfff, 0x1000, 0x1001, 0x7fff, 0x8000, 0x8001].map(|low| f32::from_bits(bits | low));
    let all = (0..=u16::MAX).flat_map(|bits| [f16::from_bits(bits).to_f32().to_bits(), u32::from(bits) << 16]);
    let singles: Vec<f32> = all.flat_map(near).collect();
    let same = |x: f32, y: f32| x.to_bits() == y.to_bits() || (x.is_nan() && y.is_nan());
    for isa in isas() {
        let size = [singles.len()];
        let halves = Plan::<f32, f16>::builder(&[0], &size).isa(isa).build().unwrap().to_vec(&singles);
        let brains = Plan::<f32, bf16>::builder(&[0], &size).isa(isa).build().unwrap().to_vec(&singles);
        let back = Plan::<f16, f32>::builder(&[0], &size).isa(isa).build().unwrap().to_vec(&halves);
        for (k, &single) in singles.iter().enumerate() {
            assert!(same(back[k], f16::from_f32(single).to_f32()), "{single:e} on {isa}");
            assert!(same(brains[k].to_f32(), bf16::from_f32(single).to_f32()), "{single:e} on {isa}");
        }
    }
}

#[cfg(target_pointer_width = "64")]
#[test]
#[ignore = "needs 9 GiB of memory"]
fn more_than_four_billion_elements() {
    const ROW: usize = (1 << 31) + 40_001;
    let value = |k: usize| (k.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as u8;
    let (a, mut b) = (Vec::from_iter((0..2 * ROW).map(value)), vec![0; 2 * ROW]);
    transpose!(perm = [1, 0], size = [2_147_523_649, 2], dtype = u8).run(&a, &mut b);
    assert!(b.iter().enumerate().all(|(k, &byte)| byte == value(k / 2 + k % 2 * ROW)));
    Plan::<u8>::builder(&[1, 0], &[2, ROW]).build().unwrap().run(&a, &mut b);
    assert!(b.iter().enumerate().all(|(k, &byte)| byte == value(k % ROW * 2 + k / ROW)));
    let (x, y) = (65_537, 65_536);
    transpose!(perm = [1, 0], size = [65_537, 65_536], dtype = u8).run(&a[..x * y], &mut b[..x * y]);
    assert!(b[..x * y].iter().enumerate().all(|(k, &byte)| byte == value(k % y * x + k / y)));
}
