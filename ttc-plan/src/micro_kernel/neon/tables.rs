//! Picks a vector's bytes from several windows at once. The windows are a *table*, whose bytes are numbered through:
//!
//! ```text
//!   table      r0 g0 b0 r1 | g1 b1 r2 g2 | b2 r3 g3 b3
//!   indices     0  3  6  9
//! ```

use super::MOST_IN_A_LIST;
use crate::common::LANE;
use crate::common::sort::sort_short;
use crate::micro_kernel::operation::Operation;
use crate::micro_kernel::outputs::{Grains, Output};
use crate::micro_kernel::step::{LANES, Source, Step, ZERO, route};
use crate::problem::Dtype;

/// Picks for `outputs` that all read one table, whose windows start at `starts`. `None` if that has too many.
pub(crate) fn shared_tables(grains: &Grains<'_>, starts: &[isize], outputs: &[Output]) -> Option<Vec<Step>> {
    let mut table = Vec::<Source>::new();
    for &start in outputs.iter().flat_map(|output| &starts[output.first[0]..][..output.len]) {
        if table.iter().all(|known| known.from[0] != start) {
            if table.len() == MOST_IN_A_LIST {
                return None;
            }
            table.push(Source { from: [start; LANES], mask: [ZERO; LANES * LANE] });
        }
    }
    sort_short(&mut table, |source| source.from[0]);
    let pick = |output: &Output| {
        let mut sources = table.clone();
        for (k, (grain, &start)) in grains.lane(output, 0).iter().zip(&starts[output.first[0]..]).enumerate() {
            let source = sources.iter_mut().find(|source| source.from[0] == start).expect("it has been listed");
            route(&mut source.mask, 0, k * grains.size, (grain.offset() - start) as usize, grains.size);
        }
        Step::Pick { sources, to: output.to }
    };
    Some(outputs.iter().map(pick).collect())
}

/// The operation that picks from these sources, given the numbers of their loads.
pub(crate) fn look_up(sources: &[Source], loads: &[usize]) -> Operation {
    let (mut of, mut indices) = ([0; MOST_IN_A_LIST], [ZERO; LANE]);
    of[..loads.len()].copy_from_slice(loads);
    for (window, source) in sources.iter().enumerate() {
        let taken = indices.iter_mut().zip(source.mask).filter(|&(_, byte)| byte != ZERO);
        taken.for_each(|(index, byte)| *index = (window * LANE) as u8 + byte);
    }
    Operation::LookUp { of, count: loads.len(), indices }
}

/// The shuffle that puts four numbers of 1 or 2 bytes, which start `skip` bytes into a vector, at the top of four
/// words. That widens a `bf16`, and an integer is then a fixed-point number that one instruction converts.
pub const fn widening_mask(from: Dtype, skip: usize) -> [u8; LANE] {
    let (mut mask, size, mut k) = ([ZERO; LANE], from.size(), 0);
    while k < 4 * size {
        mask[k / size * 4 + 4 - size + k % size] = (skip + k) as u8;
        k += 1;
    }
    mask
}
