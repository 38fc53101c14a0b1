//! The scratch memory and the plans that the passes of an in-place transposition share.

use crate::blueprint::Blueprint;
use crate::cache;
use crate::{Permute, Plan};
use std::sync::Arc;
use ttc_plan::{Call, Code, Shape};
use ttc_runtime::{Cpu, Op, advise_huge_pages, jit};

/// The scratch buffer may have this share of the tensor's size, or `MIN_SCRATCH_BYTES`.
const SCRATCH_SHARE: usize = 32;
pub(super) const MIN_SCRATCH_BYTES: usize = 256 << 10;

/// From this many bytes on, cells are moved one by one.
pub(super) const WIDE_CELL: usize = 256;

/// What the passes share. All their shapes are column-major.
pub(super) struct Passes<A> {
    scratch: Vec<A>,
    /// The most elements that `scratch` may hold.
    pub room: usize,
    /// Any element, to fill `scratch` with.
    filler: A,
    pub cpu: Cpu,
    pub threads: Option<usize>,
    /// The best kind of code that the plans may prepare.
    code: Code,
}

impl<A: Permute<A>> Passes<A> {
    /// For a tensor that is too large to copy whole.
    pub fn new(data: &[A], cpu: Cpu, threads: Option<usize>) -> Self {
        // The assembler's tables are made on its first use, and must keep to the bound on scratch memory too.
        let (share, tables) = (size_of_val(data) / SCRATCH_SHARE, jit::bytes_to_load());
        let (bytes, code) = match share.checked_sub(tables).filter(|&rest| rest >= MIN_SCRATCH_BYTES || tables == 0) {
            Some(rest) => (rest, Code::Generated),
            None => (share, Code::Table),
        };
        let room = (bytes.max(MIN_SCRATCH_BYTES) / size_of::<A>()).max(2);
        Self { scratch: Vec::new(), room, filler: data[0], cpu, threads, code }
    }

    /// Frees the scratch memory, which leaves room to load the assembler for the next call.
    pub fn finish(self) {
        drop(self.scratch);
        jit::load(self.cpu);
    }

    pub fn plan(&self, op: Op<A, A>, shape: Shape) -> Plan<A> {
        self.plan_call(op, Call::new(shape))
    }

    pub fn plan_call(&self, op: Op<A, A>, call: Call) -> Plan<A> {
        let (call, work) = (Call { threads: self.threads, ..call }, op.named_work());
        let blueprint = cache::find(&call, work, self.cpu, |_| true).unwrap_or_else(|digest| {
            let mut new = Blueprint::new(call, work, self.cpu, None).expect("a part of a valid tensor is valid");
            new.code = self.code;
            // Each tile has channels of its own, and their plans would pile up past the bound on scratch memory.
            if work.per_channel || self.code == Code::Table { Arc::new(new) } else { cache::insert(digest, new) }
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
