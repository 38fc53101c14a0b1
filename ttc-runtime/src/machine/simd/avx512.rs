//! AVX-512: a line is one register.

use super::{Job, Lanes, Simd};
use std::arch::x86_64::*;
use ttc_plan::{Isa, LINE};

pub struct Avx512;

impl Lanes for __m512i {
    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        // SAFETY: `Cpu::new` has detected AVX-512, and only registers are involved.
        unsafe { _mm512_xor_si512(self, other) }
    }

    #[inline(always)]
    unsafe fn zip(self, other: Self, width: usize) -> (Self, Self) {
        // SAFETY: `Cpu::new` has detected AVX-512, and only registers are involved.
        unsafe {
            match width {
                1 => (_mm512_unpacklo_epi8(self, other), _mm512_unpackhi_epi8(self, other)),
                2 => (_mm512_unpacklo_epi16(self, other), _mm512_unpackhi_epi16(self, other)),
                4 => (_mm512_unpacklo_epi32(self, other), _mm512_unpackhi_epi32(self, other)),
                _ => (_mm512_unpacklo_epi64(self, other), _mm512_unpackhi_epi64(self, other)),
            }
        }
    }
}

/// Selects the first `count` bytes, from 1 to 64.
#[inline(always)]
fn first(count: usize) -> __mmask64 {
    u64::MAX >> (LINE - count)
}

impl Simd for Avx512 {
    type Line = __m512i;
    type Vector = __m512i;

    const ISA: Isa = Isa::Avx512;
    const MASKS: bool = true;

    fn detected() -> bool {
        // Code for this set runs that for AVX2 too. An emulator or a hypervisor may offer one without the other.
        super::avx2::Avx2::detected()
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("bmi2")
    }

    #[inline(never)]
    #[target_feature(enable = "avx512bw,avx512dq,avx512vbmi,avx512vl,bmi2")]
    unsafe fn enter<J: Job>(args: &J::Args<'_>) {
        // SAFETY: `Cpu::new` has detected the features that are enabled here, and `args` meet the job's contract.
        unsafe { J::run::<Self>(args) }
    }

    #[inline(always)]
    unsafe fn load_lanes(lane: impl Fn(usize) -> *const u8) -> __m512i {
        let [a, b, c, d] = [lane(0), lane(1), lane(2), lane(3)];
        // SAFETY: `Cpu::new` has detected AVX-512, and the micro-tile has checked that each lane is readable.
        unsafe {
            let line = _mm512_castsi256_si512(_mm256_loadu2_m128i(b.cast(), a.cast()));
            _mm512_inserti32x4::<3>(_mm512_inserti32x4::<2>(line, _mm_loadu_si128(c.cast())), _mm_loadu_si128(d.cast()))
        }
    }

    #[inline(always)]
    unsafe fn load_exact(from: *const u8, count: usize) -> __m512i {
        // SAFETY: bytes outside the mask are not accessed.
        unsafe { _mm512_maskz_loadu_epi8(first(count), from.cast()) }
    }

    #[inline(always)]
    unsafe fn store_exact(to: *mut u8, line: __m512i, count: usize) {
        // SAFETY: bytes outside the mask are not accessed.
        unsafe { _mm512_mask_storeu_epi8(to.cast(), first(count), line) }
    }

    #[inline(always)]
    unsafe fn stream(to: *mut u8, line: __m512i) {
        // SAFETY: `Cpu::new` has detected AVX-512. The micro-tile and the writer stream only whole lines of B, from a
        // line's start.
        unsafe { _mm512_stream_si512(to.cast(), line) }
    }

    /// ```text
    ///   a0 a1 a2 a3      a0 a1 b0 b1      a0 b0 c0 d0
    ///   b0 b1 b2 b3  ->  a2 a3 b2 b3  ->  a1 b1 c1 d1
    ///   c0 c1 c2 c3      c0 c1 d0 d1      a2 b2 c2 d2
    ///   d0 d1 d2 d3      c2 c3 d2 d3      a3 b3 c3 d3
    /// ```
    #[inline(always)]
    unsafe fn transpose_lanes([a, b, c, d]: [__m512i; 4]) -> [__m512i; 4] {
        // SAFETY: `Cpu::new` has detected AVX-512, and only registers are involved.
        unsafe {
            let (ab_low, ab_high) = (_mm512_shuffle_i64x2::<0x44>(a, b), _mm512_shuffle_i64x2::<0xee>(a, b));
            let (cd_low, cd_high) = (_mm512_shuffle_i64x2::<0x44>(c, d), _mm512_shuffle_i64x2::<0xee>(c, d));
            [
                _mm512_shuffle_i64x2::<0x88>(ab_low, cd_low),
                _mm512_shuffle_i64x2::<0xdd>(ab_low, cd_low),
                _mm512_shuffle_i64x2::<0x88>(ab_high, cd_high),
                _mm512_shuffle_i64x2::<0xdd>(ab_high, cd_high),
            ]
        }
    }

    #[inline(always)]
    unsafe fn spread(from: *const u8, _: usize, indices: &[u8; LINE]) -> __m512i {
        // SAFETY: `Cpu::new` has detected AVX-512. A padded micro-tile has checked that it may read 64 bytes, and its
        // rows in the stage have 64 to spare.
        unsafe { _mm512_permutexvar_epi8(Self::load(indices.as_ptr()), Self::load(from)) }
    }

    #[inline(always)]
    unsafe fn pack(to: *mut u8, line: __m512i, _: usize, indices: &[u8; LINE]) {
        // SAFETY: `Cpu::new` has detected AVX-512. A padded micro-tile has checked that it may read 64 bytes, and its
        // rows in the stage have 64 to spare.
        unsafe { Self::store(to, _mm512_permutexvar_epi8(Self::load(indices.as_ptr()), line)) }
    }

    #[cfg(feature = "half")]
    #[inline(always)]
    unsafe fn widen_f16(halves: [u16; 8]) -> [f32; 8] {
        // SAFETY: AVX-512 implies AVX2 and F16C.
        unsafe { super::avx2::Avx2::widen_f16(halves) }
    }

    #[cfg(feature = "half")]
    #[inline(always)]
    unsafe fn narrow_f16(singles: [f32; 8]) -> [u16; 8] {
        // SAFETY: AVX-512 implies AVX2 and F16C.
        unsafe { super::avx2::Avx2::narrow_f16(singles) }
    }
}
