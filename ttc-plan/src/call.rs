//! A whole call, as the macro and `Plan`'s builder receive it, and the choice of its schedule.

use crate::common::invalid::{Argument, InvalidArgument, attempt};
use crate::common::isa::Isa;
use crate::common::pairs::Pair;
use crate::common::sizes::TINY_ELEMENTS;
use crate::common::{heap_bytes, items};
use crate::problem::{Channels, Layout, Length, Problem, Shape, Work};
use crate::schedule::{DirectOptions, Machine, Schedule, Search, Space, threads_for};
use crate::tuning::TuningFile;
use std::borrow::Cow;
use std::fmt;

/// Where a schedule came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The best-ranked candidate.
    Heuristic,
    /// The tuning file's entry for this many threads.
    Tuned(usize),
    /// The call's `schedule` argument.
    Pinned,
    /// The fastest candidate that the plan itself has timed.
    Measured,
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Heuristic => "heuristic",
            Self::Tuned(_) => "tuned",
            Self::Pinned => "pinned",
            Self::Measured => "measured",
        })
    }
}

/// A schedule that a call may run with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Choice {
    /// The candidate.
    pub schedule: Schedule,
    /// Why it was chosen.
    pub origin: Origin,
}

/// Every argument but the types, alpha, beta and conjugation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Call {
    /// What moves where.
    pub shape: Shape,
    /// The scale and offset of each channel.
    pub channels: Option<Channels>,
    /// The most threads to use.
    pub threads: Option<usize>,
    /// The tensors are in no cache when the call starts, however small they are.
    pub cold: bool,
    /// What lies between A's elements may not be read.
    pub private_gaps: bool,
    /// The restrictions on the search.
    pub search: Search,
    /// One schedule, in its text form, instead of a search.
    pub schedule: Option<Cow<'static, str>>,
}

impl Call {
    /// A call with every option at its default.
    pub const fn new(shape: Shape) -> Self {
        Self {
            shape,
            channels: None,
            threads: None,
            cold: false,
            private_gaps: false,
            search: Search::OPEN,
            schedule: None,
        }
    }

    /// The merged problem of a call that has passed its check.
    pub fn problem(&self, work: Work) -> Problem {
        let channels = self.channels.as_ref().map(|channels| channels.order(&self.shape));
        Problem { private_gaps: self.private_gaps, channels, ..Problem::new(&self.shape, work) }
    }

    /// The bytes of A and B together, for a call that has passed its check.
    pub fn bytes(&self, work: Work) -> usize {
        self.shape.elements().saturating_mul(work.a.size().saturating_add(work.b.size()))
    }

    /// The bytes that its lists take on the heap.
    pub fn heap_bytes(&self) -> usize {
        let Self { shape, channels, search, schedule, .. } = self;
        let layout = |layout: &Layout| match layout {
            Layout::Dense => 0,
            Layout::Outer(outer) => heap_bytes(outer),
            Layout::Strides(strides) => heap_bytes(strides),
        };
        let orders = search.loop_orders.iter().flat_map(|orders| orders.iter());
        let lists = [&shape.perm, &shape.size, &shape.flip].into_iter().chain(&search.prefetch_distances).chain(orders);
        let coefficients = channels.iter().flat_map(|it| it.scale.iter().chain(&it.offset));
        let others = search.blockings.iter().map(heap_bytes).chain(schedule.iter().map(|text| text.len()));
        lists.map(heap_bytes).chain(coefficients.map(heap_bytes)).chain(others).sum::<usize>()
            + layout(&shape.a)
            + layout(&shape.b)
    }

    /// Validates every argument but `schedule`, and gives the lengths of A and B.
    pub const fn check(&self, work: Work) -> Result<Pair<Length>, InvalidArgument> {
        let lengths = attempt!(self.shape.check(work.a.size(), work.b.size()));
        if let Some(0) = self.threads {
            let message = "`@` is 0; use at least 1, or leave it out to use the current pool";
            return Err(InvalidArgument::new(Argument::Threads, message, &[]));
        }
        attempt!(self.search.check(items(&self.shape.size).len()));
        if let Some(channels) = &self.channels {
            attempt!(channels.check(&self.shape));
            if self.search.blockings.is_some() || self.search.loop_orders.is_some() {
                let message = "`@` cannot be combined with `blockings` or `loop_orders`; leave those out";
                return Err(InvalidArgument::new(Argument::ChannelAxis, message, &[]));
            }
        }
        Ok(lengths)
    }

    /// Whether the macro moves this tensor with straight-line code.
    pub const fn is_tiny(&self) -> bool {
        self.schedule.is_none() && self.channels.is_none() && self.shape.elements() <= TINY_ELEMENTS
    }

    /// Whether the call leaves anything for the tuner to decide.
    pub const fn is_tunable(&self) -> bool {
        self.schedule.is_none() && !self.is_tiny() && self.search.max_implementations != 1
    }

    /// The most threads that a schedule may use. A pinned one is taken at its word, however small the tensor.
    pub fn thread_limit(&self, problem: &Problem) -> usize {
        if self.schedule.is_some() { self.threads.unwrap_or(usize::MAX) } else { problem.thread_limit(self.threads) }
    }

    /// The most threads that a schedule of this origin gets. One that has been timed gets all that it was timed with.
    pub fn threads_under(&self, origin: Origin, problem: &Problem) -> usize {
        match origin {
            Origin::Heuristic => threads_for(problem.bytes(), self.threads),
            Origin::Tuned(_) | Origin::Pinned | Origin::Measured => self.thread_limit(problem),
        }
    }

    /// The schedules that a valid call is given: a tuned one for each thread count that `tuning` has, or the
    /// pinned one. Unless it is pinned, the heuristic's serves where none of these does.
    pub fn given_choices(
        &self,
        problem: &Problem,
        isa: Isa,
        tuning: Option<&TuningFile>,
    ) -> Result<Vec<Choice>, InvalidArgument> {
        let tuning = tuning.filter(|_| self.is_tunable());
        let mut choices = Vec::new();
        for entry in tuning.map_or_else(Vec::new, |file| file.find(problem, &self.search, isa)) {
            if entry.threads <= self.thread_limit(problem) {
                choices.push(Choice { schedule: entry.schedule.clone(), origin: Origin::Tuned(entry.threads) });
            }
        }
        if let Some(text) = &self.schedule {
            choices.push(Choice { schedule: text.parse()?, origin: Origin::Pinned });
        }
        choices.iter().try_for_each(|choice| choice.schedule.check(problem))?;
        Ok(choices)
    }

    /// How the direct engine runs it without a schedule, if A and B have this many bytes together.
    pub fn direct_options(&self, bytes: usize, machine: Machine) -> DirectOptions {
        let stream = self.search.streaming_stores.unwrap_or(machine.streams(bytes));
        DirectOptions { threads: threads_for(bytes, self.threads), stream, private_gaps: self.private_gaps }
    }

    /// The heuristic's schedule.
    pub fn heuristic(&self, problem: &Problem, machine: Machine) -> Choice {
        Choice { schedule: Space::new(problem, &self.search, machine).best(), origin: Origin::Heuristic }
    }
}
