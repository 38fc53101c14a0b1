//! The scratch memory and the plans that the passes of an in-place transposition share.

use crate::{Permute, Plan};
use ttc_plan::{Call, Shape};
use ttc_runtime::{Cpu, Op, advise_huge_pages};

/// From this many bytes on, cells are moved one by one.
pub(super) const WIDE_CELL: usize = 256;

/// What the passes share. All their shapes are column-major.
pub(super) struct Passes<A> {
    scratch: Vec<A>,
    /// The most elements that `scratch` may hold.
    pub room: usize,
    /// Any element, to fill `scratch` with.
    filler: A,
    cpu: Cpu,
    threads: Option<usize>,
}

impl<A: Permute<A>> Passes<A> {
    pub fn new(room: usize, filler: A, cpu: Cpu, threads: Option<usize>) -> Self {
        Self { scratch: Vec::new(), room, filler, cpu, threads }
    }

    pub fn plan(&self, op: Op<A, A>, shape: Shape) -> Plan<A> {
        self.plan_call(op, Call::new(shape))
    }

    pub fn plan_call(&self, op: Op<A, A>, call: Call) -> Plan<A> {
        Plan::new(op, Call { threads: self.threads, ..call }, self.cpu, None)
            .expect("a part of a valid tensor is valid")
    }

    pub fn scratch(&mut self, len: usize) -> &mut [A] {
        assert!(len <= self.room, "a pass asks for more scratch memory than it may have");
        if self.scratch.len() < len {
            // The old buffer goes first, so that the two never add up.
            self.scratch = Vec::new();
            self.scratch.reserve_exact(len);
            advise_huge_pages(self.scratch.spare_capacity_mut());
            self.scratch.resize(len, self.filler);
        }
        &mut self.scratch[..len]
    }

    /// Transposes each slab of this size, by way of a copy.
    pub fn through_scratch(&mut self, op: Op<A, A>, data: &mut [A], perm: &[usize], size: &[usize]) {
        let (plan, len) = (self.plan(op, Shape::dense(perm, size)), size.iter().product());
        let scratch = self.scratch(len);
        for slab in data.chunks_exact_mut(len) {
            scratch.copy_from_slice(slab);
            plan.run(scratch, slab);
        }
    }
}
