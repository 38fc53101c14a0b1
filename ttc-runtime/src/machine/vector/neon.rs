//! NEON: a vector is one lane.

use std::arch::aarch64::*;
use std::arch::asm;
use std::mem::transmute_copy;
use ttc_plan::LANE;

/// The intrinsic that the macro prints.
pub use std::arch::aarch64::vorrq_u8;

/// One register.
pub type Vector = uint8x16_t;

/// Reads `N` bytes into the start of a vector.
///
/// # Safety
/// The bytes are readable, and `N` is at most 16.
#[inline(always)]
pub unsafe fn load<const N: usize>(base: *const u8, at: isize) -> Vector {
    let mut bytes = [0; LANE];
    // SAFETY: the planner has placed the `N` bytes within the block's part of the tensor, and the target has NEON.
    unsafe {
        std::ptr::copy_nonoverlapping(base.wrapping_offset(at), bytes.as_mut_ptr(), N);
        vld1q_u8(bytes.as_ptr())
    }
}

/// Runs the instruction for `$ways` vectors of `$unit`s, from a table of the intrinsics and their types.
macro_rules! structure {
    ($ways:expr, $unit:expr, |$intrinsic:ident, $vectors:ident| $body:expr, $($w:literal $u:literal $name:ident $type:ident;)*) => {
        match ($ways, $unit) {
            $(($w, $u) => {
                use {$name as $intrinsic, $type as $vectors};
                $body
            })*
            _ => unreachable!("NEON has no such structure"),
        }
    };
}

/// Reads `WAYS` lanes, and deals their units of `UNIT` bytes out to as many vectors.
///
/// # Safety
/// The lanes are readable.
#[inline(always)]
pub unsafe fn split<const WAYS: usize, const UNIT: usize>(base: *const u8, at: isize) -> [Vector; WAYS] {
    let from = base.wrapping_offset(at);
    // SAFETY: the planner has placed the lanes within the block's part of the tensor, and the instructions need no
    // alignment. Each type is `WAYS` vectors.
    unsafe {
        structure!(WAYS, UNIT, |load, Vectors| transmute_copy::<Vectors, _>(&load(from.cast())),
            2 1 vld2q_u8 uint8x16x2_t; 2 2 vld2q_u16 uint16x8x2_t; 2 4 vld2q_u32 uint32x4x2_t; 2 8 vld2q_u64 uint64x2x2_t;
            3 1 vld3q_u8 uint8x16x3_t; 3 2 vld3q_u16 uint16x8x3_t; 3 4 vld3q_u32 uint32x4x3_t; 3 8 vld3q_u64 uint64x2x3_t;
            4 1 vld4q_u8 uint8x16x4_t; 4 2 vld4q_u16 uint16x8x4_t; 4 4 vld4q_u32 uint32x4x4_t; 4 8 vld4q_u64 uint64x2x4_t;
        )
    }
}

/// Writes `WAYS` vectors, taking `UNIT` bytes from each in turn.
///
/// # Safety
/// That many lanes are writable.
#[inline(always)]
pub unsafe fn merge<const WAYS: usize, const UNIT: usize>(base: *mut u8, at: isize, vectors: [Vector; WAYS]) {
    let to = base.wrapping_offset(at);
    // SAFETY: the planner has placed the lanes within the block, and the instructions need no alignment. Each type is
    // `WAYS` vectors.
    unsafe {
        structure!(WAYS, UNIT, |store, Vectors| store(to.cast(), transmute_copy::<_, Vectors>(&vectors)),
            2 1 vst2q_u8 uint8x16x2_t; 2 2 vst2q_u16 uint16x8x2_t; 2 4 vst2q_u32 uint32x4x2_t; 2 8 vst2q_u64 uint64x2x2_t;
            3 1 vst3q_u8 uint8x16x3_t; 3 2 vst3q_u16 uint16x8x3_t; 3 4 vst3q_u32 uint32x4x3_t; 3 8 vst3q_u64 uint64x2x3_t;
            4 1 vst4q_u8 uint8x16x4_t; 4 2 vst4q_u16 uint16x8x4_t; 4 4 vst4q_u32 uint32x4x4_t; 4 8 vst4q_u64 uint64x2x4_t;
        )
    }
}

/// Byte `k` becomes byte `indices[k]` of one to four vectors, or 0 if that is past them.
///
/// # Safety
/// The CPU has NEON, as every one of this target does.
#[inline(always)]
pub unsafe fn look_up<const N: usize>(table: [Vector; N], indices: [u8; LANE]) -> Vector {
    // SAFETY: the target has NEON, the array has a lane's bytes, and the template is only a comment.
    unsafe {
        let mut indices = vld1q_u8(indices.as_ptr());
        // A compiler that knows the indices makes up to six shuffles of one look-up.
        asm!("/* {0:v} */", inout(vreg) indices, options(pure, nomem, nostack, preserves_flags));
        match table[..] {
            [x] => vqtbl1q_u8(x, indices),
            [x, y] => vqtbl2q_u8(uint8x16x2_t(x, y), indices),
            [x, y, z] => vqtbl3q_u8(uint8x16x3_t(x, y, z), indices),
            [w, x, y, z] => vqtbl4q_u8(uint8x16x4_t(w, x, y, z), indices),
            _ => unreachable!("NEON has no such table"),
        }
    }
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

/// `vzip1q` or, if `HIGH`, `vzip2q`, on cells of `WIDTH` bytes.
///
/// # Safety
/// The CPU has NEON, as every one of this target does.
#[inline(always)]
pub unsafe fn zip<const WIDTH: usize, const HIGH: bool>(x: Vector, y: Vector) -> Vector {
    macro_rules! zip {
        ($($width:literal $high:literal $name:literal $cells:literal;)*) => {
            match (WIDTH, HIGH) {
                $(($width, $high) => {
                    let zipped;
                    asm!(
                        concat!($name, " {0:v}.", $cells, ", {1:v}.", $cells, ", {2:v}.", $cells),
                        lateout(vreg) zipped, in(vreg) x, in(vreg) y,
                        options(pure, nomem, nostack, preserves_flags),
                    );
                    zipped
                })*
                _ => unreachable!("NEON has no such cells"),
            }
        };
    }
    // SAFETY: the target has NEON, and only registers are involved. Intrinsics would be merged into more instructions.
    unsafe {
        zip! {
            1 false "zip1" "16b"; 2 false "zip1" "8h"; 4 false "zip1" "4s"; 8 false "zip1" "2d";
            1 true "zip2" "16b"; 2 true "zip2" "8h"; 4 true "zip2" "4s"; 8 true "zip2" "2d";
        }
    }
}

/// Prefetches the line at `at + LOW` into L1 for a store, or else into L2. Any address will do. The instruction holds
/// `LOW`, which is a multiple of 8 below 32,768.
#[inline(always)]
pub fn prefetch_near<const FOR_STORE: bool, const LOW: usize>(base: *const u8, at: isize) {
    let near = base.wrapping_offset(at);
    // SAFETY: a prefetch accesses nothing and cannot fault.
    unsafe {
        if FOR_STORE {
            asm!("prfm pstl1keep, [{}, #{}]", in(reg) near, const LOW, options(nostack, readonly, preserves_flags));
        } else {
            asm!("prfm pldl2keep, [{}, #{}]", in(reg) near, const LOW, options(nostack, readonly, preserves_flags));
        }
    }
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
