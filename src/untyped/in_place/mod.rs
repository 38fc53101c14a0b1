//! In-place transposition: a permutation as a few passes, each with little scratch memory.
//!
//! Where the elements trade places in pairs, one pass does it all; see `exchange`. Any other shape that is its own
//! inverse trades `pairs` of tiles, and any other that maps to itself may go by the `orbits` of tiles, or of single `cells`. The rest goes as follows.
//!
//! While the *cell*, the leading axes that are already in place, is narrow, the axes that belong next are brought in:
//! several short ones at once, or else one by a 2-D transposition, which at least doubles the cell. Once it is wide,
//! one pass of cycle-following puts every other axis in place.

mod cells;
mod exchange;
mod matrix;
mod orbits;
mod paired_tiles;
mod pairs;
mod passes;
mod scratch;
mod span;
mod tiles;
mod unmoved;

pub(crate) use pairs::is_own_inverse;
pub use scratch::Scratch;

use crate::untyped::choose::small_pairs_have_paid;
use crate::untyped::plan::source::Source;
use crate::untyped::planned::Planned;
use crate::{Error, Operand};
use pairs::Pairs;
use passes::Passes;
use span::Span;
use ttc_plan::sizes::{COPIED_BYTES, WIDE_CELL};
use ttc_plan::{Call, Layout, Length, List, Pair, Problem, Shape};
use ttc_runtime::{AnyElement, Operands, RawOp, SelectExchange, cycles, select_exchange};

/// A kernel whose A and B have one type, without that type.
pub struct InPlace<'k> {
    pub source: &'k dyn Source,
    pub op: &'k RawOp,
    pub lengths: Pair<Length>,
    /// It is for elements of the op's size.
    pub exchange: SelectExchange,
    /// Runs the kernel on two tensors.
    pub from_copy: &'k dyn Fn(Operands) -> Result<(), Error>,
}

impl InPlace<'_> {
    /// See [`Kernel::try_run_in_place`](crate::Kernel::try_run_in_place).
    ///
    /// # Safety
    /// `data` spans `len` elements of plain data. Those of the tensor are aligned, initialised and exclusive, and its
    /// gaps are never accessed.
    pub unsafe fn run(&self, data: *mut u8, len: usize) -> Result<(), Error> {
        let (call, work) = (self.source.call(), self.op.work());
        let maps_to_itself = orbits::maps_to_itself(&call.shape);
        let dense = match (&call.shape.a, &call.shape.b) {
            (Layout::Dense, Layout::Dense) if work.update && !maps_to_itself => return Err(Error::InPlaceUpdate),
            (Layout::Dense, Layout::Dense) => true,
            _ if maps_to_itself => false,
            (Layout::Dense, _) => return Err(Error::NotDense(Operand::B)),
            _ => return Err(Error::NotDense(Operand::A)),
        };
        Error::check_length(Operand::A, self.lengths.a, len)?;
        Error::check_length(Operand::B, self.lengths.b, len)?;
        // SAFETY: the span has just been checked. Every pass leaves whole elements, moved or computed.
        let span = unsafe { Span::new(data, self.lengths.a.span * work.a.size()) };
        let cpu = self.source.cpu()?;
        if maps_to_itself && call.shape.perm.is_sorted() && call.shape.flip.is_empty() {
            unmoved::run(self.op, call, cpu, span);
            return Ok(());
        }
        if let Some(pairs) = Pairs::kept(self.op, &call.shape, cpu) {
            return pairs.run(call, span);
        }
        if exchange::try_run(self.op, &call.shape, cpu, call.threads, self.exchange, span) {
            return Ok(());
        }
        if maps_to_itself && call.channels.is_none() && is_own_inverse(&call.shape.perm, &call.shape.flip) {
            if span.len() > COPIED_BYTES {
                let pairs = Pairs::new(self.op, &call.shape, cpu);
                return pairs.planned(|part| part.pays_at_once(span.len()))?.run(call, span);
            } else if small_pairs_have_paid(call, work, cpu) {
                return Pairs::new(self.op, &call.shape, cpu).planned(|_| true)?.run(call, span);
            }
        }
        if span.len() <= COPIED_BYTES {
            let mut scratch = Scratch::beside(data, span.len(), work.a.size())?;
            // SAFETY: the tensor's elements are initialised.
            let copy = unsafe { scratch.holding_tensor(data, span.len(), &call.shape, work.a.size()) }?;
            return (self.from_copy)(Operands::new(copy.as_ptr(), copy.len(), data));
        }
        let mut passes = Passes::new(self.op, span.len(), cpu, call.threads, self.exchange)?;
        if work.update || !dense {
            passes.follow_orbits(*self.op, call, span);
        } else {
            // SAFETY: the tensor has no gaps, so all of its span is exclusive.
            passes.overwrite(*self.op, call, unsafe { std::slice::from_raw_parts_mut(data, span.len()) });
        }
        Ok(())
    }
}

