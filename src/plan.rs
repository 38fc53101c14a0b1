//! Transpositions whose shape is known only at run time.

use crate::kernel::{Route, Selected, Source, applies};
use crate::{Error, Kernel, PlanBuilder};
use ttc_plan::tuning::TuningFile;
use ttc_plan::{Call, Choice, Problem, Shape};
use ttc_runtime::{Convert, Cpu, IsaError, Loops, Op};

/// A transposition whose shape is known only at run time. It uses the macro's planner and
/// micro-tiles, and its methods are [`Kernel`]'s.
///
/// ```
/// let (perm, size) = (vec![1, 0], vec![2, 3]);
/// let plan = ttc::Plan::<i32>::builder(&perm, &size).row_major().build()?;
/// assert_eq!(plan.to_vec(&[1, 2, 3, 4, 5, 6]), [1, 4, 2, 5, 3, 6]);
/// # Ok::<(), ttc::Error>(())
/// ```
pub type Plan<A, B = A> = Kernel<A, B, Planned>;

/// What [`Call::choose`] chose for one instruction set.
#[derive(Clone)]
pub struct Schedules {
    pub(crate) cpu: Cpu,
    thread_limit: usize,
    choices: Vec<Choice>,
}

impl Schedules {
    /// `call` has passed its check, and `problem` is its own.
    pub(crate) fn new(call: &Call, problem: &Problem, cpu: Cpu, tuning: Option<&TuningFile>) -> Result<Self, Error> {
        let choices = call.choose(problem, cpu.isa(), tuning)?;
        Ok(Self { cpu, thread_limit: problem.thread_limit(call.threads), choices })
    }

    #[inline(always)]
    pub(crate) fn select(&self) -> Selected<'_> {
        let choice = self.choices.iter().find(|choice| applies(choice.origin, self.thread_limit));
        let Choice { schedule, nest, origin } = choice.expect("the last choice suits any pool");
        Selected { geometry: &nest.geometry, loops: Loops::Data(&nest.loops), schedule, origin: *origin }
    }
}

/// The source of a [`Plan`].
#[derive(Clone)]
pub struct Planned {
    call: Call,
    schedules: Schedules,
}

// SAFETY: `Plan::new` lowers the schedules for this call, these types and this instruction set.
unsafe impl<A, B> Source<A, B> for Planned {
    #[inline(always)]
    fn call(&self) -> &Call {
        &self.call
    }

    #[inline(always)]
    fn cpu(&self) -> Result<Cpu, IsaError> {
        Ok(self.schedules.cpu)
    }

    #[inline(always)]
    fn route(&self, _: Cpu, _: &Op<A, B>) -> Route<'_, A, B> {
        Route::Nest(self.schedules.select())
    }
}

impl<A, B> Plan<A, B> {
    /// Starts a plan in which output axis `k` is input axis `perm[k]`. `size` has the input's
    /// extents, and is column-major unless the builder is told otherwise.
    ///
    /// ```
    /// let plan = ttc::Plan::<u8, f32>::builder(&[1, 0], &[2, 2]).alpha(0.5).build()?;
    /// assert_eq!(plan.to_vec(&[2, 4, 6, 8]), [1.0, 3.0, 2.0, 4.0]);
    /// # Ok::<(), ttc::Error>(())
    /// ```
    pub fn builder<'t>(perm: &[usize], size: &[usize]) -> PlanBuilder<'t, A, B>
    where
        A: Convert<B>,
    {
        PlanBuilder::new(Op::plain(), Call::new(Shape::dense(perm, size)))
    }

    /// With `private_gaps`, the plan never reads between A's elements.
    pub(crate) fn new(
        op: Op<A, B>,
        call: Call,
        cpu: Cpu,
        tuning: Option<&TuningFile>,
        private_gaps: bool,
    ) -> Result<Self, Error> {
        let work = op.named_work();
        let lengths = call.check(work)?;
        let mut problem = Problem::new(&call.shape, work);
        problem.private_gaps = private_gaps;
        let schedules = Schedules::new(&call, &problem, cpu, tuning)?;
        Ok(Self { op, lengths, source: Planned { call, schedules } })
    }

    /// The plan's arguments, for the tuner.
    #[doc(hidden)]
    pub fn arguments(&self) -> (&Call, ttc_plan::Work, ttc_plan::Isa) {
        (&self.source.call, self.op.named_work(), self.source.schedules.cpu.isa())
    }
}
