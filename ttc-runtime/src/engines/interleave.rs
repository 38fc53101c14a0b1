//! Interleaves separate buffers, or takes them apart: two to four in loops that the compiler vectorises, more of them as
//! squares in registers, and items of other sizes one by one. None of that needs a plan, so no call allocates.
//!
//! Each buffer is reached only through its own pointer: Rust allows no other way into an allocation. So the other engines,
//! which count from one address, could take only one buffer at a time. On eight of `i16`, this is 3.8 times as fast (Zen 3).

use crate::machine::cpu::Cpu;
use crate::machine::simd::{Baseline, Entry, Job, Simd, copy_ends, prefetch_for_store};
use crate::micro_kernels::squares::unpacked;
use std::mem::MaybeUninit;
use ttc_plan::{LANE, LINE};

/// Item `i` of buffer `k` is item `i * buffers + k` of the frames.
///
/// The contract: each of the job's buffers has the items that are to be moved, and the frames have them all. What is written overlaps
/// nothing else, and what is read is initialised.
#[derive(Clone, Copy)]
pub struct Zipping<'a> {
    /// As many as the job is for.
    pub buffers: &'a [*mut u8],
    /// The interleaved items.
    pub frames: *mut u8,
    /// The bytes in an item.
    pub item: usize,
    /// The first item to move of each buffer.
    pub first: usize,
    /// How many.
    pub len: usize,
}

/// The job for `K` buffers of items of the type `T`, which need no alignment.
pub struct Zip<T, const K: usize, const INTO_FRAMES: bool>(T);

/// A job of this file that is compiled for one instruction set.
pub type ZipFn = Entry<Zip<u8, 2, true>>;

#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Unaligned<T>(T);

type Item<T> = MaybeUninit<Unaligned<T>>;

/// The slices tell the compiler that nothing overlaps. Those past the first `K` are empty.
#[inline(always)]
fn split<T: Copy, const K: usize>(
    frames: &[[T; K]],
    first: &mut [T],
    second: &mut [T],
    third: &mut [T],
    fourth: &mut [T],
) {
    for (i, frame) in frames.iter().enumerate() {
        (first[i], second[i]) = (frame[0], frame[1]);
        frame.get(2).inspect(|&&item| third[i] = item);
        frame.get(3).inspect(|&&item| fourth[i] = item);
    }
}

#[inline(always)]
fn join<T: Copy, const K: usize>(frames: &mut [[T; K]], buffers: [&[T]; K]) {
    for (i, frame) in frames.iter_mut().enumerate() {
        for (item, buffer) in frame.iter_mut().zip(buffers) {
            *item = buffer[i];
        }
    }
}

impl<T: Copy, const K: usize, const INTO_FRAMES: bool> Job for Zip<T, K, INTO_FRAMES> {
    type Args<'a> = Zipping<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(&Zipping { buffers, frames, first, len, .. }: &Zipping<'_>) {
        use std::slice::{from_raw_parts, from_raw_parts_mut};
        let frames = frames.cast::<[Item<T>; K]>().wrapping_add(first);
        let buffers: [*mut Item<T>; K] = std::array::from_fn(|k| buffers[k].cast::<Item<T>>().wrapping_add(first));
        // SAFETY: the slices are those of the contract, and their items need neither alignment nor a value.
        unsafe {
            if INTO_FRAMES {
                join(from_raw_parts_mut(frames, len), std::array::from_fn(|k| from_raw_parts(buffers[k], len)));
            } else {
                let buffer = |k: usize| if k < K { from_raw_parts_mut(buffers[k], len) } else { &mut [] };
                split(from_raw_parts(frames, len), buffer(0), buffer(1), buffer(2), buffer(3));
            }
        }
    }
}

