//! The second back end: assembles a [`Program`] into machine code at run time.
//!
//! | file | its job |
//! | --- | --- |
//! | `backend` | what a target must offer |
//! | `function` | the walk over the program: its loops, and what stays in registers across them |
//! | `locations`, `registers` | which register or stack slot holds each vector |
//! | `pages/` | executable memory |
//! | `aarch64/`, `x86/` | a target each: its instructions, their encoding, and its calling conventions |

#[cfg(all(assembler, target_arch = "aarch64"))]
mod aarch64;
#[cfg(assembler)]
mod backend;
#[cfg(assembler)]
mod function;
#[cfg(assembler)]
mod locations;
#[cfg(assembler)]
mod pages;
#[cfg(assembler)]
mod registers;
#[cfg(all(assembler, target_arch = "x86_64"))]
mod x86;

use crate::engines::generated::MacroTileFn;
use crate::machine::OPTIMISED;
use crate::machine::cpu::Cpu;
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
    if !cfg!(assembler) || !OPTIMISED || cpu.isa() == Isa::Portable {
        return false;
    }
    if PERMISSION.load(Relaxed) == UNKNOWN {
        // It is on where the tests have run. A word that is not understood counts as 0.
        let word = std::env::var_os(VARIABLE).filter(|word| !word.is_empty());
        let allowed = word.map_or(cfg!(any(target_os = "linux", windows)), |word| word == "1");
        let _ = PERMISSION.compare_exchange(UNKNOWN, if allowed { ALLOWED } else { FORBIDDEN }, Relaxed, Relaxed);
    }
    PERMISSION.load(Relaxed) == ALLOWED
}

/// The memory that holds a program's code. It is given back once this and all other code on its pages have been dropped.
pub struct Pages {
    _owner: Arc<dyn Send + Sync + std::panic::RefUnwindSafe>,
    bytes: usize,
}

impl Pages {
    /// The bytes that it keeps alive, at most.
    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }
}

/// The code for a program, which may be called for as long as the pages live. `None` if there is no executable memory
/// to be had, or if the code is too long for the target.
#[cfg(assembler)]
pub fn assemble(program: &Program) -> Option<(MacroTileFn, Pages)> {
    #[cfg(target_arch = "aarch64")]
    let backend = aarch64::Aarch64::new(program);
    #[cfg(target_arch = "x86_64")]
    let backend = x86::X86::new(program, x86::Convention::NATIVE);
    let image = function::assemble(program, backend)?;
    let refused = |error: &std::io::Error| {
        if error.kind() == std::io::ErrorKind::PermissionDenied {
            PERMISSION.store(FORBIDDEN, Relaxed);
        }
    };
    let (pages, start) = pages::place(&image.bytes).inspect_err(refused).ok()?;
    // SAFETY: the image has a function of this type at its entry, in this target's calling convention.
    let code = unsafe { std::mem::transmute::<*const u8, MacroTileFn>(start.wrapping_add(image.entry)) };
    Some((code, Pages { bytes: pages.len(), _owner: pages }))
}

/// This build has no assembler.
#[cfg(not(assembler))]
pub fn assemble(_: &Program) -> Option<(MacroTileFn, Pages)> {
    None
}
