//! Permuted copies of [`ndarray`] arrays and views, with any strides (feature `ndarray`).
//!
//! `permuted(&a, axes)` gives what `a.view().permuted_axes(axes).as_standard_layout()` does.
//! A new shape is moved at once, and one that comes back often is planned and remembered.
//!
//! ```
//! let a = ndarray::Array3::from_shape_fn((4, 5, 6), |(i, j, k)| (100 * i + 10 * j + k) as f32);
//! let b = ttc::ndarray::permuted(&a, [2, 0, 1])?;
//! assert_eq!(b, a.view().permuted_axes([2, 0, 1]).as_standard_layout());
//! # Ok::<(), ttc::Error>(())
//! ```

use crate::untyped::views::{Base, Copying, Gaps, Operation, RawView};
use crate::{Error, Permute, Scale};
use ndarray::{Array, ArrayRef, Dimension, IntoDimension, RawArrayViewMut};
use ttc_plan::Shape;
use ttc_runtime::{Op, advise_huge_pages};

/// A copy of `a` in standard layout, whose axis `k` is `a`'s axis `axes[k]`.
///
/// ```
/// use ndarray::{array, s};
///
/// let a = array![[1, 2, 3], [4, 5, 6]];
/// assert_eq!(ttc::ndarray::permuted(&a.slice(s![.., ..;-2]), [1, 0])?, array![[3, 6], [1, 4]]);
/// # Ok::<(), ttc::Error>(())
/// ```
///
/// # Errors
/// `axes` is not a permutation of `a`'s axes, or `TTC_ISA` cannot be honoured.
pub fn permuted<A: Permute<A>, D: Dimension>(
    a: &ArrayRef<A, D>,
    axes: impl IntoDimension<Dim = D>,
) -> Result<Array<A, D>, Error> {
    let axes = axes.into_dimension();
    let mut b = Array::<A, D>::uninit(permuted_shape(a, &axes)?);
    b.as_slice_mut().into_iter().for_each(advise_huge_pages);
    // SAFETY: the new array is exclusive, and a move does not read it but writes all of it.
    unsafe {
        run(Op::plain(), a, &axes, b.raw_view_mut().cast::<A>())?;
        Ok(b.assume_init())
    }
}

/// Writes `a`, permuted and converted, into `b`.
///
/// ```
/// use ndarray::{Array2, array, s};
///
/// let mut b = Array2::<f32>::zeros((2, 3));
/// ttc::ndarray::assign(&array![[1u8, 2], [3, 4]], [1, 0], &mut b.slice_mut(s![.., 1..]))?;
/// assert_eq!(b, array![[0.0, 1.0, 3.0], [0.0, 2.0, 4.0]]);
/// # Ok::<(), ttc::Error>(())
/// ```
///
/// # Errors
/// As for [`permuted`], or `b` does not have the permuted shape. Nothing is written.
pub fn assign<A: Permute<B>, B, D: Dimension>(
    a: &ArrayRef<A, D>,
    axes: impl IntoDimension<Dim = D>,
    b: &mut ArrayRef<B, D>,
) -> Result<(), Error> {
    // SAFETY: `b` is exclusive and initialised.
    unsafe { run(Op::plain(), a, &axes.into_dimension(), b.raw_view_mut()) }
}

/// `b` = alpha * permuted `a` + beta * `b`.
///
/// ```
/// use ndarray::array;
///
/// let mut b = array![[10.0, 10.0], [10.0, 10.0]];
/// ttc::ndarray::accumulate(2.0, &array![[1.0f64, 2.0], [3.0, 4.0]], [1, 0], 1.0, &mut b)?;
/// assert_eq!(b, array![[12.0f64, 16.0], [14.0, 18.0]]);
/// # Ok::<(), ttc::Error>(())
/// ```
///
/// # Errors
/// As for [`assign`].
pub fn accumulate<A: Scale<B>, B, D: Dimension>(
    alpha: A::Scalar,
    a: &ArrayRef<A, D>,
    axes: impl IntoDimension<Dim = D>,
    beta: A::Scalar,
    b: &mut ArrayRef<B, D>,
) -> Result<(), Error> {
    // SAFETY: `b` is exclusive and initialised.
    unsafe { run(Op::plain().alpha(alpha).beta(beta), a, &axes.into_dimension(), b.raw_view_mut()) }
}

fn permuted_shape<A, D: Dimension>(a: &ArrayRef<A, D>, axes: &D) -> Result<D, Error> {
    // The usual case is checked without allocating; the full check words the error.
    if axes.ndim() != a.ndim() || !(0..a.ndim()).all(|axis| axes.slice().contains(&axis)) {
        Shape::dense(axes.slice(), a.shape()).check(size_of::<A>(), size_of::<A>())?;
    }
    let mut shape = axes.clone();
    shape.slice_mut().iter_mut().for_each(|axis| *axis = a.shape()[*axis]);
    Ok(shape)
}

/// # Safety
/// `b`'s elements are exclusive, and initialised unless `op` has beta 0.
unsafe fn run<A, B, D: Dimension>(
    op: Op<A, B>,
    a: &ArrayRef<A, D>,
    axes: &D,
    mut b: RawArrayViewMut<B, D>,
) -> Result<(), Error> {
    let expected = permuted_shape(a, axes)?;
    if expected.slice() != b.shape() {
        return Err(Error::Shape { expected: expected.slice().to_vec(), actual: b.shape().to_vec() });
    }
    let mut a_strides = axes.clone();
    a_strides.slice_mut().iter_mut().for_each(|axis| *axis = a.strides()[*axis].cast_unsigned());
    let (first_of_a, first_of_b) = (Base::First(a.as_ptr().cast_mut().cast()), Base::First(b.as_mut_ptr().cast()));
    let from = RawView::typed::<A>(first_of_a, b.shape(), bytemuck::cast_slice(a_strides.slice()));
    let to = RawView::typed::<B>(first_of_b, b.shape(), b.strides());
    // SAFETY: the views have just the arrays' elements. What lies between A's may be borrowed by another, mutable view.
    unsafe { Copying::new(from, to, Gaps::Private).run(Operation::of(op.raw())) }
}
