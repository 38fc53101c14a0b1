//! Plans without element types: what [`Plan`](crate::Plan) wraps.

pub mod explain;
pub mod huge;
mod measure;

use crate::Error;
use crate::untyped::choose::{Intent, choose, entry_point, keeps_plan};
use crate::untyped::plan::UntypedPlan;
use crate::untyped::plan::cache;
use crate::untyped::plan::source::{Candidates, Source};
use measure::measure;
use std::sync::Arc;
use std::time::Duration;
use ttc_plan::tuning::TuningFile;
use ttc_plan::{Call, Channels, Isa, Length, Origin, Pair};
use ttc_runtime::{Cpu, EntryPoint, IsaError, Operands, RawOp};

/// All that a plan is made from, beside its arithmetic.
#[derive(Clone)]
pub struct Request<'t> {
    /// The arguments.
    pub call: Call,
    /// The instruction set, in place of the current one.
    pub isa: Option<Isa>,
    /// Where tuned schedules are looked up.
    pub tuning: Option<&'t TuningFile>,
    /// How long to time candidates for.
    pub budget: Option<Duration>,
}

impl Request<'_> {
    /// One with no other options.
    pub const fn new(call: Call) -> Self {
        Self { call, isa: None, tuning: None, budget: None }
    }

    fn cpu(&self) -> Result<Cpu, IsaError> {
        self.isa.map_or_else(Cpu::current, Cpu::new)
    }

    fn planned(self, op: &RawOp, cpu: Cpu) -> Result<UntypedPlan, Error> {
        let mut plan = UntypedPlan::new(self.call, op.named_work(), cpu, self.tuning)?;
        if let Some(budget) = self.budget.filter(|_| !plan.has_given_schedule()) {
            measure(&mut plan, op, budget)?;
        }
        plan.plan(plan.work, op.scaling())?;
        Ok(plan)
    }

    /// See [`PlanBuilder::build`](crate::PlanBuilder::build).
    ///
    /// # Errors
    /// As for that.
    pub fn build(self, op: &RawOp) -> Result<Planned, Error> {
        let cpu = self.cpu()?;
        Ok(Planned::new(op, Arc::new(self.planned(op, cpu)?)))
    }

    /// See [`PlanBuilder::build_cached`](crate::PlanBuilder::build_cached).
    ///
    /// # Errors
    /// As for that.
    pub fn build_cached(self, op: &RawOp) -> Result<Planned, Error> {
        if self.tuning.is_some() {
            return self.build(op);
        }
        let cpu = self.cpu()?;
        let work = op.named_work();
        let measures = self.budget.is_some();
        let plan = match cache::find(&self.call, work, cpu, |known| !measures || known.measurement.is_some()) {
            Ok(known) => known,
            Err(digest) if measures || self.call.schedule.is_some() => cache::insert(digest, self.planned(op, cpu)?),
            Err(digest) => {
                let plan = UntypedPlan::new(self.call, work, cpu, None)?;
                if keeps_plan(digest) { cache::insert(digest, plan) } else { Arc::new(plan) }
            }
        };
        Ok(Planned::new(op, plan))
    }
}

/// The source of a [`Plan`](crate::Plan).
#[derive(Clone)]
pub struct Planned {
    pub(crate) plan: Arc<UntypedPlan>,
    /// The [`entry_point`] for the plan's own arithmetic.
    entry: Option<EntryPoint>,
}

// SAFETY: `Planned::new` checks that the plan is for the op's sizes, and the plan makes all its code from its call.
unsafe impl Source for Planned {
    #[inline(always)]
    fn call(&self) -> &Call {
        &self.plan.call
    }

    #[inline(always)]
    fn cpu(&self) -> Result<Cpu, IsaError> {
        Ok(self.plan.cpu)
    }

    #[inline(always)]
    fn candidates(&self) -> Candidates<'_> {
        Candidates::Planned
    }

    #[inline(always)]
    fn plan(&self, _: Cpu, _: &RawOp) -> &UntypedPlan {
        &self.plan
    }
}

