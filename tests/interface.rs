//! A program that uses the whole public interface, under the strictest lints. Released programs
//! look like this one, so it may grow, but what is here must keep compiling and passing.

#![forbid(unsafe_code)]
#![deny(warnings, clippy::pedantic)]
#![expect(clippy::missing_errors_doc, clippy::missing_panics_doc, reason = "`check-private-items` reaches the tests")]

use std::mem::MaybeUninit;
use ttc::{
    Argument, Complex, Complex32, Complex64, Convert, Error, Isa, Operand, Plan, Scale, Transpose, TuningFile,
    transpose,
};

const ROTATE: Transpose<f32> = transpose!(perm = [2, 0, 1], size = [20, 30, 40], dtype = f32);
static PAIR: [Transpose<u8>; 2] =
    [transpose!(perm = [1, 0], size = [2, 3], dtype = u8), transpose!(perm = [1, 0], size = [3, 2], dtype = u8)];

fn ramp(len: u16) -> Vec<f32> {
    (0..len).map(f32::from).collect()
}

#[test]
fn every_method() -> Result<(), Box<dyn std::error::Error>> {
    fn shareable<T: Copy + Send + Sync + std::fmt::Debug>(value: T) -> T {
        value
    }
    let (a, kernel) = (ramp(24_000), shareable(ROTATE).with_isa(Isa::Portable)?);
    let expected: Vec<f32> = kernel.to_vec(&a);
    assert_eq!(expected[..3], [0.0, 600.0, 1200.0]);
    let mut b = vec![0.0; a.len()];
    ROTATE.run(&a, &mut b);
    ROTATE.try_run(&a, &mut b)?;
    ROTATE.run_scaled(2.0, &a, 1.0, &mut b);
    ROTATE.try_run_scaled(-2.0, &a, 1.0, &mut b)?;
    assert_eq!(b, expected);
    let mut memory = vec![MaybeUninit::uninit(); a.len()];
    assert_eq!(ROTATE.run_uninit(&a, &mut memory), expected);
    assert_eq!(ROTATE.try_run_uninit(&a, &mut memory)?, expected);
    b.clone_from(&a);
    ROTATE.run_in_place(&mut b);
    assert_eq!(b, expected);
    assert!(matches!(
        ROTATE.try_run_in_place(&mut []),
        Err(Error::Length { operand: Operand::A, expected: 24_000, actual: 0, .. })
    ));
    assert!(ROTATE.explain().contains("heuristic"));
    assert_eq!(PAIR[1].to_vec(&PAIR[0].to_vec(b"abcdef")), b"abcdef");
    Ok(())
}

#[test]
fn every_argument_of_the_macro_and_the_builder() -> Result<(), Error> {
    let kernel: Transpose<Complex32, Complex64> = transpose!(
        perm = [1, 0],
        size = [20, 30],
        dtype = Complex<f32>,
        out_dtype = ttc::num_complex::Complex64,
        order = row_major,
        alpha = Complex64::new(0.0, 2.0),
        beta = -1,
        conj = true,
        lda = [20, 32],
        ldb = [30, 21],
        threads = 2,
        blockings = [(16, 16), (32, 8)],
        loop_orders = [[0, 1], [1, 0]],
        prefetch_distances = [0, 5],
        streaming_stores = false,
        max_implementations = -1,
    );
    let file = TuningFile::parse("format = 1", "empty.toml")?;
    let builder = Plan::<Complex32, Complex64>::builder(&[1, 0], &[20, 30]).col_major().row_major();
    let builder = builder.alpha(Complex64::new(0.0, 2.0)).beta((-1.0).into()).conj(true).lda(&[20, 32]).ldb(&[30, 21]);
    let builder = builder.threads(2).blockings(&[(16, 16)]).loop_orders(&[[0, 1]]).prefetch_distances(&[5]);
    let builder = builder.streaming_stores(false).max_implementations(-1).isa(Isa::Portable).tuning(&file);
    let a: Vec<_> = ramp(640).into_iter().map(|re| Complex32::new(re, 1.0)).collect();
    let mut b = vec![Complex64::ONE; 630];
    kernel.run(&a, &mut b);
    assert_eq!(b[1], Complex64::new(1.0, 64.0));
    for plan in [builder.clone().build()?, builder.a_strides(&[32, 1]).b_strides(&[21, 1]).build()?] {
        let mut other = vec![Complex64::ONE; 630];
        plan.clone().run(&a, &mut other);
        assert_eq!(other, b);
    }
    let error = Plan::<f32>::builder(&[0, 0], &[1, 1]).build().unwrap_err();
    assert!(matches!(error, Error::Argument(ttc::InvalidArgument { argument: Argument::Perm, index: Some(1), .. })));
    Ok(())
}

