//! Infinities, NaNs, signed zeros, rounding and division, against results that are written out or
//! come from num-complex.

use crate::naive::{Case, isas};
use crate::random;
use itertools::iproduct;
use ttc::{Complex32, Complex64, Plan, transpose};

const INF: f32 = f32::INFINITY;

fn bits(value: Complex64) -> [u64; 2] {
    [value.re, value.im].map(|part| if part.is_nan() { u64::MAX } else { part.to_bits() })
}

fn wide(value: Complex32) -> Complex64 {
    Complex64::new(value.re.into(), value.im.into())
}

/// Checks a tiny and a larger call, on each instruction set.
macro_rules! check {
    ($a:expr, $old:expr, $expected:expr, $($arguments:tt)*) => {
        check!(@size 2, $a, $old, $expected, $($arguments)*);
        check!(@size 19, $a, $old, $expected, $($arguments)*);
    };
    (@size $n:literal, $a:expr, $old:expr, $expected:expr, $($arguments:tt)*) => {
        for isa in isas() {
            let kernel = transpose!(perm = [1, 0], size = [$n, $n], $($arguments)*).with_isa(isa).unwrap();
            let mut b = [ttc::Complex::new($old.0, $old.1); $n * $n];
            kernel.run(&[Complex32::new($a.0, $a.1); $n * $n], &mut b);
            for found in b.map(|it| Complex64::new(f64::from(it.re), f64::from(it.im))) {
                assert_eq!(bits(found), bits(wide(Complex32::new($expected.0, $expected.1))), "{}", kernel.explain());
            }
        }
    };
}

#[test]
#[allow(clippy::useless_conversion, reason = "the macro serves both precisions")]
fn real_scalars_and_conjugation_touch_each_part_alone() {
    check!((INF, 1.0), (0.0, 0.0), (INF, -1.0), dtype = "c", conj = true);
    check!((1.0, 0.0), (0.0, 0.0), (1.0, -0.0), dtype = "c", conj = true);
    check!((1.0, f32::NAN), (0.0, 0.0), (1.0, f32::NAN), dtype = "cz");
    check!((4.0, -0.0), (0.0, 0.0), (4.0, -0.0), dtype = "cz");
    check!((INF, 1.0), (0.0, 0.0), (INF, 2.0), dtype = "c", alpha = 2);
    check!((INF, 1.0), (0.0, 0.0), (INF, 2.0), dtype = "c", alpha = Complex32::new(2.0, -0.0));
    check!((INF, 2.0), (1.0, 1.0), (INF, 3.0), dtype = "c", beta = 1);
    check!((1.0, 2.0), (INF, 1.0), (INF, 3.0), dtype = "c", alpha = Complex32::I, beta = 2);
}

#[test]
fn special_values_under_random_schedules_match_num_complex() {
    let parts = [0.0, -0.0, 1.5, -2.0, INF, -INF, f32::NAN];
    let scalars = [(0.0, 0.0), (1.0, 0.0), (-2.0, -0.0), (0.0, 1.0), (0.5, 3.0)].map(|(re, im)| Complex32::new(re, im));
    let times = |factor: Complex32, value: Complex32| if factor.im == 0.0 { value * factor.re } else { factor * value };
    let rng = &mut random::rng(110);
    for _ in random::rounds(150) {
        let (case, conj) = (random::dense_case(rng, 600), rng.bool());
        let [alpha, beta] = [(); 2].map(|()| scalars[rng.usize(..scalars.len())]);
        let mut special = |_| Complex32::new(parts[rng.usize(..parts.len())], parts[rng.usize(..parts.len())]);
        let [a, old] = [(); 2].map(|()| Vec::from_iter((0..case.size.iter().product()).map(&mut special)));
        let builder = case.builder::<Complex32, Complex32>().conj(conj);
        for (builder, isa) in iproduct!(random::pinned(rng, &builder, 2).iter().chain([&builder]), isas()) {
            // A plan has generated code for its own kind of scalars, and a table for any other.
            let own = if rng.bool() { builder.clone().alpha(alpha).beta(beta) } else { builder.clone() };
            let (plan, mut b) = (own.isa(isa).build().unwrap(), old.clone());
            plan.run_scaled(alpha, &a, beta, &mut b);
            for (from, to) in case.positions() {
                let product = times(alpha, if conj { a[from].conj() } else { a[from] });
                let expected = if beta == Complex32::ZERO { product } else { product + times(beta, old[to]) };
                assert_eq!(bits(wide(b[to])), bits(wide(expected)), "{alpha} {beta} {conj}\n{}", plan.explain());
            }
        }
    }
}

#[test]
fn conjugation_keeps_a_signalling_nan() {
    let nan = f32::from_bits(0x7f80_0001);
    for isa in isas() {
        let plan = Case::new(&[1, 0], &[9, 11]).builder::<Complex32, Complex32>().conj(true).isa(isa).build().unwrap();
        let b = plan.to_vec(&[Complex32::new(nan, nan); 99]);
        assert_eq!(bytemuck::cast_slice::<_, [u32; 2]>(&b), [[0x7f80_0001, 0xff80_0001]; 99]);
    }
}

