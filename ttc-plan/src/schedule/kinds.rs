//! A schedule of either kind: its text, its check, and its lowering.

use super::blocks::{BlockSchedule, BlockSpace, Program, Tiling};
use super::fields::{Fields, Stores, impossible};
use super::panels::{Nest, PanelSchedule, TileKind};
use super::search::Search;
use super::target::Machine;
use crate::common::invalid::InvalidArgument;
use crate::common::pairs::Rectangle;
use crate::common::{List, heap_bytes};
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

/// A schedule as the loops and tables that the runtime follows. Whatever is lowered is safe to run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each variant comes from the schedule of that name")]
pub enum Lowered {
    Blocks(Tiling),
    Panels(Nest),
}

impl Lowered {
    /// The bytes that its lists take on the heap.
    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Blocks(tiling) => tiling.heap_bytes(),
            Self::Panels(Nest { geometry, loops }) => {
                let tables = [&geometry.rows.table, &geometry.columns.table, &geometry.alignment.tail];
                tables.map(heap_bytes).iter().sum::<usize>() + size_of_val(&loops[..])
            }
        }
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

    /// The loops and tables, for at most `threads` threads.
    pub fn lower(&self, problem: &Problem, machine: Machine, threads: usize) -> Result<Lowered, InvalidArgument> {
        self.check(problem)?;
        match self.resolved(problem, machine) {
            Ok(blocks) => Ok(Lowered::Blocks(blocks.tables(problem, machine, threads))),
            Err(panels) => panels.lower(problem, machine, threads).map(Lowered::Panels),
        }
    }

    /// The program for a back end, if a block runs. The schedule has passed its check. `scaling` is the kind of
    /// the scalars, if that is known.
    pub fn generate(
        &self,
        problem: &Problem,
        machine: Machine,
        threads: usize,
        scaling: Option<Scaling>,
    ) -> Option<Program> {
        Some(self.resolved(problem, machine).ok()?.generate(problem, machine, threads, scaling))
    }

    /// The block's extents and its number of operations, if a block runs. The schedule has passed its check.
    pub fn describe_block(&self, problem: &Problem, machine: Machine, scaling: Option<Scaling>) -> Option<String> {
        Some(self.resolved(problem, machine).ok()?.describe(problem, machine, scaling))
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
