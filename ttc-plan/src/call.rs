//! A whole call, as the macro and `Plan`'s builder receive it, and the choice of its schedule.

use crate::invalid::attempt;
use crate::shape::check_permutation;
use crate::tuning::TuningFile;
use crate::{
    Argument, InvalidArgument, Isa, Length, List, MAX_PREFETCH, Nest, Problem, Schedule, Shape, Space, Stores, Work,
    items,
};
use std::borrow::Cow;
use std::fmt;

/// The paper's default for `max_implementations`.
pub const DEFAULT_IMPLEMENTATIONS: isize = 200;

/// Tensors of up to this many elements are moved by straight-line code, and have no schedule.
pub const TINY_ELEMENTS: usize = 64;

/// The longest side of a macro-tile. Nothing gains from more, so a larger one is a slip.
const MAX_BLOCKING: usize = 1 << 20;

/// The arguments that narrow the search. `None` leaves a choice open.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Search {
    /// The allowed macro-tiles.
    pub blockings: Option<List<(usize, usize)>>,
    /// The allowed orders of the call's axes, outermost first.
    pub loop_orders: Option<List<List<usize>>>,
    /// The allowed prefetch distances.
    pub prefetch_distances: Option<List<usize>>,
    /// Whether non-temporal stores are required or forbidden.
    pub streaming_stores: Option<bool>,
    /// How many candidates the tuner may time; -1 is all.
    pub max_implementations: isize,
}

const fn some_of<T: Clone>(list: &Option<List<T>>, argument: Argument) -> Result<&[T], InvalidArgument> {
    match list {
        None => Ok(&[]),
        Some(list) if items(list).is_empty() => {
            Err(InvalidArgument::new(argument, "`@` is empty; list at least one choice, or leave it out", &[]))
        }
        Some(list) => Ok(items(list)),
    }
}

impl Search {
    /// No restrictions.
    pub const OPEN: Self = Self {
        blockings: None,
        loop_orders: None,
        prefetch_distances: None,
        streaming_stores: None,
        max_implementations: DEFAULT_IMPLEMENTATIONS,
    };

    const fn check(&self, rank: usize) -> Result<(), InvalidArgument> {
        let (blockings, mut k) = (attempt!(some_of(&self.blockings, Argument::Blockings)), 0);
        while k < blockings.len() {
            let (h, w) = blockings[k];
            if h == 0 || w == 0 || h > MAX_BLOCKING || w > MAX_BLOCKING {
                let message = "(#, #) in `@` is impossible; each side must be from 1 to #";
                return Err(InvalidArgument::new(Argument::Blockings, message, &[h, w, MAX_BLOCKING]).at(k));
            }
            k += 1;
        }
        let (orders, mut k) = (attempt!(some_of(&self.loop_orders, Argument::LoopOrders)), 0);
        while k < orders.len() {
            if let Err(error) = check_permutation(items(&orders[k]), rank, Argument::LoopOrders) {
                return Err(error.at(k));
            }
            k += 1;
        }
        let (distances, mut k) = (attempt!(some_of(&self.prefetch_distances, Argument::PrefetchDistances)), 0);
        while k < distances.len() {
            if distances[k] > MAX_PREFETCH {
                let message = "# in `@` is too far; use 0 (off) to #";
                return Err(
                    InvalidArgument::new(Argument::PrefetchDistances, message, &[distances[k], MAX_PREFETCH]).at(k)
                );
            }
            k += 1;
        }
        if self.max_implementations == 0 || self.max_implementations < -1 {
            let message = "`@` must be positive, or -1 for all; 1 turns the search off";
            return Err(InvalidArgument::new(Argument::MaxImplementations, message, &[]));
        }
        Ok(())
    }

    /// Whether `schedule` keeps to the restrictions.
    pub fn admits(&self, problem: &Problem, schedule: &Schedule) -> bool {
        let same_order = |order: &List<usize>| problem.merged_order(order) == schedule.loop_order;
        self.blockings.as_ref().is_none_or(|list| list.contains(&schedule.blocking))
            && self.loop_orders.as_ref().is_none_or(|list| list.iter().any(same_order))
            && self.prefetch_distances.as_ref().is_none_or(|list| list.contains(&schedule.prefetch))
            && self.streaming_stores.is_none_or(|streaming| streaming == (schedule.stores == Stores::Streaming))
    }

