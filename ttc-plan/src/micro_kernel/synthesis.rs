//! Finds the cheapest steps that move a block.

use super::block::Block;
use super::butterfly::{butterflies, fingerprint, window_starts};
use super::cost::{cycles, exact_lane_cycles, shared_blend_cycles, shared_table_cycles};
use super::halves::halves;
use super::neon::{shared_tables, structures};
use super::outputs::{Grains, Grid, Output};
use super::overrun::whole_lanes;
use super::pick::pick;
use super::step::Step;
use super::vectors::{Synthesis, Vectors};
use super::words::{permutes, shared_permutes, shifted_loads};
use crate::common::sort::sort_short;
use crate::common::{LANE, offsets};

/// The steps that move one block. Stores that overlap write the same values.
#[derive(Clone, Debug)]
pub(crate) struct MicroKernel {
    pub steps: Vec<Step>,
    pub cycles: f32,
    /// The bytes of B in each lane that is stored.
    pub filled: usize,
}

impl MicroKernel {
    const EMPTY: Self = Self { steps: Vec::new(), cycles: 0.0, filled: LANE };

    fn new(steps: Vec<Step>, vectors: Vectors) -> Self {
        Self { cycles: steps.iter().map(|step| cycles(step, vectors)).sum(), steps, filled: LANE }
    }

    fn append(&mut self, mut other: Self) {
        self.steps.append(&mut other.steps);
        self.cycles += other.cycles;
    }
}

fn copies(block: &Block, vectors: Vectors) -> MicroKernel {
    let (whole, bytes) = block.cell();
    let axes = &block.axes[whole..];
    let from = offsets(&mut axes.iter().map(|axis| (axis.extent, axis.a)), usize::MAX);
    let to = offsets(&mut axes.iter().map(|axis| (axis.extent, axis.b)), usize::MAX);
    MicroKernel::new(from.into_iter().zip(to).map(|(from, to)| Step::Copy { from, to, bytes }).collect(), vectors)
}

/// Only AVX2 blends words, and its loads cover gaps.
fn can_blend(grains: &Grains<'_>, vectors: Vectors) -> bool {
    vectors == Vectors::Avx2 && grains.size >= 4 && !grains.block.private_gaps
}

/// The cheapest way to make one vector on its own.
fn single(grains: &Grains<'_>, output: &Output, vectors: Vectors) -> Step {
    let mut best = pick(grains, output);
    if can_blend(grains, vectors) && output.len == grains.per_lane {
        for other in [shifted_loads(grains, output), permutes(grains, output)].into_iter().flatten() {
            if cycles(&other, vectors) < cycles(&best, vectors) {
                best = other;
            }
        }
    }
    best
}

/// `outputs`, in groups that need the same windows.
fn groups(grains: &Grains<'_>, starts: &[isize], outputs: &[Output]) -> Vec<Vec<Output>> {
    let (mut keys, mut groups) = (Vec::new(), Vec::<Vec<Output>>::new());
    for output in outputs {
        let key = fingerprint(grains, starts, output);
        match keys.iter().rposition(|&known| known == key) {
            Some(place) => groups[place].push(*output),
            None => {
                keys.push(key);
                groups.push(vec![*output]);
            }
        }
    }
    groups.iter_mut().for_each(|group| sort_short(group, |output| grains.all[output.first[0]].offset()));
    groups
}

/// The steps that make `outputs` from the windows of `grid`.
fn steps(grains: &Grains<'_>, outputs: &[Output], grid: Grid, vectors: Vectors, synthesis: Synthesis) -> MicroKernel {
    let (starts, mut micro_kernel) = (window_starts(grains, grid), MicroKernel::EMPTY);
    for group in groups(grains, &starts, outputs) {
        let mut shared = (group.len() > 1 && synthesis != Synthesis::Singles)
            .then(|| butterflies(grains, &starts, &group))
            .flatten()
            .map(|steps| MicroKernel::new(steps, vectors));
        if vectors == Vectors::Neon
            && synthesis == Synthesis::Cheapest
            && let Some(steps) = shared_tables(grains, &starts, &group)
        {
            let table = MicroKernel { cycles: shared_table_cycles(&steps), steps, filled: LANE };
            shared = shared.filter(|butterflies| butterflies.cycles <= table.cycles).or(Some(table));
        }
        // The vectors of a group cost much the same, so the first stands for all.
        let first = single(grains, &group[0], vectors);
        let singly = cycles(&first, vectors) * group.len() as f32;
        micro_kernel.append(match shared {
            Some(shared) if synthesis == Synthesis::Butterflies || shared.cycles < singly => shared,
            _ => {
                let others = group[1..].iter().map(|output| single(grains, output, vectors));
                MicroKernel::new([first].into_iter().chain(others).collect(), vectors)
            }
        });
    }
    micro_kernel
}

