//! NEON's conversions. Each takes the numbers that start `SKIP` bytes into a vector, and leaves its results at the start.
//!
//! A narrow integer goes to the top of its word, where it is a fixed-point number. A float rounds to the nearest
//! integer, ties to even; that and each narrowing saturate, and NaN becomes 0.

use super::neon::{Vector, look_up};
use std::arch::aarch64::*;
use std::arch::asm;
use std::mem::transmute_copy;
use ttc_plan::{Dtype, LANE, widening_mask};

macro_rules! conversions {
    ($($name:ident: |$value:ident: $type:ty| $result:expr;)*) => {$(
        #[doc = concat!("The conversion `", stringify!($name), "`.")]
        ///
        /// # Safety
        /// The CPU has NEON, as every one of this target does.
        #[inline(always)]
        pub unsafe fn $name<const SKIP: usize>(value: Vector) -> Vector {
            // SAFETY: the target has NEON, only registers are involved, and any bits are a vector.
            unsafe {
                let $value: $type = transmute_copy(&value);
                padded($result)
            }
        }
    )*};
}

/// The vector that starts with `result`.
///
/// # Safety
/// `result` is a vector, or half of one.
#[inline(always)]
unsafe fn padded<T>(result: T) -> Vector {
    // SAFETY: any bits are a vector, and the target has NEON.
    unsafe {
        if size_of::<T>() == LANE {
            transmute_copy(&result)
        } else {
            vcombine_u8(transmute_copy(&result), vdup_n_u8(0))
        }
    }
}

/// # Safety
/// The CPU has NEON, as every one of this target does.
#[inline(always)]
unsafe fn at_the_top(value: Vector, from: Dtype, skip: usize) -> uint32x4_t {
    // SAFETY: the target has NEON.
    unsafe { vreinterpretq_u32_u8(look_up([value], widening_mask(from, skip))) }
}

/// One instruction from a register to a register. The half-precision intrinsics are newer than the minimum Rust version.
macro_rules! instruction {
    ($text:literal, $from:expr) => {{
        let to: Vector;
        asm!($text, out(vreg) to, in(vreg) $from, options(pure, nomem, nostack));
        to
    }};
}

conversions! {
    u8_to_f32: |x: Vector| vcvtq_n_f32_u32::<24>(at_the_top(x, Dtype::U8, SKIP));
    i8_to_f32: |x: Vector| vcvtq_n_f32_s32::<24>(vreinterpretq_s32_u32(at_the_top(x, Dtype::I8, SKIP)));
    u16_to_f32: |x: Vector| vcvtq_n_f32_u32::<16>(at_the_top(x, Dtype::U16, SKIP));
    i16_to_f32: |x: Vector| vcvtq_n_f32_s32::<16>(vreinterpretq_s32_u32(at_the_top(x, Dtype::I16, SKIP)));
    i32_to_f32: |x: int32x4_t| vcvtq_f32_s32(x);
    bf16_to_f32: |x: Vector| at_the_top(x, Dtype::Bf16, SKIP);
    f16_to_f32: |x: Vector| match SKIP {
        0 => instruction!("fcvtl {0:v}.4s, {1:v}.4h", x),
        _ => instruction!("fcvtl2 {0:v}.4s, {1:v}.8h", x),
    };
    f32_to_f64: |x: float32x4_t| if SKIP == 0 { vcvt_f64_f32(vget_low_f32(x)) } else { vcvt_high_f64_f32(x) };
    f64_to_f32: |x: float64x2_t| vcvt_f32_f64(x);
    f32_to_u8: |x: float32x4_t| vqmovn_u16(vcombine_u16(vqmovn_u32(vcvtnq_u32_f32(x)), vdup_n_u16(0)));
    f32_to_u16: |x: float32x4_t| vqmovn_u32(vcvtnq_u32_f32(x));
    f32_to_i16: |x: float32x4_t| vqmovn_s32(vcvtnq_s32_f32(x));
    f32_to_f16: |x: Vector| instruction!("fcvtn {0:v}.4h, {1:v}.4s", x);
    f32_to_bf16: |x: uint32x4_t| {
        let odd = vshrq_n_u32::<31>(vshlq_n_u32::<15>(x));
        let nearest = vaddq_u32(vaddq_u32(x, odd), vdupq_n_u32(0x7fff));
        let are_numbers = vceqq_f32(vreinterpretq_f32_u32(x), vreinterpretq_f32_u32(x));
        vshrn_n_u32::<16>(vbslq_u32(are_numbers, nearest, vorrq_u32(x, vdupq_n_u32(0x0040_0000))))
    };
}
