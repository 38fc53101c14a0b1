//! Transpositions whose shape is known only at run time.

use crate::schedules::Schedules;
use crate::source::{Route, Source};
use crate::{Error, Kernel};
use std::sync::Arc;
use ttc_plan::tuning::{Coverage, TuningFile};
use ttc_plan::{Call, Length, Work};
use ttc_runtime::{Cpu, IsaError, Op};

/// A transposition whose shape is known only at run time. It uses the macro's planner, and
/// runs the kernel from a table, and its methods are [`Kernel`]'s.
///
/// ```
/// let (perm, size) = (vec![1, 0], vec![2, 3]);
/// let plan = ttc::Plan::<i32>::builder(&perm, &size).row_major().build()?;
/// assert_eq!(plan.to_vec(&[1, 2, 3, 4, 5, 6]), [1, 4, 2, 5, 3, 6]);
/// # Ok::<(), ttc::Error>(())
/// ```
pub type Plan<A, B = A> = Kernel<A, B, Planned>;

/// How hard to plan.
#[derive(Clone, Copy)]
pub(crate) enum Effort<'t> {
    /// See [`Schedules::quick`].
    Quick,
    Full(Option<&'t TuningFile>),
}

/// A call and its schedules, without its element types.
pub(crate) struct Blueprint {
    pub call: Call,
    pub work: Work,
    pub lengths: [Length; 2],
    pub schedules: Schedules,
}

impl Blueprint {
    pub fn new(call: Call, work: Work, cpu: Cpu, effort: Effort<'_>) -> Result<Self, Error> {
        let lengths = call.check(work)?;
        let problem = call.problem(work);
        let schedules = match effort {
            Effort::Quick => Schedules::quick(&call, &problem, cpu)?,
            Effort::Full(tuning) => Schedules::new(&call, &problem, cpu, tuning)?,
        };
        Ok(Self { call, work, lengths, schedules })
    }
}

/// The source of a [`Plan`].
#[derive(Clone)]
pub struct Planned(Arc<Blueprint>);

// SAFETY: `Plan::with` checks that the schedules were lowered for the plan's types and arithmetic.
unsafe impl<A, B> Source<A, B> for Planned {
    #[inline(always)]
    fn call(&self) -> &Call {
        &self.0.call
    }

    #[inline(always)]
    fn cpu(&self) -> Result<Cpu, IsaError> {
        Ok(self.0.schedules.cpu)
    }

    #[inline(always)]
    fn tiny(&self) -> Option<Route<'_, A, B>> {
        None
    }

    #[inline(always)]
    fn route(&self, _: Cpu, _: &Op<A, B>, op: &Op<A, B>) -> Route<'_, A, B> {
        self.0.schedules.route(op)
    }

    fn coverage(&self, _: Cpu, _: &Op<A, B>) -> Option<&Coverage> {
        self.0.schedules.coverage.as_ref()
    }
}

impl<A, B> Plan<A, B> {
    pub(crate) fn new(op: Op<A, B>, call: Call, cpu: Cpu, tuning: Option<&TuningFile>) -> Result<Self, Error> {
        Ok(Self::with(op, Arc::new(Blueprint::new(call, op.named_work(), cpu, Effort::Full(tuning))?)))
    }

    #[inline]
    pub(crate) fn with(op: Op<A, B>, blueprint: Arc<Blueprint>) -> Self {
        let work = blueprint.work;
        assert!(
            [work.a.size(), work.b.size()] == [size_of::<A>(), size_of::<B>()]
                && work.per_channel == op.work().per_channel
        );
        Self { op, lengths: blueprint.lengths, source: Planned(blueprint) }
    }

    /// The plan's arguments, for the tuner.
    #[doc(hidden)]
    pub fn arguments(&self) -> (&Call, Work, ttc_plan::Isa) {
        (&self.source.0.call, self.op.named_work(), self.source.0.schedules.cpu.isa())
    }
}
