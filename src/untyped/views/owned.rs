//! A view that owns its lists, and the views that are made from another.

use super::{Base, Located, RawView, Unit};
use smallvec::SmallVec;

/// An item for each axis. The usual ranks allocate nothing.
pub type PerAxis<T> = SmallVec<[T; 16]>;

/// A view whose strides count bytes.
#[derive(Clone)]
pub struct OwnedView {
    /// The element whose indices are all 0.
    pub first: *mut u8,
    /// The bytes in an element.
    pub width: usize,
    /// The extents.
    pub size: PerAxis<usize>,
    /// The strides.
    pub strides: PerAxis<isize>,
}

// SAFETY: it is only numbers, as a `RawView` is.
unsafe impl Sync for OwnedView {}

impl OwnedView {
    /// The same view with lists of its own, and without its axes of one element. That leaves room for more axes.
    pub(crate) fn squeezed(view: &RawView<'_>, located: Located) -> Self {
        let long = (0..view.size.len()).filter(|&axis| view.size[axis] > 1);
        let (size, strides) = long.map(|axis| (view.size[axis], view.step(axis))).unzip();
        Self { first: located.first, width: view.width, size, strides }
    }

    /// The view's elements without their repeats along broadcast axes.
    pub(crate) fn distinct(view: &RawView<'_>, located: Located) -> Self {
        let axis = |axis: usize| (if view.step(axis) == 0 { 1 } else { view.size[axis] }, view.step(axis));
        let (size, strides) = (0..view.size.len()).map(axis).unzip();
        Self { first: located.first, width: view.width, size, strides }
    }

    /// Elements of this width from `first` on, in row-major order. An axis of one element gets the stride 0, so that the
    /// view is broadcast along it if it is given other extents.
    pub(crate) fn packed(first: *mut u8, width: usize, size: &[usize]) -> Self {
        let mut strides = PerAxis::from_elem(0, size.len());
        let mut next = width;
        for (stride, &extent) in strides.iter_mut().zip(size).rev().filter(|&(_, &extent)| extent > 1) {
            *stride = next as isize;
            next *= extent;
        }
        Self { first, width, size: size.into(), strides }
    }

    /// The same with borrowed lists.
    #[inline(always)]
    pub fn raw(&self) -> RawView<'_> {
        let Self { first, width, size, strides } = self;
        RawView { base: Base::First(*first), width: *width, size, strides, unit: Unit::Bytes }
    }
}
