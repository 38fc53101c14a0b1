//! The whole search space: which kind of schedule comes first, and how the two rankings merge.

use super::blocks::{BlockSpace, Sample, fusion};
use super::kinds::Schedule;
use super::panels::{MAX_CANDIDATES, PanelSpace, TileKind, WalkSpace};
use super::search::Search;
use super::target::{Code, Level, Machine, Target};
use crate::common::LINE;
use crate::common::invalid::InvalidArgument;
use crate::common::pairs::Rectangle;
use crate::common::sizes::WAY;
use crate::micro_kernel::Scaling;
use crate::problem::{Axis, Problem};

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

    /// The best-ranked candidate, if that has a walk. It takes a few microseconds to find.
    pub fn winning_walk(&self) -> Option<Schedule> {
        let walks = WalkSpace::new(self.problem, self.machine).filter(WalkSpace::wins)?;
        Some(Schedule::Panels(walks.best())).filter(|walk| walk.keeps_to(self.search, self.problem))
    }

    /// Which other kind of schedule comes first. `cargo compare crowded --report search` shows the best of either kind.
    fn prefers_panels(&self) -> bool {
        match Target::new(self.problem, self.machine).level {
            _ if self.problem.work.per_channel => false,
            Level::First => false,
            Level::Private | Level::Shared => self.panels_win_in_cache(),
            Level::Memory => self.panels_win_from_memory(),
        }
    }

    /// In a crowded matrix of narrow elements, a block's stores lose their lines before they have filled them. An
    /// aligned micro-tile writes each line at once, and so needs no stage. With AVX-512 it reads each at once too, which
    /// pays if both tensors are crowded, and also in an update.
    fn panels_win_in_cache(&self) -> bool {
        /// Shorter sides leave the panels too little between their edges.
        const LEAST_SIDE: usize = 256;
        let (Problem { axes, work, .. }, size) = (self.problem, self.problem.work.a.size());
        let &[row @ Axis { a: 1, .. }, column @ Axis { b: 1, .. }] = &axes[..] else { return false };
        let repeats = |stride: isize, period: usize| (stride.unsigned_abs() * size).is_multiple_of(period);
        let wins = if self.machine.profile.follows_b {
            !work.scaled && repeats(row.b, WAY / 2) && row.extent * size >= 2 * LINE && column.extent * size >= WAY / 2
        } else {
            let is_long = row.extent.min(column.extent) >= LEAST_SIDE;
            let is_crowded = repeats(row.b, WAY / 8) && repeats(column.a, WAY / 8);
            work.a == work.b && is_crowded && is_long
        };
        wins && matches!(size, 2 | 4)
    }

    /// From memory they win where their micro-tiles are full. Without AVX-512, a generated micro-kernel still wins where
    /// strides are crowded, and in an update whose runs of A are short, unless it reverses the axes. With AVX-512, it wins
    /// in an update whose short columns are crowded, and on runs that are contiguous in both tensors.
    fn panels_win_from_memory(&self) -> bool {
        /// Strides that are multiples of this are crowded for an overwrite. An update's panels do not go through the
        /// stage, and bear all but those that crowd L2 too.
        const CROWDED: usize = 2 * WAY;
        const CROWDED_UPDATE: usize = 16 * WAY;
        let panels = self.panels();
        let grouping = panels.grouping();
        let (tile, cell, Rectangle { rows, columns }) = (grouping.tile, grouping.cell_bytes().a, grouping.len);
        let work = self.problem.work;
        let fuses =
            work.update && work.a == work.b && fusion(self.problem, self.machine, Scaling::real(work)).is_some();
        let axes = &self.problem.axes;
        let short = [0, self.problem.perm()[0]].iter().any(|&k| axes[k].extent * cell <= 8 * LINE);
        let (reverses, period) =
            (self.problem.perm().last() == Some(&0), if work.update { CROWDED_UPDATE } else { CROWDED });
        let blocks_win = match (tile, self.machine.profile.follows_b) {
            (TileKind::Rows | TileKind::Shuffle { .. }, _) => false,
            (_, true) if fuses && axes[0].extent * work.a.size() <= 2 * LINE && !reverses => true,
            (TileKind::Square, true) => grouping.is_nearly_crowded() || grouping.overflows_a_set(period),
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
        if let Some(walk) = self.winning_walk() {
            return walk;
        }
        match (!self.prefers_panels()).then(|| self.blocks()).flatten() {
            Some(blocks) => Schedule::Blocks(blocks.best()),
            None => Schedule::Panels(self.panels().best()),
        }
    }

    /// The best-ranked candidate, if that is a panel schedule. It rates no blocks, and so takes far less time.
    pub fn best_if_panels(&self) -> Option<Schedule> {
        let has_blocks = self.search.allows_blocks() || self.problem.work.per_channel;
        let panels = || (self.prefers_panels() || !has_blocks).then(|| Schedule::Panels(self.panels().best()));
        self.winning_walk().or_else(panels)
    }

    /// The `limit` best-ranked candidates, best first; -1 asks for all.
    #[inline] // Only a program that searches pays for compiling it.
    pub fn candidates(&self, limit: isize) -> Result<Vec<Schedule>, InvalidArgument> {
        let wanted = usize::try_from(limit).unwrap_or(usize::MAX).min(MAX_CANDIDATES);
        let blocks = self.blocks().map_or_else(Vec::new, |blocks| match self.machine.code {
            Code::Generated => blocks.candidates(wanted),
            // The direct engine runs them all alike.
            Code::Precompiled => vec![blocks.best()],
        });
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
        // Walks take every second place if one of them wins, and else a few later ones.
        let walks = WalkSpace::new(self.problem, self.machine).map_or_else(Vec::new, |walks| walks.candidates());
        let allowed = walks.into_iter().map(Schedule::Panels).filter(|walk| walk.keeps_to(self.search, self.problem));
        let (first, spacing) = if self.winning_walk().is_some() { (0, 2) } else { (2, PREFERENCE + 2) };
        for (number, walk) in allowed.enumerate() {
            merged.insert(merged.len().min(first + number * spacing), walk);
        }
        merged.truncate(wanted);
        Ok(merged)
    }
}
