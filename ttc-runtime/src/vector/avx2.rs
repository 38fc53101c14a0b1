//! AVX2: a vector has two lanes.

use std::arch::x86_64::*;

/// The intrinsics that the macro prints.
pub use std::arch::x86_64::{
    _mm256_blend_epi32, _mm256_or_si256, _mm256_permutevar8x32_epi32, _mm256_setr_epi32, _mm256_shuffle_epi8,
    _mm256_unpackhi_epi8, _mm256_unpackhi_epi16, _mm256_unpackhi_epi32, _mm256_unpackhi_epi64, _mm256_unpacklo_epi8,
    _mm256_unpacklo_epi16, _mm256_unpacklo_epi32, _mm256_unpacklo_epi64,
};
pub(crate) use {_mm256_or_si256 as or, _mm256_shuffle_epi8 as shuffle};

/// One register.
pub type Vector = __m256i;

/// Reads `N` bytes, which are 4, 8, 16 or 32, and repeats them to fill the vector.
#[inline(always)]
pub unsafe fn load<const N: usize>(base: *const u8, at: isize) -> Vector {
    let from = base.wrapping_offset(at);
    // SAFETY: the caller vouches for AVX2, and each arm reads `N` bytes.
    unsafe {
        match N {
            4 => _mm256_set1_epi32(from.cast::<i32>().read_unaligned()),
            8 => _mm256_set1_epi64x(from.cast::<i64>().read_unaligned()),
            16 => _mm256_broadcastsi128_si256(from.cast::<__m128i>().read_unaligned()),
            _ => from.cast::<Vector>().read_unaligned(),
        }
    }
}

/// Reads a lane at each offset.
#[inline(always)]
pub unsafe fn load_lanes(base: *const u8, [low, high]: [isize; 2]) -> Vector {
    // SAFETY: the caller vouches for AVX2 and for both lanes.
    unsafe { _mm256_loadu2_m128i(base.wrapping_offset(high).cast(), base.wrapping_offset(low).cast()) }
}

/// Writes the first `N` bytes.
#[inline(always)]
pub unsafe fn store<const N: usize>(base: *mut u8, at: isize, value: Vector) {
    // SAFETY: the caller vouches for the `N` bytes, which are at most a vector.
    unsafe { std::ptr::copy_nonoverlapping((&raw const value).cast(), base.wrapping_offset(at), N) }
}

/// Writes a lane at each offset.
#[inline(always)]
pub unsafe fn store_lanes(base: *mut u8, [low, high]: [isize; 2], value: Vector) {
    // SAFETY: the caller vouches for AVX2 and for both lanes.
    unsafe { _mm256_storeu2_m128i(base.wrapping_offset(high).cast(), base.wrapping_offset(low).cast(), value) }
}

/// Multiplies each `f32`, or if `DOUBLE` each `f64`, by `factor`.
#[inline(always)]
pub unsafe fn multiply<const DOUBLE: bool>(factor: f64, value: Vector) -> Vector {
    // SAFETY: the caller vouches for AVX2.
    unsafe {
        if DOUBLE {
            _mm256_castpd_si256(_mm256_mul_pd(_mm256_set1_pd(factor), _mm256_castsi256_pd(value)))
        } else {
            _mm256_castps_si256(_mm256_mul_ps(_mm256_set1_ps(factor as f32), _mm256_castsi256_ps(value)))
        }
    }
}

/// Adds `f32`s, or if `DOUBLE`, `f64`s.
#[inline(always)]
pub unsafe fn add<const DOUBLE: bool>(x: Vector, y: Vector) -> Vector {
    // SAFETY: the caller vouches for AVX2.
    unsafe {
        if DOUBLE {
            _mm256_castpd_si256(_mm256_add_pd(_mm256_castsi256_pd(x), _mm256_castsi256_pd(y)))
        } else {
            _mm256_castps_si256(_mm256_add_ps(_mm256_castsi256_ps(x), _mm256_castsi256_ps(y)))
        }
    }
}
