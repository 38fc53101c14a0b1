//! Rows whose elements lie at any one distance from each other, such as one channel of an image.

use crate::simd::copy_short;

/// Where some rows lie: row `k` starts at `offsets[k]`, or without those at `k * pitch`. All is in bytes.
#[derive(Clone, Copy)]
pub struct Places<'a> {
    pub base: *mut u8,
    pub offsets: &'a [isize],
    pub pitch: isize,
    /// From one element of a row to the next.
    pub stride: isize,
}

impl Places<'_> {
    /// Rows of `len` elements of this size, one after another.
    #[inline(always)]
    pub fn dense(base: *mut u8, len: usize, size: usize) -> Self {
        Self { base, offsets: &[], pitch: (len * size) as isize, stride: size as isize }
    }

    #[inline(always)]
    pub fn row(&self, k: usize) -> *mut u8 {
        self.base.wrapping_offset(self.offsets.get(k).copied().unwrap_or(k as isize * self.pitch))
    }
}

/// Rows of `len` elements, to be cast or copied.
///
/// The contract: each element is readable at its source and writable at its destination, which is that source itself
/// or overlaps none. Neither needs alignment.
#[derive(Clone, Copy)]
pub struct Transfer<'a> {
    pub from: Places<'a>,
    pub to: Places<'a>,
    pub rows: usize,
    pub len: usize,
}

impl Transfer<'_> {
    /// Calls `step` with each element's source and destination.
    #[inline(always)]
    pub fn each(&self, step: impl Fn(*const u8, *mut u8)) {
        let &Self { from, to, rows, len } = self;
        for k in 0..rows {
            let (mut source, mut target, mut left) = (from.row(k), to.row(k), len);
            macro_rules! take {
                ($count:literal: $($number:literal)*) => {{
                    $(step(source.wrapping_offset($number * from.stride), target.wrapping_offset($number * to.stride));)*
                    (source, target) = (source.wrapping_offset($count * from.stride), target.wrapping_offset($count * to.stride));
                    left -= $count;
                    // The barrier keeps the compiler from adding vector loops for strides that never come.
                    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
                }};
            }
            // A loop over single elements would leave half of a core's stores unused.
            while left >= 4 {
                take!(4: 0 1 2 3);
            }
            while left > 0 {
                take!(1: 0);
            }
        }
    }

    /// Copies elements of this many bytes.
    ///
    /// # Safety
    /// It meets its contract, no element is its own source, and `bytes` is from 1 to 63.
    #[inline(never)]
    pub unsafe fn copy(&self, bytes: usize) {
        macro_rules! each {
            ($bytes:expr) => {
                self.each(
                    #[inline(always)]
                    // SAFETY: these are one element's places, and its size is passed on.
                    |from, to| unsafe { copy_short(from, to, $bytes) },
                )
            };
        }
        // A size within a known range leaves no branch in the loop.
        match bytes {
            1 => each!(1),
            2 => each!(2),
            3 => each!(3),
            4 => each!(4),
            8 => each!(8),
            16 => each!(16),
            ..8 => each!(bytes.clamp(5, 7)),
            ..16 => each!(bytes.clamp(9, 15)),
            ..32 => each!(bytes.clamp(17, 31)),
            _ => each!(bytes.max(32)),
        }
    }
}
