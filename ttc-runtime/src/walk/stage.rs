//! The stage: a thread's buffer in L1, between the code that transposes and the writer.

use std::mem::MaybeUninit;
use std::ops::Range;
use ttc_plan::STAGE_BYTES;

#[repr(C, align(64))]
struct Memory([u8; STAGE_BYTES]);

/// Lends the stage's start, and the end of `cleared`, a range that is zeroed as far as the stage goes.
/// It is a call of its own, so that only those who need the large stack frame pay for it.
#[inline(never)]
pub(super) fn with_stage(cleared: Range<usize>, work: &mut dyn FnMut(*mut u8, *const u8)) {
    let mut memory = MaybeUninit::<Memory>::uninit();
    let (start, end) = (memory.as_mut_ptr().cast::<u8>(), cleared.end.min(STAGE_BYTES));
    let first = cleared.start.min(end);
    // SAFETY: both ends have just been limited to the stage.
    unsafe { start.add(first).write_bytes(0, end - first) };
    work(start, start.wrapping_add(end));
}
