//! AVX2: a line is two registers of two lanes.

use super::{Job, Lanes, Simd, copied, copy_short};
use std::arch::x86_64::*;
use ttc_plan::sizes::LEAST_PAGE;
use ttc_plan::{Isa, LINE};

pub struct Avx2;

type Line = [__m256i; 2];

impl Lanes for __m256i {
    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        // SAFETY: `Cpu::new` has detected AVX2, and only registers are involved.
        unsafe { _mm256_xor_si256(self, other) }
    }

    #[inline(always)]
    unsafe fn zip(self, other: Self, width: usize) -> (Self, Self) {
        // SAFETY: `Cpu::new` has detected AVX2, and only registers are involved.
        unsafe {
            match width {
                1 => (_mm256_unpacklo_epi8(self, other), _mm256_unpackhi_epi8(self, other)),
                2 => (_mm256_unpacklo_epi16(self, other), _mm256_unpackhi_epi16(self, other)),
                4 => (_mm256_unpacklo_epi32(self, other), _mm256_unpackhi_epi32(self, other)),
                _ => (_mm256_unpacklo_epi64(self, other), _mm256_unpackhi_epi64(self, other)),
            }
        }
    }
}

/// The 64 bytes from `LINE - count` on select a line's first `count` bytes.
static MASKS: [[u8; LINE]; 2] = [[u8::MAX; LINE], [0; LINE]];

/// Two lanes from two places, each shuffled.
///
/// # Safety
/// The CPU has AVX2, and 16 bytes are readable at each place.
#[inline(always)]
unsafe fn shuffled(low: *const u8, high: *const u8, indices: __m256i) -> __m256i {
    // SAFETY: `Cpu::new` has detected AVX2, and `spread` passes lanes that lie within its 64 readable bytes.
    unsafe { _mm256_shuffle_epi8(_mm256_loadu2_m128i(high.cast(), low.cast()), indices) }
}

impl Simd for Avx2 {
    type Line = Line;
    type Vector = __m256i;

    const ISA: Isa = Isa::Avx2;

    fn detected() -> bool {
        is_x86_feature_detected!("avx2") && is_x86_feature_detected!("f16c")
    }

