//! In-place transposition: a permutation as a few passes, each with little scratch memory.
//!
//! While the *cell*, the leading axes that are already in place, is narrow, the axis that belongs
//! next is brought in by a 2-D transposition. That at least doubles the cell. Once it is wide, one
//! pass of cycle-following puts every other axis in place.

mod cycles;
mod matrix;
mod swap;

use crate::error::or_panic;
use crate::kernel::Source;
use crate::{Convert, Error, Kernel, Operand, Plan};
use ttc_plan::{Call, Layout, Problem, Shape};
use ttc_runtime::{Cpu, Op};

/// The scratch buffer may have this share of the tensor's size, or `MIN_SCRATCH_BYTES`.
const SCRATCH_SHARE: usize = 32;
const MIN_SCRATCH_BYTES: usize = 256 << 10;

/// From this many bytes on, cells are moved one by one.
const WIDE_CELL: usize = 256;

impl<A: Convert<A>, S: Source<A, A>> Kernel<A, A, S> {
    /// Replaces a dense A with alpha * perm(A), for tensors too large to hold twice.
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
    /// let update = ttc::transpose!(perm = [1, 0], size = [2, 2], beta = 1);
    /// assert_eq!(update.try_run_in_place(&mut [0.0; 4]), Err(ttc::Error::InPlaceUpdate));
    /// ```
    ///
    /// # Errors
    /// As for [`try_run`](Self::try_run), or the kernel has outer extents, strides or a beta.
    pub fn try_run_in_place(&self, data: &mut [A]) -> Result<(), Error> {
        let (call, work) = (self.source.call(), self.op.work());
        match (&call.shape.a, &call.shape.b) {
            (Layout::Dense, Layout::Dense) if work.update => return Err(Error::InPlaceUpdate),
            (Layout::Dense, Layout::Dense) => Error::check_length(Operand::A, self.lengths[0], data.len())?,
            (Layout::Dense, _) => return Err(Error::NotDense(Operand::B)),
            _ => return Err(Error::NotDense(Operand::A)),
        }
        let cpu = self.source.cpu()?;
        if size_of_val(data) <= MIN_SCRATCH_BYTES {
            let copy = data.to_vec();
            return self.try_run(&copy, data);
        }
        let room = (size_of_val(data) / SCRATCH_SHARE).max(MIN_SCRATCH_BYTES) / size_of::<A>();
        let mut passes = Passes { scratch: Vec::new(), room, cpu, threads: call.threads };
        let problem = Problem::new(&call.shape, work);
        let size: Vec<usize> = problem.axes.iter().map(|axis| axis.extent).collect();
        passes.permute(data, problem.perm(), &size);
        if work.scaled {
            for slab in data.chunks_mut(room) {
                passes.through_scratch(self.op, slab, &[0], &[slab.len()]);
            }
        }
        Ok(())
    }
}

/// What the passes share. All their shapes are column-major.
struct Passes<A> {
    scratch: Vec<A>,
    /// The most elements that `scratch` may hold.
    room: usize,
    cpu: Cpu,
    threads: Option<usize>,
}

impl<A: Convert<A>> Passes<A> {
    fn plan(&self, op: Op<A, A>, shape: Shape) -> Plan<A> {
        let call = Call { threads: self.threads, ..Call::new(shape) };
        Plan::new(op, call, self.cpu, None, false).expect("a part of a valid tensor is valid")
    }

    fn scratch(&mut self, len: usize) -> &mut [A] {
        assert!(len <= self.room, "a pass asks for more scratch memory than it may have");
        if self.scratch.len() < len {
            // The old buffer goes first, so that the two never add up.
            self.scratch = Vec::new();
            self.scratch = vec![A::zeroed(); len];
        }
        &mut self.scratch[..len]
    }

    /// Transposes each slab of this size, by way of a copy.
    fn through_scratch(&mut self, op: Op<A, A>, data: &mut [A], perm: &[usize], size: &[usize]) {
        let (plan, len) = (self.plan(op, Shape::dense(perm, size)), size.iter().product());
        let scratch = self.scratch(len);
        for slab in data.chunks_exact_mut(len) {
            scratch.copy_from_slice(slab);
            plan.run(scratch, slab);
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
            if moved.len() == 2 && size[first] == size[last] && swap::pays::<A>(cell, size[first]) {
                return self.swap_axes(data, cell, size[first], product(first + 1..last));
            }
            let next = rest[first];
            self.transpose_matrices(data, cell, product(first..next), size[next]);
            order[first..=next].rotate_right(1);
        }
    }
}
