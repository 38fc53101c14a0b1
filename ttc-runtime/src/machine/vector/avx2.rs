//! AVX2: a vector has two lanes.

use std::arch::x86_64::*;

/// The intrinsics that the macro prints.
pub use std::arch::x86_64::{
    _mm256_blend_epi32, _mm256_or_si256, _mm256_permutevar8x32_epi32, _mm256_setr_epi32, _mm256_unpackhi_epi8,
    _mm256_unpackhi_epi16, _mm256_unpackhi_epi32, _mm256_unpackhi_epi64, _mm256_unpacklo_epi8, _mm256_unpacklo_epi16,
    _mm256_unpacklo_epi32, _mm256_unpacklo_epi64,
};

/// One register.
pub type Vector = __m256i;

/// Reads `N` bytes, which are a power of two up to 32, and repeats them to fill the vector.
///
/// # Safety
/// The CPU has AVX2, and the bytes are readable.
#[inline(always)]
pub unsafe fn load<const N: usize>(base: *const u8, at: isize) -> Vector {
    let from = base.wrapping_offset(at);
    // SAFETY: `Cpu::new` has detected AVX2. Each arm reads `N` bytes, which the planner has placed within the block's
    // part of the tensor.
    unsafe {
        match N {
            1 => _mm256_set1_epi8(from.cast::<i8>().read()),
            2 => _mm256_set1_epi16(from.cast::<i16>().read_unaligned()),
            4 => _mm256_set1_epi32(from.cast::<i32>().read_unaligned()),
            8 => _mm256_set1_epi64x(from.cast::<i64>().read_unaligned()),
            16 => _mm256_broadcastsi128_si256(from.cast::<__m128i>().read_unaligned()),
            _ => from.cast::<Vector>().read_unaligned(),
        }
    }
}

/// Reads a lane at each offset.
///
/// # Safety
/// The CPU has AVX2, and both lanes are readable.
#[inline(always)]
pub unsafe fn load_lanes(base: *const u8, [low, high]: [isize; 2]) -> Vector {
    // SAFETY: `Cpu::new` has detected AVX2, and the planner has placed both lanes within the block's part of the
    // tensor.
    unsafe { opaque(_mm256_loadu2_m128i(base.wrapping_offset(high).cast(), base.wrapping_offset(low).cast())) }
}

/// Writes the first `N` bytes.
///
/// # Safety
/// The CPU has AVX2, the bytes are writable, and `N` is at most 32.
#[inline(always)]
pub unsafe fn store<const N: usize>(base: *mut u8, at: isize, value: Vector) {
    let to = base.wrapping_offset(at);
    // SAFETY: `Cpu::new` has detected AVX2. The planner has placed the `N` bytes within the block, and they are at most a
    // vector.
    unsafe {
        let value = if N == size_of::<Vector>() { opaque(value) } else { value };
        std::ptr::copy_nonoverlapping((&raw const value).cast(), to, N);
    }
}

/// Hides how a vector was made, at no cost. The compiler would merge neighbouring shuffles and joins, and then make
/// them from permutes across lanes, or split a store in two. On AMD's cores that runs at down to half the speed.
///
/// # Safety
/// The CPU has AVX2.
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn opaque(mut value: Vector) -> Vector {
    // SAFETY: the template is only a comment.
    unsafe { std::arch::asm!("/* {0} */", inout(ymm_reg) value, options(pure, nomem, nostack, preserves_flags)) };
    value
}

/// Writes a lane at each offset.
///
/// # Safety
/// The CPU has AVX2, and both lanes are writable.
#[inline(always)]
pub unsafe fn store_lanes(base: *mut u8, [low, high]: [isize; 2], value: Vector) {
    // SAFETY: `Cpu::new` has detected AVX2, and the planner has placed both lanes within the block's part of the
    // tensor.
    unsafe { _mm256_storeu2_m128i(base.wrapping_offset(high).cast(), base.wrapping_offset(low).cast(), value) }
}

/// In each lane, byte `k` becomes byte `mask[k]` of `value`, or 0 if the top bit of that index is set.
///
/// # Safety
/// The CPU has AVX2.
#[inline(always)]
pub unsafe fn shuffle(value: Vector, mask: Vector) -> Vector {
    // SAFETY: `Cpu::new` has detected AVX2, and only registers are involved.
    unsafe { opaque(_mm256_shuffle_epi8(opaque(value), mask)) }
}

/// The first lanes of `x` and `y`, or if `HIGH`, their second lanes.
///
/// # Safety
/// The CPU has AVX2.
#[inline(always)]
pub unsafe fn join<const HIGH: bool>(x: Vector, y: Vector) -> Vector {
    // SAFETY: `Cpu::new` has detected AVX2, and only registers are involved.
    unsafe {
        let (x, y) = (opaque(x), opaque(y));
        if HIGH { _mm256_permute2x128_si256::<0x31>(x, y) } else { _mm256_permute2x128_si256::<0x20>(x, y) }
    }
}

/// The second lane, in the first.
///
/// # Safety
/// The CPU has AVX2.
#[inline(always)]
pub unsafe fn high_lane(value: Vector) -> Vector {
    // SAFETY: `Cpu::new` has detected AVX2, and only registers are involved.
    unsafe { _mm256_castsi128_si256(_mm256_extracti128_si256::<1>(value)) }
}

macro_rules! operators {
    ($($(#[$doc:meta])* $name:ident: $single:ident, $double:ident;)*) => {$(
        $(#[$doc])*
        ///
        /// # Safety
        /// The CPU has AVX2.
        #[inline(always)]
        pub unsafe fn $name<const DOUBLE: bool>(x: Vector, y: Vector) -> Vector {
            // SAFETY: `Cpu::new` has detected AVX2, and only registers are involved.
            unsafe {
                if DOUBLE {
                    _mm256_castpd_si256($double(_mm256_castsi256_pd(x), _mm256_castsi256_pd(y)))
                } else {
                    _mm256_castps_si256($single(_mm256_castsi256_ps(x), _mm256_castsi256_ps(y)))
                }
            }
        }
    )*};
}

operators! {
    /// Multiplies `f32`s, or if `DOUBLE`, `f64`s.
    multiply: _mm256_mul_ps, _mm256_mul_pd;
    /// Adds them.
    add: _mm256_add_ps, _mm256_add_pd;
}

/// Flips the sign of every second `f32`, or if `DOUBLE`, of every second `f64`.
///
/// # Safety
/// The CPU has AVX2.
#[inline(always)]
pub unsafe fn conjugate<const DOUBLE: bool>(value: Vector) -> Vector {
    let first = if DOUBLE { 0 } else { i64::MIN };
    // SAFETY: `Cpu::new` has detected AVX2, and only registers are involved.
    unsafe { _mm256_xor_si256(value, _mm256_setr_epi64x(first, i64::MIN, first, i64::MIN)) }
}
