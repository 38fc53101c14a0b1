//! Between separate buffers and frames, in which their items take turns.

use crate::untyped::interleaving::Interleaving;
use crate::{Error, Operand};
use arrayvec::ArrayVec;
use bytemuck::NoUninit;
use ttc_plan::Length;

/// The most buffers whose pointers are listed on the stack.
const LISTED_BUFFERS: usize = 64;

/// Lends the pointers as a list, which is on the stack unless there are over [`LISTED_BUFFERS`].
#[inline]
fn with_list<T>(pointers: impl ExactSizeIterator<Item = *mut u8>, user: impl FnOnce(&[*mut u8]) -> T) -> T {
    if pointers.len() > LISTED_BUFFERS {
        return user(&Vec::from_iter(pointers));
    }
    let mut list = ArrayVec::<_, LISTED_BUFFERS>::new();
    list.extend(pointers);
    user(&list)
}

/// The buffers' one length, if they have one and the frames have all their items.
fn common_len(
    lens: impl ExactSizeIterator<Item = usize>,
    frames: usize,
    [own, other]: [Operand; 2],
) -> Result<usize, Error> {
    let (exactly, mut lens) = (|span: usize| Length { span, exact: true, outer: span }, lens.peekable());
    let (count, len) = (lens.len(), lens.peek().copied().unwrap_or(0));
    lens.try_for_each(|actual| Error::check_length(own, exactly(len), actual))?;
    Error::check_length(other, exactly(len.saturating_mul(count)), frames).map(|()| len)
}

/// Makes `frames[buffers.len() * i + k]` item `i` of buffer `k`, in one pass over memory. It is for channels, planes or
/// columns that each have a buffer of their own. Large ones use rayon's current pool. On one thread, a call with up to
/// 64 buffers never allocates.
///
/// ```
/// let (left, right, mut frames) = ([1, 2, 3], [-1, -2, -3], [0; 6]);
/// ttc::interleave(&[&left[..], &right[..]], &mut frames)?;
/// assert_eq!(frames, [1, -1, 2, -2, 3, -3]);
/// # Ok::<(), ttc::Error>(())
/// ```
///
/// # Errors
/// The buffers differ in length, `frames` does not have just as many items as they have together, or `TTC_ISA` cannot
/// be honoured. Nothing is written.
pub fn interleave<T: NoUninit + Send + Sync>(buffers: &[&[T]], frames: &mut [T]) -> Result<(), Error> {
    let len = common_len(buffers.iter().map(|buffer| buffer.len()), frames.len(), [Operand::A, Operand::B])?;
    let frames = frames.as_mut_ptr().cast();
    with_list(buffers.iter().map(|buffer| buffer.as_ptr().cast_mut().cast()), |buffers| {
        // SAFETY: the lengths have been checked, the buffers are only read, and a mutable slice is exclusive.
        unsafe { Interleaving { buffers, frames, len, item: size_of::<T>(), threads: None }.run::<true>() }
    })
}

/// The inverse of [`interleave`].
///
/// ```
/// let (mut left, mut right) = ([0; 3], [0; 3]);
/// ttc::deinterleave(&[1, -1, 2, -2, 3, -3], &mut [&mut left[..], &mut right[..]])?;
/// assert_eq!((left, right), ([1, 2, 3], [-1, -2, -3]));
/// # Ok::<(), ttc::Error>(())
/// ```
///
/// # Errors
/// As for [`interleave`].
pub fn deinterleave<T: NoUninit + Send + Sync>(frames: &[T], buffers: &mut [&mut [T]]) -> Result<(), Error> {
    let len = common_len(buffers.iter().map(|buffer| buffer.len()), frames.len(), [Operand::B, Operand::A])?;
    let frames = frames.as_ptr().cast_mut().cast();
    with_list(buffers.iter_mut().map(|buffer| buffer.as_mut_ptr().cast()), |buffers| {
        // SAFETY: the lengths have been checked, the frames are only read, and each mutable slice is exclusive.
        unsafe { Interleaving { buffers, frames, len, item: size_of::<T>(), threads: None }.run::<false>() }
    })
}
