//! Interleaves separate buffers, or takes them apart: two to four in loops that the compiler vectorises, and more of them
//! as squares in registers.
//!
//! Each buffer is reached only through its own pointer: Rust allows no other way into an allocation.

use crate::cpu::Cpu;
use crate::micro_tile::transpose_in_lanes;
use crate::simd::{Baseline, Entry, Job, Simd, prefetch_for_store};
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
    unsafe fn run<S: Simd>(&Zipping { buffers, frames, first, len }: &Zipping<'_>) {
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

/// Moves `E` or more buffers, of whose items a lane has `E`. It takes a cache line of each buffer in turn, so the frames
/// are passed in order. The last square overlaps the one before it.
///
/// # Safety
/// The arguments meet their contract.
unsafe fn squares<const E: usize, const INTO_FRAMES: bool>(&Zipping { buffers, frames, first, len }: &Zipping<'_>) {
    /// The hardware follows only a few streams, so each buffer is prefetched this far ahead.
    const AHEAD: usize = 4 * LINE;
    let (count, item, per_line) = (buffers.len(), LANE / E, E * LINE / LANE);
    let (lines_end, frame) =
        (first + len / per_line * per_line, |i: usize, k: usize| frames.wrapping_add((i * count + k) * item));
    // SAFETY: each lane is `E` items of one buffer, or of one frame, and all are among those to move. The baseline
    // needs no detection.
    unsafe {
        for start in (first..lines_end).step_by(per_line) {
            for k in (0..count).step_by(E).map(|k| k.min(count - E)) {
                let own: [*mut u8; E] = std::array::from_fn(|j| buffers[k + j].wrapping_add(start * item));
                own.iter().for_each(|line| prefetch_for_store(line.wrapping_add(AHEAD)));
                for lane in 0..LINE / LANE {
                    let in_buffers = own.map(|line| line.wrapping_add(lane * LANE));
                    let in_frames = std::array::from_fn(|j| frame(start + lane * E + j, k));
                    let (from, to) = if INTO_FRAMES { (in_buffers, in_frames) } else { (in_frames, in_buffers) };
                    let lanes = transpose_in_lanes(from.map(|from| from.cast::<Baseline>().read_unaligned()));
                    to.into_iter().zip(lanes).for_each(|(to, lane)| to.cast::<Baseline>().write_unaligned(lane));
                }
            }
        }
        for i in lines_end..first + len {
            for (k, buffer) in buffers.iter().enumerate() {
                let (own, shared) = (buffer.wrapping_add(i * item), frame(i, k));
                if INTO_FRAMES {
                    shared.copy_from_nonoverlapping(own, item)
                } else {
                    own.copy_from_nonoverlapping(shared, item)
                }
            }
        }
    }
}

/// The job for this many buffers of items of this size, if there is one.
#[inline] // Only a program that calls it pays for compiling the jobs.
pub fn select_zip<const INTO_FRAMES: bool>(cpu: Cpu, buffers: usize, item: usize) -> Option<ZipFn> {
    macro_rules! jobs {
        ($($type:ty),*) => {
            match buffers {
                $(2 if item == size_of::<$type>() => cpu.entry::<Zip<$type, 2, INTO_FRAMES>>(),
                3 if item == size_of::<$type>() => cpu.entry::<Zip<$type, 3, INTO_FRAMES>>(),
                4 if item == size_of::<$type>() => cpu.entry::<Zip<$type, 4, INTO_FRAMES>>(),)*
                2.. if item == 16 => squares::<1, INTO_FRAMES>,
                5.. if item == 8 => squares::<2, INTO_FRAMES>,
                5.. if item == 4 => squares::<4, INTO_FRAMES>,
                8.. if item == 2 => squares::<8, INTO_FRAMES>,
                _ => return None,
            }
        };
    }
    Some(jobs!(u8, u16, u32, u64))
}
