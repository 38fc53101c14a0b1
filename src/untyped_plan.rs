//! A call that is planned at run time, without its element types, and the routes that it has made so far.

use crate::Error;
use crate::choose::beats;
use crate::list::List;
use crate::route::{Route, best_code, machine};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use ttc_plan::tuning::{Coverage, TuningFile};
use ttc_plan::{Call, Choice, Code, Length, Origin, Pair, Scaling, Search, Space, Work};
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
    /// The best kind of code that it may have.
    pub(crate) code: Code,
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
        let (lengths, mut given, mut coverage) = (call.check(work)?, Vec::new(), None);
        if tuning.is_some() || call.schedule.is_some() {
            let problem = call.problem(work);
            given = call.given_choices(&problem, cpu.isa(), tuning)?;
            coverage = tuning.map(|file| file.coverage(&problem, &call.search));
        }
        let options = call.direct_options(call.bytes(work), machine(&call, work, cpu, Code::Precompiled));
        let (routes, unplanned, forgone) = (List::new(), Route::unscheduled(Engine::Direct(options)), 0.into());
        Ok(Self {
            call,
            work,
            cpu,
            code: Code::Generated,
            lengths,
            given,
            coverage,
            measurement: None,
            cache_bytes: None,
            routes,
            unplanned,
            forgone,
        })
    }

    /// Whether a pinned or tuned schedule serves in the current thread pool.
    pub(crate) fn has_given_schedule(&self) -> bool {
        let threads = || available_threads(self.call.thread_limit(&self.call.problem(self.work)));
        self.given.iter().any(|choice| choice.origin == Origin::Pinned || choice.origin == Origin::Tuned(threads()))
    }

    /// The routes for this arithmetic, of which the last suits any pool. `None` if there is no executable memory for them.
    fn make_routes(&self, work: Work, scaling: Scaling, code: Code) -> Result<Option<Vec<Route>>, Error> {
        let (call, problem, machine) = (&self.call, self.call.problem(work), machine(&self.call, work, self.cpu, code));
        let route = |choice: &Choice| Route::scheduled(call, &problem, (self.cpu, machine), scaling, choice);
        let mut routes = self.given.iter().map(route).collect::<Result<Vec<_>, _>>()?;
        if self.given.last().is_none_or(|last| matches!(last.origin, Origin::Tuned(_))) {
            let space = Space::new(&problem, &call.search, machine);
            let schedule = match code {
                Code::Generated => Some(space.best()),
                Code::Precompiled => space.best_if_panels(),
            };
            let direct = Route::direct(call, &problem, self.cpu, machine);
            routes.push(match schedule.filter(|it| call.search != Search::OPEN || !beats(&direct.engine, it)) {
                Some(schedule) => route(&Choice { schedule, origin: Origin::Heuristic })?,
                None => Some(direct),
            });
        }
        Ok(routes.into_iter().collect())
    }

    /// Makes the best routes that there can be for this arithmetic.
    pub(crate) fn plan(&self, work: Work, scaling: Scaling) -> Result<(), Error> {
        let code = if self.code == Code::Generated { best_code(self.cpu) } else { self.code };
        let routes = match self.make_routes(work, scaling, code)? {
            Some(routes) => routes,
            None => self.make_routes(work, scaling, Code::Precompiled)?.expect("they need no executable memory"),
        };
        for route in routes {
            self.cache_bytes.as_ref().inspect(|count| _ = count.fetch_add(route.bytes(), Relaxed));
            self.routes.push(route);
        }
        Ok(())
    }

    /// The memory that it keeps, at most.
    pub(crate) fn bytes(&self) -> usize {
        size_of::<Self>() + self.call.heap_bytes() + self.routes.iter().map(Route::bytes).sum::<usize>()
    }
}
