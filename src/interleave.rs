//! Between separate buffers and frames, in which their items take turns.

use crate::{Error, Operand};
use arrayvec::ArrayVec;
use bytemuck::NoUninit;
use ttc_plan::{LINE, Length, threads_for};
use ttc_runtime::{Cpu, ZipFn, Zipping, select_zip, share_out};

/// The most buffers whose pointers are listed on the stack.
const LISTED_BUFFERS: usize = 64;

/// Threads share the frames in pieces of about this many bytes.
const PIECE_BYTES: usize = 64 << 10;

/// A piece has at least this many of each buffer's items, unless each is a cache line. They then fill whole vectors.
const LEAST_PIECE: usize = 256;

/// Item `i` of buffer `k` is item `i * buffers.len() + k` of the frames.
pub struct Interleaving<'a> {
    /// Each one's first item.
    pub buffers: &'a [*mut u8],
    /// The first of the interleaved items.
    pub frames: *mut u8,
    /// The items in each buffer.
    pub len: usize,
    /// The bytes in an item.
    pub item: usize,
    /// The most threads to use.
    pub threads: Option<usize>,
}

// SAFETY: threads reach only different items through the pointers, or only read.
unsafe impl Sync for Interleaving<'_> {}

impl Interleaving<'_> {
    /// # Safety
    /// As for [`run`](Self::run), and the job is the one for this call.
    unsafe fn run_with(&self, job: ZipFn) {
        let frame = self.buffers.len() * self.item;
        let piece = (PIECE_BYTES / frame).next_power_of_two().max(if self.item < LINE { LEAST_PIECE } else { 1 });
        let threads = threads_for((self.len * frame).saturating_mul(2), self.threads);
        share_out(self.len.div_ceil(piece), threads, &|shares| {
            let &Self { buffers, frames, item, .. } = self;
            for share in shares {
                let first = share.steps().start * piece;
                let len = self.len.min(share.steps().end * piece) - first;
                // SAFETY: the shares cover the items once.
                unsafe { job(&Zipping { buffers, frames, item, first, len }) };
            }
        });
    }

    /// Fills the frames from the buffers, or the buffers from the frames.
    ///
    /// # Safety
    /// Each buffer has `len` items, and the frames have them all. What is written overlaps nothing else, and what is
    /// read is initialised.
    ///
    /// # Errors
    /// `TTC_ISA` cannot be honoured.
    #[inline]
    pub unsafe fn run<const INTO_FRAMES: bool>(&self) -> Result<(), Error> {
        let job = select_zip::<INTO_FRAMES>(Cpu::current()?, self.buffers.len(), self.item);
        if self.len > 0 && self.item > 0 && !self.buffers.is_empty() {
            // SAFETY: the job is for these buffers and this direction.
            unsafe { self.run_with(job) };
        }
        Ok(())
    }
}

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
