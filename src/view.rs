//! Tensors that are given by their extents and strides, and copies between them that keep no plan.

use crate::error::or_panic;
use crate::untyped::views::{Base, Copying, Gaps, Operation, RawView};
use crate::{Error, Operand, Permute, Scale};
use smallvec::SmallVec;
use std::fmt;
use std::marker::PhantomData;
use ttc_plan::check_permutation_of;
use ttc_runtime::{Op, advise_huge_pages};

/// An item for each axis. Up to this many axes allocate nothing, and a view is still quick to move.
type PerAxis<T> = SmallVec<[T; 6]>;

/// What both kinds of view are.
#[derive(Clone)]
struct Elements {
    base: Base,
    size: PerAxis<usize>,
    strides: PerAxis<isize>,
    threads: Option<usize>,
}

impl Elements {
    /// Checks them as one of a copy's operands.
    #[inline(always)]
    fn new<T>(operand: Operand, base: Base, size: &[usize], strides: &[isize]) -> Result<Self, Error> {
        RawView::typed::<T>(base, size, strides).check(operand)?;
        Ok(Self { base, size: PerAxis::from_slice(size), strides: PerAxis::from_slice(strides), threads: None })
    }

    #[inline(always)]
    fn permuted(&self, perm: &[usize]) -> Result<Self, Error> {
        check_permutation_of(perm, self.size.len())?;
        let mut permuted = self.clone();
        let old_size = &self.size[..];
        let old_strides = &self.strides[..];
        for ((extent, stride), &axis) in permuted.size.iter_mut().zip(&mut permuted.strides).zip(perm) {
            *extent = old_size[axis];
            *stride = old_strides[axis];
        }
        Ok(permuted)
    }

    #[inline(always)]
    fn raw<T>(&self) -> RawView<'_> {
        RawView::typed::<T>(self.base, &self.size, &self.strides)
    }

    fn debug(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(name).field("size", &self.size).field("strides", &self.strides).finish_non_exhaustive()
    }
}

/// A tensor to read: some elements, and each axis's extent and stride. Strides count elements, and may be negative or 0.
///
/// A copy between views keeps no plan. A new shape is moved at once, and one that comes back often is planned and remembered.
///
/// ```
/// let view = ttc::View::new(b"abcdef", &[2, 3], &[3, 1])?;
/// assert_eq!(view.permuted(&[1, 0])?.to_vec(), b"adbecf");
/// # Ok::<(), ttc::Error>(())
/// ```
pub struct View<'a, T> {
    elements: Elements,
    borrow: PhantomData<&'a [T]>,
}

/// A tensor to write. Its strides may be negative, and must keep its elements apart. What lies between those is never touched.
///
/// ```
/// let (a, mut b) = ([1u8, 2, 3, 4], [10.0f32; 4]);
/// let columns = ttc::View::new(&a, &[2, 2], &[1, 2])?;
/// ttc::ViewMut::new(&mut b, &[2, 2], &[2, 1])?.accumulate(0.5, &columns, 1.0)?;
/// assert_eq!(b, [10.5, 11.5, 11.0, 12.0]);
/// # Ok::<(), ttc::Error>(())
/// ```
pub struct ViewMut<'a, T> {
    elements: Elements,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: a view gives the access that a shared slice does.
unsafe impl<T: Sync> Send for View<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for View<'_, T> {}
// SAFETY: a mutable view gives the access that a mutable slice does.
unsafe impl<T: Send> Send for ViewMut<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for ViewMut<'_, T> {}

impl<T> Clone for View<'_, T> {
    fn clone(&self) -> Self {
        Self { elements: self.elements.clone(), borrow: PhantomData }
    }
}

impl<T> fmt::Debug for View<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.elements.debug("View", f)
    }
}

impl<T> fmt::Debug for ViewMut<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.elements.debug("ViewMut", f)
    }
}

