//! What an instruction set must offer to the micro-tiles and the writer. Each is written once, over [`Simd`].
//!
//! They work on whole cache lines, however many registers that takes, so one schedule means
//! the same on every instruction set. Everything here is `inline(always)`: a function that is
//! not inlined into [`Simd::enter`] is compiled without the instruction set.

#[cfg(target_arch = "x86_64")]
pub mod avx2;
#[cfg(target_arch = "x86_64")]
pub mod avx512;
#[cfg(all(target_arch = "aarch64", target_endian = "little", target_feature = "neon"))]
pub mod neon;
pub mod portable;
pub mod prefetches;
#[cfg(target_arch = "x86_64")]
mod sse2;

use std::ptr::copy_nonoverlapping;
use ttc_plan::{Isa, LANE, LINE};

/// One lane of the target's baseline instruction set, which needs no dispatch.
#[cfg(target_arch = "x86_64")]
pub type Baseline = std::arch::x86_64::__m128i;
#[cfg(all(target_arch = "aarch64", target_endian = "little", target_feature = "neon"))]
pub type Baseline = std::arch::aarch64::uint8x16_t;
#[cfg(not(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_endian = "little", target_feature = "neon")
)))]
pub type Baseline = [u8; ttc_plan::LANE];

/// A precompiled routine, generic over the instruction set.
pub trait Job {
    type Args<'a>;

    /// # Safety
    /// The CPU has `S`, and the arguments meet their type's contract.
    unsafe fn run<S: Simd>(args: &Self::Args<'_>);
}

/// A job compiled for one instruction set.
pub type Entry<J> = for<'a, 'b> unsafe fn(&'b <J as Job>::Args<'a>);

/// One or more 16-byte lanes. Any bits are a valid value.
pub trait Lanes: Copy {
    /// In each lane, interleaves the `width`-byte cells of the low halves, and of the high halves.
    ///
    /// ```text
    ///   a0 a1 a2 a3        a0 b0 a1 b1
    ///   b0 b1 b2 b3   ->   a2 b2 a3 b3
    /// ```
    ///
    /// # Safety
    /// The CPU has the type's instruction set.
    unsafe fn zip(self, other: Self, width: usize) -> (Self, Self);

    /// The exclusive or of all bits.
    ///
    /// # Safety
    /// The CPU has the type's instruction set.
    unsafe fn xor(self, other: Self) -> Self;
}

impl<L: Lanes> Lanes for [L; 2] {
    #[inline(always)]
    unsafe fn zip(self, other: Self, width: usize) -> (Self, Self) {
        // SAFETY: a pair of `L` has `L`'s instruction set, which `Cpu::new` has detected.
        let (first, second) = unsafe { (self[0].zip(other[0], width), self[1].zip(other[1], width)) };
        ([first.0, second.0], [first.1, second.1])
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        // SAFETY: a pair of `L` has `L`'s instruction set, which `Cpu::new` has detected.
        unsafe { [self[0].xor(other[0]), self[1].xor(other[1])] }
    }
}

/// An instruction set. No pointer need be aligned, except for [`stream`](Self::stream).
pub trait Simd: Sized {
    /// 64 bytes in registers.
    type Line: Lanes;

    /// One of those registers.
    type Vector: Lanes;

    const ISA: Isa;

    /// Whether partial loads and stores are as cheap as whole ones.
    const MASKS: bool = false;

    fn detected() -> bool;

    /// Runs `J` with this instruction set enabled, and with all the registers to itself.
    ///
    /// # Safety
    /// The CPU has this instruction set, and `args` meet their type's contract.
    #[inline(never)]
    unsafe fn enter<J: Job>(args: &J::Args<'_>) {
        // SAFETY: `args` meet the job's contract, and an instruction set that keeps this default is the target's
        // baseline.
        unsafe { J::run::<Self>(args) }
    }

    /// A line of zeros.
    ///
    /// # Safety
    /// The CPU has this instruction set.
    #[inline(always)]
    unsafe fn zero() -> Self::Line {
        // SAFETY: any bits are a line.
        unsafe { std::mem::zeroed() }
    }

