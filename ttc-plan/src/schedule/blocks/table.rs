//! Lowers a block schedule to tables, for the runtime's precompiled loops.

use super::cut::Cut;
use super::fields::BlockSchedule;
use super::tiling::{StepKind, Table, TableStep, Tiling};
use crate::common::List;
use crate::common::pairs::Offsets;
use crate::micro_kernel::{Code, Mask, Source, Step, Vectors, ZERO, is_identity, synthesise};
use crate::problem::{Axis, Problem};
use crate::schedule::target::Machine;

/// The copies that one table step makes.
const COPIES: usize = 4;

const BLANK: Mask = [ZERO; size_of::<Mask>()];

fn table_steps(steps: &[Step]) -> Vec<TableStep> {
    let mut table = Vec::<TableStep>::with_capacity(steps.len());
    let loads = |sources: &[Source]| sources.iter().map(|source| source.from).collect::<Vec<_>>();
    let masks = |sources: &[Source]| sources.iter().map(|source| source.mask).collect::<Vec<_>>();
    for step in steps {
        let (kind, loads, masks, stores) = match step {
            &Step::Copy { from, to, bytes } => {
                if let Some(last) =
                    table.last_mut().filter(|it| it.kind == StepKind::Copy(bytes) && it.loads.len() < COPIES)
                {
                    last.loads.to_mut().push([from; 2]);
                    last.stores.to_mut().push([to; 2]);
                    continue;
                }
                (StepKind::Copy(bytes), vec![[from; 2]], Vec::new(), vec![[to; 2]])
            }
            Step::Pick { sources, to } => (StepKind::Pick, loads(sources), masks(sources), vec![*to]),
            Step::Butterfly { side, sources, rows } => {
                let (mut loads, mut masks, mut stores) = (loads(sources), masks(sources), vec![rows[0].to; *side]);
                loads.resize(*side, loads[0]);
                masks.resize(2 * side, BLANK);
                for row in rows {
                    (masks[side + row.row], stores[row.row]) = (row.mask, row.to);
                }
                if masks.iter().all(is_identity) {
                    masks.clear();
                }
                (StepKind::Butterfly(rows.iter().fold(0, |set, row| set | 1 << row.row)), loads, masks, stores)
            }
            Step::Blend { .. } | Step::Halves { .. } => unreachable!("only generated micro-kernels blend"),
        };
        table.push(TableStep { kind, loads: loads.into(), masks: masks.into(), stores: stores.into() });
    }
    table
}

impl Cut<'_> {
    /// The blocks of a macro-tile that is the `last` along these axes, in the schedule's order.
    /// The last block along an axis overlaps.
    fn blocks(&self, axes: &[Axis], last: usize) -> List<Offsets> {
        let mut blocks = vec![Offsets::default()];
        for &k in self.schedule.loop_order.iter().rev() {
            let (step, extent, inner) = (self.schedule.block[k], self.splits[k].extent(last), blocks.len());
            blocks.reserve(inner * (extent.div_ceil(step) - 1));
            for place in (1..extent.div_ceil(step)).map(|count| (count * step).min(extent - step) as isize) {
                for first in 0..inner {
                    let Offsets { a, b } = blocks[first];
                    blocks.push(Offsets { a: a + place * axes[k].a, b: b + place * axes[k].b });
                }
            }
        }
        blocks.into()
    }

    fn table(&self, axes: &[Axis], lanes: usize, steps: Vec<TableStep>) -> Table {
        Table { lanes, steps: steps.into(), blocks: (0..self.variants).map(|last| self.blocks(axes, last)).collect() }
    }

    /// The place in the stage of a block's byte that has this place in B. What is contiguous in B
    /// is contiguous in the stage, so one micro-kernel serves both.
    fn in_stage(&self, mut in_b: isize) -> isize {
        let mut in_stage = 0;
        for &k in self.problem.perm().iter().rev().filter(|&&k| self.schedule.block[k] > 1) {
            in_stage += in_b / self.direct[k].b * self.staged[k].b;
            in_b %= self.direct[k].b;
        }
        in_stage + in_b
    }
}

impl BlockSchedule {
    /// The schedule has passed its check.
    pub(crate) fn tables(&self, problem: &Problem, machine: Machine, threads: usize) -> Tiling {
        let (cut, work) = (Cut::new(problem, self), problem.work);
        // A call may bring scalars of its own, and so make a move of an update or the reverse.
        let direct = cut.is_direct() && work.a == work.b && !work.per_channel;
        let stages = !direct || work.scaled || work.a.is_float();
        let block = cut.block(if direct { &cut.direct } else { &cut.staged }, &self.block);
        let vectors = Vectors::new(machine.isa, Code::Table);
        let mut steps = table_steps(&synthesise(&block, vectors, self.synthesis).steps);
        let mut tiling = cut.tiling(threads, stages);
        if direct {
            tiling.direct = Some(cut.table(&cut.direct, vectors.lanes, steps.clone()));
            if !stages {
                return Tiling { lines_of_a: cut.lines_of_a(), ..tiling };
            }
            let stores = steps.iter_mut().flat_map(|step| step.stores.to_mut()).flatten();
            stores.for_each(|store| *store = cut.in_stage(*store));
        }
        Tiling { staged: Some(cut.table(&cut.staged, vectors.lanes, steps)), ..tiling }
    }
}