#[test]
fn pinned_schedules() -> Result<(), Error> {
    const TEXT: &str =
        "tile=square groups=1x1 blocking=64x64 panel=16x32 loops=1,0 prefetch=4 stores=aligned threaded=true";
    let kernel = transpose!(
        perm = [1, 0],
        size = [100, 90],
        schedule =
            "tile=square groups=1x1 blocking=64x64 panel=16x32 loops=1,0 prefetch=4 stores=aligned threaded=true"
    );
    let plan = Plan::<f32>::builder(&[1, 0], &[100, 90]).schedule(TEXT).build()?;
    assert!(kernel.explain().contains(TEXT));
    assert_eq!(kernel.to_vec(&ramp(9000)), plan.to_vec(&ramp(9000)));
    Ok(())
}

#[test]
fn every_way_to_name_a_type() {
    #[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
    #[repr(C)]
    struct Pixel([u16; 3]);
    type Real = f64;
    macro_rules! codes {
        ($($code:literal: $a:ty => $b:ty),*) => {$(
            let kernel: Transpose<$a, $b> = transpose!(perm = [1, 0], size = [9, 9], dtype = $code);
            assert_eq!(kernel.to_vec(&[<$a>::from(1.5); 81]), vec![<$b>::from(1.5); 81]);
        )*};
    }
    codes!("s": f32 => f32, "d": f64 => f64, "sd": f32 => f64, "ds": f64 => f32);
    codes!("c": Complex32 => Complex32, "z": Complex64 => Complex64, "cz": Complex32 => Complex64, "zc": Complex64 => Complex32);
    let pixels: Vec<_> = (0..90).map(|k| Pixel([k; 3])).collect();
    assert_eq!(transpose!(perm = [1, 0], size = [9, 10], dtype = Pixel).to_vec(&pixels)[1], Pixel([9; 3]));
    assert_eq!(transpose!(perm = [0], size = [70], dtype = Real, alpha = 0.1).to_vec(&[1.0; 70]), vec![0.1; 70]);
    assert_eq!(transpose!(perm = [0], size = [2], dtype = i128, alpha = 1, beta = 0).to_vec(&[-1, 2]), [-1, 2]);
}

/// The macro takes `u8` for one byte, and must notice that it is wrong.
#[test]
fn a_built_in_name_for_another_type() {
    #[expect(non_camel_case_types)]
    type u8 = u64;
    let b = transpose!(perm = [1, 0], size = [30, 20], dtype = u8).to_vec(&(0..600).collect::<Vec<_>>());
    assert!(b.iter().zip(0..).all(|(&value, k)| value == k % 20 * 30 + k / 20));
}

#[test]
fn named_constants_and_generics() {
    const ROWS: usize = 20;
    const COLS: usize = 15;
    const PERM: [usize; 2] = [1, 0];
    const SLICE: &[usize] = &[ROWS + 1, 30];
    const HALF: f32 = 0.5;
    fn generic<T: Convert<T>, const M: usize, const N: usize>(a: &[T]) -> Vec<T> {
        transpose!(perm = [1, 0], size = [M, N], dtype = T).to_vec(a)
    }
    fn doubled<T: Scale<T>, const N: usize>(a: &[T]) -> Vec<T> {
        transpose!(perm = [1, 0], size = [N, 2 * N], dtype = T, alpha = 2).to_vec(a)
    }
    let (a, literal) = (ramp(600), transpose!(perm = [1, 0], size = [4 * 5, 30]));
    assert_eq!(transpose!(perm = PERM, size = [ROWS, 2 * COLS], threads = ROWS / 10).to_vec(&a), literal.to_vec(&a));
    assert_eq!(generic::<f32, 20, 30>(&a), literal.to_vec(&a));
    assert_eq!(generic::<f32, 30, 20>(&literal.to_vec(&a)), a);
    assert_eq!(generic::<u8, 2, 3>(b"abcdef"), b"acebdf");
    assert_eq!(doubled::<f32, 10>(&a[..200])[..2], [0.0, 20.0]);
    let mut b = vec![4.0; 600];
    transpose!(perm = PERM, size = [ROWS, 30], lda = SLICE, alpha = HALF, beta = HALF).run(&ramp(630), &mut b);
    assert_eq!(b[..2], [2.0, 12.5]);
    assert_eq!(transpose!(perm = [2, 1, 0], size = [2; 3], dtype = u8).to_vec(b"abcdefgh"), b"aecgbfdh");
}