#[test]
fn division_is_that_of_real_numbers() {
    const LEVELS: i32 = 255;
    const THREE: f32 = 3.0;
    macro_rules! alpha {
        ($alpha:expr) => {
            transpose!(perm = [0], size = [1], dtype = f64, alpha = $alpha).to_vec(&[1.0])[0]
        };
    }
    assert_eq!([alpha!(1 / 255), alpha!(1.0 / 255), alpha!(1 / LEVELS), alpha!({ 1 / LEVELS })], [1.0 / 255.0; 4]);
    assert_eq!([alpha!(3 / 2), alpha!(-(3 / 2) + 3), alpha!(6 / 4 * 2 - 1.5), alpha!((LEVELS + 3) / 172)], [1.5; 4]);
    assert_eq!([alpha!(7 % 4), alpha!(1 << 2), alpha!(-(LEVELS / 2) * 2)], [3.0, 4.0, -255.0]);
    // Floats keep the precision that they are written in.
    assert_eq!(alpha!(1.0 / THREE), f64::from(1.0f32 / 3.0));
    let mut b = [4.0];
    transpose!(perm = [0], size = [1], alpha = 1 / 255, beta = 1 / 2).run(&[0.0], &mut b);
    assert_eq!(b, [2.0]);
}

/// The expected values are NumPy's `np.clip(np.rint(np.nan_to_num(x)), least, most)`.
#[test]
fn integers_round_to_nearest_even_and_saturate() {
    let a = [0.5, 1.5, 2.5, -0.5, -1.5, 254.5, 255.5, 32767.5, 65534.5, 1e10, -4e4, INF, -INF, f32::NAN].repeat(9);
    for isa in isas() {
        let bytes = Plan::<f32, u8>::builder(&[0], &[126]).isa(isa).build().unwrap().to_vec(&a);
        assert_eq!(bytes, [0, 2, 2, 0, 0, 254, 255, 255, 255, 255, 0, 255, 0, 0].repeat(9));
        let words = Plan::<f32, u16>::builder(&[0], &[126]).isa(isa).build().unwrap().to_vec(&a);
        assert_eq!(words, [0, 2, 2, 0, 0, 254, 256, 32768, 65534, 65535, 0, 65535, 0, 0].repeat(9));
        let signed = Plan::<f32, i16>::builder(&[0], &[126]).isa(isa).build().unwrap().to_vec(&a);
        assert_eq!(signed, [0, 2, 2, 0, -2, 254, 256, 32767, 32767, 32767, -32768, 32767, -32768, 0].repeat(9));
    }
    let printed = transpose!(perm = [0], size = [126], dtype = f32, out_dtype = i16).to_vec(&a);
    assert_eq!(printed, [0, 2, 2, 0, -2, 254, 256, 32767, 32767, 32767, -32768, 32767, -32768, 0].repeat(9));
    let levels = transpose!(perm = [0], size = [3], dtype = f32, out_dtype = u8, alpha = 255);
    assert_eq!(levels.to_vec(&[-0.1, 0.2, 1.01]), [0, 51, 255]);
}

/// Every tie of both types, its neighbours, infinities and NaNs, against the crate `half`.
#[cfg(feature = "half")]
#[test]
fn halves_round_to_nearest_even() {
    use ttc::{bf16, f16};
    let low_bits = [0, 1, 0x0fff, 0x1000, 0x1001, 0x3000, 0x7fff, 0x8000, 0x8001, 0xffff];
    let a = Vec::from_iter(iproduct!(0..1u32 << 16, low_bits).map(|(high, low)| f32::from_bits(high << 16 | low)));
    macro_rules! check {
        ($half:ident) => {
            for isa in isas() {
                let printed = transpose!(perm = [0], size = [655_360], dtype = f32, out_dtype = $half).with_isa(isa);
                let planned = Plan::<f32, $half>::builder(&[0], &[a.len()]).isa(isa).build();
                for b in [printed.unwrap().to_vec(&a), planned.unwrap().to_vec(&a)] {
                    let same = |(&x, y): (&f32, &$half)| {
                        if x.is_nan() { y.is_nan() } else { $half::from_f32(x).to_bits() == y.to_bits() }
                    };
                    assert!(a.iter().zip(&b).all(same), "{isa}");
                }
            }
        };
    }
    check!(f16);
    check!(bf16);
}

/// The expected bits are NumPy's. Rounding to `f32` first would make the second and the fourth a tie.
#[cfg(feature = "half")]
#[test]
fn doubles_are_rounded_to_f16_only_once() {
    let (tie, hair) = (2f64.powi(-11), 2f64.powi(-40));
    let a = [1.0 + tie, 1.0 + tie + hair, 1.0 + 3.0 * tie, 1.0 + 3.0 * tie - hair, 1e300, -1e-300, f64::INFINITY]
        .repeat(20);
    for isa in isas() {
        let b = Plan::<f64, ttc::f16>::builder(&[0], &[140]).isa(isa).build().unwrap().to_vec(&a);
        assert_eq!(
            bytemuck::cast_slice::<_, u16>(&b),
            [0x3c00, 0x3c01, 0x3c02, 0x3c01, 0x7c00, 0x8000, 0x7c00].repeat(20)
        );
    }
}
