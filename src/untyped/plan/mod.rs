//! A call that is planned at run time, without its element types, and the routes that it has made so far.

pub mod cache;
pub mod list;
pub mod route;
pub mod source;

use crate::Error;
use list::List;
use route::{Route, machine};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use ttc_plan::sizes::HUGE_BYTES;
use ttc_plan::tuning::{Coverage, TuningFile};
use ttc_plan::{Call, Choice, Code, Length, Origin, Pair, Work};
use ttc_runtime::{Cpu, Engine, available_threads};

/// What came of a request to measure.
#[derive(Clone, Copy)]
pub enum Measurement {
    /// This many candidates were timed.
    Timed(usize),
    /// None was, for this reason.
    Skipped(&'static str),
}

/// A checked call and its routes.
pub struct UntypedPlan {
    pub(crate) call: Call,
    pub(crate) work: Work,
    pub(crate) cpu: Cpu,
    /// Whether a copy between views has made it. Its call then has no permutation, and no options but threads and gaps.
    pub(crate) is_for_a_copy: bool,
    /// The best kind of code that it may have.
    pub(crate) code: Code,
    /// Whether it may run section by section.
    pub(crate) is_huge: bool,
    pub(crate) lengths: Pair<Length>,
    /// The tuned schedules, and then any that is pinned or measured.
    pub(crate) given: Vec<Choice>,
    pub(crate) coverage: Option<Coverage>,
    pub(crate) measurement: Option<Measurement>,
    /// The byte count of the cache that holds it, to which it adds the routes that it makes.
    pub(crate) cache_bytes: Option<Arc<AtomicUsize>>,
    pub(crate) routes: List<Route>,
    /// What runs any arithmetic that has no route yet, and the nanoseconds that a route would have saved so far.
    pub(crate) unplanned: Route,
    pub(crate) forgone: AtomicUsize,
}

impl UntypedPlan {
    /// Checks the call. It plans nothing.
    pub(crate) fn new(call: Call, work: Work, cpu: Cpu, tuning: Option<&TuningFile>) -> Result<Self, Error> {
        let lengths = call.check(work)?;
        let mut given = Vec::new();
        let mut coverage = None;
        if tuning.is_some() || call.schedule.is_some() {
            let problem = call.problem(work);
            given = call.given_choices(&problem, cpu.isa(), tuning)?;
            coverage = tuning.map(|file| file.coverage(&problem, &call.search));
        }
        let options = call.direct_options(call.bytes(work), machine(&call, work, cpu, Code::Precompiled));
        Ok(Self {
            is_huge: call.bytes(work) >= HUGE_BYTES,
            call,
            work,
            cpu,
            is_for_a_copy: false,
            code: Code::Generated,
            lengths,
            given,
            coverage,
            measurement: None,
            cache_bytes: None,
            routes: List::new(),
            unplanned: Route::unscheduled(Engine::Direct(options)),
            forgone: 0.into(),
        })
    }

    /// Whether a pinned or tuned schedule serves in the current thread pool.
    pub(crate) fn has_given_schedule(&self) -> bool {
        let threads = || available_threads(self.call.thread_limit(&self.call.problem(self.work)));
        self.given.iter().any(|choice| choice.origin == Origin::Pinned || choice.origin == Origin::Tuned(threads()))
    }

    /// The memory that it keeps, at most.
    pub(crate) fn bytes(&self) -> usize {
        size_of::<Self>() + self.call.heap_bytes() + self.routes.iter().map(Route::bytes).sum::<usize>()
    }
}
