//! Transpositions whose shape is known only at run time.

use crate::Kernel;
use crate::blueprint::Blueprint;
use crate::choose::{Source, TinyFn};
use crate::expansion::Compiled;
use std::sync::Arc;
use ttc_plan::{Call, Work};
use ttc_runtime::{Cpu, IsaError, Op, Tiny, Whole};

/// A transposition whose shape is known only at run time. It uses the macro's planner, and assembles the
/// code that the macro would print. Its methods are [`Kernel`]'s.
///
#[doc = include_str!("../docs/run-time.md")]
pub type Plan<A, B = A> = Kernel<A, B, Planned>;

/// The source of a [`Plan`].
#[derive(Clone)]
pub struct Planned {
    blueprint: Arc<Blueprint>,
    /// It is for the plan's own arithmetic, and its code belongs to the blueprint.
    whole: Option<Whole>,
}

// SAFETY: `Plan::with` checks that the blueprint plans for the plan's types.
unsafe impl<A, B> Source<A, B> for Planned {
    #[inline(always)]
    fn call(&self) -> &Call {
        &self.blueprint.call
    }

    #[inline(always)]
    fn cpu(&self) -> Result<Cpu, IsaError> {
        Ok(self.blueprint.cpu)
    }

    #[inline(always)]
    fn unrolled(&self) -> Option<(TinyFn<A, B>, &Tiny)> {
        None
    }

    #[inline(always)]
    fn whole(&self) -> Option<&Whole> {
        self.whole.as_ref()
    }

    #[inline(always)]
    fn compiled(&self) -> Option<&Compiled> {
        None
    }

    #[inline(always)]
    fn blueprint(&self, _: Cpu, _: &Op<A, B>) -> &Blueprint {
        &self.blueprint
    }
}

impl<A, B> Plan<A, B> {
    #[inline]
    pub(crate) fn with(op: Op<A, B>, blueprint: Arc<Blueprint>) -> Self {
        let work = blueprint.work;
        assert!(
            [work.a.size(), work.b.size()] == [size_of::<A>(), size_of::<B>()]
                && work.per_channel == op.work().per_channel
        );
        Self { op, lengths: blueprint.lengths, source: Planned { whole: blueprint.whole(&op), blueprint } }
    }

    /// The plan's arguments, for the tuner.
    #[doc(hidden)]
    pub fn arguments(&self) -> (&Call, Work, ttc_plan::Isa) {
        (&self.source.blueprint.call, self.op.named_work(), self.source.blueprint.cpu.isa())
    }

    /// The text of the schedule that [`measure`](crate::PlanBuilder::measure) has found, for `hptt.h`.
    #[doc(hidden)]
    pub fn measured_schedule(&self) -> Option<String> {
        let measured = self.source.blueprint.given.last().filter(|choice| choice.origin == ttc_plan::Origin::Measured);
        measured.map(|choice| choice.schedule.to_string())
    }
}
