//! The loads, stores and arithmetic that micro-kernels are written in, on this target's vector type. AVX-512's
//! are in a module of their own.
//!
//! The macro prints calls to them. No pointer need be aligned.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod convert;
#[cfg(all(vectors, target_arch = "aarch64"))]
mod neon;
#[cfg(all(vectors, target_arch = "aarch64"))]
mod neon_convert;
#[cfg(target_arch = "x86_64")]
pub mod wide;

#[cfg(target_arch = "x86_64")]
pub use {avx2::*, convert::*};
#[cfg(all(vectors, target_arch = "aarch64"))]
pub use {neon::*, neon_convert::*};

/// Copies `N` bytes, on any CPU.
///
/// # Safety
/// The bytes are readable in A and writable in B, and the two do not overlap.
#[inline(always)]
pub unsafe fn copy<const N: usize>(a: *const u8, from: isize, b: *mut u8, to: isize) {
    // SAFETY: the planner has placed both within the block, and no element of B is one of A.
    unsafe { std::ptr::copy_nonoverlapping(a.wrapping_offset(from), b.wrapping_offset(to), N) }
}

/// Prefetches the cache line at this offset. Any address will do.
#[inline(always)]
pub fn prefetch(base: *const u8, at: isize) {
    crate::machine::simd::prefetch(base.wrapping_offset(at));
}

/// The same into L1, for a line that will be stored to.
#[inline(always)]
pub fn prefetch_for_store(base: *const u8, at: isize) {
    crate::machine::simd::prefetch_for_store(base.wrapping_offset(at));
}

/// The vector that starts with these bytes.
#[cfg(vectors)]
#[inline(always)]
pub fn bytes(mask: ttc_plan::Mask) -> Vector {
    // SAFETY: a mask is at least as long as a vector, and any bits are one.
    unsafe { (&raw const mask).cast::<Vector>().read_unaligned() }
}

/// The vector that starts with these 4-byte words of the table, which the call has filled in.
///
/// # Safety
/// The words belong to entries that the table's arithmetic has.
#[cfg(vectors)]
#[inline(always)]
pub unsafe fn coefficients(table: &crate::Coefficients, words: ttc_plan::Words) -> Vector {
    let mut vector = [0u32; 8];
    for k in 0..size_of::<Vector>() / 4 {
        // SAFETY: a program names only entries that its arithmetic has, and those are filled in.
        vector[k] = unsafe { table.word(words[k].into()) };
    }
    bytes(bytemuck::cast(vector))
}