/// The micro-kernel that stores each lane on its own. It suits B's short axes, with which whole vectors fall out of step.
fn lane_by_lane(grains: &Grains<'_>, vectors: Vectors, synthesis: Synthesis) -> Option<MicroKernel> {
    /// Its stores are not in the order of their addresses. On random shapes that costs about this much more.
    const SCATTERED: f32 = 1.15;
    let (count, filled) = grains.lane_filling()?;
    let micro_kernel = steps(grains, &grains.lanes(count, filled), grains.even_grid(), vectors, synthesis);
    let whole = whole_lanes(&micro_kernel.steps, vectors.lanes(), filled);
    let exact = whole.iter().flat_map(|lanes| &lanes[..vectors.lanes()]).filter(|&&whole| !whole).count();
    Some(MicroKernel {
        filled,
        cycles: (micro_kernel.cycles + exact as f32 * exact_lane_cycles()) * SCATTERED,
        ..micro_kernel
    })
}

/// The micro-kernel for an even number of planes of words that is no power of two, if the block has those.
fn in_halves(grains: &Grains<'_>, vectors: Vectors) -> Option<MicroKernel> {
    let planes = grains.block.axes.first().filter(|axis| axis.b == 4 && axis.extent % 4 == 2 && axis.extent > 2)?;
    let count = *grains.run_axes().last().filter(|&&count| count > 1 && grains.size == 4 && planes.a != planes.b)?;
    let starts = window_starts(grains, grains.grids()[0]);
    Some(MicroKernel::new(halves(grains, &starts, &grains.lanes(count, LANE))?, vectors))
}

fn vectorised(grains: &Grains<'_>, vectors: Vectors, synthesis: Synthesis) -> Option<MicroKernel> {
    let mut micro_kernels = Vec::new();
    for count in grains.run_axes() {
        let mut rests = Vec::new();
        let outputs = grains.outputs(count, &mut rests);
        for grid in grains.grids() {
            let mut micro_kernel = steps(grains, &outputs, grid, vectors, synthesis);
            micro_kernel.append(MicroKernel::new(rests.clone(), vectors));
            micro_kernels.push(micro_kernel);
        }
        if vectors == Vectors::Neon && synthesis == Synthesis::Cheapest {
            let (own, others) = structures(grains, &outputs);
            if !own.is_empty() {
                let mut micro_kernel = MicroKernel::new([own, rests.clone()].concat(), vectors);
                micro_kernel.append(steps(grains, &others, grains.grids()[0], vectors, synthesis));
                // At the same cost it has fewer instructions.
                micro_kernels.insert(0, micro_kernel);
            }
        }
        let blends = can_blend(grains, vectors) && synthesis == Synthesis::Cheapest && grains.size < LANE;
        if let Some((steps, permutes)) = blends.then(|| shared_permutes(grains, &outputs)).flatten() {
            let mut micro_kernel = MicroKernel { cycles: shared_blend_cycles(&steps, permutes), steps, filled: LANE };
            micro_kernel.append(MicroKernel::new(rests, vectors));
            micro_kernels.push(micro_kernel);
        }
    }
    if can_blend(grains, vectors) && synthesis == Synthesis::Cheapest {
        micro_kernels.extend(in_halves(grains, vectors));
    }
    micro_kernels.extend(lane_by_lane(grains, vectors, synthesis));
    micro_kernels.into_iter().min_by(|x, y| x.cycles.total_cmp(&y.cycles))
}

/// The micro-kernel for `block`. Copies serve wherever no vector can be filled.
pub(crate) fn synthesise(block: &Block, vectors: Vectors, synthesis: Synthesis) -> MicroKernel {
    let synthesis = if synthesis == Synthesis::Permutes { Synthesis::Cheapest } else { synthesis };
    let grains = (vectors.lanes() > 0 && synthesis != Synthesis::Copies).then(|| Grains::new(block, vectors.lanes()));
    let Some(micro_kernel) = grains.flatten().and_then(|grains| vectorised(&grains, vectors, synthesis)) else {
        return copies(block, vectors);
    };
    let bytes = block.cell().1;
    let copying = cycles(&Step::Copy { from: 0, to: 0, bytes }, vectors) * (block.bytes() / bytes) as f32;
    if synthesis == Synthesis::Cheapest && copying <= micro_kernel.cycles {
        copies(block, vectors)
    } else {
        micro_kernel
    }
}