    #[inline(never)]
    #[target_feature(enable = "avx2,f16c")]
    unsafe fn enter<J: Job>(args: &J::Args<'_>) {
        // SAFETY: `Cpu::new` has detected the features that are enabled here, and `args` meet the job's contract.
        unsafe { J::run::<Self>(args) }
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Line {
        // SAFETY: `Cpu::new` has detected AVX2, and the micro-tile or the writer has checked that its row has these 64
        // bytes.
        unsafe { [_mm256_loadu_si256(from.cast()), _mm256_loadu_si256(from.add(32).cast())] }
    }

    #[inline(always)]
    unsafe fn load_lanes(lane: impl Fn(usize) -> *const u8) -> __m256i {
        // SAFETY: `Cpu::new` has detected AVX2, and the micro-tile has checked that each lane is readable.
        unsafe { _mm256_loadu2_m128i(lane(1).cast(), lane(0).cast()) }
    }

    #[inline(always)]
    unsafe fn load_exact(from: *const u8, count: usize) -> Line {
        // SAFETY: the mask lies within `MASKS`, and words outside it are not read. AMD leaves it open
        // whether they can fault, so they must lie in the page of the first byte, which is readable.
        unsafe {
            if !count.is_multiple_of(4) || from.addr() % LEAST_PAGE > LEAST_PAGE - LINE {
                return Self::load(copied(from, count).as_ptr());
            }
            let mask = Self::load(MASKS.as_ptr().cast::<u8>().add(LINE - count));
            [_mm256_maskload_epi32(from.cast(), mask[0]), _mm256_maskload_epi32(from.wrapping_add(32).cast(), mask[1])]
        }
    }

    #[inline(always)]
    unsafe fn store(to: *mut u8, line: Line) {
        // SAFETY: `Cpu::new` has detected AVX2, and the micro-tile or the writer has checked that its row has these 64
        // bytes.
        unsafe {
            _mm256_storeu_si256(to.cast(), line[0]);
            _mm256_storeu_si256(to.add(32).cast(), line[1]);
        }
    }

    /// Masked stores are slow on AMD, and cannot do single bytes. The rest is copied from a single
    /// spilled register, since a load that spans two recent stores stalls.
    #[inline(always)]
    unsafe fn store_exact(to: *mut u8, line: Line, count: usize) {
        // SAFETY: the two parts are the `count` bytes, and the rest fits one register.
        unsafe {
            let (mut rest, mut done) = (line[0], 0);
            if count >= 32 {
                _mm256_storeu_si256(to.cast(), line[0]);
                (rest, done) = (line[1], 32);
            }
            copy_short((&raw const rest).cast(), to.add(done), count - done);
        }
    }

    #[inline(always)]
    unsafe fn stream(to: *mut u8, line: Line) {
        // SAFETY: `Cpu::new` has detected AVX2. The micro-tile and the writer stream only whole lines of B, from a
        // line's start.
        unsafe {
            _mm256_stream_si256(to.cast(), line[0]);
            _mm256_stream_si256(to.add(32).cast(), line[1]);
        }
    }

    #[inline(always)]
    unsafe fn transpose_lanes([a, b, c, d]: [Line; 4]) -> [Line; 4] {
        // SAFETY: `Cpu::new` has detected AVX2, and only registers are involved.
        unsafe {
            [
                [_mm256_permute2x128_si256::<0x20>(a[0], b[0]), _mm256_permute2x128_si256::<0x20>(c[0], d[0])],
                [_mm256_permute2x128_si256::<0x31>(a[0], b[0]), _mm256_permute2x128_si256::<0x31>(c[0], d[0])],
                [_mm256_permute2x128_si256::<0x20>(a[1], b[1]), _mm256_permute2x128_si256::<0x20>(c[1], d[1])],
                [_mm256_permute2x128_si256::<0x31>(a[1], b[1]), _mm256_permute2x128_si256::<0x31>(c[1], d[1])],
            ]
        }
    }

    #[inline(always)]
    unsafe fn spread(from: *const u8, pitch: usize, indices: &[u8; LINE]) -> Line {
        // SAFETY: `pitch` is at most 16, so the last lane ends within the 64 bytes that the micro-tile may access.
        unsafe {
            let indices = _mm256_broadcastsi128_si256(_mm_loadu_si128(indices.as_ptr().cast()));
            [shuffled(from, from.add(pitch), indices), shuffled(from.add(2 * pitch), from.add(3 * pitch), indices)]
        }
    }

    #[inline(always)]
    unsafe fn pack(to: *mut u8, line: Line, pitch: usize, indices: &[u8; LINE]) {
        // SAFETY: `pitch` is at most 16, so the last lane ends within the 64 bytes that the micro-tile may access.
        unsafe {
            let indices = _mm256_broadcastsi128_si256(_mm_loadu_si128(indices.as_ptr().cast()));
            _mm256_storeu2_m128i(to.add(pitch).cast(), to.cast(), _mm256_shuffle_epi8(line[0], indices));
            _mm256_storeu2_m128i(
                to.add(3 * pitch).cast(),
                to.add(2 * pitch).cast(),
                _mm256_shuffle_epi8(line[1], indices),
            );
        }
    }

    #[cfg(feature = "half")]
    #[inline(always)]
    unsafe fn widen_f16(halves: [u16; 8]) -> [f32; 8] {
        // SAFETY: `detected` asks for F16C too.
        bytemuck::cast(unsafe { _mm256_cvtph_ps(bytemuck::cast(halves)) })
    }

    #[cfg(feature = "half")]
    #[inline(always)]
    unsafe fn narrow_f16(singles: [f32; 8]) -> [u16; 8] {
        // SAFETY: `detected` asks for F16C too.
        bytemuck::cast(unsafe { _mm256_cvtps_ph::<_MM_FROUND_TO_NEAREST_INT>(bytemuck::cast(singles)) })
    }
}