impl<'a, T> View<'a, T> {
    /// A view of a slice that starts at the tensor's lowest address, so a negative stride walks its axis from the far end.
    /// All of the slice may be read.
    ///
    /// ```
    /// assert_eq!(ttc::View::new(b"abcde", &[3], &[-2])?.to_vec(), b"eca");
    /// # Ok::<(), ttc::Error>(())
    /// ```
    ///
    /// # Errors
    /// The lists differ in length or have over 64 axes, or the slice is too short.
    #[inline]
    pub fn new(slice: &'a [T], size: &[usize], strides: &[isize]) -> Result<Self, Error> {
        Ok(Self { elements: Elements::new::<T>(Operand::A, Base::of(slice), size, strides)?, borrow: PhantomData })
    }

    /// A view from `first`, the element whose indices are all 0. What lies between its elements is never read.
    ///
    /// ```
    /// let letters = *b"abcde";
    /// // SAFETY: the three elements are the array's, which is not written.
    /// let view = unsafe { ttc::View::from_raw(letters.as_ptr().add(4), &[3], &[-2]) }?;
    /// assert_eq!(view.to_vec(), b"eca");
    /// # Ok::<(), ttc::Error>(())
    /// ```
    ///
    /// # Safety
    /// Each element is aligned, initialised and within the allocation of `first`, and nothing writes it during `'a`.
    ///
    /// # Errors
    /// The lists differ in length or have over 64 axes, or the tensor would pass `isize::MAX` bytes.
    #[inline]
    pub unsafe fn from_raw(first: *const T, size: &[usize], strides: &[isize]) -> Result<Self, Error> {
        let base = Base::First(first.cast_mut().cast());
        Ok(Self { elements: Elements::new::<T>(Operand::A, base, size, strides)?, borrow: PhantomData })
    }

    /// The view whose axis `k` is this one's axis `perm[k]`. Nothing is moved.
    ///
    /// # Errors
    /// `perm` does not list each axis once.
    #[inline]
    pub fn permuted(&self, perm: &[usize]) -> Result<Self, Error> {
        Ok(Self { elements: self.elements.permuted(perm)?, borrow: PhantomData })
    }

    /// The same, with at most this many threads for a copy from it. The default is all of rayon's current pool. With 1, no
    /// pool is ever started, and 0 makes each copy an error.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.elements.threads = Some(threads);
        self
    }

    /// The extents.
    pub fn size(&self) -> &[usize] {
        &self.elements.size
    }

    /// The strides, in elements.
    pub fn strides(&self) -> &[isize] {
        &self.elements.strides
    }

    /// Its elements in a new vector, in row-major order.
    ///
    /// # Panics
    /// `TTC_ISA` cannot be honoured, or the cap on threads is 0.
    #[inline]
    #[track_caller]
    #[must_use]
    pub fn to_vec(&self) -> Vec<T>
    where
        T: Permute<T>,
    {
        let len = self.elements.raw::<T>().elements();
        let mut strides = self.elements.strides.clone();
        let mut next = 1isize;
        for (stride, &extent) in strides.iter_mut().zip(self.size()).rev() {
            *stride = next;
            next = next.wrapping_mul(extent as isize);
        }
        let mut b = Vec::<T>::with_capacity(len);
        advise_huge_pages(b.spare_capacity_mut());
        let to = RawView::typed::<T>(Base::of(std::ptr::from_mut(b.spare_capacity_mut())), self.size(), &strides);
        // SAFETY: the vector is exclusive, and a move does not read it but writes its first `len` elements.
        unsafe {
            or_panic(self.copy_to(to, None, Op::<T, T>::plain()));
            b.set_len(len);
        }
        b
    }

    /// # Safety
    /// `to` has this view's extents. Its elements are exclusive, and initialised unless `op` has beta 0.
    #[inline(always)]
    unsafe fn copy_to<B>(&self, to: RawView<'_>, threads: Option<usize>, op: Op<T, B>) -> Result<(), Error> {
        let gaps = match self.elements.base {
            Base::Slice { .. } => Gaps::Readable,
            Base::First(_) => Gaps::Private,
        };
        let threads = threads.into_iter().chain(self.elements.threads).min();
        // SAFETY: this view borrows its elements, and with a slice its gaps too. So none of that is one of B's elements.
        unsafe { Copying { threads, ..Copying::new(self.elements.raw::<T>(), to, gaps) }.run(Operation::of(op.raw())) }
    }
}

