//! Makes a plan's routes: those of its given schedules, and then the heuristic's or the direct engine's.

use crate::Error;
use crate::untyped::plan::UntypedPlan;
use crate::untyped::plan::route::{Route, best_code, machine};
use std::sync::atomic::Ordering::Relaxed;
use ttc_plan::sizes::COPIED_RUN;
use ttc_plan::{Choice, Code, Origin, Scaling, Schedule, Search, Space, Stores, Work};
use ttc_runtime::Engine;

/// Whether the direct engine, set up for a plan, is faster than the heuristic's schedule. It is where it fills or
/// scatters long rows, where it spares the elements their way through the stage, and where it gives long runs to the C
/// library.
fn beats(direct: &Engine, schedule: &Schedule) -> bool {
    let Engine::KeptDirect(direct) = direct else { return false };
    let Schedule::Blocks(blocks) = schedule else { return direct.fills() };
    direct.fills()
        || direct.scatters_in_order()
        || (blocks.stores == Stores::Staged && direct.spares_the_stage())
        || (blocks.stores == Stores::Direct && direct.run_bytes().is_some_and(|bytes| bytes >= COPIED_RUN))
}

impl UntypedPlan {
    /// The routes for this arithmetic, of which the last suits any pool. `None` if there is no executable memory for them.
    fn make_routes(&self, work: Work, scaling: Scaling, code: Code) -> Result<Option<Vec<Route>>, Error> {
        let call = &self.call;
        let problem = call.problem(work);
        let machine = machine(call, work, self.cpu, code);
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
}
