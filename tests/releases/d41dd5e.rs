//! The Rust interface as released at d41dd5e. Never edit this file.
//!
//! The signatures are checked by compiling, in generic code with just the released bounds. `tune_plan`'s
//! error type is the one thing that has not been kept; docs/guarantees.md has the upgrade step.

#![forbid(unsafe_code)]
#![allow(dead_code, clippy::all)]

use ndarray::{Array, ArrayRef, Dimension};
use std::fmt::{Debug, Display};
use std::mem::MaybeUninit;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use ttc::{
    Argument, Complex, Complex32, Complex64, Convert, Error, InvalidArgument, Isa, IsaError, Kernel, Operand, Plan,
    PlanBuilder, Pod, Scale, Transpose, TuningError, TuningFile, bf16, f16, transpose,
};

fn shared<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
fn value<T: Clone + Debug + PartialEq + Send + Sync + 'static>() {}
fn plain<T: Copy + Eq>() {}
fn error<T: std::error::Error + Clone + Eq + Send + Sync + 'static>()
where
    Error: From<T>,
{
}

macro_rules! methods {
    ($name:ident: $kernel:ident) => {
        fn $name<A, B, S: Scale<C>, C, T: Convert<T>>() {
            let _: fn(&$kernel<A, B>, &[A], &mut [B]) = <$kernel<A, B>>::run;
            let _: fn(&$kernel<A, B>, &[A], &mut [B]) -> Result<(), Error> = <$kernel<A, B>>::try_run;
            let _: fn(&$kernel<A, B>, &[A]) -> Vec<B> = <$kernel<A, B>>::to_vec;
            let _: for<'b> fn(&$kernel<A, B>, &[A], &'b mut [MaybeUninit<B>]) -> &'b mut [B] =
                <$kernel<A, B>>::run_uninit;
            let _: for<'b> fn(&$kernel<A, B>, &[A], &'b mut [MaybeUninit<B>]) -> Result<&'b mut [B], Error> =
                <$kernel<A, B>>::try_run_uninit;
            let _: fn(&$kernel<A, B>) -> String = <$kernel<A, B>>::explain;
            let _: fn($kernel<A, B>) -> Kernel<A, B, _> = |kernel| kernel;
            let _: fn(&$kernel<S, C>, S::Scalar, &[S], S::Scalar, &mut [C]) = <$kernel<S, C>>::run_scaled;
            let _: fn(&$kernel<S, C>, S::Scalar, &[S], S::Scalar, &mut [C]) -> Result<(), Error> =
                <$kernel<S, C>>::try_run_scaled;
            let _: fn(&$kernel<T>, &mut [T]) = <$kernel<T>>::run_in_place;
            let _: fn(&$kernel<T>, &mut [T]) -> Result<(), Error> = <$kernel<T>>::try_run_in_place;
            shared::<$kernel<A, B>>();
        }
    };
}

methods!(methods_of_a_plan: Plan);
methods!(methods_of_an_expansion: Transpose);

