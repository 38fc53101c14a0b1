//! AVX2's conversions. Each takes the numbers at the start of a vector, and leaves its results at the start.
//!
//! A float that is too negative for an `i32`, or is NaN, becomes the least `i32`. Packing then saturates that
//! to the least value of the narrow type, so only the upper bound needs an instruction of its own.

use super::avx2::Vector;
use std::arch::x86_64::*;

macro_rules! conversions {
    ($($name:ident: |$all:pat_param, $low:pat_param| $result:expr;)*) => {$(
        #[doc = concat!("The conversion `", stringify!($name), "`.")]
        ///
        /// # Safety
        /// The CPU has AVX2 and F16C.
        #[inline(always)]
        pub unsafe fn $name(value: Vector) -> Vector {
            // SAFETY: `Cpu::new` has detected AVX2 and F16C, and any bits are a vector.
            unsafe {
                let ($all, $low) = (value, _mm256_castsi256_si128(value));
                bytemuck::cast($result)
            }
        }
    )*};
}

/// The whole numbers nearest to the floats, none above `most`. A minimum with NaN is its second operand.
///
/// # Safety
/// The CPU has AVX2.
#[inline(always)]
unsafe fn rounded(floats: Vector, most: f32) -> Vector {
    // SAFETY: `Cpu::new` has detected AVX2, and only registers are involved.
    unsafe { _mm256_cvtps_epi32(_mm256_min_ps(_mm256_set1_ps(most), _mm256_castsi256_ps(floats))) }
}

/// Eight 32-bit numbers in 16 bits each, saturated as `SIGNED` numbers or not.
///
/// # Safety
/// The CPU has AVX2.
#[inline(always)]
unsafe fn packed<const SIGNED: bool>(words: Vector) -> __m128i {
    // SAFETY: `Cpu::new` has detected AVX2, and only registers are involved.
    unsafe {
        let (low, high) = (_mm256_castsi256_si128(words), _mm256_extracti128_si256::<1>(words));
        if SIGNED { _mm_packs_epi32(low, high) } else { _mm_packus_epi32(low, high) }
    }
}

/// All ones for each `f32` that is not NaN.
///
/// # Safety
/// The CPU has AVX2.
#[inline(always)]
unsafe fn are_numbers(floats: Vector) -> Vector {
    // SAFETY: `Cpu::new` has detected AVX2, and only registers are involved.
    unsafe {
        _mm256_castps_si256(_mm256_cmp_ps::<_CMP_ORD_Q>(_mm256_castsi256_ps(floats), _mm256_castsi256_ps(floats)))
    }
}

conversions! {
    u8_to_f32: |_, low| _mm256_cvtepi32_ps(_mm256_cvtepu8_epi32(low));
    i8_to_f32: |_, low| _mm256_cvtepi32_ps(_mm256_cvtepi8_epi32(low));
    u16_to_f32: |_, low| _mm256_cvtepi32_ps(_mm256_cvtepu16_epi32(low));
    i16_to_f32: |_, low| _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(low));
    i32_to_f32: |all, _| _mm256_cvtepi32_ps(all);
    f16_to_f32: |_, low| _mm256_cvtph_ps(low);
    bf16_to_f32: |_, low| _mm256_slli_epi32::<16>(_mm256_cvtepu16_epi32(low));
    f32_to_f64: |_, low| _mm256_cvtps_pd(_mm_castsi128_ps(low));
    f64_to_f32: |all, _| _mm256_castps128_ps256(_mm256_cvtpd_ps(_mm256_castsi256_pd(all)));
    f32_to_u8: |all, _| {
        let halves = packed::<true>(rounded(all, 255.0));
        _mm256_castsi128_si256(_mm_packus_epi16(halves, halves))
    };
    f32_to_u16: |all, _| _mm256_castsi128_si256(packed::<false>(rounded(all, 65_535.0)));
    f32_to_i16: |all, _| _mm256_castsi128_si256(packed::<true>(rounded(_mm256_and_si256(all, are_numbers(all)), 32_767.0)));
    f32_to_f16: |all, _| _mm256_castsi128_si256(_mm256_cvtps_ph::<_MM_FROUND_TO_NEAREST_INT>(_mm256_castsi256_ps(all)));
    f32_to_bf16: |all, _| {
        let odd = _mm256_srli_epi32::<31>(_mm256_slli_epi32::<15>(all));
        let nearest = _mm256_add_epi32(_mm256_add_epi32(all, odd), _mm256_set1_epi32(0x7fff));
        let quiet = _mm256_or_si256(all, _mm256_set1_epi32(0x0040_0000));
        _mm256_castsi128_si256(packed::<false>(_mm256_srli_epi32::<16>(_mm256_blendv_epi8(quiet, nearest, are_numbers(all)))))
    };
}
