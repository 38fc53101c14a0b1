//! Copies one stretch of bytes, of any length.

use super::cells::{CellSize, Lines};
use crate::machine::simd::portable::Portable;
use std::ops::Range;
use ttc_plan::sizes::LEAST_PAGE;

/// From about this many bytes on, the C library's `memcpy` uses x86's string instruction.
const STRING_BYTES: usize = 2 << 10;

/// That instruction has a tenth of its speed if its target lies this many bytes after its source within a page (Zen 3).
const SLOW_DISTANCES: Range<usize> = 1..32;

/// Copies through `memcpy`, except between the places where that is slow.
///
/// # Safety
/// As for [`std::ptr::copy_nonoverlapping`].
#[inline(always)]
pub unsafe fn copy_stretch(from: *const u8, to: *mut u8, bytes: usize) {
    let distance = to.addr().wrapping_sub(from.addr()) % LEAST_PAGE;
    let is_slow = cfg!(target_arch = "x86_64") && bytes >= STRING_BYTES && SLOW_DISTANCES.contains(&distance);
    // SAFETY: the arguments are passed on as they came, and `STRING_BYTES` are more than a line.
    unsafe { if is_slow { copy_lines(from, to, bytes) } else { std::ptr::copy_nonoverlapping(from, to, bytes) } }
}

/// # Safety
/// As for [`copy_stretch`], with a line or more.
#[cold]
#[inline(never)]
unsafe fn copy_lines(from: *const u8, to: *mut u8, bytes: usize) {
    // SAFETY: these bytes are one cell of that size, and portable code runs anywhere.
    unsafe { Lines::copy::<Portable>(from, to, bytes, drop) }
}
