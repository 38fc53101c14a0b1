//! One entry of a tuning file, and which calls it serves.

use crate::common::List;
use crate::common::isa::Isa;
use crate::common::sizes::STAGE_BYTES;
use crate::problem::{Axis, Dtype, Problem};
use crate::schedule::{Schedule, Search};

/// The newest format that is read. A file is written in the oldest format that can hold it.
pub const FORMAT: usize = 5;

/// The largest file that is read: some ten thousand entries.
pub const MAX_FILE_BYTES: usize = 4 << 20;

/// One winner.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    /// The merged problem.
    pub problem: Problem,
    /// The instruction set that it was timed with.
    pub isa: Isa,
    /// The threads that it could use.
    pub threads: usize,
    /// The restrictions that it was searched under; see [`Search::describe`].
    pub restrictions: String,
    /// The winner.
    pub schedule: Schedule,
    /// The CPU that it was timed on.
    pub cpu: String,
    /// The heuristic's time over the winner's.
    pub gain: f64,
    /// Hashes by which the release at 6aabe58 finds the entry for a call with named constants. They are only kept.
    pub calls: Vec<u32>,
}

impl Entry {
    pub(super) fn key(&self) -> (&[Axis], Dtype, Dtype, bool, Isa, usize, &str) {
        let work = self.problem.work;
        (&self.problem.axes, work.a, work.b, work.update, self.isa, self.threads, &self.restrictions)
    }

    /// The oldest format that can hold it. Format 2 adds block schedules, `calls`, and the types `i8` and `i32`.
    /// Format 3 adds macro-tiles that need the large stage, and the other integers and the swapped types.
    /// Format 4 adds `synthesis=permutes`, and format 5 `walk` and `lag`.
    pub(super) fn format(&self) -> usize {
        match (self.problem.work.a, &self.schedule) {
            (_, Schedule::Panels(panels)) if panels.walk.is_some() => 5,
            (_, Schedule::Blocks(blocks)) if blocks.synthesis == crate::micro_kernel::Synthesis::Permutes => 4,
            (Dtype::U32 | Dtype::I64 | Dtype::U64, _) => 3,
            (dtype, _) if dtype.unswapped().is_some() => 3,
            (_, Schedule::Blocks(blocks)) if blocks.tile_bytes(&self.problem) > STAGE_BYTES => 3,
            (Dtype::I8 | Dtype::I32, _) | (_, Schedule::Blocks(_)) => 2,
            _ => 1 + usize::from(!self.calls.is_empty()),
        }
    }

    /// Whether a call of `problem` under `search` may use this entry, on some machine.
    pub fn serves(&self, problem: &Problem, search: &Search) -> bool {
        self.problem.axes == problem.axes
            && self.problem.work.matches(problem.work)
            && self.schedule.keeps_to(search, problem)
            && self.schedule.check(problem).is_ok()
            // The best of a narrowed search says nothing about a wider one.
            && (self.restrictions.is_empty() || self.restrictions == search.describe(problem))
    }
}

/// What a tuning file has for one call.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Coverage {
    /// The instruction set and the threads of each entry that serves the call.
    pub machines: List<(Isa, usize)>,
    /// Whether any entry has the call's problem.
    pub has_problem: bool,
}

impl Coverage {
    /// Why no entry applies to a call on `isa` that has `threads`.
    pub fn why_not(&self, isa: Isa, threads: usize) -> String {
        match (self.machines.iter().find(|machine| machine.0 == isa), self.machines.first()) {
            (Some((_, other)), _) => format!("the file's entry is for threads = {other}, and this call has {threads}"),
            (None, Some((other, _))) => format!("the file's entry is for the instruction set {other}, not {isa}"),
            (None, None) if self.has_problem => "the call's restrictions rule out the file's entry".into(),
            (None, None) => "the file has no entry for this problem: it is absent".into(),
        }
    }
}
