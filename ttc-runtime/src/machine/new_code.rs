//! Makes code that one thread has written visible to every thread that runs it. On x86-64 there is nothing to do.
//!
//! An AArch64 core fetches instructions past the data caches, and may have fetched them early. Arm's Architecture
//! Reference Manual (DDI 0487) gives the steps, under "Concurrent modification and execution of instructions" and
//! "Ensuring the visibility of updates to instructions for a multiprocessor":
//!
//! ```text
//!   the thread that wrote        each thread that runs
//!   DC CVAU, each line
//!   DSB ISH
//!   IC IVAU, each line
//!   DSB ISH
//!   sets a flag          ---->   sees the flag
//!                                ISB
//!                                branches to the code
//! ```
//!
//! The flag is a count of all code so far, so a thread pays for an `ISB` only when there is some that is new to it. A
//! thread that moves to another core is synchronised there by its return from the kernel. Linux's `membarrier` could
//! do the right column for all threads, but other systems lack it, and sandboxes may refuse it.

#[cfg(all(assembler, target_arch = "aarch64"))]
mod aarch64 {
    use std::arch::asm;
    use std::cell::Cell;
    use std::sync::atomic::{AtomicUsize, Ordering};

    static PUBLISHED: AtomicUsize = AtomicUsize::new(0);

    thread_local! {
        /// What [`PUBLISHED`] was before this thread's last `ISB`.
        static SEEN: Cell<usize> = const { Cell::new(0) };
    }

    /// Apple's systems keep `CTR_EL0` to themselves, and have a function for the same steps.
    #[cfg(target_vendor = "apple")]
    fn clean_and_invalidate(code: &[u8]) {
        unsafe extern "C" {
            fn sys_icache_invalidate(start: *const u8, len: usize);
        }
        // SAFETY: the bytes are mapped, and none changes.
        unsafe { sys_icache_invalidate(code.as_ptr(), code.len()) }
    }

    #[cfg(not(target_vendor = "apple"))]
    fn clean_and_invalidate(code: &[u8]) {
        /// Where `CTR_EL0` has the logarithm of the words in the shortest line of each kind of cache.
        const DATA: usize = 16;
        const INSTRUCTIONS: usize = 0;
        let range = code.as_ptr_range();
        let geometry: usize;
        // SAFETY: Linux lets any program read the register.
        unsafe { asm!("mrs {}, ctr_el0", out(reg) geometry, options(nomem, nostack, preserves_flags)) };
        let lines = |field: usize| {
            let line = 4 << (geometry >> field & 15);
            (range.start.expose_provenance() / line * line..range.end.addr()).step_by(line)
        };
        // SAFETY: each line holds some of `code`, and so is readable. No instruction here changes a byte.
        unsafe {
            lines(DATA).for_each(|line| asm!("dc cvau, {}", in(reg) line, options(nostack, preserves_flags)));
            asm!("dsb ish", options(nostack, preserves_flags));
            lines(INSTRUCTIONS).for_each(|line| asm!("ic ivau, {}", in(reg) line, options(nostack, preserves_flags)));
            asm!("dsb ish", options(nostack, preserves_flags));
        }
    }

    pub fn publish(code: &[u8]) {
        clean_and_invalidate(code);
        PUBLISHED.fetch_add(1, Ordering::Release);
    }

    /// A thread that has been handed some code reads a count that includes it, since handing over orders the two.
    #[inline(always)]
    pub fn synchronise() {
        let published = PUBLISHED.load(Ordering::Acquire);
        if SEEN.get() != published {
            // SAFETY: the instruction only discards what the core has fetched ahead.
            unsafe { asm!("isb", options(nostack, preserves_flags)) };
            SEEN.set(published);
        }
    }
}

/// The left column, for code at an address where it will run.
#[cfg(all(assembler, unix))]
pub fn publish(code: &[u8]) {
    #[cfg(target_arch = "aarch64")]
    aarch64::publish(code);
    let _ = code;
}

/// The right column. Each thread calls it before it runs assembled code.
#[inline(always)]
pub fn synchronise() {
    #[cfg(all(assembler, target_arch = "aarch64"))]
    aarch64::synchronise();
}
