//! The scratch memory and the plans that the passes of an in-place transposition share.

use super::scratch::Scratch;
use super::span::Span;
use crate::Error;
use crate::untyped::choose::pays_at_once;
use crate::untyped::plan::UntypedPlan;
use crate::untyped::plan::cache;
use crate::untyped::planned::Planned;
use std::sync::Arc;
use ttc_plan::sizes::WIDE_CELL;
use ttc_plan::{Call, Shape};
use ttc_runtime::{Cpu, Operands, RawOp, SelectExchange};

/// The scratch buffer may have this share of the tensor's size, or `MIN_SCRATCH_BYTES`.
pub(super) const SCRATCH_SHARE: usize = 32;
pub(super) const MIN_SCRATCH_BYTES: usize = 256 << 10;

/// A plan for a part of the tensor, with its arithmetic.
pub(super) struct Part {
    op: RawOp,
    plan: Planned,
}

impl Part {
    pub fn new(op: RawOp, call: Call, cpu: Cpu) -> Self {
        let work = op.named_work();
        let plan = cache::find(&call, work, cpu, |_| true).unwrap_or_else(|digest| {
            let new = UntypedPlan::new(call, work, cpu, None).expect("a part of a valid tensor is valid");
            // Each tile has channels of its own, and their plans would pile up past the bound on scratch memory.
            if work.per_channel { Arc::new(new) } else { cache::insert(digest, new) }
        });
        Self { plan: Planned::new(&op, plan), op }
    }

    /// Whether planning it is repaid within one call on a tensor of these bytes.
    pub fn pays_at_once(&self, tensor: usize) -> bool {
        let plan = &self.plan.plan;
        pays_at_once(tensor.saturating_mul(2), || plan.call.clone(), plan.work, plan.cpu)
    }

    /// Gives it its schedule if it has none, and one is `wanted`.
    pub fn plan_if(&self, wanted: impl FnOnce(&Self) -> bool) -> Result<(), Error> {
        let plan = &self.plan.plan;
        let has_none = plan.routes.iter().next().is_none();
        if has_none && wanted(self) { plan.plan(plan.work, self.op.scaling()) } else { Ok(()) }
    }

    /// The bytes of both spans.
    pub fn spans(&self) -> [usize; 2] {
        let lengths = self.plan.lengths();
        [lengths.a, lengths.b].map(|length| length.span * self.op.work().a.size())
    }

    /// Each slice starts at an element of the tensor or of the scratch buffer.
    pub fn run(&self, a: &[u8], b: &mut [u8]) {
        let [a_span, b_span] = self.spans();
        assert!(a_span <= a.len() && b_span <= b.len());
        // SAFETY: the slices cover the spans, and both kinds of memory are aligned for the elements.
        unsafe { self.plan.run(&self.op, &self.op, Operands::new(a.as_ptr(), a.len(), b.as_mut_ptr())) }
    }

    /// Runs from a part of the tensor or of the scratch buffer to another.
    ///
    /// # Safety
    /// The plan addresses only elements of the two, and none in both. If `a` has gaps, the plan's are private.
    pub unsafe fn run_on_spans(&self, a: Span<'_>, b: Span<'_>) {
        let [a_span, b_span] = self.spans();
        assert!(a_span <= a.len() && b_span <= b.len());
        // SAFETY: both cover the plan's spans, as just checked, and the rest is this function's contract.
        unsafe { self.plan.run_raw(&self.op, &self.op, a.start(), b.start()) }
    }
}

/// What the passes share. All their shapes are column-major, and count elements. Their slices are of bytes.
pub(super) struct Passes {
    pub scratch: Scratch,
    /// The most elements that `scratch` may hold, and the bytes in each.
    pub room: usize,
    pub element: usize,
    /// A move of the elements.
    pub moving: RawOp,
    pub cpu: Cpu,
    pub threads: Option<usize>,
    pub exchange: SelectExchange,
}

impl Passes {
    /// For a tensor of this many bytes, which is too large to copy whole.
    pub fn new(
        op: &RawOp,
        bytes: usize,
        cpu: Cpu,
        threads: Option<usize>,
        exchange: SelectExchange,
    ) -> Result<Self, Error> {
        let element = op.work().a.size();
        let room = ((bytes / SCRATCH_SHARE).max(MIN_SCRATCH_BYTES) / element).max(2);
        // Once a pass has begun, nothing may fail. So there must be room for the plans and the cycles' marks too.
        drop(Scratch::new(room * element + MIN_SCRATCH_BYTES + bytes / WIDE_CELL / 8, 1)?);
        let scratch = Scratch::new(room * element, element)?;
        Ok(Self { scratch, room, element, moving: op.without_arithmetic(), cpu, threads, exchange })
    }

    /// A plan that only moves.
    pub fn plan(&self, shape: Shape) -> Part {
        self.plan_call(self.moving, Call::new(shape))
    }

    pub fn plan_call(&self, op: RawOp, call: Call) -> Part {
        Part::new(op, Call { threads: self.threads, ..call }, self.cpu)
    }

    /// Transposes each slab of this size, by way of a copy. Small slabs go several at a time.
    pub fn through_scratch(&mut self, data: &mut [u8], perm: &[usize], size: &[usize]) {
        const GROUP_BYTES: usize = 16 << 10;
        let slab = self.element * size.iter().product::<usize>();
        let group = (GROUP_BYTES / slab).max(1) * slab;
        let (groups, rest) = data.split_at_mut(data.len() / group * group);
        for part in [groups, rest].into_iter().filter(|part| !part.is_empty()) {
            let bytes = group.min(part.len());
            let plan = self.plan(Shape::dense(&[perm, &[perm.len()]].concat(), &[size, &[bytes / slab]].concat()));
            part.chunks_exact_mut(bytes).for_each(|slabs| plan.run(self.scratch.holding(slabs), slabs));
        }
    }
}
