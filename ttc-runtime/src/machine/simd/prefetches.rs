//! Software prefetch. While a micro-tile moves a cell, it prefetches the same cell of a later panel.
//!
//! Requests that are spread through the work keep the memory busy. A panel's worth at once
//! overflows the core's queue of misses, and the arithmetic then runs while that queue is empty.

use super::prefetch;
use ttc_plan::LINE;

/// A later panel's columns in A, or its rows in B. With no offsets, nothing is prefetched.
#[derive(Clone, Copy)]
pub struct Prefetches<'a> {
    pub base: *const u8,
    pub offsets: &'a [isize],
}

impl Prefetches<'_> {
    pub const NONE: Self = Self { base: std::ptr::null(), offsets: &[] };

    /// Without the first `count` offsets, and `bytes` further along each of the others.
    #[inline(always)]
    pub fn skip(self, count: usize, bytes: isize) -> Self {
        Self { base: self.base.wrapping_offset(bytes), offsets: self.offsets.get(count..).unwrap_or_default() }
    }

    /// Where run `k` starts.
    #[inline(always)]
    pub fn get(self, k: usize) -> Option<*const u8> {
        self.offsets.get(k).map(|&offset| self.base.wrapping_offset(offset))
    }

    /// Prefetches the first line of the next `count` runs, and drops them.
    #[inline(always)]
    pub fn take(&mut self, count: usize) {
        for _ in 0..count {
            if let [offset, rest @ ..] = self.offsets {
                prefetch(self.base.wrapping_offset(*offset));
                self.offsets = rest;
            }
        }
    }

    /// Itself if it has `count` runs. Otherwise it prefetches those that it has, and leaves nothing.
    #[inline(always)]
    pub fn whole(self, count: usize) -> Self {
        if let Some(offsets) = self.offsets.get(..count) {
            return Self { offsets, ..self };
        }
        self.lines(usize::MAX, 0);
        Self { offsets: &[], ..self }
    }

    /// Prefetches the first line of `count` runs from `first` on, if it has them all.
    #[inline(always)]
    pub fn part(self, first: usize, count: usize) {
        if let Some(offsets) = self.offsets.get(first..first + count) {
            offsets.iter().for_each(|&offset| prefetch(self.base.wrapping_offset(offset)));
        }
    }

    /// Prefetches the line at `place` in each of the first `count` runs.
    #[inline(always)]
    pub fn lines(self, count: usize, place: usize) {
        let base = self.base.wrapping_add(place);
        // The first arm is unrolled where `count` is a constant.
        match self.offsets.get(..count) {
            Some(offsets) => offsets.iter().for_each(|&offset| prefetch(base.wrapping_offset(offset))),
            None => self.offsets.iter().for_each(|&offset| prefetch(base.wrapping_offset(offset))),
        }
    }
}

/// Prefetches each line that `bytes` from `start` touch.
#[inline(always)]
pub fn prefetch_run(start: *const u8, bytes: usize) {
    let (mut line, end) = (start.wrapping_sub(start.addr() % LINE), start.wrapping_add(bytes));
    while line < end {
        prefetch(line);
        line = line.wrapping_add(LINE);
    }
}
