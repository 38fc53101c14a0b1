//! What the release at 6aabe58 added to the Rust interface of d41dd5e.rs. Never edit this file.
//!
//! The signatures are checked by compiling, in generic code with just the released bounds.

#![forbid(unsafe_code)]
#![allow(dead_code, clippy::all)]

use ndarray::{Array, ArrayRef, Dimension};
use std::error::Error as AnyError;
use std::path::PathBuf;
use ttc::bytemuck::NoUninit;
use ttc::{
    Argument, Complex32, Complex64, Convert, Error, Permute, Plan, PlanBuilder, Pod, Scale, Transpose, TuningError,
    TuningFile, transpose,
};
use ttc_bench::TuneError;

macro_rules! methods {
    ($name:ident: $kernel:ident) => {
        fn $name<A, B, T: Permute<T>>() {
            let _: unsafe fn(&$kernel<A, B>, *const A, *mut B) -> Result<(), Error> = <$kernel<A, B>>::run_raw;
            let _: fn(&$kernel<A, B>) -> [usize; 2] = <$kernel<A, B>>::spans;
            let _: fn(&$kernel<T>, &mut [T]) = <$kernel<T>>::run_in_place;
            let _: fn(&$kernel<T>, &mut [T]) -> Result<(), Error> = <$kernel<T>>::try_run_in_place;
        }
    };
}

methods!(methods_of_a_plan: Plan);
methods!(methods_of_an_expansion: Transpose);

fn builder<'t, A: Permute<B>, B, S: Scale<C>, C>() {
    let _: fn(&[usize], &[usize]) -> PlanBuilder<'t, A, B> = Plan::<A, B>::builder;
    let _: fn(PlanBuilder<'t, A, B>, &[usize]) -> PlanBuilder<'t, A, B> = PlanBuilder::flip;
    let _: fn(PlanBuilder<'t, A, B>, bool) -> PlanBuilder<'t, A, B> = PlanBuilder::cold;
    let _: fn(PlanBuilder<'t, S, C>, usize, &[S::Scalar], &[S::Scalar]) -> PlanBuilder<'t, S, C> =
        PlanBuilder::per_channel;
    let _: fn(PlanBuilder<'t, A, B>) -> Result<Plan<A, B>, Error> = PlanBuilder::build_cached;
    let _: fn(&[usize], &[A], &[isize], &mut [B], &[isize]) -> Result<(), Error> = ttc::copy_strided::<A, B>;
    let _: fn(PathBuf) -> Result<TuningFile, TuningError> = TuningFile::open;
    let _ = [Argument::Flip, Argument::ChannelAxis, Argument::Scale, Argument::Offset];
}

fn arrays<A: Permute<B>, B, T: Permute<T>, D: Dimension>() {
    let _: fn(&ArrayRef<T, D>, D) -> Result<Array<T, D>, Error> = ttc::ndarray::permuted::<T, D>;
    let _: fn(&ArrayRef<A, D>, D, &mut ArrayRef<B, D>) -> Result<(), Error> = ttc::ndarray::assign::<A, B, D>;
}

fn tuning<A: Convert<B>, B: Pod>(builder: PlanBuilder<'_, A, B>) -> Result<Plan<A, B>, Box<dyn AnyError>> {
    let _: fn(PlanBuilder<'_, A, B>, PathBuf) -> Result<Plan<A, B>, Box<TuneError>> = ttc_bench::tune_plan::<A, B>;
    let _: fn(Box<TuneError>) -> Result<Box<Error>, Box<dyn AnyError + Send + Sync>> = TuneError::downcast::<Error>;
    let _: fn(&TuneError) -> &(dyn AnyError + Send + Sync + 'static) = |error| &**error;
    Ok(ttc_bench::tune_plan(builder, "plans.toml")?)
}

fn pairs<T: NoUninit + Send + Sync, A: Convert<B>, B>() {
    fn pair<A: Scale<B, Scalar = T>, B, T>() {}
    fn permutes<A: Permute<B> + NoUninit + Send + Sync, B>() {}
    let _ = (permutes::<T, T>, permutes::<A, B>, pair::<i8, f32, f32>, pair::<i32, f32, f32>);
    let _ = (pair::<f32, u8, f32>, pair::<f32, u16, f32>, pair::<f32, i16, f32>);
    let _ = (pair::<f32, Complex32, Complex32>, pair::<f64, Complex64, Complex64>);
}

#[test]
fn every_new_argument_of_the_macro() {
    let kernel = transpose!(
        perm = [1, 0],
        size = [2, 2],
        dtype = f32,
        out_dtype = u8,
        flip = [0],
        channel_axis = 1,
        scale = [1 / 2, 10],
        offset = [0.0, 1.0],
        schedule = "tile=block:2x2 blocking=2x2 loops=0,1 prefetch=0 stores=direct threaded=false synthesis=cheapest edges=overlap"
    );
    assert_eq!(kernel.to_vec(&[2.0, 4.0, 6.0, 80.0]), [2, 255, 1, 61]);
    assert_eq!(transpose!(perm = [0], size = [1], dtype = char, ldb = [2]).to_vec(&['a']), ['a', '\0']);
}
