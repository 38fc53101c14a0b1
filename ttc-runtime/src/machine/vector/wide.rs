//! AVX-512: a vector has four lanes. Each function has the name of AVX2's, so a printed function imports these over those.

use std::arch::asm;
use std::arch::x86_64::*;
use ttc_plan::Words;

/// One register.
pub type Vector = __m512i;

macro_rules! functions {
    ($($(#[$doc:meta])* fn $name:ident$(<$(const $constant:ident: $kind:ty),*>)?($($argument:ident: $type:ty),*) $(-> $result:ty)? $body:block)*) => {$(
        $(#[$doc])*
        ///
        /// # Safety
        /// The CPU has AVX-512. Any bytes that it names are readable, or for a store writable, and any words of a
        /// table have been filled in.
        #[inline(always)]
        pub unsafe fn $name$(<$(const $constant: $kind),*>)?($($argument: $type),*) $(-> $result)? {
            // SAFETY: `Cpu::new` has detected AVX-512. The planner has placed each access within the block's part of
            // the tensor, and a masked one touches only the bytes of its mask. Any bits are a vector.
            unsafe { $body }
        }
    )*};
}

/// Hides a vector's value, at no cost. Given constant indices, the compiler takes long to find other, slower shuffles.
///
/// # Safety
/// The CPU has AVX-512.
#[inline]
#[target_feature(enable = "avx512f")]
fn opaque(mut value: Vector) -> Vector {
    // SAFETY: the template is only a comment.
    unsafe { asm!("/* {0} */", inout(zmm_reg) value, options(pure, nomem, nostack, preserves_flags)) };
    value
}

functions! {
    /// Reads `N` bytes, which are a power of two up to 64, into the start of a vector.
    fn load<const N: usize>(base: *const u8, at: isize) -> Vector {
        let from = base.wrapping_offset(at);
        match N {
            64 => from.cast::<Vector>().read_unaligned(),
            32 => _mm512_zextsi256_si512(from.cast::<__m256i>().read_unaligned()),
            16 => _mm512_zextsi128_si512(from.cast::<__m128i>().read_unaligned()),
            _ => _mm512_zextsi256_si512(super::load::<N>(base, at)),
        }
    }

    /// Reads the bytes of a mask, which fits `N` bytes. The others are 0.
    fn load_masked<const N: usize>(base: *const u8, at: isize, mask: u64) -> Vector {
        let from = base.wrapping_offset(at).cast();
        match N {
            64 => _mm512_maskz_loadu_epi8(mask, from),
            32 => _mm512_zextsi256_si512(_mm256_maskz_loadu_epi8(mask as u32, from)),
            _ => _mm512_zextsi128_si512(_mm_maskz_loadu_epi8(mask as u16, from)),
        }
    }

    /// `value`, with 16 bytes from memory as its lane `LANE`.
    fn insert_lane<const LANE: i32>(value: Vector, base: *const u8, at: isize) -> Vector {
        opaque(_mm512_inserti32x4::<LANE>(value, base.wrapping_offset(at).cast::<__m128i>().read_unaligned()))
    }

    /// `value`, with 32 bytes from memory as its second half.
    fn insert_half(value: Vector, base: *const u8, at: isize) -> Vector {
        _mm512_inserti64x4::<1>(value, base.wrapping_offset(at).cast::<__m256i>().read_unaligned())
    }

    /// Writes the first `N` bytes.
    fn store<const N: usize>(base: *mut u8, at: isize, value: Vector) {
        std::ptr::copy_nonoverlapping((&raw const value).cast(), base.wrapping_offset(at), N);
    }

    /// Writes the bytes of a mask, which fits `N` bytes.
    fn store_masked<const N: usize>(base: *mut u8, at: isize, mask: u64, value: Vector) {
        let to = base.wrapping_offset(at).cast();
        match N {
            64 => _mm512_mask_storeu_epi8(to, mask, value),
            32 => _mm256_mask_storeu_epi8(to, mask as u32, _mm512_castsi512_si256(value)),
            _ => _mm_mask_storeu_epi8(to, mask as u16, _mm512_castsi512_si128(value)),
        }
    }

    /// The indices of a permute, which a function makes once, before its loops.
    fn indices(bytes: &[u8; 64]) -> Vector {
        opaque(bytes.as_ptr().cast::<Vector>().read_unaligned())
    }

    /// Number `k` of `UNIT` bytes becomes number `indices[k]` of `value`.
    fn permute<const UNIT: usize>(value: Vector, indices: Vector) -> Vector {
        match UNIT {
            1 => _mm512_permutexvar_epi8(indices, value),
            2 => _mm512_permutexvar_epi16(indices, value),
            4 => _mm512_permutexvar_epi32(indices, value),
            _ => _mm512_permutexvar_epi64(indices, value),
        }
    }

    /// The same, of `x` and then `y`.
    fn permute_two<const UNIT: usize>(x: Vector, y: Vector, indices: Vector) -> Vector {
        match UNIT {
            1 => _mm512_permutex2var_epi8(x, indices, y),
            2 => _mm512_permutex2var_epi16(x, indices, y),
            4 => _mm512_permutex2var_epi32(x, indices, y),
            _ => _mm512_permutex2var_epi64(x, indices, y),
        }
    }

    /// These 4-byte words of the call's table.
    fn coefficients(table: &crate::Coefficients, words: Words) -> Vector {
        let mut vector = [0u32; 16];
        for k in 0..words.len() {
            vector[k] = table.word(words[k].into());
        }
        std::mem::transmute::<[u32; 16], Vector>(vector)
    }

    /// Multiplies `f32`s, or if `DOUBLE`, `f64`s.
    fn multiply<const DOUBLE: bool>(x: Vector, y: Vector) -> Vector {
        match DOUBLE {
            true => _mm512_castpd_si512(_mm512_mul_pd(_mm512_castsi512_pd(x), _mm512_castsi512_pd(y))),
            false => _mm512_castps_si512(_mm512_mul_ps(_mm512_castsi512_ps(x), _mm512_castsi512_ps(y))),
        }
    }

    /// Adds them.
    fn add<const DOUBLE: bool>(x: Vector, y: Vector) -> Vector {
        match DOUBLE {
            true => _mm512_castpd_si512(_mm512_add_pd(_mm512_castsi512_pd(x), _mm512_castsi512_pd(y))),
            false => _mm512_castps_si512(_mm512_add_ps(_mm512_castsi512_ps(x), _mm512_castsi512_ps(y))),
        }
    }

    /// Flips the sign of every second `f32`, or if `DOUBLE`, of every second `f64`.
    fn conjugate<const DOUBLE: bool>(value: Vector) -> Vector {
        let first = if DOUBLE { 0 } else { i64::MIN };
        _mm512_xor_si512(value, _mm512_setr4_epi64(first, i64::MIN, first, i64::MIN))
    }

    /// The whole numbers nearest to the floats. A maximum with NaN is its second operand, and a float that is too
    /// large becomes the largest `u32`, which narrowing then saturates.
    fn unsigned(floats: Vector) -> Vector {
        _mm512_cvtps_epu32(_mm512_max_ps(_mm512_castsi512_ps(floats), _mm512_setzero_ps()))
    }
}

/// Each takes the numbers at the start of a vector, and leaves its results at the start.
macro_rules! conversions {
    ($($name:ident: |$value:ident| $result:expr;)*) => {
        functions! {$(
            #[doc = concat!("The conversion `", stringify!($name), "`.")]
            fn $name($value: Vector) -> Vector {
                $result
            }
        )*}
    };
}

conversions! {
    u8_to_f32: |it| i32_to_f32(_mm512_cvtepu8_epi32(_mm512_castsi512_si128(it)));
    i8_to_f32: |it| i32_to_f32(_mm512_cvtepi8_epi32(_mm512_castsi512_si128(it)));
    u16_to_f32: |it| i32_to_f32(_mm512_cvtepu16_epi32(_mm512_castsi512_si256(it)));
    i16_to_f32: |it| i32_to_f32(_mm512_cvtepi16_epi32(_mm512_castsi512_si256(it)));
    i32_to_f32: |it| _mm512_castps_si512(_mm512_cvtepi32_ps(it));
    f16_to_f32: |it| _mm512_castps_si512(_mm512_cvtph_ps(_mm512_castsi512_si256(it)));
    bf16_to_f32: |it| _mm512_slli_epi32::<16>(_mm512_cvtepu16_epi32(_mm512_castsi512_si256(it)));
    f32_to_f64: |it| _mm512_castpd_si512(_mm512_cvtps_pd(_mm256_castsi256_ps(_mm512_castsi512_si256(it))));
    f64_to_f32: |it| _mm512_zextsi256_si512(_mm256_castps_si256(_mm512_cvtpd_ps(_mm512_castsi512_pd(it))));
    f32_to_u8: |it| _mm512_zextsi128_si512(_mm512_cvtusepi32_epi8(unsigned(it)));
    f32_to_u16: |it| _mm512_zextsi256_si512(_mm512_cvtusepi32_epi16(unsigned(it)));
    f32_to_i16: |it| {
        // Each part is 0 for NaN. A float that is too negative becomes the least `i32`, which narrowing then saturates.
        let (floats, zero) = (_mm512_castsi512_ps(it), _mm512_setzero_ps());
        let positive = _mm512_castps_si512(_mm512_min_ps(_mm512_max_ps(floats, zero), _mm512_set1_ps(32_767.0)));
        let both = _mm512_or_si512(positive, _mm512_castps_si512(_mm512_min_ps(floats, zero)));
        _mm512_zextsi256_si512(_mm512_cvtsepi32_epi16(_mm512_cvtps_epi32(_mm512_castsi512_ps(both))))
    };
    f32_to_f16: |it| _mm512_zextsi256_si512(_mm512_cvtps_ph::<_MM_FROUND_TO_NEAREST_INT>(_mm512_castsi512_ps(it)));
    f32_to_bf16: |it| {
        let odd = _mm512_srli_epi32::<31>(_mm512_slli_epi32::<15>(it));
        let nearest = _mm512_add_epi32(_mm512_add_epi32(it, odd), _mm512_set1_epi32(0x7fff));
        let are_nan = _mm512_cmp_ps_mask::<_CMP_UNORD_Q>(_mm512_castsi512_ps(it), _mm512_castsi512_ps(it));
        let rounded = _mm512_mask_or_epi32(nearest, are_nan, it, _mm512_set1_epi32(0x0040_0000));
        _mm512_zextsi256_si512(_mm512_cvtepi32_epi16(_mm512_srli_epi32::<16>(rounded)))
    };
}