    /// Reads 64 bytes.
    ///
    /// # Safety
    /// The CPU has this instruction set, and the 64 bytes are readable.
    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self::Line {
        // SAFETY: the micro-tile or the writer has checked that the 64 bytes are readable. Any bits are a line.
        unsafe { from.cast::<Self::Line>().read_unaligned() }
    }

    /// Reads each lane of a vector from the place that `lane` gives for its number. The default is for a vector of one lane.
    ///
    /// # Safety
    /// The CPU has this instruction set, and 16 bytes are readable at each place.
    #[inline(always)]
    unsafe fn load_lanes(lane: impl Fn(usize) -> *const u8) -> Self::Vector {
        const { assert!(size_of::<Self::Vector>() == LANE) };
        // SAFETY: the micro-tile has checked that the lane is readable. Any bits are a vector.
        unsafe { lane(0).cast::<Self::Vector>().read_unaligned() }
    }

    /// Reads `count` bytes.
    ///
    /// # Safety
    /// The CPU has this instruction set, and the `count` bytes, from 1 to 64, are readable.
    #[inline(always)]
    unsafe fn load_exact(from: *const u8, count: usize) -> Self::Line {
        // SAFETY: the copy reads only `count` bytes, and is a whole line.
        unsafe { Self::load(copied(from, count).as_ptr()) }
    }

    /// Reads at least `count` bytes, and nothing from `end` on but those.
    ///
    /// # Safety
    /// The CPU has this instruction set. The `count` bytes, from 1 to 64, are readable, and so is all from `from` to
    /// `end`.
    #[inline(always)]
    unsafe fn load_some(from: *const u8, count: usize, end: *const u8) -> Self::Line {
        // SAFETY: a whole line is read only when it lies before `end`.
        unsafe {
            if Self::MASKS {
                Self::load_exact(from, count)
            } else if from.wrapping_add(LINE) <= end {
                Self::load(from)
            } else {
                Self::load(copied_rarely(from, count).as_ptr())
            }
        }
    }

    /// Writes 64 bytes.
    ///
    /// # Safety
    /// The CPU has this instruction set, and the 64 bytes are writable.
    #[inline(always)]
    unsafe fn store(to: *mut u8, line: Self::Line) {
        // SAFETY: the micro-tile or the writer has checked that its row has these 64 bytes.
        unsafe { to.cast::<Self::Line>().write_unaligned(line) }
    }

    /// Writes the first `count` bytes.
    ///
    /// # Safety
    /// The CPU has this instruction set, and the `count` bytes, from 1 to 64, are writable.
    #[inline(always)]
    unsafe fn store_exact(to: *mut u8, line: Self::Line, count: usize) {
        // SAFETY: `count` is at most a line, and is what the micro-tile or the writer has left of its row.
        unsafe { copy_short((&raw const line).cast(), to, count) }
    }

    /// Writes a whole, aligned cache line past the caches, where the instruction set can.
    ///
    /// # Safety
    /// The CPU has this instruction set, and `to` is the start of a writable cache line.
    #[inline(always)]
    unsafe fn stream(to: *mut u8, line: Self::Line) {
        // SAFETY: a cache line of B is 64 writable bytes.
        unsafe { Self::store(to, line) }
    }

    /// Lane `l` of result `k` is lane `k` of line `l`.
    ///
    /// # Safety
    /// The CPU has this instruction set.
    unsafe fn transpose_lanes(lines: [Self::Line; 4]) -> [Self::Line; 4];

    /// Reads up to 64 bytes, `pitch` for each lane: byte `k` becomes byte `indices[k]` of them.
    /// Every lane has the first lane's indices, `pitch` further on.
    ///
    /// # Safety
    /// The CPU has this instruction set, `pitch` is at most 16, and 64 bytes are readable.
    unsafe fn spread(from: *const u8, pitch: usize, indices: &[u8; LINE]) -> Self::Line;

    /// The inverse of `spread`, given the inverse indices. Writes up to 64 bytes.
    ///
    /// # Safety
    /// The CPU has this instruction set, `pitch` is at most 16, and 64 bytes are writable.
    unsafe fn pack(to: *mut u8, line: Self::Line, pitch: usize, indices: &[u8; LINE]);