/// [`Kernel::try_run_in_place`](crate::Kernel::try_run_in_place), for a plan without types.
///
/// # Safety
/// The plan was built for `op`, whose two types are one. `data` spans `len` elements of plain data. Those of the tensor
/// are aligned, initialised and exclusive, and its gaps are never accessed.
///
/// # Errors
/// As for that method.
#[inline] // Only a program that calls it pays for compiling every exchange.
pub unsafe fn run_in_place(plan: &Planned, op: &RawOp, data: *mut u8, len: usize) -> Result<(), Error> {
    let from_copy = &|operands| {
        // SAFETY: `InPlace` passes an aligned copy of A, and the tensor itself as B.
        unsafe { plan.run(op, op, operands) };
        Ok(())
    };
    let exchange = select_exchange::<AnyElement>;
    // SAFETY: `data` is passed on as it came.
    unsafe { InPlace { source: plan, op, lengths: plan.lengths(), exchange, from_copy }.run(data, len) }
}

impl Passes {
    /// Runs a dense call without a beta.
    fn overwrite(&mut self, op: RawOp, call: &Call, data: &mut [u8]) {
        let work = op.work();
        // The flips, the permutation and the arithmetic are separate passes.
        let Shape { size, flip, .. } = &call.shape;
        if !flip.is_empty() {
            let flipping = Shape { perm: (0..size.len()).collect(), ..call.shape.clone() };
            self.follow_orbits(self.moving, &Call::new(flipping), Span::dense(data));
        }
        let problem = Problem::new(&Shape { flip: List::default(), ..call.shape.clone() }, work);
        self.permute(data, problem.perm(), &Vec::from_iter(problem.axes.iter().map(|axis| axis.extent)));
        if work.scaled {
            unmoved::after_moving(&op, call, self.cpu, Span::dense(data));
        }
    }

    /// Makes the cell wide in two passes, if the first few axes of A and of B fit the scratch memory together. One pass
    /// of cycles brings B's next to A's, and then each slab of those is transposed. It gives the axes' new order.
    fn widen_the_cell(&mut self, data: &mut [u8], perm: &[usize], size: &[usize]) -> Option<Vec<usize>> {
        let all = Vec::from_iter(0..perm.len());
        let elements = |axes: &[usize]| axes.iter().map(|&k| size[k]).product::<usize>();
        let joined = |first: &[usize], then: &[usize]| {
            Vec::from_iter(first.iter().chain(then.iter().filter(|k| !first.contains(k))).copied())
        };
        // Wider cells go round their cycles faster.
        let (of_b, slab) = [4, 2, 1].into_iter().find_map(|times| {
            let is_wide = |axes: &[usize]| elements(axes) * self.element >= times * WIDE_CELL;
            let [of_a, of_b] =
                [&all[..], perm].map(|order| (1..order.len()).map(|len| &order[..len]).find(|it| is_wide(it)));
            Some((of_b?, joined(of_a?, of_b?))).filter(|(_, slab)| elements(slab) <= self.room)
        })?;
        let (gathered, turned) = (joined(&slab, perm), joined(of_b, &slab));
        cycles::permute(data, self.element, &gathered, size);
        let within = Vec::from_iter(turned.iter().filter_map(|k| slab.iter().position(|own| own == k)));
        self.through_scratch(data, &within, &Vec::from_iter(slab.iter().map(|&k| size[k])));
        Some(joined(&turned, &gathered))
    }

    fn permute(&mut self, data: &mut [u8], perm: &[usize], size: &[usize]) {
        // The input's axes, in the order that they have in memory.
        let mut order: Vec<usize> = (0..size.len()).collect();
        loop {
            let moved: Vec<usize> = (0..order.len()).filter(|&k| order[k] != perm[k]).collect();
            let (Some(&first), Some(&last)) = (moved.first(), moved.last()) else { return };
            let size: Vec<usize> = order.iter().map(|&axis| size[axis]).collect();
            let rest: Vec<usize> = perm.iter().filter_map(|axis| order.iter().position(|own| own == axis)).collect();
            let product = |axes: std::ops::Range<usize>| size[axes].iter().product::<usize>();
            let cell = product(0..first);
            if product(0..last + 1) <= self.room {
                return self.through_scratch(data, &rest[..=last], &size[..=last]);
            }
            if cell * self.element >= WIDE_CELL {
                return cycles::permute(data, self.element, &rest[..=last], &size[..=last]);
            }
            let shape = Shape::dense(&rest, &size);
            if exchange::try_run(&self.moving, &shape, self.cpu, self.threads, self.exchange, Span::dense(data)) {
                return;
            }
            let exchanges = |k: usize| rest[rest[k]] == k && size[rest[k]] == size[k];
            if (0..size.len()).all(exchanges) && cell * size[first] * self.element >= WIDE_CELL {
                return self.follow_orbits(self.moving, &Call::new(shape), Span::dense(data));
            }
            if let Some(widened) = self.widen_the_cell(data, &rest, &size) {
                order = widened.iter().map(|&k| order[k]).collect();
                continue;
            }
            let next = rest[first];
            self.transpose_matrices(data, cell, product(first..next), size[next]);
            order[first..=next].rotate_right(1);
        }
    }
}
