//! NEON: a vector is one lane.

use crate::simd::Lanes;
use std::arch::aarch64::*;

/// The intrinsics that the macro prints.
pub use std::arch::aarch64::{vorrq_u8, vqtbl1q_u8};
pub(crate) use {vorrq_u8 as or, vqtbl1q_u8 as shuffle};

/// One register.
pub type Vector = uint8x16_t;

/// Reads `N` bytes, which are 4, 8 or 16, and repeats them to fill the vector.
#[inline(always)]
pub unsafe fn load<const N: usize>(base: *const u8, at: isize) -> Vector {
    let from = base.wrapping_offset(at);
    // SAFETY: the target has NEON, and each arm reads the caller's `N` bytes.
    unsafe {
        match N {
            4 => vreinterpretq_u8_u32(vdupq_n_u32(from.cast::<u32>().read_unaligned())),
            8 => vreinterpretq_u8_u64(vdupq_n_u64(from.cast::<u64>().read_unaligned())),
            _ => vld1q_u8(from),
        }
    }
}

/// Reads a lane at the first offset.
#[inline(always)]
pub unsafe fn load_lanes(base: *const u8, [at, _]: [isize; 2]) -> Vector {
    // SAFETY: the caller vouches for the lane.
    unsafe { load::<16>(base, at) }
}

/// Writes the first `N` bytes.
#[inline(always)]
pub unsafe fn store<const N: usize>(base: *mut u8, at: isize, value: Vector) {
    // SAFETY: the caller vouches for the `N` bytes, which are at most a vector.
    unsafe { std::ptr::copy_nonoverlapping((&raw const value).cast(), base.wrapping_offset(at), N) }
}

/// Writes a lane at the first offset.
#[inline(always)]
pub unsafe fn store_lanes(base: *mut u8, [at, _]: [isize; 2], value: Vector) {
    // SAFETY: the caller vouches for the lane.
    unsafe { store::<16>(base, at, value) }
}

/// `vzip1q` or, if `HIGH`, `vzip2q`, on cells of `WIDTH` bytes.
#[inline(always)]
pub unsafe fn zip<const WIDTH: usize, const HIGH: bool>(x: Vector, y: Vector) -> Vector {
    // SAFETY: the target has NEON.
    let (low, high) = unsafe { x.zip(y, WIDTH) };
    if HIGH { high } else { low }
}

/// Multiplies `f32`s, or if `DOUBLE`, `f64`s.
#[inline(always)]
pub unsafe fn multiply<const DOUBLE: bool>(x: Vector, y: Vector) -> Vector {
    // SAFETY: the target has NEON.
    unsafe {
        if DOUBLE {
            vreinterpretq_u8_f64(vmulq_f64(vreinterpretq_f64_u8(x), vreinterpretq_f64_u8(y)))
        } else {
            vreinterpretq_u8_f32(vmulq_f32(vreinterpretq_f32_u8(x), vreinterpretq_f32_u8(y)))
        }
    }
}

/// Flips the sign of every second `f32`, or if `DOUBLE`, of the second `f64`.
#[inline(always)]
pub unsafe fn conjugate<const DOUBLE: bool>(value: Vector) -> Vector {
    let signs = [if DOUBLE { 0 } else { i64::MIN }, i64::MIN];
    // SAFETY: the target has NEON, and the array has a lane's bytes.
    unsafe { veorq_u8(value, vld1q_u8(signs.as_ptr().cast())) }
}

/// Adds `f32`s, or if `DOUBLE`, `f64`s.
#[inline(always)]
pub unsafe fn add<const DOUBLE: bool>(x: Vector, y: Vector) -> Vector {
    // SAFETY: the target has NEON.
    unsafe {
        if DOUBLE {
            vreinterpretq_u8_f64(vaddq_f64(vreinterpretq_f64_u8(x), vreinterpretq_f64_u8(y)))
        } else {
            vreinterpretq_u8_f32(vaddq_f32(vreinterpretq_f32_u8(x), vreinterpretq_f32_u8(y)))
        }
    }
}
