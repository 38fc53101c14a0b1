//! A call that is planned at run time, and the schedules that it has prepared so far.
//!
//! A plan that is built to be kept prepares its own arithmetic at once. Anything else runs the cheapest way at
//! first, and is prepared better once the elements that it has moved have paid for that:
//!
//! ```text
//!   plain loops  --  64 Ki elements  -->  tables  --  1 Mi elements  -->  assembled code
//! ```

use crate::Error;
use crate::choose::Route;
use crate::error::or_panic;
use crate::list::List;
use crate::prepared::{Prepared, best_code, machine};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use ttc_plan::tuning::{Coverage, TuningFile};
use ttc_plan::{Call, Choice, Code, Length, Origin, Pair, Scaling, Work};
use ttc_runtime::{Cpu, Engine, Op, Whole, available_threads};

/// Plain loops lose about a nanosecond on each element, and choosing and lowering a table takes about 50 µs.
const TABLES_FROM: usize = 64 << 10;

/// Choosing and assembling a program takes about ten times as long. `cargo compare --report run-time` has both times.
const ASSEMBLED_FROM: usize = 1 << 20;

/// What each call counts for, beside its elements. A shape that has come back often is likely to come back again.
const CALL_ELEMENTS: usize = 16 << 10;

/// Why a route is asked for. Only a run counts towards preparing a better one.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Run,
    Explain,
}

/// A call and its schedules, without its element types.
pub struct Blueprint {
    pub call: Call,
    pub work: Work,
    pub cpu: Cpu,
    pub lengths: Pair<Length>,
    /// The tuned schedules, and then any that is pinned or measured.
    pub given: Vec<Choice>,
    pub coverage: Option<Coverage>,
    /// The best kind of code that it may prepare.
    pub code: Code,
    /// A line for `explain`.
    pub note: Option<String>,
    /// The count of a cache's bytes, to which it adds what it prepares.
    pub ledger: Option<Arc<AtomicUsize>>,
    /// Schedules that are as good as they will get, and tables that serve until then.
    finished: List<Prepared>,
    provisional: List<Prepared>,
    /// The elements that have been moved without a finished schedule.
    spent: AtomicUsize,
}

#[inline(always)]
fn find<'b, A, B>(list: &'b List<Prepared>, op: &Op<A, B>) -> Option<Route<'b>> {
    for prepared in list.iter() {
        let route = prepared.route();
        if route.suits(op, prepared.thread_limit) {
            return Some(route);
        }
    }
    None
}

impl Blueprint {
    /// Checks the call. It prepares nothing.
    pub fn new(call: Call, work: Work, cpu: Cpu, tuning: Option<&TuningFile>) -> Result<Self, Error> {
        let (lengths, mut given, mut coverage) = (call.check(work)?, Vec::new(), None);
        if tuning.is_some() || call.schedule.is_some() {
            let problem = call.problem(work);
            given = call.given_choices(&problem, cpu.isa(), tuning)?;
            coverage = tuning.map(|file| file.coverage(&problem, &call.search));
        }
        let (finished, provisional, spent) = (List::new(), List::new(), AtomicUsize::new(0));
        Ok(Self {
            call,
            work,
            cpu,
            lengths,
            given,
            coverage,
            code: Code::Generated,
            note: None,
            ledger: None,
            finished,
            provisional,
            spent,
        })
    }

    /// Whether a pinned or tuned schedule serves in the current thread pool.
    pub fn is_settled(&self) -> bool {
        let threads = || available_threads(self.call.thread_limit(&self.call.problem(self.work)));
        self.given.iter().any(|choice| choice.origin == Origin::Pinned || choice.origin == Origin::Tuned(threads()))
    }

    /// The schedules for this arithmetic. `None` if there is no executable memory for them.
    fn schedules(&self, work: Work, scaling: Scaling, code: Code) -> Result<Option<Vec<Prepared>>, Error> {
        let (call, problem, machine) = (&self.call, self.call.problem(work), machine(&self.call, self.cpu, code));
        let settled = self.given.last().is_some_and(|last| !matches!(last.origin, Origin::Tuned(_)));
        let choices = self.given.iter().cloned().chain((!settled).then(|| call.heuristic(&problem, machine)));
        choices.map(|choice| Prepared::new(call, &problem, machine, scaling, choice)).collect()
    }

    fn keep(&self, list: &List<Prepared>, schedules: Vec<Prepared>) {
        for prepared in schedules {
            self.ledger
                .as_ref()
                .inspect(|ledger| _ = ledger.fetch_add(prepared.bytes(self.call.shape.size.len()), Relaxed));
            list.push(prepared);
        }
    }

    fn best_code(&self) -> Code {
        if self.code == Code::Table { Code::Table } else { best_code(self.cpu) }
    }

    /// Prepares the best schedules that there can be for this arithmetic.
    pub fn finish(&self, work: Work, scaling: Scaling) -> Result<(), Error> {
        let schedules = match self.schedules(work, scaling, self.best_code())? {
            Some(schedules) => schedules,
            None => self.schedules(work, scaling, Code::Table)?.expect("tables need no executable memory"),
        };
        self.keep(&self.finished, schedules);
        Ok(())
    }

    /// The code that runs `op` in any pool, if that is a single call. It lives as long as the blueprint.
    #[inline(always)]
    pub fn whole<A, B>(&self, op: &Op<A, B>) -> Option<Whole> {
        let engine = self.finished.iter().next().filter(|_| self.given.is_empty())?.route().engine;
        engine.whole().filter(|_| op.suits(&engine))
    }

    /// What runs `op`, whose types are the blueprint's.
    #[inline(always)]
    pub fn route<A, B>(&self, op: &Op<A, B>, purpose: Purpose) -> Route<'_> {
        match find(&self.finished, op) {
            Some(route) => route,
            None => self.route_unfinished(op, purpose),
        }
    }

    #[inline(never)]
    fn route_unfinished<A, B>(&self, op: &Op<A, B>, purpose: Purpose) -> Route<'_> {
        // Threads that race here only count too little.
        let spent = self.spent.load(Relaxed).saturating_add(self.call.shape.elements()).saturating_add(CALL_ELEMENTS);
        if purpose == Purpose::Run {
            self.spent.store(spent, Relaxed);
        }
        let tables = find(&self.provisional, op);
        if spent < ASSEMBLED_FROM
            && let Some(route) = tables
        {
            return route;
        }
        if spent < TABLES_FROM && self.given.is_empty() && op.suits(&Engine::Plain) {
            return Route::PLAIN;
        }
        or_panic(self.promote(op.named_work(), op.scaling(), spent));
        find(&self.finished, op).or_else(|| find(&self.provisional, op)).expect("the last schedule suits any pool")
    }

    fn promote(&self, work: Work, scaling: Scaling, spent: usize) -> Result<(), Error> {
        if spent >= ASSEMBLED_FROM || self.best_code() == Code::Table {
            return self.finish(work, scaling);
        }
        self.keep(&self.provisional, self.schedules(work, scaling, Code::Table)?.unwrap_or_default());
        Ok(())
    }

    /// The memory that it keeps, at most.
    pub fn bytes(&self) -> usize {
        let rank = self.call.shape.size.len();
        let prepared = self.finished.iter().chain(self.provisional.iter());
        size_of::<Self>() + self.call.heap_bytes() + prepared.map(|prepared| prepared.bytes(rank)).sum::<usize>()
    }
}
