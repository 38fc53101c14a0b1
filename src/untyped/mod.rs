//! The core: all of a call that does not depend on Rust's types. The public types and the other languages are shells around it.
//!
//! Each module imports only from those before it:
//!
//! | module | its job |
//! | --- | --- |
//! | `views` | where a tensor lies, and the arguments of a copy from one view into another |
//! | `sections` | cuts a tensor into boxes with long runs |
//! | `plan` | a checked call, its routes, and each thread's cache of those |
//! | `choose` | what runs a call |
//! | `planned` | building a plan, running it, timing its candidates, and explaining it |
//! | `entry` | runs a copy between views |
//! | `in_place` | runs a plan within one tensor |
//! | `overlap` | runs a copy whose views lie in one stretch of memory |
//! | `view_plan` | runs a plan from its tensors' first elements |
//! | `interleaving` | runs a copy between separate buffers and one tensor |
//! | `packed` | permutes elements of under a byte |
//! | `numbers` | converts between any two of NumPy's types of numbers |

pub mod choose;
mod entry;
pub mod in_place;
pub mod interleaving;
#[cfg(feature = "casts")]
pub mod numbers;
mod overlap;
pub mod packed;
pub mod plan;
pub mod planned;
pub mod sections;
pub mod view_plan;
pub mod views;