/// Moves a lane of `E` items of each of `K` buffers, whose `K` items in the first frame are at `frames`. Only the first
/// `count` buffers are written.
///
/// # Safety
/// Each buffer has the lane, and each of `E` frames that lie `frame` bytes apart has room for `K` items.
#[inline(always)]
unsafe fn square<const E: usize, const K: usize, const INTO_FRAMES: bool>(
    buffers: [*mut u8; K],
    count: usize,
    frames: *mut u8,
    frame: usize,
) {
    let (item, in_frame) = (LANE / E, K * LANE / E);
    // SAFETY: these are those lanes and frames. Any bytes are a lane, and `K` lanes are `E` times `K` items.
    // The baseline needs no detection.
    unsafe {
        let mut lanes = [std::mem::zeroed::<Baseline>(); K];
        if INTO_FRAMES {
            (0..K).for_each(|k| lanes[k] = buffers[k].cast::<Baseline>().read_unaligned());
            lanes = unpacked(lanes, item, K.ilog2());
            let bytes = lanes.as_ptr().cast::<u8>();
            (0..E).for_each(|j| frames.add(j * frame).copy_from_nonoverlapping(bytes.add(j * in_frame), in_frame));
        } else {
            let bytes = lanes.as_mut_ptr().cast::<u8>();
            (0..E).for_each(|j| bytes.add(j * in_frame).copy_from_nonoverlapping(frames.add(j * frame), in_frame));
            lanes = unpacked(lanes, item, E.ilog2());
            (0..K).filter(|&k| k < count).for_each(|k| buffers[k].cast::<Baseline>().write_unaligned(lanes[k]));
        }
    }
}

/// Moves buffers of whose items a lane has `E`, `K` buffers at a time. It takes a cache line of each buffer in turn, so the
/// frames are passed in order. The last `K` overlap those before them. If there are fewer than `K` in all, each frame runs on
/// into the next, which is stored after it. With six buffers of 2-byte items:
///
/// ```text
///   a0 b0 c0 d0 e0 f0 f0 f0
///                     a1 b1 c1 d1 e1 f1 f1 f1
/// ```
///
/// # Safety
/// The arguments meet their contract, and there are at least half of `K` buffers.
unsafe fn squares<const E: usize, const K: usize, const INTO_FRAMES: bool>(zipping: &Zipping<'_>) {
    /// The hardware follows only a few streams, so each buffer is prefetched this far ahead.
    const AHEAD: usize = 4 * LINE;
    let &Zipping { buffers, frames, first, len, .. } = zipping;
    let count = buffers.len();
    let item = LANE / E;
    let per_line = E * LINE / LANE;
    // The last frame has none to run on into.
    let end = first + len.saturating_sub(usize::from(count < K)) / E * E;
    for start in (first..end).step_by(per_line) {
        for k in (0..count).step_by(K).map(|k| k.min(count.saturating_sub(K))) {
            let lines: [*mut u8; K] =
                std::array::from_fn(|j| buffers[(k + j).min(count - 1)].wrapping_add(start * item));
            lines.iter().for_each(|line| prefetch_for_store(line.wrapping_add(AHEAD)));
            for lane in 0..per_line.min(end - start) / E {
                let in_buffers = lines.map(|line| line.wrapping_add(lane * LANE));
                let in_frames = frames.wrapping_add(((start + lane * E) * count + k) * item);
                // SAFETY: the lanes and the frames are among those to move, and so is any frame that those run on into.
                unsafe { square::<E, K, INTO_FRAMES>(in_buffers, count, in_frames, count * item) };
            }
        }
    }
    // SAFETY: the arguments are passed on as they came.
    unsafe { rest::<INTO_FRAMES>(&Zipping { item, ..*zipping }, end) };
}

/// Calls `visit` with each number of the range. The compiler does not unroll a loop of such short moves by itself.
#[inline(always)]
fn in_fours(range: std::ops::Range<usize>, visit: impl Fn(usize)) {
    let end = range.start + range.len() / 4 * 4;
    (range.start..end).step_by(4).for_each(|first| (0..4).for_each(|k| visit(first + k)));
    (end..range.end).for_each(visit);
}

