//! Lowers a block schedule to a program.

use super::cut::{Cut, as_if_moved};
use super::fields::{BlockSchedule, Edges, PREFETCH_OWN_LINES};
use super::fusion::{fusion, keeps_channels, wide_store};
use super::program::{BlockLoop, Destination, Program, Statement};
use crate::common::pairs::Offsets;
use crate::micro_kernel::{
    Arithmetic, Block, Operation, Prefetched, Scaling, Side, Vectors, Wide, in_pairs, moves, synthesise,
    with_arithmetic,
};
use crate::problem::{Axis, Problem};
use crate::schedule::fields::joined;
use crate::schedule::target::Machine;

struct Generator<'p> {
    cut: Cut<'p>,
    vectors: Vectors,
    destination: Destination,
    /// Whether each block prefetches the same block of the next macro-tile.
    prefetches_next: bool,
    /// The bytes that one prefetch fetches.
    line: usize,
}

impl<'p> Generator<'p> {
    fn new(schedule: &'p BlockSchedule, problem: &'p Problem, machine: Machine, scaling: Option<Scaling>) -> Self {
        let cut = Cut::new(problem, schedule);
        let alike = schedule.block.iter().enumerate().all(|(k, &extent)| keeps_channels(problem, k, extent));
        let destination = match scaling.and_then(|scaling| fusion(problem, machine, scaling)) {
            _ if !cut.is_direct() => Destination::Staged,
            _ if !problem.work.scaled => Destination::Moved,
            Some(arithmetic) if alike => Destination::Computed(arithmetic),
            _ => Destination::Staged,
        };
        let several = cut.splits.iter().any(|split| split.count > 1);
        let prefetches_next = schedule.prefetches_next_tile() && several && destination != Destination::Staged;
        let vectors = Vectors::for_synthesis(machine.isa, schedule.synthesis);
        let own = Self { cut, vectors, destination, prefetches_next, line: machine.profile.line };
        // An edge is a part of the whole block, and so is no more scattered.
        let is_too_scattered = vectors == Vectors::Avx512 && own.wide(&schedule.block).is_none();
        if is_too_scattered { Self { vectors: machine.vectors(), ..own } } else { own }
    }

    fn arithmetic(&self) -> Option<&Arithmetic> {
        if let Destination::Computed(arithmetic) = &self.destination { Some(arithmetic) } else { None }
    }

    /// The block of these extents that the moves see. With arithmetic, it is as if B had A's type.
    fn block(&self, extents: &[usize]) -> Block {
        match self.arithmetic() {
            None => Block { only_moves: true, ..self.cut.block(self.axes(), extents) },
            Some(_) => self.cut.block(&as_if_moved(&self.cut.direct, self.cut.problem.work), extents),
        }
    }

    fn wide(&self, extents: &[usize]) -> Option<Wide> {
        Wide::new(&self.block(extents), wide_store(self.arithmetic())?)
    }

    /// The axes, with the strides of A and of the destination.
    fn axes(&self) -> &[Axis] {
        if self.destination == Destination::Staged { &self.cut.staged } else { &self.cut.direct }
    }

    /// The channel of the element at this offset from a block's first in B.
    fn channel(&self, mut offset: isize) -> usize {
        let (problem, mut index) = (self.cut.problem, 0);
        let (order, indices) = (problem.channels.expect("only arithmetic by channel asks"), problem.indices());
        for &k in problem.perm().iter().rev() {
            index += (offset / self.cut.direct[k].b) as usize * indices[k];
            offset %= self.cut.direct[k].b;
        }
        index / order.repeats % order.count
    }

