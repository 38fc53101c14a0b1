//! The second back end: assembles a [`Program`] into x86-64 code at run time.
//!
//! | file | its job |
//! | --- | --- |
//! | `function` | the loops, the stack frame and the calling convention |
//! | `micro_kernel`, `convert` | the instructions for each operation |
//! | `registers` | which register or stack slot holds each vector |
//! | `code` | encoding, with labels and constants |
//! | `pages` | executable memory |

#[cfg(assembler)]
mod code;
#[cfg(assembler)]
mod convert;
#[cfg(assembler)]
mod function;
#[cfg(assembler)]
mod micro_kernel;
#[cfg(assembler)]
mod pages;
#[cfg(assembler)]
mod registers;
#[cfg(all(assembler, test))]
mod tests;

use crate::cpu::Cpu;
use crate::plain::OPTIMISED;
use crate::walk::MacroTileFn;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use ttc_plan::{Isa, Program};

const VARIABLE: &str = "TTC_JIT";

const UNKNOWN: u8 = 0;
const ALLOWED: u8 = 1;
const FORBIDDEN: u8 = 2;

/// What [`VARIABLE`] says, until the system refuses executable memory.
static PERMISSION: AtomicU8 = AtomicU8::new(UNKNOWN);

/// Whether [`assemble`] is worth trying.
pub fn is_available(cpu: Cpu) -> bool {
    if !cfg!(assembler) || !OPTIMISED || !matches!(cpu.isa(), Isa::Avx2 | Isa::Avx512) {
        return false;
    }
    if PERMISSION.load(Relaxed) == UNKNOWN {
        // Linux is the one system on which the tests have run. A word that is not understood counts as 0.
        let word = std::env::var_os(VARIABLE).filter(|word| !word.is_empty());
        let allowed = word.map_or(cfg!(target_os = "linux"), |word| word == "1");
        let _ = PERMISSION.compare_exchange(UNKNOWN, if allowed { ALLOWED } else { FORBIDDEN }, Relaxed, Relaxed);
    }
    PERMISSION.load(Relaxed) == ALLOWED
}

/// The memory that the first [`assemble`] takes for the encoder's tables, at most, or 0 if that is over.
pub fn bytes_to_load() -> usize {
    #[cfg(assembler)]
    if !code::has_tables() {
        return 512 << 10;
    }
    0
}

/// Makes the encoder's tables now, if [`assemble`] would.
pub fn load(cpu: Cpu) {
    if bytes_to_load() > 0 && is_available(cpu) {
        #[cfg(assembler)]
        code::encoder();
    }
}

/// A program's code. Its memory is given back once this and all other code on its pages have been dropped.
pub struct Assembled {
    /// It may be called for as long as this value lives.
    pub code: MacroTileFn,
    /// The bytes of executable memory that it keeps alive, at most.
    pub bytes: usize,
    _pages: Arc<dyn Send + Sync + std::panic::RefUnwindSafe>,
}

/// The code for a program of AVX2's vectors. `None` if there is no executable memory to be had.
#[cfg(assembler)]
pub fn assemble(program: &Program) -> Option<Assembled> {
    let convention = if cfg!(any(windows, target_os = "cygwin", target_os = "uefi")) {
        function::Convention::Windows
    } else {
        function::Convention::SystemV
    };
    let image = function::assemble(program, convention)?;
    let refused = |error: &std::io::Error| {
        if error.kind() == std::io::ErrorKind::PermissionDenied {
            PERMISSION.store(FORBIDDEN, Relaxed);
        }
    };
    let (pages, start) = pages::place(&image.bytes).inspect_err(refused).ok()?;
    // SAFETY: the image has a function of this type at its entry, in this target's calling convention.
    let code = unsafe { std::mem::transmute::<*const u8, MacroTileFn>(start.wrapping_add(image.entry)) };
    Some(Assembled { code, bytes: pages.len(), _pages: pages })
}

/// This build has no assembler.
#[cfg(not(assembler))]
pub fn assemble(_: &Program) -> Option<Assembled> {
    None
}
