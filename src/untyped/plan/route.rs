//! What runs a call, and why. The macro prints routes as constants, and a plan makes them at run time.

use crate::Error;
use std::borrow::Cow;
use ttc_plan::tuning::Coverage;
use ttc_plan::{
    Call, Choice, Code, DirectOptions, Isa, Lowered, Machine, Origin, Pair, Problem, Scaling, Work, threads_for,
};
use ttc_runtime::{Axes, Cpu, Direct, Engine, Generated, RawOp, available_threads, cache_of_call, jit};

/// An engine, the calls that it is for, and what `explain` says of it.
pub struct Route {
    /// What runs.
    pub engine: Engine,
    /// Where its schedule came from.
    pub origin: Origin,
    /// That schedule's text, if it has one.
    pub schedule: Option<Cow<'static, str>>,
    /// That schedule's block, in words, if it has one.
    pub block: Option<Cow<'static, str>>,
    /// It applies only if its call can count on this many bytes of last-level cache.
    pub least_cache: usize,
    /// It applies only if its call has at least this many threads.
    pub least_threads: usize,
    /// The most threads that its call may use. A tuned schedule applies only with the threads that it was tuned for.
    pub thread_limit: usize,
}

/// The routes of a macro call whose arguments the macro could read.
pub struct Compiled {
    /// The element sizes that the macro took the types' names to mean.
    pub sizes: Pair<usize>,
    /// The spans of A and B that it worked out, on a host whose `usize` may be wider.
    pub spans: Pair<u64>,
    /// What the tuning file has, if there is one.
    pub coverage: Option<Coverage>,
    /// For each of [`Isa::ALL`], the routes in the order of preference.
    pub routes: [&'static [&'static Route]; Isa::ALL.len()],
}

/// What a call's schedules are chosen for.
pub fn machine(call: &Call, work: Work, cpu: Cpu, code: Code) -> Machine {
    Machine { cold: call.cold, ..ttc_runtime::machine(cpu.isa(), code, threads_for(call.bytes(work), call.threads)) }
}

/// The best kind of code on this CPU, in this process.
pub fn best_code(cpu: Cpu) -> Code {
    if jit::is_available(cpu) { Code::Generated } else { Code::Precompiled }
}

/// The direct engine, set up once. An empty tensor has nothing to set up.
fn kept_direct(call: &Call, problem: &Problem, cpu: Cpu, options: DirectOptions) -> Engine {
    let mut axes = Axes::new();
    match axes.merge_shape(&call.shape, problem.work.sizes()) {
        Some(_) => Engine::KeptDirect(Direct::boxed(&axes, options, problem.work, cpu)),
        None => Engine::Direct(options),
    }
}

impl Route {
    /// One that has no schedule.
    pub const fn unscheduled(engine: Engine) -> Self {
        Self {
            engine,
            origin: Origin::Heuristic,
            schedule: None,
            block: None,
            least_cache: 0,
            least_threads: 1,
            thread_limit: 1,
        }
    }

    /// The direct engine, in place of the heuristic's block schedule.
    pub(crate) fn direct(call: &Call, problem: &Problem, cpu: Cpu, machine: Machine) -> Self {
        Self::unscheduled(kept_direct(call, problem, cpu, call.direct_options(problem.bytes(), machine)))
    }

    /// `None` if the code is to be assembled, and there is no executable memory for it.
    pub(crate) fn scheduled(
        call: &Call,
        problem: &Problem,
        (cpu, machine): (Cpu, Machine),
        scaling: Scaling,
        choice: &Choice,
    ) -> Result<Option<Self>, Error> {
        let (thread_limit, mut block) =
            (call.threads_under(choice.origin, problem), choice.schedule.block_extents().map(Cow::from));
        let engine = match choice.schedule.lower(problem, machine, thread_limit, Some(scaling))? {
            Lowered::Program(program) => {
                let Some((code, pages)) = jit::assemble(&program) else { return Ok(None) };
                block = Some(program.summary.into());
                let (tiling, destination) = (program.tiling, program.destination);
                Engine::Generated(Generated { tiling, code, destination, pages: Some(pages) })
            }
            Lowered::Panels(nest) => Engine::Panels(nest.geometry, nest.loops.into()),
            Lowered::Direct(options) => kept_direct(call, problem, cpu, options),
        };
        let schedule = Some(choice.schedule.to_string().into());
        Ok(Some(Self {
            engine,
            origin: choice.origin,
            schedule,
            block,
            least_cache: 0,
            least_threads: 1,
            thread_limit,
        }))
    }

    /// Whether it suits this machine, the current thread pool and this arithmetic.
    #[inline(always)]
    pub(crate) fn suits(&self, op: &RawOp) -> bool {
        (self.least_cache == 0 || self.least_cache <= cache_of_call(self.thread_limit))
            && op.suits(&self.engine)
            && (self.least_threads == 1 || self.least_threads <= available_threads(self.thread_limit))
            && if let Origin::Tuned(threads) = self.origin {
                threads == available_threads(self.thread_limit)
            } else {
                true
            }
    }

    /// Whether it suits any thread pool.
    pub(crate) fn suits_any_pool(&self) -> bool {
        !matches!(self.origin, Origin::Tuned(_)) || self.thread_limit == 1
    }

    /// The memory that it keeps, at most.
    pub(crate) fn bytes(&self) -> usize {
        let texts = self.schedule.iter().chain(&self.block).map(|text| 2 * text.len());
        size_of::<Self>() + texts.sum::<usize>() + self.engine.heap_bytes()
    }
}
