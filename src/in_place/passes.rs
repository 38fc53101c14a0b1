//! The scratch memory and the plans that the passes of an in-place transposition share.

use crate::blueprint::Blueprint;
use crate::cache::{self, Digest};
use crate::{Permute, Plan};
use std::sync::Arc;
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
        let (call, work) = (Call { threads: self.threads, ..call }, op.named_work());
        let digest = Digest::of_call(&call, work, self.cpu);
        let known = cache::get(digest, |known| (&known.call, known.work, known.cpu) == (&call, work, self.cpu));
        let blueprint = known.unwrap_or_else(|| {
            let new = Blueprint::new(call, work, self.cpu, None).expect("a part of a valid tensor is valid");
            // Each tile has channels of its own, and their plans would pile up past the bound on scratch memory.
            if work.per_channel { Arc::new(new) } else { cache::insert(digest, new) }
        });
        Plan::with(op, blueprint)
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