/// Moves items of `HALF` to `WHOLE` bytes, which is twice that. A move of `WHOLE` bytes runs on into an item that is written
/// later. Only the last of a frame has none such after it.
///
/// # Safety
/// The arguments meet their contract, and an item has at least `HALF` bytes.
unsafe fn odd_items<const HALF: usize, const WHOLE: usize, const INTO_FRAMES: bool>(zipping: &Zipping<'_>) {
    /// The frames that one buffer after another is taken through stay in L1.
    const FRAME_BYTES: usize = 16 << 10;
    let &Zipping { buffers, frames, item, first, len } = zipping;
    let (frame, last) = (buffers.len() * item, first + len.saturating_sub(1));
    let block = (FRAME_BYTES / frame).max(LINE / HALF);
    // SAFETY: no move of `WHOLE` bytes is of the last item to move, so the item that it runs into is among those too.
    unsafe {
        for start in (first..last).step_by(block) {
            for (k, &buffer) in buffers.iter().enumerate() {
                let items = start..last.min(start + block);
                let (own, shared) = (|i: usize| buffer.add(i * item), |i: usize| frames.add(i * frame + k * item));
                if !INTO_FRAMES {
                    in_fours(items, |i| own(i).copy_from_nonoverlapping(shared(i), WHOLE));
                } else if k + 1 < buffers.len() {
                    in_fours(items, |i| shared(i).copy_from_nonoverlapping(own(i), WHOLE));
                } else {
                    in_fours(items, |i| copy_ends::<HALF>(own(i), shared(i), item));
                }
            }
        }
        rest::<INTO_FRAMES>(zipping, last);
    }
}

/// Moves the items from `start` on, one by one.
///
/// # Safety
/// The arguments meet their contract.
#[inline(always)]
unsafe fn rest<const INTO_FRAMES: bool>(&Zipping { buffers, frames, item, first, len }: &Zipping<'_>, start: usize) {
    for i in start..first + len {
        for (k, buffer) in buffers.iter().enumerate() {
            let (own, shared) = (buffer.wrapping_add(i * item), frames.wrapping_add((i * buffers.len() + k) * item));
            let (from, to) = if INTO_FRAMES { (own, shared) } else { (shared, own) };
            // SAFETY: these are the two places of one of the items to move.
            unsafe { to.copy_from_nonoverlapping(from, item) };
        }
    }
}

/// Moves items of any size, and one buffer's all at once.
///
/// # Safety
/// The arguments meet their contract.
unsafe fn any_items<const INTO_FRAMES: bool>(zipping: &Zipping<'_>) {
    let &Zipping { buffers, frames, item, first, len } = zipping;
    // SAFETY: the items of an only buffer follow one another in the frames too.
    unsafe {
        let &[only] = buffers else { return rest::<INTO_FRAMES>(zipping, first) };
        let (buffers, frames) = (&[only.add(first * item)], frames.add(first * item));
        rest::<INTO_FRAMES>(&Zipping { buffers, frames, item: len * item, first: 0, len: 1 }, 0);
    }
}

/// The job for this many buffers of items of this size.
#[inline] // Only a program that calls it pays for compiling the jobs.
pub fn select_zip<const INTO_FRAMES: bool>(cpu: Cpu, buffers: usize, item: usize) -> ZipFn {
    macro_rules! jobs {
        ($($type:ty),*) => {
            match (buffers, item) {
                $((2, _) if item == size_of::<$type>() => cpu.entry::<Zip<$type, 2, INTO_FRAMES>>(),
                (3, _) if item == size_of::<$type>() => cpu.entry::<Zip<$type, 3, INTO_FRAMES>>(),
                (4, _) if item == size_of::<$type>() => cpu.entry::<Zip<$type, 4, INTO_FRAMES>>(),)*
                (..2, _) | (_, 0 | 64..) => any_items::<INTO_FRAMES>,
                (_, 16) => squares::<1, 1, INTO_FRAMES>,
                (_, 8) => squares::<2, 2, INTO_FRAMES>,
                (_, 4) => squares::<4, 4, INTO_FRAMES>,
                (_, 2) => squares::<8, 8, INTO_FRAMES>,
                // Sixteen lanes would not fit the registers.
                (_, 1) => squares::<16, 8, INTO_FRAMES>,
                (_, 3) => odd_items::<2, 4, INTO_FRAMES>,
                (_, ..8) => odd_items::<4, 8, INTO_FRAMES>,
                (_, ..16) => odd_items::<8, 16, INTO_FRAMES>,
                (_, ..32) => odd_items::<16, 32, INTO_FRAMES>,
                (_, _) => odd_items::<32, 64, INTO_FRAMES>,
            }
        };
    }
    jobs!(u8, u16, u32, u64)
}
