//! The whole search space: which kind of schedule comes first, and how the two rankings merge.

use super::blocks::{BlockSpace, Sample, fusion};
use super::kinds::Schedule;
use super::panels::{MAX_CANDIDATES, PanelSpace, TileKind};
use super::search::Search;
use super::target::{Level, Machine, Target};
use crate::common::LINE;
use crate::common::invalid::InvalidArgument;
use crate::common::pairs::Rectangle;
use crate::micro_kernel::{Code, Scaling};
use crate::problem::Problem;

/// The preferred kind of schedule has this many candidates for each one of the other kind.
const PREFERENCE: usize = 3;

/// The candidates for one problem.
pub struct Space<'p> {
    problem: &'p Problem,
    search: &'p Search,
    machine: Machine,
}

impl<'p> Space<'p> {
    /// The space of a call that has passed its check.
    pub fn new(problem: &'p Problem, search: &'p Search, machine: Machine) -> Self {
        Self { problem, search, machine }
    }

    fn blocks(&self) -> Option<BlockSpace<'p>> {
        let allowed = self.search.allows_blocks() || self.problem.work.per_channel;
        allowed.then(|| BlockSpace::new(self.problem, self.search, self.machine)).flatten()
    }

    fn panels(&self) -> PanelSpace<'p> {
        PanelSpace::new(self.problem, self.search, self.machine)
    }

    /// Panels win from memory, where their micro-tiles are full. Without AVX-512, a generated micro-kernel still wins where
    /// strides are crowded, and in an update whose runs of A are short. With it, the micro-kernel wins in an update whose
    /// short columns are crowded, and on runs that are contiguous in both tensors.
    fn prefers_panels(&self) -> bool {
        let level = Target::new(self.problem, self.machine).level;
        if level < Level::Memory || self.problem.work.per_channel {
            return false;
        }
        let panels = self.panels();
        let grouping = panels.grouping();
        let (tile, cell, Rectangle { rows, columns }) = (grouping.tile, grouping.cell_bytes().a, grouping.len);
        let work = self.problem.work;
        let fuses =
            work.update && work.a == work.b && fusion(self.problem, self.machine, Scaling::real(work)).is_some();
        let axes = &self.problem.axes;
        let short = [0, self.problem.perm()[0]].iter().any(|&k| axes[k].extent * cell <= 8 * LINE);
        let blocks_win = match (tile, self.machine.profile.follows_b) {
            (TileKind::Rows | TileKind::Shuffle { .. }, _) => false,
            (_, true) if fuses && axes[0].extent * work.a.size() <= 2 * LINE => true,
            (TileKind::Square, true) => grouping.overflows_a_set() && !grouping.is_long_and_aligned(),
            (TileKind::Square, false) => fuses && short && grouping.has_columns_in_one_set(),
            (TileKind::Cells, follows_b) => !follows_b && cell >= LINE,
        };
        if blocks_win && self.machine.code == Code::Generated {
            return false;
        }
        match tile {
            TileKind::Square => rows * cell >= 2 * LINE && columns * cell >= 2 * LINE,
            TileKind::Rows => columns * cell >= 2 * LINE,
            TileKind::Cells | TileKind::Shuffle { .. } => cell >= LINE / 2 && columns > 1,
        }
    }

    /// Up to `count` different block schedules, for fitting the cost model. `random` gives a number below its argument.
    #[inline] // Only the benchmarks pay for compiling it.
    pub fn samples(&self, count: usize, random: &mut dyn FnMut(usize) -> usize) -> Vec<Sample> {
        let Some(space) = self.blocks() else { return Vec::new() };
        let mut samples = Vec::from_iter((0..count).filter_map(|_| space.sample(random)));
        samples.sort_by(|x, y| x.schedule.cmp(&y.schedule));
        samples.dedup_by(|x, y| x.schedule == y.schedule);
        samples
    }

    /// The best-ranked candidate.
    pub fn best(&self) -> Schedule {
        match (!self.prefers_panels()).then(|| self.blocks()).flatten() {
            Some(blocks) => Schedule::Blocks(blocks.best()),
            None => Schedule::Panels(self.panels().best()),
        }
    }

    /// The `limit` best-ranked candidates, best first; -1 asks for all.
    #[inline] // Only a program that searches pays for compiling it.
    pub fn candidates(&self, limit: isize) -> Result<Vec<Schedule>, InvalidArgument> {
        let wanted = usize::try_from(limit).unwrap_or(usize::MAX).min(MAX_CANDIDATES);
        let blocks = self.blocks().map_or_else(Vec::new, |blocks| blocks.candidates(wanted));
        let only_blocks = self.problem.work.per_channel && !blocks.is_empty();
        let panels = if only_blocks { Vec::new() } else { self.panels().candidates(limit)? };
        let mut lists: [Vec<Schedule>; 2] =
            [blocks.into_iter().map(Schedule::Blocks).collect(), panels.into_iter().map(Schedule::Panels).collect()];
        if self.prefers_panels() {
            lists.reverse();
        }
        let [mut first, mut second] = lists.map(Vec::into_iter);
        let mut merged = Vec::from_iter(first.next());
        while first.len() + second.len() > 0 && merged.len() < wanted {
            merged.extend(second.next().into_iter().chain(first.by_ref().take(PREFERENCE)));
        }
        merged.truncate(wanted);
        Ok(merged)
    }
}