impl<'a, T> ViewMut<'a, T> {
    /// A view of a slice that starts at the tensor's lowest address.
    ///
    /// # Errors
    /// As for [`View::new`], or the strides make elements overlap.
    #[inline]
    pub fn new(slice: &'a mut [T], size: &[usize], strides: &[isize]) -> Result<Self, Error> {
        let base = Base::of(std::ptr::from_mut(slice));
        Ok(Self { elements: Elements::new::<T>(Operand::B, base, size, strides)?, borrow: PhantomData })
    }

    /// A view from `first`, the element whose indices are all 0.
    ///
    /// # Safety
    /// Each element is aligned and within the allocation of `first`, and nothing else accesses it during `'a`. It need be
    /// initialised only for a beta other than 0.
    ///
    /// # Errors
    /// As for [`View::from_raw`], or the strides make elements overlap.
    #[inline]
    pub unsafe fn from_raw(first: *mut T, size: &[usize], strides: &[isize]) -> Result<Self, Error> {
        Ok(Self {
            elements: Elements::new::<T>(Operand::B, Base::First(first.cast()), size, strides)?,
            borrow: PhantomData,
        })
    }

    /// The view whose axis `k` is this one's axis `perm[k]`. Nothing is moved.
    ///
    /// # Errors
    /// `perm` does not list each axis once.
    #[inline]
    pub fn permuted(&mut self, perm: &[usize]) -> Result<ViewMut<'_, T>, Error> {
        Ok(ViewMut { elements: self.elements.permuted(perm)?, borrow: PhantomData })
    }

    /// The same, with a cap on the threads of a copy into it, as for [`View::threads`]. The lesser of a copy's two caps counts.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.elements.threads = Some(threads);
        self
    }

    /// The extents.
    pub fn size(&self) -> &[usize] {
        &self.elements.size
    }

    /// The strides, in elements.
    pub fn strides(&self) -> &[isize] {
        &self.elements.strides
    }

    /// Makes each element the one of `view` that has its index. [`Scale`] lists the types that are converted.
    ///
    /// # Errors
    /// The extents differ, `TTC_ISA` cannot be honoured, or a cap on threads is 0. Nothing is written.
    #[inline]
    pub fn assign<A: Permute<T>>(&mut self, view: &View<'_, A>) -> Result<(), Error> {
        self.run(view, Op::plain())
    }

    /// Makes it alpha * `view` + beta * itself. With beta 0, it is not read.
    ///
    /// # Errors
    /// As for [`assign`](Self::assign).
    #[inline]
    pub fn accumulate<A: Scale<T>>(
        &mut self,
        alpha: A::Scalar,
        view: &View<'_, A>,
        beta: A::Scalar,
    ) -> Result<(), Error> {
        self.run(view, Op::plain().alpha(alpha).beta(beta))
    }

    #[inline(always)]
    fn run<A>(&mut self, view: &View<'_, A>, op: Op<A, T>) -> Result<(), Error> {
        // Such short lists compare faster item by item than through `memcmp`.
        if !self.size().iter().eq(view.size()) {
            return Err(Error::Shape { expected: view.size().to_vec(), actual: self.size().to_vec() });
        }
        // SAFETY: the extents are the same, and this view borrows its elements alone.
        unsafe { view.copy_to(self.elements.raw::<T>(), self.elements.threads, op) }
    }
}