    /// The restrictions in the merged problem's terms, as the tuning file records them.
    pub fn describe(&self, problem: &Problem) -> String {
        let merged =
            |list: &List<List<usize>>| list.iter().map(|order| problem.merged_order(order)).collect::<Vec<_>>();
        let parts = [
            self.blockings.as_ref().map(|list| format!("blockings = {list:?}")),
            self.loop_orders.as_ref().map(|list| format!("loop_orders = {:?}", merged(list))),
            self.prefetch_distances.as_ref().map(|list| format!("prefetch_distances = {list:?}")),
            self.streaming_stores.map(|streaming| format!("streaming_stores = {streaming}")),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}

/// Where a schedule came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The best-ranked candidate.
    Heuristic,
    /// The tuning file's entry for this many threads.
    Tuned(usize),
    /// The call's `schedule` argument.
    Pinned,
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Heuristic => "heuristic",
            Self::Tuned(_) => "tuned",
            Self::Pinned => "pinned",
        })
    }
}

/// A schedule that a call may run with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Choice {
    /// The candidate.
    pub schedule: Schedule,
    /// Its loops and tables.
    pub nest: Nest,
    /// Why it was chosen.
    pub origin: Origin,
}

/// Every argument but the types and the scalars.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Call {
    /// What moves where.
    pub shape: Shape,
    /// The most threads to use.
    pub threads: Option<usize>,
    /// The restrictions on the search.
    pub search: Search,
    /// One schedule, in its text form, instead of a search.
    pub schedule: Option<Cow<'static, str>>,
}

impl Call {
    /// A call with every option at its default.
    pub const fn new(shape: Shape) -> Self {
        Self { shape, threads: None, search: Search::OPEN, schedule: None }
    }

    /// Validates every argument but `schedule`, and gives the lengths of A and B.
    pub const fn check(&self, work: Work) -> Result<[Length; 2], InvalidArgument> {
        let lengths = attempt!(self.shape.check(work.a.size(), work.b.size()));
        if let Some(0) = self.threads {
            let message = "`@` is 0; use at least 1, or leave it out to use the current pool";
            return Err(InvalidArgument::new(Argument::Threads, message, &[]));
        }
        attempt!(self.search.check(items(&self.shape.size).len()));
        Ok(lengths)
    }

    /// Whether the macro moves this tensor with straight-line code.
    pub const fn is_tiny(&self) -> bool {
        self.schedule.is_none() && self.shape.elements() <= TINY_ELEMENTS
    }

    /// Whether the call leaves anything for the tuner to decide.
    pub const fn is_tunable(&self) -> bool {
        self.schedule.is_none() && !self.is_tiny() && self.search.max_implementations != 1
    }

    /// The schedules for a valid call on `isa`: a tuned one for each thread count that `tuning`
    /// has, and last the one for any other.
    pub fn choose(
        &self,
        problem: &Problem,
        isa: Isa,
        tuning: Option<&TuningFile>,
    ) -> Result<Vec<Choice>, InvalidArgument> {
        let threads = if self.schedule.is_some() {
            self.threads.unwrap_or(usize::MAX)
        } else {
            problem.thread_limit(self.threads)
        };
        let choice =
            |schedule: Schedule, origin| Ok(Choice { nest: schedule.lower(problem, isa, threads)?, schedule, origin });
        let tuned =
            tuning.filter(|_| self.is_tunable()).map_or_else(Vec::new, |file| file.find(problem, &self.search, isa));
        let tuned = tuned.into_iter().filter(|entry| entry.threads <= threads);
        let last = match &self.schedule {
            Some(text) => choice(text.parse()?, Origin::Pinned),
            None => choice(Space::new(problem, &self.search, isa).best(), Origin::Heuristic),
        };
        tuned.map(|entry| choice(entry.schedule.clone(), Origin::Tuned(entry.threads))).chain([last]).collect()
    }
}