fn builder<'t, A: Convert<B>, B, S: Scale<C>, C>() {
    type Step<'t, A, B, T> = fn(PlanBuilder<'t, A, B>, T) -> PlanBuilder<'t, A, B>;
    let _: fn(&[usize], &[usize]) -> PlanBuilder<'t, A, B> = Plan::<A, B>::builder;
    let _: [fn(PlanBuilder<'t, A, B>) -> PlanBuilder<'t, A, B>; 2] = [PlanBuilder::row_major, PlanBuilder::col_major];
    let _: Step<'t, A, B, &[usize]> = PlanBuilder::lda;
    let _: Step<'t, A, B, &[usize]> = PlanBuilder::ldb;
    let _: Step<'t, A, B, &[usize]> = PlanBuilder::prefetch_distances;
    let _: Step<'t, A, B, &[isize]> = PlanBuilder::a_strides;
    let _: Step<'t, A, B, &[isize]> = PlanBuilder::b_strides;
    let _: [Step<'t, S, C, S::Scalar>; 2] = [PlanBuilder::alpha, PlanBuilder::beta];
    let _: Step<'t, S, C, bool> = PlanBuilder::conj;
    let _: Step<'t, A, B, usize> = PlanBuilder::threads;
    let _: Step<'t, A, B, &[(usize, usize)]> = PlanBuilder::blockings;
    let _: Step<'t, A, B, &[Vec<usize>]> = PlanBuilder::loop_orders;
    let _: Step<'t, A, B, bool> = PlanBuilder::streaming_stores;
    let _: Step<'t, A, B, isize> = PlanBuilder::max_implementations;
    let _: Step<'t, A, B, &str> = PlanBuilder::schedule;
    let _: Step<'t, A, B, Isa> = PlanBuilder::isa;
    let _: Step<'t, A, B, &'t TuningFile> = PlanBuilder::tuning;
    let _: fn(PlanBuilder<'t, A, B>) -> Result<Plan<A, B>, Error> = PlanBuilder::build;
    let _: fn(Transpose<A, B>, Isa) -> Result<Transpose<A, B>, Error> = Transpose::<A, B>::with_isa;
    let _: fn(&Transpose<A, B>) -> Transpose<A, B> = |kernel| *kernel;
    fn sendable<T: Clone + Send + Sync>() {}
    sendable::<PlanBuilder<'t, f32>>();
}

fn arrays<A: Convert<B>, B, S: Scale<C>, C, T: Convert<T>, D: Dimension>() {
    let _: fn(&ArrayRef<T, D>, D) -> Result<Array<T, D>, Error> = ttc::ndarray::permuted::<T, D>;
    let _: fn(&ArrayRef<A, D>, D, &mut ArrayRef<B, D>) -> Result<(), Error> = ttc::ndarray::assign::<A, B, D>;
    let _: fn(S::Scalar, &ArrayRef<S, D>, D, S::Scalar, &mut ArrayRef<C, D>) -> Result<(), Error> =
        ttc::ndarray::accumulate::<S, C, D>;
}

fn tuning<A: Convert<B>, B: Pod>(
    builder: PlanBuilder<'_, A, B>,
) -> Result<Plan<A, B>, Box<dyn std::error::Error + Send + Sync>> {
    let _: fn(PathBuf) -> Result<TuningFile, TuningError> = TuningFile::load;
    let _: fn(&str, PathBuf) -> Result<TuningFile, TuningError> = TuningFile::parse;
    let _: fn() = ttc_bench::build_script;
    let _: &dyn Display = &TuningFile::default();
    Ok(ttc_bench::tune_plan::<A, B>(builder, "plans.toml")?)
}

mod bench_target {
    ttc_bench::tune_main!();
}

fn errors(any: Error) {
    let _ = (error::<Error>, error::<InvalidArgument>, error::<IsaError>, error::<TuningError>);
    let _ = (value::<TuningFile>, value::<Operand>, value::<Argument>, value::<Isa>);
    let _ = (plain::<Operand>, plain::<Argument>, plain::<Isa>, plain::<InvalidArgument>);
    match any {
        Error::Length { operand: Operand::A | Operand::B, expected, actual, at_least } => {
            let _: (usize, usize, bool) = (expected, actual, at_least);
        }
        Error::Argument(InvalidArgument { argument, index, .. }) => {
            let _: (&'static str, Option<usize>) = (argument.name(), index);
        }
        Error::Isa(IsaError::Unknown(word)) => drop::<String>(word),
        Error::Isa(IsaError::Missing(isa)) => {
            let _: (&'static str, Option<Isa>, &dyn Display, _) = (isa.name(), Isa::from_name(""), &isa, isa.cmp(&isa));
        }
        Error::Tuning(TuningError { path, line, message, .. }) => {
            let _: (PathBuf, Option<usize>, String) = (path, line, message);
        }
        Error::Shape { expected, actual } => drop::<[Vec<usize>; 2]>([expected, actual]),
        Error::NotDense(Operand::A | Operand::B) | Error::InPlaceUpdate => {}
        _ => {}
    }
    use Argument::*;
    let _ = [Perm, Size, Lda, Ldb, AStrides, BStrides, Threads, Blockings, LoopOrders];
    let _ = [PrefetchDistances, MaxImplementations, Schedule];
}

fn pairs() {
    fn pair<A: Scale<B, Scalar = T> + Convert<B> + Pod, B, T>() {}
    fn moves<T: Pod + Send + Sync>() {
        fn converts<A: Convert<B>, B>() {}
        converts::<T, T>();
    }
    let _ = (pair::<f32, f32, f32>, pair::<f64, f64, f64>, pair::<f32, f64, f64>, pair::<f64, f32, f64>);
    let _ = (pair::<Complex32, Complex32, Complex32>, pair::<Complex64, Complex64, Complex64>);
    let _ = (pair::<Complex32, Complex64, Complex64>, pair::<Complex64, Complex32, Complex64>);
    let _ = (pair::<u8, f32, f32>, pair::<u16, f32, f32>, pair::<i16, f32, f32>);
    let _ = (pair::<f16, f16, f32>, pair::<f16, f32, f32>, pair::<f32, f16, f32>);
    let _ = (pair::<bf16, bf16, f32>, pair::<bf16, f32, f32>, pair::<f32, bf16, f32>);
    let _: (ttc::half::f16, ttc::num_complex::Complex32) = ttc::bytemuck::Zeroable::zeroed();
}

#[test]
fn every_argument_of_the_macro() {
    const SIDE: usize = 2;
    const KERNEL: Transpose<Complex32, Complex64> = transpose!(
        perm = [1, 0],
        size = [SIDE, 1],
        dtype = Complex<f32>,
        out_dtype = Complex64,
        order = row_major,
        alpha = 2,
        beta = Complex64::new(0.0, 1.0),
        conj = true,
        lda = [2, 2],
        ldb = [1, 3],
        threads = 2,
        blockings = [(16, 16)],
        loop_orders = [[0, 1]],
        prefetch_distances = [0, 5],
        streaming_stores = false,
        max_implementations = -1,
    );
    let mut b = [Complex64::ONE; 2];
    KERNEL.run(&[Complex32::new(1.0, 2.0), Complex32::ZERO, Complex32::new(3.0, 4.0)], &mut b);
    assert_eq!(b, [Complex64::new(2.0, -3.0), Complex64::new(6.0, -7.0)]);
    let pinned = transpose!(
        perm = [1, 0],
        size = [20, 30],
        dtype = "sd",
        order = col_major,
        schedule =
            "tile=square groups=1x1 blocking=64x64 panel=16x16 loops=1,0 prefetch=4 stores=aligned threaded=false"
    );
    assert_eq!(pinned.to_vec(&Vec::from_iter((0..600).map(|k| k as f32)))[..3], [0.0, 20.0, 40.0]);
    assert_eq!(Isa::ALL, [Isa::Avx512, Isa::Avx2, Isa::Neon, Isa::Portable]);
}