    /// Converts eight half-precision numbers.
    ///
    /// # Safety
    /// The CPU has this instruction set.
    #[cfg(feature = "half")]
    unsafe fn widen_f16(halves: [u16; 8]) -> [f32; 8];

    /// Rounds eight numbers to half precision, ties to even.
    ///
    /// # Safety
    /// The CPU has this instruction set.
    #[cfg(feature = "half")]
    unsafe fn narrow_f16(singles: [f32; 8]) -> [u16; 8];
}

/// [`Simd::transpose_lanes`] where each lane is a register of its own.
#[inline(always)]
fn transpose_separate_lanes<L: Copy>([a, b, c, d]: [[[L; 2]; 2]; 4]) -> [[[L; 2]; 2]; 4] {
    let lane = |half: usize, k: usize| [[a[half][k], b[half][k]], [c[half][k], d[half][k]]];
    [lane(0, 0), lane(0, 1), lane(1, 0), lane(1, 1)]
}

/// Copies from `N` to `2 * N` bytes as two moves that may overlap.
///
/// # Safety
/// As for [`copy_nonoverlapping`].
#[inline(always)]
pub unsafe fn copy_ends<const N: usize>(from: *const u8, to: *mut u8, count: usize) {
    // SAFETY: both moves lie within the `count` bytes.
    unsafe {
        copy_nonoverlapping(from, to, N);
        copy_nonoverlapping(from.add(count - N), to.add(count - N), N);
    }
}

/// Copies up to 64 bytes without calling `memcpy`.
///
/// # Safety
/// As for [`copy_nonoverlapping`].
#[inline(always)]
pub unsafe fn copy_short(from: *const u8, to: *mut u8, count: usize) {
    // SAFETY: each arm's range is within what `copy_ends` takes.
    unsafe {
        match count {
            32.. => copy_ends::<32>(from, to, count),
            16.. => copy_ends::<16>(from, to, count),
            8.. => copy_ends::<8>(from, to, count),
            4.. => copy_ends::<4>(from, to, count),
            2.. => copy_ends::<2>(from, to, count),
            1 => *to = *from,
            0 => {}
        }
    }
}

/// `count` bytes, up to 64, padded with zeros.
///
/// # Safety
/// The bytes are readable.
#[inline(always)]
pub unsafe fn copied(from: *const u8, count: usize) -> [u8; LINE] {
    let mut line = [0; LINE];
    // SAFETY: `count` is what is left of a row of A or B, and is at most the length of `line`.
    unsafe { copy_short(from, line.as_mut_ptr(), count) };
    line
}

/// [`copied`], out of line: only a slice's last bytes need it.
///
/// # Safety
/// As for [`copied`].
#[cold]
#[inline(never)]
pub unsafe fn copied_rarely(from: *const u8, count: usize) -> [u8; LINE] {
    // SAFETY: `count` is what is left of a row of A, and is at most a line.
    unsafe { copied(from, count) }
}

/// The same address, as one number. If the optimiser sees its terms, it may add those again for each access.
#[inline(always)]
pub fn summed(address: *const u8) -> *const u8 {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    let address = {
        let mut address = address;
        // SAFETY: the template is only a comment.
        unsafe { std::arch::asm!("/* {0} */", inout(reg) address, options(pure, readonly, nostack, preserves_flags)) };
        address
    };
    address
}

/// Prefetches the cache line at `address` into L2. Any address will do.
#[inline(always)]
pub fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    sse2::prefetch(address);
    #[cfg(all(target_arch = "aarch64", target_endian = "little", target_feature = "neon"))]
    neon::prefetch(address);
    let _ = address;
}

/// The same into L1. Stores leave a core in order, so those that miss L1 wait for their lines one
/// after another, where loads would wait together.
#[inline(always)]
pub fn prefetch_for_store(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    sse2::prefetch_for_store(address);
    #[cfg(all(target_arch = "aarch64", target_endian = "little", target_feature = "neon"))]
    neon::prefetch_for_store(address);
    let _ = address;
}

/// Orders this thread's streaming stores before whatever it does next.
#[inline(always)]
pub fn fence() {
    #[cfg(target_arch = "x86_64")]
    sse2::fence();
}
