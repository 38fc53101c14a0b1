//! Between separate buffers and frames, in which their items take turns.
//!
//! Most numbers of buffers have loops of their own for items of 1, 2, 4, 8 or 16 bytes. Any others go piece by piece
//! through a stage that stays in L1: each buffer's piece is copied through its own pointer, and the stage is transposed as
//! one tensor.

use crate::strided::Strided;
use crate::{Error, Operand};
use arrayvec::ArrayVec;
use bytemuck::NoUninit;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr::copy_nonoverlapping;
use ttc_plan::{Dtype, LINE, Length, threads_for};
use ttc_runtime::{Cpu, RawOp, ZipFn, Zipping, select_zip, share_out};

const STAGE_BYTES: usize = 16 << 10;

/// The most buffers that share the stage at once.
const GROUP: usize = 64;

/// Items of this many bytes are copied one by one.
const WIDE_ITEM: usize = LINE;

/// Threads share the frames in pieces of about this many bytes.
const PIECE_BYTES: usize = 64 << 10;

#[repr(align(64))]
struct Stage(MaybeUninit<[u8; STAGE_BYTES + GROUP * LINE]>);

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
    fn frame(&self, i: usize, k: usize) -> *mut u8 {
        self.frames.wrapping_add((i * self.buffers.len() + k) * self.item)
    }

    /// Copies between some items of a buffer and another place, in the call's direction.
    ///
    /// # Safety
    /// The buffer has the items, and the other place has room for them, or holds them.
    #[inline(always)]
    unsafe fn copy(&self, into_frames: bool, k: usize, items: Range<usize>, other: *mut u8) {
        let own = self.buffers[k].wrapping_add(items.start * self.item);
        let (from, to) = if into_frames { (own, other) } else { (other, own) };
        // SAFETY: this is the function's contract.
        unsafe { copy_nonoverlapping(from, to, items.len() * self.item) }
    }

    /// # Safety
    /// As for [`run`](Self::run), and no other thread has these items.
    unsafe fn run_staged(&self, into_frames: bool, items: Range<usize>) {
        let (count, mut stage) = (self.buffers.len(), Stage(MaybeUninit::uninit()));
        let group = count.div_ceil(count.div_ceil(GROUP));
        // A power of two of items keeps the pieces whole vectors, and one more line keeps them in different sets of L1.
        let piece = 1 << (STAGE_BYTES / (group * self.item)).ilog2();
        let (pitch, stage) = (piece + LINE / self.item, stage.0.as_mut_ptr().cast::<u8>());
        let (op, strides) = (RawOp::moving(Dtype::Pod(self.item)), [[pitch as isize, 1], [1, count as isize]]);
        let (a, b) = (&strides[usize::from(!into_frames)], &strides[usize::from(into_frames)]);
        for start in items.clone().step_by(piece) {
            for first in (0..count).step_by(group) {
                let (size, frames) =
                    ([group.min(count - first), piece.min(items.end - start)], self.frame(start, first));
                // The stage's padding has no value, so it is not read.
                let call = Strided { perm: None, size: &size, a, b, threads: Some(1), private_gaps: into_frames };
                // SAFETY: the stage has `pitch` items for each buffer of the group, and is filled before it is read.
                unsafe {
                    let copy = |k: usize| {
                        self.copy(into_frames, first + k, start..start + size[1], stage.add(k * pitch * self.item))
                    };
                    let (from, to) = if into_frames { (stage, frames) } else { (frames, stage) };
                    (0..size[0]).filter(|_| into_frames).for_each(copy);
                    call.run_unplanned(&op, from, to).expect("the call is valid, and the instruction set is known");
                    (0..size[0]).filter(|_| !into_frames).for_each(copy);
                }
            }
        }
    }

    /// # Safety
    /// As for [`run`](Self::run), and any job is the one for this call.
    unsafe fn run_with(&self, into_frames: bool, job: Option<ZipFn>) {
        let (count, frame) = (self.buffers.len(), self.buffers.len() * self.item);
        // SAFETY: the ranges cover the items once.
        let run = |items: Range<usize>| unsafe {
            match job {
                Some(job) => {
                    job(&Zipping { buffers: self.buffers, frames: self.frames, first: items.start, len: items.len() })
                }
                None if count == 1 => self.copy(into_frames, 0, items.clone(), self.frame(items.start, 0)),
                None if self.item < WIDE_ITEM => self.run_staged(into_frames, items),
                None => {
                    items.for_each(|i| (0..count).for_each(|k| self.copy(into_frames, k, i..i + 1, self.frame(i, k))))
                }
            }
        };
        let piece = (PIECE_BYTES / frame).next_power_of_two().max(if self.item < WIDE_ITEM { 256 } else { 1 });
        share_out(
            self.len.div_ceil(piece),
            threads_for((self.len * frame).saturating_mul(2), self.threads),
            &|shares| {
                shares.for_each(|share| run(share.steps().start * piece..self.len.min(share.steps().end * piece)));
            },
        );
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
            unsafe { self.run_with(INTO_FRAMES, job) };
        }
        Ok(())
    }
}

/// Lends the pointers as a list, which is on the stack unless there are over [`GROUP`].
#[inline]
fn with_list<T>(pointers: impl ExactSizeIterator<Item = *mut u8>, user: impl FnOnce(&[*mut u8]) -> T) -> T {
    if pointers.len() > GROUP {
        return user(&Vec::from_iter(pointers));
    }
    let mut list = ArrayVec::<_, GROUP>::new();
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
