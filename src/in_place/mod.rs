//! In-place transposition: a permutation as a few passes, each with little scratch memory.
//!
//! Where the elements trade places in pairs, one pass does it all; see `exchange`. Any other shape that maps to
//! itself may go by `orbits`. The rest goes as follows.
//!
//! While the *cell*, the leading axes that are already in place, is narrow, the axis that belongs
//! next is brought in by a 2-D transposition. That at least doubles the cell. Once it is wide, one
//! pass of cycle-following puts every other axis in place.

mod cycles;
mod exchange;
mod matrix;
mod orbits;
mod passes;

use crate::choose::Source;
use crate::error::or_panic;
use crate::{Error, Kernel, Operand, Permute};
use passes::{MIN_SCRATCH_BYTES, Passes, WIDE_CELL};
use ttc_plan::{Call, Channels, Layout, List, Problem, Shape};
use ttc_runtime::Op;

impl<A: Permute<A>, S: Source<A, A>> Kernel<A, A, S> {
    /// Replaces a dense A with alpha * perm(A), for tensors too large to hold twice.
    ///
    /// If the permutation maps the shape to itself, as it does a square matrix, A may be a view with
    /// `lda` equal to `ldb`, and there may be a beta: A becomes alpha * perm(A) + beta * A.
    ///
    /// The scratch memory is at most a thirtieth of the tensor plus 512 KiB. Where there is room
    /// for a second tensor, [`run`](Self::run) is faster.
    ///
    /// ```
    /// let mut data = *b"abcdef";
    /// ttc::transpose!(perm = [1, 0], size = [2, 3], dtype = u8).run_in_place(&mut data);
    /// assert_eq!(&data, b"acebdf");
    /// ```
    ///
    /// # Panics
    /// Where [`try_run_in_place`](Self::try_run_in_place) gives an error.
    #[track_caller]
    pub fn run_in_place(&self, data: &mut [A]) {
        or_panic(self.try_run_in_place(data));
    }

    /// [`run_in_place`](Self::run_in_place), with an error in place of a panic.
    ///
    /// ```
    /// let update = ttc::transpose!(perm = [1, 0], size = [2, 3], beta = 1);
    /// assert_eq!(update.try_run_in_place(&mut [0.0; 6]), Err(ttc::Error::InPlaceUpdate));
    ///
    /// let mut square = [1.0, 2.0, 3.0, 4.0];
    /// ttc::transpose!(perm = [1, 0], size = [2, 2], beta = 1).try_run_in_place(&mut square)?;
    /// assert_eq!(square, [2.0, 5.0, 5.0, 8.0]);
    /// # Ok::<(), ttc::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`try_run`](Self::try_run), or A and B are laid out differently, and there are gaps or a beta.
    pub fn try_run_in_place(&self, data: &mut [A]) -> Result<(), Error> {
        let (call, work) = (self.source.call(), self.op.work());
        let maps_to_itself = orbits::maps_to_itself(&call.shape);
        let dense = match (&call.shape.a, &call.shape.b) {
            (Layout::Dense, Layout::Dense) if work.update && !maps_to_itself => return Err(Error::InPlaceUpdate),
            (Layout::Dense, Layout::Dense) => true,
            _ if maps_to_itself => false,
            (Layout::Dense, _) => return Err(Error::NotDense(Operand::B)),
            _ => return Err(Error::NotDense(Operand::A)),
        };
        Error::check_length(Operand::A, self.lengths.a, data.len())?;
        Error::check_length(Operand::B, self.lengths.b, data.len())?;
        let (cpu, data) = (self.source.cpu()?, &mut data[..self.lengths.a.span]);
        if exchange::try_run(self.op, &call.shape, cpu, call.threads, data) {
            return Ok(());
        }
        if size_of_val(data) <= MIN_SCRATCH_BYTES {
            let copy = data.to_vec();
            return self.try_run(&copy, data);
        }
        let mut passes = Passes::new(data, cpu, call.threads);
        if work.update || !dense {
            passes.follow_orbits(self.op, call, data);
        } else {
            passes.overwrite(self.op, call, data);
        }
        passes.finish();
        Ok(())
    }
}

impl<A: Permute<A>> Passes<A> {
    /// Runs a dense call without a beta.
    fn overwrite(&mut self, op: Op<A, A>, call: &Call, data: &mut [A]) {
        let work = op.work();
        // The flips, the permutation and the arithmetic are separate passes.
        let Shape { perm, size, row_major, flip, .. } = &call.shape;
        let identity =
            |size: &[usize]| Shape { row_major: *row_major, ..Shape::dense(&Vec::from_iter(0..size.len()), size) };
        if !flip.is_empty() {
            self.follow_orbits(Op::plain(), &Call::new(Shape { flip: flip.clone(), ..identity(size) }), data);
        }
        let problem = Problem::new(&Shape { flip: List::default(), ..call.shape.clone() }, work);
        self.permute(data, problem.perm(), &Vec::from_iter(problem.axes.iter().map(|axis| axis.extent)));
        if work.scaled {
            let in_b = |it: Channels| Channels { axis: perm.iter().take_while(|&&axis| axis != it.axis).count(), ..it };
            let shape = identity(&Vec::from_iter(perm.iter().map(|&axis| size[axis])));
            self.follow_orbits(op, &Call { channels: call.channels.clone().map(in_b), ..Call::new(shape) }, data);
        }
    }

    fn permute(&mut self, data: &mut [A], perm: &[usize], size: &[usize]) {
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
                return self.through_scratch(Op::plain(), data, &rest[..=last], &size[..=last]);
            }
            if cell * size_of::<A>() >= WIDE_CELL {
                return cycles::permute(data, &rest[..=last], &size[..=last]);
            }
            if exchange::try_run(Op::plain(), &Shape::dense(&rest, &size), self.cpu, self.threads, data) {
                return;
            }
            let exchanges = |k: usize| rest[rest[k]] == k && size[rest[k]] == size[k];
            if (0..size.len()).all(exchanges) && cell * size[first] * size_of::<A>() >= WIDE_CELL {
                return self.follow_orbits(Op::plain(), &Call::new(Shape::dense(&rest, &size)), data);
            }
            let next = rest[first];
            self.transpose_matrices(data, cell, product(first..next), size[next]);
            order[first..=next].rotate_right(1);
        }
    }
}
