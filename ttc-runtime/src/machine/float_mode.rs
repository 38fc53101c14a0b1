//! The floating-point mode: rounding, flushing to zero, and traps.
//!
//! Each thread has a mode of its own, and a new thread inherits its parent's. All arithmetic here is done in the
//! default mode, so that a result depends neither on the thread nor on the engine that made it.

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use std::arch::asm;
use std::marker::PhantomData;

/// The control register's value in the default mode, and its bits that are only sticky flags.
#[cfg(target_arch = "x86_64")]
const DEFAULT: u32 = 0x1f80;
#[cfg(target_arch = "x86_64")]
const FLAGS: u32 = 0x3f;
#[cfg(not(target_arch = "x86_64"))]
const DEFAULT: u32 = 0;
#[cfg(not(target_arch = "x86_64"))]
const FLAGS: u32 = 0;

/// MXCSR or FPCR. Any other CPU counts as being in the default mode.
#[inline(always)]
fn read() -> u32 {
    #[allow(unused_mut, unused_assignments, reason = "it depends on the target")]
    let mut mode = DEFAULT;
    // SAFETY: the instruction writes just the four bytes of `mode`.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        asm!("stmxcsr [{}]", in(reg) &raw mut mode, options(nostack, preserves_flags));
    }
    // SAFETY: any program may read the register.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        asm!("mrs {:x}, fpcr", out(reg) mode, options(nomem, nostack, preserves_flags));
    }
    mode
}

/// The compiler moves no load or store across this, and so no arithmetic on a tensor.
#[cold]
#[inline(never)]
fn write(mode: u32) {
    // SAFETY: the value is the default one, which Rust assumes, or the one that the thread's own code had set.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        asm!("ldmxcsr [{}]", in(reg) &raw const mode, options(nostack));
    }
    // SAFETY: as above.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        asm!("msr fpcr, {}", in(reg) u64::from(mode), options(nostack, preserves_flags));
    }
    let _ = mode;
}

/// Keeps this thread in the default mode while it lives, and then gives the thread its own mode back.
pub struct DefaultFloatMode {
    own: Option<u32>,
    thread: PhantomData<*const ()>,
}

impl DefaultFloatMode {
    /// Whether this thread is in the default mode.
    #[inline(always)]
    pub fn is_set() -> bool {
        read() & !FLAGS == DEFAULT
    }

    /// Enters the default mode. It changes nothing for a thread that is in it.
    #[inline(always)]
    #[must_use]
    pub fn enter() -> Self {
        let own = Some(read()).filter(|mode| mode & !FLAGS != DEFAULT);
        own.inspect(|_| write(DEFAULT));
        Self { own, thread: PhantomData }
    }
}

impl Drop for DefaultFloatMode {
    #[inline(always)]
    fn drop(&mut self) {
        self.own.inspect(|&mode| write(mode));
    }
}
