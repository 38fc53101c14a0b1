//! The other libraries, each called in its own best way. `None` means that it cannot do the case.

use crate::case::Case;
use crate::routine::{Routine, by_width, routine};
use bytemuck::Pod;
use ndarray::{ArrayView, ArrayViewMut, Dimension, Ix2, Ix3, Ix4, Ix5, Ix6, IxDyn, ShapeBuilder};
use ttc_plan::{Dtype, Layout, Problem};

/// The output's extents, and A's and B's strides along them, with B's slowest axis first.
pub fn strided_shape(case: &Case) -> (Vec<usize>, [Vec<isize>; 2]) {
    let mut perm = case.shape.perm.to_vec();
    if !case.shape.row_major {
        perm.reverse();
    }
    let size = perm.iter().map(|&axis| case.shape.size[axis]).collect();
    let ttc_plan::Pair { a, b } = case.shape.strides();
    (size, [a, b].map(|strides| perm.iter().map(|&axis| strides[axis]).collect()))
}

/// It plans on every call, which is all that the crate offers.
#[cfg(feature = "hptt")]
pub fn hptt(case: &Case, threads: usize) -> Option<Routine> {
    use hptt::MemoryOrder;
    let (shape, ldb, [alpha, beta]) = (case.shape.clone(), case.out_size(), case.scalars);
    let ldb = if let Layout::Outer(outer) = &shape.b { outer.to_vec() } else { ldb };
    let lda = if let Layout::Outer(lda) = &shape.a { lda.to_vec() } else { shape.size.to_vec() };
    // It gives wrong results where a leading axis of one element is part of a longer one.
    let first = if shape.row_major { shape.size.len() - 1 } else { 0 };
    if (shape.size[first] == 1 && lda[first] > 1) || (case.out_size()[first] == 1 && ldb[first] > 1) {
        return None;
    }
    let order = if shape.row_major { MemoryOrder::RowMajor } else { MemoryOrder::ColumnMajor };
    macro_rules! call {
        ($function:ident, $real:ty $(, $conj:literal)?) => {
            Some(routine(move |a, b| {
                let (alpha, beta) = (<$real>::from(alpha).into(), <$real>::from(beta).into());
                hptt::$function(&shape.perm, alpha, a, &shape.size, &lda, beta, b, &ldb, threads, $($conj,)? order).unwrap();
            }))
        };
    }
    match case.types {
        [Dtype::F32, Dtype::F32] => call!(transpose_f32_sub, f32),
        [Dtype::F64, Dtype::F64] => call!(transpose_f64_sub, f64),
        [Dtype::C32, Dtype::C32] => call!(transpose_c32_sub, f32, false),
        [Dtype::C64, Dtype::C64] => call!(transpose_c64_sub, f64, false),
        _ => None,
    }
}

#[cfg(not(feature = "hptt"))]
pub fn hptt(_: &Case, _: usize) -> Option<Routine> {
    None
}

pub fn strided(case: &Case, threads: usize) -> Option<Routine> {
    use strided_view::{StridedView, StridedViewMut};
    let (size, [a_strides, b_strides]) = Some(strided_shape(case)).filter(|_| !case.work().scaled)?;
    let pool = threadteam::Pool::builder().threads(threads).build().ok()?;
    by_width!(case.types[0].size(), T => Some(routine::<T, T>(move |a, b| {
        let exec = if threads == 1 { threadteam::Exec::serial() } else { threadteam::Exec::new(&pool, threads).unwrap() };
        let (a, b) = (StridedView::new(a, &size, &a_strides, 0), StridedViewMut::new(b, &size, &b_strides, 0));
        strided_perm::copy_into(&mut b.unwrap(), &a.unwrap(), exec).unwrap();
    })))
}

