//! NEON: a vector is one lane.

use crate::simd::Lanes;
use std::arch::aarch64::*;

/// The intrinsics that the macro prints.
pub use std::arch::aarch64::{vorrq_u8, vqtbl1q_u8};

/// One register.
pub type Vector = uint8x16_t;

/// Reads `N` bytes, which are 4, 8 or 16, and repeats them to fill the vector.
///
/// # Safety
/// The bytes are readable.
#[inline(always)]
pub unsafe fn load<const N: usize>(base: *const u8, at: isize) -> Vector {
    let from = base.wrapping_offset(at);
    // SAFETY: the target has NEON. Each arm reads `N` bytes, which the planner has placed within the block's part of
    // the tensor.
    unsafe {
        match N {
            4 => vreinterpretq_u8_u32(vdupq_n_u32(from.cast::<u32>().read_unaligned())),
            8 => vreinterpretq_u8_u64(vdupq_n_u64(from.cast::<u64>().read_unaligned())),
            _ => vld1q_u8(from),
        }
    }
}

/// Reads a lane at the first offset.
///
/// # Safety
/// The lane is readable.
#[inline(always)]
pub unsafe fn load_lanes(base: *const u8, [at, _]: [isize; 2]) -> Vector {
    // SAFETY: the planner has placed the lane within the block's part of the tensor.
    unsafe { load::<16>(base, at) }
}

/// Writes the first `N` bytes.
///
/// # Safety
/// The bytes are writable, and `N` is at most 16.
#[inline(always)]
pub unsafe fn store<const N: usize>(base: *mut u8, at: isize, value: Vector) {
    // SAFETY: the planner has placed the `N` bytes within the block, and they are at most a vector.
    unsafe { std::ptr::copy_nonoverlapping((&raw const value).cast(), base.wrapping_offset(at), N) }
}

/// Writes a lane at the first offset.
///
/// # Safety
/// The lane is writable.
#[inline(always)]
pub unsafe fn store_lanes(base: *mut u8, [at, _]: [isize; 2], value: Vector) {
    // SAFETY: the planner has placed the lane within the block's part of the tensor.
    unsafe { store::<16>(base, at, value) }
}

/// `vzip1q` or, if `HIGH`, `vzip2q`, on cells of `WIDTH` bytes.
///
/// # Safety
/// The CPU has NEON, as every one of this target does.
#[inline(always)]
pub unsafe fn zip<const WIDTH: usize, const HIGH: bool>(x: Vector, y: Vector) -> Vector {
    // SAFETY: the target has NEON.
    let (low, high) = unsafe { x.zip(y, WIDTH) };
    if HIGH { high } else { low }
}

/// Multiplies `f32`s, or if `DOUBLE`, `f64`s.
///
/// # Safety
/// The CPU has NEON, as every one of this target does.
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
///
/// # Safety
/// The CPU has NEON, as every one of this target does.
#[inline(always)]
pub unsafe fn conjugate<const DOUBLE: bool>(value: Vector) -> Vector {
    let signs = [if DOUBLE { 0 } else { i64::MIN }, i64::MIN];
    // SAFETY: the target has NEON, and the array has a lane's bytes.
    unsafe { veorq_u8(value, vld1q_u8(signs.as_ptr().cast())) }
}

/// Adds `f32`s, or if `DOUBLE`, `f64`s.
///
/// # Safety
/// The CPU has NEON, as every one of this target does.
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
