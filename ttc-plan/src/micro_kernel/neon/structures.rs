//! Splits or merges two to four channels in the load or the store itself. With three channels:
//!
//! ```text
//!   memory       r0 g0 b0 r1 g1 b1 r2 g2 b2 r3 g3 b3
//!   registers    r0 r1 r2 r3  |  g0 g1 g2 g3  |  b0 b1 b2 b3
//! ```

use super::MOST_IN_A_LIST;
use crate::common::LANE;
use crate::micro_kernel::outputs::{Grain, Grains, Output};
use crate::micro_kernel::step::Step;

/// The distance from each grain to the next, if they all have the same.
fn stride(mut grains: impl Iterator<Item = Grain>) -> Option<isize> {
    let [first, second] = [grains.next()?, grains.next()?].map(Grain::offset);
    grains.zip(2..).all(|(grain, k)| grain.offset() == first + k * (second - first)).then_some(second - first)
}

/// The load that gives the first of `outputs`, and the numbers of all those that it gives.
fn split(grains: &Grains<'_>, outputs: &[Output]) -> Option<(Step, Vec<usize>)> {
    let unit = grains.size as isize;
    let stride_of = |output: &Output| stride(grains.lane(output, 0).iter().copied());
    let start_of = |output: &Output| grains.all[output.first[0]].offset();
    let own = stride_of(&outputs[0]).filter(|own| (2 * unit..=MOST_IN_A_LIST as isize * unit).contains(own))?;
    let ways = (own / unit) as usize;
    let from = start_of(&outputs[0]).min(grains.hull.end - (ways * LANE) as isize);
    let (mut to, mut served) = ([None; MOST_IN_A_LIST], Vec::new());
    for (k, output) in outputs.iter().enumerate() {
        let place = start_of(output) - from;
        if (0..own).contains(&place) && to[(place / unit) as usize].is_none() && stride_of(output) == Some(own) {
            to[(place / unit) as usize] = Some(output.to[0]);
            served.push(k);
        }
    }
    let is_readable = served.len() == ways || (!grains.block.private_gaps && from >= grains.hull.start);
    (is_readable && served.first() == Some(&0)).then_some((Step::Split { from, unit: grains.size, ways, to }, served))
}

/// The store that makes the first few of `outputs`, and their numbers.
fn merge(grains: &Grains<'_>, outputs: &[Output]) -> Option<(Step, Vec<usize>)> {
    let (first, unit) = (outputs[0].first[0], grains.size);
    let follows = |(output, k): (&Output, usize)| {
        output.to[0] == outputs[0].to[0] + (k * LANE) as isize && output.first[0] == first + k * grains.per_lane
    };
    let neighbours = outputs.iter().zip(0..MOST_IN_A_LIST).take_while(|&it| follows(it)).count();
    let ways = (2..=neighbours).find(|&ways| {
        let all = &grains.all[first..][..ways * grains.per_lane];
        (0..ways).all(|way| stride(all[way..].iter().step_by(ways).copied()) == Some(unit as isize))
    })?;
    let from = std::array::from_fn(|way| grains.all[first + way % ways].offset());
    Some((Step::Merge { from, unit, ways, to: outputs[0].to[0] }, Vec::from_iter(0..ways)))
}

/// The steps of this kind that make some of `outputs`, and the outputs that they leave. Arithmetic needs each vector
/// of B in a register, so only a block whose bytes just move is merged.
pub(crate) fn structures(grains: &Grains<'_>, outputs: &[Output]) -> (Vec<Step>, Vec<Output>) {
    let (mut steps, mut open, mut left) = (Vec::new(), outputs.to_vec(), Vec::new());
    while !open.is_empty() {
        match split(grains, &open).or_else(|| grains.block.only_moves.then(|| merge(grains, &open)).flatten()) {
            Some((step, served)) => {
                steps.push(step);
                served.into_iter().rev().for_each(|k| _ = open.remove(k));
            }
            None => left.push(open.remove(0)),
        }
    }
    (steps, left)
}
