//! Rows whose elements lie at any one distance from each other, such as one channel of an image.

use crate::machine::simd::portable::Portable;
use crate::micro_kernels::cells::{CellSize, by_cell_size};
use std::hint::black_box;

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
/// or overlaps none. Neither needs alignment, and the destination's stride is not 0.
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
        // Four elements in a trip keep all of a core's stores busy. The optimiser is not shown how their distances and
        // the trips are related, or it would compute each address from the one before, and unroll the loops further.
        let from = self.from.stride;
        let to = self.to.stride;
        let len = self.len as isize;
        let [third, fourth] = [3, 4].map(|k: isize| black_box([from, to].map(|stride| stride.wrapping_mul(k))));
        let (grouped, whole) = black_box((to.wrapping_mul(len & !3), to.wrapping_mul(len)));
        for k in 0..self.rows {
            let (mut source, mut target) = (self.from.row(k), self.to.row(k));
            let (stop, end) = (target.wrapping_offset(grouped), target.wrapping_offset(whole));
            while target != stop {
                step(source, target);
                step(source.wrapping_offset(from), target.wrapping_offset(to));
                step(source.wrapping_offset(2 * from), target.wrapping_offset(2 * to));
                step(source.wrapping_offset(third[0]), target.wrapping_offset(third[1]));
                (source, target) = (source.wrapping_offset(fourth[0]), target.wrapping_offset(fourth[1]));
            }
            while target != end {
                step(source, target);
                (source, target) = (source.wrapping_offset(from), target.wrapping_offset(to));
            }
        }
    }

    /// Copies elements of this many bytes.
    ///
    /// # Safety
    /// It meets its contract, no element is its own source, and `bytes` is not 0.
    #[inline(never)]
    pub unsafe fn copy(&self, bytes: usize) {
        by_cell_size!(bytes, C => self.each(
            #[inline(always)]
            // SAFETY: these are one element's places, the instance is the one for its size, and portable code runs anywhere.
            |from, to| unsafe { C::copy::<Portable>(from, to, bytes, drop) },
        ))
    }
}
