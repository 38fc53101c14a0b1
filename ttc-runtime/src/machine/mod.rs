//! What the CPU and the system offer.
//!
//! | module | its job |
//! | --- | --- |
//! | `simd` | each instruction set, as precompiled code sees it |
//! | `vector` | the same, as the code that the macro prints sees it |
//! | `cpu`, `target` | which instruction set runs, and which ones the macro prints code for |
//! | `caches` | the sizes of the caches and of a page |
//! | `threads` | a call's threads, and their shares of the work |
//! | `float_mode`, `huge_pages`, `new_code` | what a call asks of the CPU or the system before it runs |

pub mod caches;
pub mod cpu;
pub mod float_mode;
pub mod huge_pages;
pub mod new_code;
pub mod simd;
mod target;
pub mod threads;
pub mod vector;

/// Whether this crate is optimised. If not, plain loops are faster than any schedule.
pub const OPTIMISED: bool = !cfg!(unoptimised);
