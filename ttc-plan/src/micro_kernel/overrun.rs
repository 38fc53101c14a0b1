//! Stores a lane that holds fewer bytes of B than it has room for.
//!
//! Four 3-byte pixels fill 12 bytes of a lane. All 16 are stored if a later store of the same micro-kernel covers the
//! other four, so no byte outside the block is ever touched. Any other lane is stored exactly, in two pieces:
//!
//! ```text
//!   first store     p0 p1 p2 p3 xxxx
//!   second store                p4 p5 p6 p7 xxxx
//!   last lane                               p8 p9 p10 p11      as 8 bytes and 4
//! ```

use super::step::{LANES, Step};
use crate::common::LANE;

/// For each vector that `steps` store, in their order: whether each lane may be stored whole.
/// A lane holds `filled` bytes, which are more than half of it.
pub(super) fn whole_lanes(steps: &[Step], lanes: usize, filled: usize) -> Vec<[bool; LANES]> {
    let (mut places, mut later) = (Vec::new(), Vec::<isize>::new());
    steps.iter().for_each(|step| step.each_vector(&mut |to| places.push(to)));
    let mut whole = vec![[filled == LANE; LANES]; places.len()];
    for (to, whole) in places.into_iter().zip(&mut whole).rev().filter(|_| filled < LANE) {
        // A vector whose lanes are the same stores only the first.
        for lane in (0..if to[0] == to[1] { 1 } else { lanes }).rev() {
            let covering = to[lane] + (LANE - filled) as isize..=to[lane] + filled as isize;
            whole[lane] = later.iter().rev().any(|start| covering.contains(start));
            later.push(to[lane]);
        }
    }
    whole
}
