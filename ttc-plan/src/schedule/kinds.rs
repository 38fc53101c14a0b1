//! A schedule of either kind: its text, its check, and its lowering.

use super::blocks::{BlockSchedule, BlockSpace, Program};
use super::fields::{Fields, Stores, impossible, joined};
use super::panels::{Nest, PanelSchedule, TileKind};
use super::search::Search;
use super::target::{Code, Machine};
use crate::common::List;
use crate::common::invalid::InvalidArgument;
use crate::common::pairs::Rectangle;
use crate::micro_kernel::Scaling;
use crate::problem::Problem;
use std::borrow::Cow;
use std::{fmt, str::FromStr};

/// Everything that the search decides. It displays as one line, which `parse` reads back.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Schedule {
    /// For a micro-kernel that is made for the shape.
    Blocks(BlockSchedule),
    /// For precompiled micro-tiles.
    Panels(PanelSchedule),
}

/// A schedule as a back end or the runtime takes it. Whatever is lowered is safe to run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Lowered {
    /// A block schedule, to be printed or assembled.
    Program(Program),
    /// A panel schedule.
    Panels(Nest),
    /// What is left of a block schedule where no code is generated.
    Direct(DirectOptions),
}

/// All that the direct engine is told, beside the shape and the arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DirectOptions {
    /// The most threads to use.
    pub threads: usize,
    /// Whether long runs of B go past the caches, unless B is read.
    pub stream: bool,
    /// What lies between A's elements may not be read.
    pub private_gaps: bool,
}

impl DirectOptions {
    /// The same for an A that is B itself. Its lines are in the cache, and its gaps may be another thread's elements.
    #[must_use]
    pub const fn on_one_tensor(self) -> Self {
        Self { stream: false, private_gaps: true, ..self }
    }
}

impl Schedule {
    /// Whether this schedule can run on `problem`.
    pub fn check(&self, problem: &Problem) -> Result<(), InvalidArgument> {
        match self {
            Self::Blocks(blocks) => blocks.check(problem),
            Self::Panels(_) if problem.work.per_channel && problem.elements() > 0 => {
                Err(impossible("with `channel_axis`, the `@`'s tile must be a block", &[]))
            }
            Self::Panels(panels) => panels.check(problem),
        }
    }

    /// Whether it keeps to a call's restrictions.
    pub fn keeps_to(&self, search: &Search, problem: &Problem) -> bool {
        let (prefetch, stores, allowed) = match self {
            Self::Blocks(blocks) => (blocks.prefetch, blocks.stores, search.allows_blocks()),
            Self::Panels(panels) => {
                let Rectangle { rows, columns } = panels.blocking;
                let same_order = |order: &List<usize>| problem.merged_order(order) == panels.loop_order;
                let allowed = search.blockings.as_ref().is_none_or(|list| list.contains(&(rows, columns)))
                    && search.loop_orders.as_ref().is_none_or(|list| list.iter().any(same_order));
                (panels.prefetch, panels.stores, allowed)
            }
        };
        allowed
            && search.prefetch_distances.as_ref().is_none_or(|list| list.contains(&prefetch))
            && search.streaming_stores.is_none_or(|streaming| streaming == (stores == Stores::Streaming))
    }

    /// The block schedule that runs, or else the panel schedule. Format 1's shuffles become the
    /// heuristic's block, with the stored choice of threads and streaming.
    fn resolved(&self, problem: &Problem, machine: Machine) -> Result<Cow<'_, BlockSchedule>, &PanelSchedule> {
        match self {
            Self::Blocks(blocks) => Ok(Cow::Borrowed(blocks)),
            Self::Panels(old @ PanelSchedule { tile: TileKind::Shuffle { .. }, .. }) => {
                let search = Search { streaming_stores: Some(old.stores == Stores::Streaming), ..Search::OPEN };
                let best = BlockSpace::new(problem, &search, machine).ok_or(old)?.best();
                Ok(Cow::Owned(BlockSchedule { threaded: old.threaded, ..best }))
            }
            Self::Panels(panels) => Err(panels),
        }
    }

    /// The extents of its block, as in `4x8`, if it has one.
    pub fn block_extents(&self) -> Option<String> {
        if let Self::Blocks(blocks) = self { Some(joined(&blocks.block, "x")) } else { None }
    }

    /// What runs it, on at most `threads` threads. `scaling` is the kind of the scalars, if that is known.
    pub fn lower(
        &self,
        problem: &Problem,
        machine: Machine,
        threads: usize,
        scaling: Option<Scaling>,
    ) -> Result<Lowered, InvalidArgument> {
        self.check(problem)?;
        Ok(match (self.resolved(problem, machine), machine.code) {
            (Ok(blocks), Code::Generated) => Lowered::Program(blocks.generate(problem, machine, threads, scaling)),
            (Ok(blocks), Code::Precompiled) => Lowered::Direct(DirectOptions {
                threads: if blocks.threaded { threads } else { 1 },
                stream: blocks.stores == Stores::Streaming,
                private_gaps: problem.private_gaps,
            }),
            (Err(panels), _) => Lowered::Panels(panels.lower(problem, machine, threads)?),
        })
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Blocks(blocks) => blocks.fmt(f),
            Self::Panels(panels) => panels.fmt(f),
        }
    }
}

impl FromStr for Schedule {
    type Err = InvalidArgument;

    fn from_str(text: &str) -> Result<Self, InvalidArgument> {
        let mut fields = Fields(text.split_whitespace());
        let schedule = if text.trim_start().starts_with("tile=block") {
            Self::Blocks(BlockSchedule::parse(&mut fields)?)
        } else {
            Self::Panels(PanelSchedule::parse(&mut fields)?)
        };
        match fields.0.next() {
            Some(_) => Err(impossible("the `@` goes on after its last field; copy it from `explain()`", &[])),
            None => Ok(schedule),
        }
    }
}