    fn prefetches(&self, extents: &[usize]) -> Vec<Operation> {
        let (Cut { problem, schedule, .. }, work) = (&self.cut, self.cut.problem.work);
        // An update's loads fetch its lines of B.
        let own = schedule.prefetch >= PREFETCH_OWN_LINES && self.destination != Destination::Staged && !work.update;
        let next = self.prefetches_next && extents == schedule.block;
        let mut list = Vec::new();
        for (wanted, line, side, element) in [
            (own, Prefetched::B, Side::B, work.b),
            (next, Prefetched::NextA, Side::A, work.a),
            (next, Prefetched::NextB, Side::B, work.b),
        ] {
            if wanted {
                let lines = Block::new(element.size(), self.axes(), extents, problem.private_gaps)
                    .lines(side, self.line, false);
                list.extend(lines.into_iter().map(|at| Operation::Prefetch { line, at }));
            }
        }
        list
    }

    /// The operations for a block of these extents, without its prefetches.
    fn operations(&self, extents: &[usize]) -> Vec<Operation> {
        let (vectors, arithmetic) = (self.vectors, self.arithmetic());
        let moves = if vectors == Vectors::Avx512 {
            self.wide(extents).expect("no part of a block takes more windows than the whole").operations()
        } else {
            let steps = synthesise(&self.block(extents), vectors, self.cut.schedule.synthesis);
            moves(&steps, vectors, arithmetic.is_some())
        };
        let all = arithmetic.map(|it| with_arithmetic(&moves, vectors, it, &|at| self.channel(at))).unwrap_or(moves);
        if vectors == Vectors::Neon { in_pairs(&all) } else { all }
    }

    fn micro_kernel(&self, extents: &[usize]) -> Statement {
        let mut list = self.prefetches(extents);
        let first = list.len();
        list.extend(self.operations(extents));
        list.iter_mut().flat_map(Operation::operands_mut).for_each(|of| *of += first);
        Statement::MicroKernel(list)
    }

    /// The loops along the axes in `order`, around the micro-kernel for a block of these extents.
    fn statements(&self, order: &[usize], extents: &[usize]) -> Vec<Statement> {
        let Some((&k, inner)) = order.split_first() else { return vec![self.micro_kernel(extents)] };
        let (split, extent, axis) = (self.cut.splits[k], extents[k], self.axes()[k]);
        let after = |count: usize| Offsets { a: count as isize * axis.a, b: count as isize * axis.b };
        let (bit, trips, last_trips, rest) = (split.bit, split.full / extent, split.last / extent, split.last % extent);
        // An update must not visit an element twice.
        let updates = self.cut.problem.work.update && self.destination != Destination::Staged;
        let exact = rest > 0 && (self.cut.schedule.edges == Edges::Exact || updates);
        let (overlap, mut body) = ((rest > 0 && !exact).then(|| after(rest)), self.statements(inner, extents));
        if trips.max(last_trips) > 1 || overlap.is_some() {
            body = vec![Statement::Loop(BlockLoop { bit, trips, last_trips, step: after(extent), overlap, body })];
        }
        if exact {
            let mut smaller = extents.to_vec();
            smaller[k] = rest;
            body.push(Statement::Edge { bit, at: after(last_trips * extent), body: self.statements(inner, &smaller) });
        }
        body
    }
}

impl BlockSchedule {
    /// The schedule has passed its check. Without a `scaling`, any arithmetic is left to the writer.
    pub(crate) fn generate(
        &self,
        problem: &Problem,
        machine: Machine,
        threads: usize,
        scaling: Option<Scaling>,
    ) -> Program {
        let generator = Generator::new(self, problem, machine, scaling);
        let Generator { destination, vectors, .. } = generator;
        let tiling = generator.cut.tiling(threads, destination == Destination::Staged, generator.line);
        let (body, mut count) = (generator.statements(&self.loop_order, &self.block), None);
        // The whole block's micro-kernel comes before those of the edges.
        Statement::each_micro_kernel(&body, &mut |list| {
            count.get_or_insert_with(|| list.iter().filter(|it| !matches!(it, Operation::Prefetch { .. })).count());
        });
        let (extents, bytes) = (joined(&self.block, "x"), self.block.iter().product::<usize>() * problem.work.a.size());
        let summary = format!("{extents}, {bytes} bytes in {} operations", count.unwrap_or(0));
        Program { tiling, destination, vectors, summary, body }
    }
}
