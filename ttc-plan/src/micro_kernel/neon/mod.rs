//! What only NEON's micro-kernels use.
//!
//! | file | its instructions |
//! | --- | --- |
//! | `structures` | `ld2` to `ld4` and `st2` to `st4`, which split and merge a few channels on their way |
//! | `tables` | `tbl`, which picks bytes from up to four registers |
//! | `pairs` | `ldp` and `stp`, which access two neighbouring vectors |

mod pairs;
mod structures;
mod tables;

pub(crate) use pairs::in_pairs;
pub(super) use structures::structures;
pub use tables::widening_mask;
pub(super) use tables::{look_up, shared_tables};

/// The most registers that one instruction names as a list.
pub const MOST_IN_A_LIST: usize = 4;
