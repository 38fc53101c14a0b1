//! One-shot copies between strided layouts.

use crate::untyped::views::{Base, Copying, Gaps, Operation, RawView};
use crate::{Error, Permute};
use std::mem::MaybeUninit;
use ttc_runtime::Op;

/// `B[i] = A[i]` for every index `i` within `size`, where both are addressed by strides in elements.
/// There is no plan to keep: a new shape is moved at once, and one that comes back often is planned and remembered.
/// [`View`](crate::View) does the same with scalars, with pointers, and into a new `Vec`.
///
/// Strides may be negative, and A's may be zero. Each slice starts at its tensor's lowest address, so
/// a negative stride walks its axis from the far end. A permutation is a matter of strides:
///
/// ```
/// let mut b = [0; 6];
/// ttc::copy_strided(&[2, 3], b"abcdef", &[3, 1], &mut b, &[1, 2])?;
/// assert_eq!(&b, b"adbecf");
/// # Ok::<(), ttc::Error>(())
/// ```
///
/// For an element whose size is known only at run time, copy bytes and add an axis of that size with
/// stride 1 in both. That is as fast as a typed call:
///
/// ```
/// let (width, mut b) = (2, [0; 8]);
/// ttc::copy_strided(&[2, 2, width], b"aAbBcCdD", &[4, 2, 1], &mut b, &[2, 4, 1])?;
/// assert_eq!(&b, b"aAcCbBdD");
/// # Ok::<(), ttc::Error>(())
/// ```
///
/// # Errors
/// A list has the wrong length, B's strides make its elements overlap, a slice is too short, or
/// `TTC_ISA` cannot be honoured. Nothing is written.
#[inline]
pub fn copy_strided<A: Permute<B>, B>(
    size: &[usize],
    a: &[A],
    a_strides: &[isize],
    b: &mut [B],
    b_strides: &[isize],
) -> Result<(), Error> {
    let from = RawView::typed::<A>(Base::of(a), size, a_strides);
    let to = RawView::typed::<B>(Base::of(std::ptr::from_mut(b)), size, b_strides);
    // SAFETY: both views are checked against their slices, and a mutable one is exclusive.
    unsafe { Copying::new(from, to, Gaps::Readable).run(Operation::of(Op::<A, B>::plain().raw())) }
}

/// [`copy_strided`] into memory that need not be initialised, on at most `threads` threads. `None` is all of
/// rayon's current pool. With `Some(1)`, no pool is ever started.
///
/// It writes B's elements and nothing between them. It gives B back as elements if they leave no gaps, and else `None`.
///
/// ```
/// let mut memory = [std::mem::MaybeUninit::<u8>::uninit(); 6];
/// let b = ttc::copy_strided_uninit(&[2, 3], b"abcdef", &[3, 1], &mut memory, &[1, 2], Some(1))?;
/// assert_eq!(b.unwrap(), b"adbecf");
/// # Ok::<(), ttc::Error>(())
/// ```
///
/// # Errors
/// As for [`copy_strided`], or `threads` is `Some(0)`.
#[inline]
pub fn copy_strided_uninit<'b, A: Permute<B>, B>(
    size: &[usize],
    a: &[A],
    a_strides: &[isize],
    b: &'b mut [MaybeUninit<B>],
    b_strides: &[isize],
    threads: Option<usize>,
) -> Result<Option<&'b mut [B]>, Error> {
    let from = RawView::typed::<A>(Base::of(a), size, a_strides);
    let to = RawView::typed::<B>(Base::of(std::ptr::from_mut(b)), size, b_strides);
    let copying = Copying { threads, ..Copying::new(from, to, Gaps::Readable) };
    // SAFETY: both views are checked against their slices, a mutable one is exclusive, and a move or a conversion does not
    // read B.
    unsafe { copying.run(Operation::of(Op::<A, B>::plain().raw())) }?;
    let elements = to.elements();
    // An element of no bytes has no reach, so the span is counted in elements.
    let span = RawView { width: 1, ..to }.locate().map_or(0, |located| located.len);
    // SAFETY: B's elements are distinct, so if they are as many as its span, all of that has been written.
    Ok((span == elements).then(|| unsafe { std::slice::from_raw_parts_mut(b.as_mut_ptr().cast(), elements) }))
}
