//! The stage: a thread's buffer between the code that transposes and the writer.
//!
//! One that fits L1 lies on the stack. A larger one is lent from a pool in static memory, so that a call neither
//! needs a deep stack nor allocates. Only when more threads than [`POOL`] need one at once do they allocate.

use std::cell::{Cell, UnsafeCell};
use std::mem::MaybeUninit;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use ttc_plan::sizes::LARGE_STAGE_BYTES;

#[repr(C, align(64))]
struct Memory<const BYTES: usize>([u8; BYTES]);

/// The large stages in the pool. The system gives one its memory only when it is first used.
const POOL: usize = 32;

struct Slot {
    taken: AtomicBool,
    memory: UnsafeCell<MaybeUninit<Memory<LARGE_STAGE_BYTES>>>,
}

// SAFETY: only the thread that has set `taken` uses the memory.
unsafe impl Sync for Slot {}

static SLOTS: [Slot; POOL] =
    [const { Slot { taken: AtomicBool::new(false), memory: UnsafeCell::new(MaybeUninit::uninit()) } }; POOL];

thread_local! {
    /// The slot that this thread had last, and that may still be in its core's cache.
    static LAST_SLOT: Cell<usize> = const { Cell::new(0) };
}

/// What uses a stage, given its start and the end of what may be read.
type User<'a> = &'a mut dyn FnMut(*mut u8, *const u8);

fn lend<const BYTES: usize>(memory: &mut MaybeUninit<Memory<BYTES>>, cleared: Range<usize>, user: User<'_>) {
    let (start, end) = (memory.as_mut_ptr().cast::<u8>(), cleared.end.min(BYTES));
    let first = cleared.start.min(end);
    // SAFETY: both ends have just been limited to the memory.
    unsafe { start.add(first).write_bytes(0, end - first) };
    user(start, start.wrapping_add(end));
}

/// Lends a stage on the stack, in which `cleared` is zeroed as far as the stage goes.
/// It is a call of its own, so that only those who need the large stack frame pay for it.
#[inline(never)]
pub(crate) fn with_stage<const BYTES: usize>(cleared: Range<usize>, user: User<'_>) {
    lend::<BYTES>(&mut MaybeUninit::uninit(), cleared, user);
}

/// The same for [`LARGE_STAGE_BYTES`], from the pool.
pub fn with_large_stage(cleared: Range<usize>, user: User<'_>) {
    let last = LAST_SLOT.get();
    let Some(k) = (last..POOL).chain(0..last).find(|&k| !SLOTS[k].taken.swap(true, Ordering::Acquire)) else {
        return lend::<LARGE_STAGE_BYTES>(&mut Box::new_uninit(), cleared, user);
    };
    LAST_SLOT.set(k);
    // SAFETY: this thread has just set `taken`, and clears it only after the borrow has ended.
    lend(unsafe { &mut *SLOTS[k].memory.get() }, cleared, user);
    SLOTS[k].taken.store(false, Ordering::Release);
}