#[test]
fn flips_channels_and_one_shot_copies() -> Result<(), Error> {
    fn moved<T: ttc::Permute<T>>(a: &[T]) -> Result<Vec<T>, Error> {
        Ok(Plan::<T>::builder(&[1, 0], &[2, 2]).flip(&[0]).build_cached()?.to_vec(a))
    }
    assert_eq!(moved(&['a', 'b', 'c', 'd'])?, ['b', 'd', 'a', 'c']);
    let kernel = transpose!(
        perm = [2, 0, 1],
        size = [10, 20, 3],
        order = row_major,
        dtype = u8,
        out_dtype = f32,
        flip = [2],
        channel_axis = 2,
        scale = [0.017, 0.018, 0.017],
        offset = [-2.1, -2.0, -1.8],
    );
    let builder = Plan::<u8, f32>::builder(&[2, 0, 1], &[10, 20, 3]).row_major().flip(&[2]);
    let plan = builder.per_channel(2, &[0.017, 0.018, 0.017], &[-2.1, -2.0, -1.8]).build()?;
    let pixels = [10, 20, 30].repeat(200);
    assert_eq!(kernel.to_vec(&pixels), plan.to_vec(&pixels));
    let mut b = [0; 4];
    ttc::copy_strided(&[2, 2], b"abcd", &[1, -2], &mut b, &[2, 1])?;
    assert_eq!((&b, plan.spans()), (b"cadb", [600; 2]));
    assert!(TuningFile::open("no-such-file.toml").is_err());
    Ok(())
}

#[cfg(feature = "half")]
#[test]
fn half_precision() {
    let b = transpose!(perm = [0], size = [99], dtype = f32, out_dtype = ttc::bf16).to_vec(&[1.5; 99]);
    assert_eq!(b, [half::bf16::from_f32(1.5); 99]);
    assert_eq!(
        transpose!(perm = [0], size = [1], dtype = ttc::f16, beta = 1).to_vec(&[ttc::f16::ONE]),
        [half::f16::ONE]
    );
}

#[cfg(feature = "ndarray")]
#[test]
fn arrays() -> Result<(), Error> {
    let a = ndarray::array![[1.0f32, 2.0], [3.0, 4.0]];
    let mut b = ttc::ndarray::permuted(&a, [1, 0])?;
    ttc::ndarray::assign(&a, [1, 0], &mut b)?;
    ttc::ndarray::accumulate(1.0, &a.view(), (1, 0), 1.0, &mut b.view_mut())?;
    assert_eq!(b, &a.t() * 2.0);
    Ok(())
}

#[test]
fn one_function_takes_any_kernel_and_any_scalars() {
    fn doubled<T: ttc::Scale<T, Scalar = T> + ttc::Scalar>(
        kernel: &ttc::Kernel<T, T, impl ttc::KernelSource<T>>,
        a: &[T],
    ) -> Vec<T> {
        let mut b = a.to_vec();
        kernel.run_scaled(T::from_parts(&[2.0, 0.0]), a, T::from_parts(&[0.0; 2]), &mut b);
        b
    }
    let builder = ttc::Plan::<f64>::builder(&[1, 0], &[2, 2]);
    assert!(format!("{builder:?}").contains("size: [2, 2]"));
    assert_eq!(doubled(&builder.build().unwrap(), &[1.0, 2.0, 3.0, 4.0]), [2.0, 6.0, 4.0, 8.0]);
    assert_eq!(doubled(&ttc::transpose!(perm = [1, 0], size = [2, 2]), &[1.0, 2.0, 3.0, 4.0]), [2.0, 6.0, 4.0, 8.0]);
    let named: std::collections::HashSet<ttc::Isa> = ["avx2", "neon", "avx2"].map(|it| it.parse().unwrap()).into();
    assert_eq!(named.len(), 2);
}
