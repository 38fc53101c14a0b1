//! NEON: a line is four registers, a lane each.

use super::{Lanes, Simd};
use std::arch::aarch64::*;
use std::arch::asm;
use ttc_plan::{Isa, LINE};

pub struct Neon;

type Line = [[uint8x16_t; 2]; 2];

impl Lanes for uint8x16_t {
    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        // SAFETY: this file is compiled only for targets with NEON.
        unsafe { veorq_u8(self, other) }
    }

    #[inline(always)]
    unsafe fn zip(self, other: Self, width: usize) -> (Self, Self) {
        macro_rules! zip_as {
            ($from:ident, $low:ident, $high:ident, $back:ident) => {
                ($back($low($from(self), $from(other))), $back($high($from(self), $from(other))))
            };
        }
        // SAFETY: this file is compiled only for targets with NEON.
        unsafe {
            match width {
                1 => (vzip1q_u8(self, other), vzip2q_u8(self, other)),
                2 => zip_as!(vreinterpretq_u16_u8, vzip1q_u16, vzip2q_u16, vreinterpretq_u8_u16),
                4 => zip_as!(vreinterpretq_u32_u8, vzip1q_u32, vzip2q_u32, vreinterpretq_u8_u32),
                _ => zip_as!(vreinterpretq_u64_u8, vzip1q_u64, vzip2q_u64, vreinterpretq_u8_u64),
            }
        }
    }
}

#[inline(always)]
pub fn prefetch(address: *const u8) {
    // SAFETY: a prefetch accesses nothing and cannot fault.
    unsafe { asm!("prfm pldl2keep, [{0}]", in(reg) address, options(nostack, readonly, preserves_flags)) }
}

#[inline(always)]
pub fn prefetch_for_store(address: *const u8) {
    // SAFETY: a prefetch accesses nothing and cannot fault.
    unsafe { asm!("prfm pstl1keep, [{0}]", in(reg) address, options(nostack, readonly, preserves_flags)) }
}

impl Simd for Neon {
    type Line = Line;
    type Vector = uint8x16_t;

    const ISA: Isa = Isa::Neon;

    fn detected() -> bool {
        true
    }

    #[inline(always)]
    unsafe fn transpose_lanes(lines: [Line; 4]) -> [Line; 4] {
        super::transpose_separate_lanes(lines)
    }

    #[inline(always)]
    unsafe fn spread(from: *const u8, pitch: usize, indices: &[u8; LINE]) -> Line {
        // SAFETY: `pitch` is at most 16, so the last lane ends within the 64 bytes that the micro-tile may access.
        let lane = |k: usize| unsafe { vqtbl1q_u8(vld1q_u8(from.add(k * pitch)), vld1q_u8(indices.as_ptr())) };
        [[lane(0), lane(1)], [lane(2), lane(3)]]
    }

    #[inline(always)]
    unsafe fn pack(to: *mut u8, line: Line, pitch: usize, indices: &[u8; LINE]) {
        for (k, &lane) in line.as_flattened().iter().enumerate() {
            // SAFETY: `pitch` is at most 16, so the last lane ends within the 64 bytes that the micro-tile may access.
            unsafe { vst1q_u8(to.add(k * pitch), vqtbl1q_u8(lane, vld1q_u8(indices.as_ptr()))) }
        }
    }

    // The half-precision intrinsics are newer than the minimum Rust version, hence the assembly.

    #[cfg(feature = "half")]
    #[inline(always)]
    unsafe fn widen_f16(halves: [u16; 8]) -> [f32; 8] {
        let (low, high): (float32x4_t, float32x4_t);
        // SAFETY: the instructions are part of NEON, and touch only these registers.
        unsafe {
            asm!(
                "fcvtl {low:v}.4s, {halves:v}.4h",
                "fcvtl2 {high:v}.4s, {halves:v}.8h",
                halves = in(vreg) vld1q_u16(halves.as_ptr()),
                low = out(vreg) low,
                high = out(vreg) high,
                options(pure, nomem, nostack),
            );
            std::mem::transmute([low, high])
        }
    }

    #[cfg(feature = "half")]
    #[inline(always)]
    unsafe fn narrow_f16(singles: [f32; 8]) -> [u16; 8] {
        let halves: uint16x8_t;
        // SAFETY: the instructions are part of NEON, and touch only these registers.
        unsafe {
            asm!(
                "fcvtn {halves:v}.4h, {low:v}.4s",
                "fcvtn2 {halves:v}.8h, {high:v}.4s",
                low = in(vreg) vld1q_f32(singles.as_ptr()),
                high = in(vreg) vld1q_f32(singles[4..].as_ptr()),
                halves = out(vreg) halves,
                options(pure, nomem, nostack),
            );
            std::mem::transmute(halves)
        }
    }
}
