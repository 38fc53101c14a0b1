//! Makes one vector by byte shuffles. It works for any output. To take the red of RGB pixels:
//!
//! ```text
//!   windows     r0 g0 b0 r1 | r2 g2 b2 r3
//!   shuffled    r0 r1  .  . |  .  . r2 r3
//!   or          r0 r1 r2 r3
//! ```

use super::outputs::{Grains, Output};
use super::step::{LANES, Source, Step, ZERO, route};
use crate::common::LANE;

/// Starting each window at the lowest grain that is left takes the fewest.
pub(super) fn pick(grains: &Grains<'_>, output: &Output) -> Step {
    let mut sources = Vec::<Source>::new();
    for lane in 0..grains.lanes {
        let wanted = grains.lane(output, lane);
        let (mut left, mut count) = ((1u32 << wanted.len()) - 1, 0);
        while left != 0 {
            let mut lowest = wanted[left.trailing_zeros() as usize];
            for (k, grain) in wanted.iter().enumerate() {
                if left >> k & 1 == 1 && grain.offset() < lowest.offset() {
                    lowest = *grain;
                }
            }
            let start = grains.window_from(lowest);
            if count == sources.len() {
                sources.push(Source { from: [start; LANES], mask: [ZERO; LANES * LANE] });
            }
            sources[count].from[lane] = start;
            for (k, grain) in wanted.iter().enumerate() {
                let place = grain.offset().wrapping_sub(start) as usize;
                if left >> k & 1 == 1 && place <= LANE - grains.size {
                    route(&mut sources[count].mask, lane, k * grains.size, place, grains.size);
                    left &= !(1 << k);
                }
            }
            count += 1;
        }
    }
    Step::Pick { sources, to: output.to }
}
