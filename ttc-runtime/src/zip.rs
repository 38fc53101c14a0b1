//! Interleaves two to four separate buffers, or takes them apart, in loops that the compiler vectorises.
//!
//! Each buffer is reached only through its own pointer: Rust allows no other way into an allocation.

use crate::cpu::Cpu;
use crate::simd::{Entry, Job, Simd};
use std::mem::MaybeUninit;

/// Item `i` of buffer `k` is item `i * buffers + k` of the frames.
///
/// The contract: each of the job's buffers has `len` items, and the frames have them all. What is written overlaps
/// nothing else, and what is read is initialised.
#[derive(Clone, Copy)]
pub struct Zipping {
    /// Only as many count as the job is for.
    pub buffers: [*mut u8; 4],
    /// The interleaved items.
    pub frames: *mut u8,
    /// The items in each buffer.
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
    type Args<'a> = Zipping;

    #[inline(always)]
    unsafe fn run<S: Simd>(&Zipping { buffers, frames, len }: &Zipping) {
        use std::slice::{from_raw_parts, from_raw_parts_mut};
        let frames = frames.cast::<[Item<T>; K]>();
        // SAFETY: the slices are those of the contract, and their items need neither alignment nor a value.
        unsafe {
            if INTO_FRAMES {
                join(from_raw_parts_mut(frames, len), std::array::from_fn(|k| from_raw_parts(buffers[k].cast(), len)));
            } else {
                let buffer = |k: usize| if k < K { from_raw_parts_mut(buffers[k].cast(), len) } else { &mut [] };
                split(from_raw_parts(frames, len), buffer(0), buffer(1), buffer(2), buffer(3));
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
                _ => return None,
            }
        };
    }
    Some(jobs!(u8, u16, u32, u64))
}