/// With a fixed rank wherever ndarray has one.
pub fn ndarray(case: &Case) -> Option<Routine> {
    fn zip<A: Pod, B: Pod, D: Dimension + 'static>(case: &Case, each: impl Fn(&mut B, &A) + 'static) -> Routine {
        let (size, strides) = strided_shape(case);
        let dim = |values: &[usize]| D::from_dimension(&IxDyn(values)).expect("the rank fits");
        let (size, strides) = (
            dim(&size),
            strides.map(|strides| dim(&Vec::from_iter(strides.iter().map(|stride| stride.unsigned_abs())))),
        );
        routine(move |a, b| {
            let a = ArrayView::from_shape(size.clone().strides(strides[0].clone()), a).unwrap();
            // This is what `assign` does.
            ArrayViewMut::from_shape(size.clone().strides(strides[1].clone()), b).unwrap().zip_mut_with(&a, &each);
        })
    }
    fn ranked<A: Pod, B: Pod>(case: &Case, each: impl Fn(&mut B, &A) + 'static) -> Option<Routine> {
        Some(match case.shape.size.len() {
            2 => zip::<A, B, Ix2>(case, each),
            3 => zip::<A, B, Ix3>(case, each),
            4 => zip::<A, B, Ix4>(case, each),
            5 => zip::<A, B, Ix5>(case, each),
            6 => zip::<A, B, Ix6>(case, each),
            _ => zip::<A, B, IxDyn>(case, each),
        })
    }
    let ([alpha, beta], [wide_alpha, wide_beta]) = (case.scalars, case.scalars.map(f64::from));
    match (case.types, case.work().update) {
        ([a, _], _) if !case.work().scaled => by_width!(a.size(), T => ranked::<T, T>(case, |b, a| *b = *a)),
        ([Dtype::F32, Dtype::F32], true) => ranked::<f32, f32>(case, move |b, a| *b = alpha * a + beta * *b),
        ([Dtype::F64, Dtype::F64], true) => ranked::<f64, f64>(case, move |b, a| *b = wide_alpha * a + wide_beta * *b),
        ([Dtype::F64, Dtype::F64], false) => ranked::<f64, f64>(case, move |b, a| *b = wide_alpha * a),
        ([Dtype::U8, Dtype::F32], false) => ranked::<u8, f32>(case, move |b, a| *b = alpha * f32::from(*a)),
        ([Dtype::F32, Dtype::F64], false) => ranked::<f32, f64>(case, move |b, a| *b = wide_alpha * f64::from(*a)),
        ([Dtype::F32, Dtype::F16], false) => ranked(case, move |b, a: &f32| *b = ttc::f16::from_f32(alpha * a)),
        _ => None,
    }
}

/// The bytes in a cell, the width and the height, if the case merges to a batch of dense matrices.
fn matrices(case: &Case) -> Option<(usize, usize, usize)> {
    let (problem, element) = (Problem::new(&case.shape, case.work()), case.types[0].size());
    let extent = |k: usize| problem.axes[k].extent;
    match problem.perm() {
        _ if problem.work.scaled || case.shape.a != Layout::Dense || case.shape.b != Layout::Dense => None,
        [1, 0] | [1, 0, 2] => Some((element, extent(0), extent(1))),
        [0, 2, 1] | [0, 2, 1, 3] => Some((element * extent(0), extent(1), extent(2))),
        _ => None,
    }
}

fn batched<T: Pod>(len: usize, once: impl Fn(&[T], &mut [T]) + 'static) -> Option<Routine> {
    Some(routine(move |a, b| a.chunks(len).zip(b.chunks_mut(len)).for_each(|(a, b)| once(a, b))))
}

pub fn transpose(case: &Case) -> Option<Routine> {
    let (cell, width, height) = matrices(case)?;
    by_width!(cell, T => batched::<T>(width * height, move |a, b| transpose::transpose(a, b, width, height)))
}

pub fn fast_transpose(case: &Case) -> Option<Routine> {
    use fast_transpose::{FlipMode, FlopMode};
    let (cell, width, height) = matrices(case)?;
    macro_rules! call {
        ($function:ident, $channels:literal) => {
            batched(width * height * $channels, move |a, b| {
                let (from, to) = (width * $channels, height * $channels);
                fast_transpose::$function(a, from, b, to, width, height, FlipMode::NoFlip, FlopMode::Flop).unwrap();
            })
        };
    }
    match cell {
        1 => call!(transpose_plane, 1),
        2 => call!(transpose_plane16, 1),
        3 => call!(transpose_rgb, 3),
        4 => call!(transpose_plane_f32, 1),
        8 => call!(transpose_plane_f32_with_alpha, 2),
        16 => call!(transpose_rgba_f32, 4),
        _ => None,
    }
}