impl UntypedPlan {
    /// # Safety
    /// It was made for the op's types, and the operands are as [`RawOp::run`] requires for its call.
    #[inline(always)]
    pub(crate) unsafe fn run(&self, op: &RawOp, operands: Operands) {
        let route = choose(self, self.cpu, op, op, Intent::Run);
        // SAFETY: `choose` picks an engine that was made for this call and suits the arithmetic.
        unsafe {
            if self.is_huge {
                return huge::run(op, self.cpu, &self.call, route, operands);
            }
            op.run(self.cpu, &self.call, &route.engine, operands);
        }
    }
}

impl Planned {
    #[inline]
    pub(crate) fn new(op: &RawOp, plan: Arc<UntypedPlan>) -> Self {
        assert!(plan.work.sizes() == op.work().sizes() && plan.work.per_channel == op.work().per_channel);
        Self { entry: entry_point(&plan, op), plan }
    }

    /// What the plan requires of A and B, in elements.
    #[inline(always)]
    pub fn lengths(&self) -> Pair<Length> {
        self.plan.lengths
    }

    /// The text of the schedule that was measured, if one was.
    pub fn measured_schedule(&self) -> Option<String> {
        self.plan.given.last().filter(|choice| choice.origin == Origin::Measured).map(|it| it.schedule.to_string())
    }

    /// Runs `op`, which is the plan's `own` arithmetic or has other scalars.
    ///
    /// # Safety
    /// The plan was built for `own`, and the operands are as [`RawOp::run`] requires for its call.
    #[inline(always)]
    pub unsafe fn run(&self, own: &RawOp, op: &RawOp, operands: Operands) {
        let suits = |entry: &&EntryPoint| std::ptr::eq(own, op) || (entry.arithmetic.is_none() && !op.work().scaled);
        // SAFETY: the plan keeps the entry point's code alive, and that suits the arithmetic.
        unsafe {
            match self.entry.as_ref().filter(suits) {
                Some(entry) => op.enter(entry, &self.plan.call, operands.a, operands.b),
                None => self.choose_and_run(op, operands),
            }
        }
    }

    /// # Safety
    /// As for [`run`](Self::run).
    #[inline(never)]
    unsafe fn choose_and_run(&self, op: &RawOp, operands: Operands) {
        // SAFETY: the arguments are passed on as they came.
        unsafe { self.plan.run(op, operands) }
    }

    #[inline(always)]
    fn operands(&self, op: &RawOp, a: *const u8, b: *mut u8) -> Operands {
        let readable = if self.plan.call.private_gaps { 0 } else { self.plan.lengths.a.span * op.work().a.size() };
        Operands::new(a, readable, b)
    }

    /// [`run`](Self::run), on each tensor's lowest address.
    ///
    /// # Safety
    /// The plan was built for `own`, and the pointers are as [`Kernel::run_raw`](crate::Kernel::run_raw) requires.
    #[inline(always)]
    pub unsafe fn run_raw(&self, own: &RawOp, op: &RawOp, a: *const u8, b: *mut u8) {
        // SAFETY: all of A's span is readable unless its gaps are private.
        unsafe { self.run(own, op, self.operands(op, a, b)) }
    }

    /// [`run_raw`](Self::run_raw), with other lists for the plan's channels. No code depends on their numbers, so a
    /// plan that was built without lists serves for any.
    ///
    /// # Safety
    /// The plan was built for `op`, with the axis of these channels. The pointers are as `run_raw` requires.
    pub(crate) unsafe fn run_by_channel(&self, op: &RawOp, channels: Channels, a: *const u8, b: *mut u8) {
        let (call, cpu) = (Call { channels: Some(channels), ..self.plan.call.clone() }, self.plan.cpu);
        // SAFETY: `choose` picks an engine that suits the arithmetic, and was made for this call but for its lists.
        unsafe { op.run(cpu, &call, &choose(self, cpu, op, op, Intent::Run).engine, self.operands(op, a, b)) }
    }
}
