//! The block schedules, ranked.
//!
//! Each choice has a list of options, the heuristic's first, and each option a penalty: its estimated
//! loss against that first one. Candidates rank by the sum.

use super::fields::BlockSchedule;
use super::heuristic::{Heuristic, Outline, Rated};
use crate::common::sort::sort_short;
use crate::kernel::{Code, MAX_BLOCK_BYTES, Synthesis};
use crate::problem::Problem;
use crate::schedule::fields::{STAGE_BYTES, Stores};
use crate::schedule::search::Search;
use crate::schedule::target::{Level, Machine, threadings};

/// The most block schedules in a search. Those that rank lower are near-copies of these.
const MOST: usize = 400;

/// The blocks that a search tries.
const BLOCKS: usize = 12;

/// The block schedules for one problem.
pub(crate) struct BlockSpace<'p> {
    heuristic: Heuristic<'p>,
    streaming: Option<bool>,
    /// The values of `prefetch` that the call allows, the heuristic's first.
    prefetches: Vec<usize>,
    stores: Stores,
    blocks: Vec<Rated>,
}

/// A candidate on its way: its penalty, its fields so far, and its macro-tile's outline and loops' bias.
type Draft = (f32, BlockSchedule, Outline, f32);

impl<'p> BlockSpace<'p> {
    /// `None` if there is no element, or none that fits a block.
    pub fn new(problem: &'p Problem, search: &Search, machine: Machine) -> Option<Self> {
        if problem.elements() == 0 || problem.work.a.size() > MAX_BLOCK_BYTES {
            return None;
        }
        let (heuristic, streaming) = (Heuristic::new(problem, machine), search.streaming_stores);
        let stores = match (heuristic.stores(), streaming) {
            (_, Some(true)) => Stores::Streaming,
            (Stores::Streaming, Some(false)) => Stores::Staged,
            (stores, _) => stores,
        };
        let mut prefetches = vec![0, 1, 2];
        prefetches.retain(|it| search.prefetch_distances.as_ref().is_none_or(|list| list.contains(it)));
        sort_short(&mut prefetches, |it| it.abs_diff(heuristic.prefetch()));
        Some(Self { blocks: heuristic.blocks(stores), heuristic, streaming, prefetches, stores })
    }

    fn draft(&self, block: &Rated) -> Draft {
        let schedule = BlockSchedule {
            block: block.extents.clone(),
            blocking: Vec::new(),
            loop_order: Vec::new(),
            prefetch: self.prefetches.first().copied().unwrap_or(0),
            stores: self.stores,
            threaded: threadings(self.heuristic.problem).0,
            synthesis: Synthesis::Cheapest,
            exact_edges: block.exact_edges,
        };
        (30.0 * (block.cycles / self.blocks[0].cycles).ln(), schedule, self.heuristic.outline(), 0.0)
    }

    /// `None` for the rare draft that breaks a limit.
    fn finish(&self, (_, schedule, outline, bias): Draft) -> Option<BlockSchedule> {
        let blocking = self.heuristic.blocking(&schedule.block, outline);
        let schedule =
            BlockSchedule { blocking, loop_order: self.heuristic.loop_order(&schedule.block, bias), ..schedule };
        schedule.check(self.heuristic.problem).is_ok().then_some(schedule)
    }

    /// The best-ranked candidate.
    pub fn best(&self) -> BlockSchedule {
        self.blocks.iter().find_map(|block| self.finish(self.draft(block))).expect("a block of one element always fits")
    }

    /// Up to `limit` candidates, best first.
    #[inline] // Only a program that searches pays for compiling it.
    pub fn candidates(&self, limit: usize) -> Vec<BlockSchedule> {
        let Heuristic { problem, machine, level, .. } = self.heuristic;
        let mut drafts: Vec<Draft> = self.blocks.iter().take(BLOCKS).map(|block| self.draft(block)).collect();
        drafts.iter_mut().skip(1).for_each(|draft| draft.0 += 4.0);
        // Each call adds one choice, given its options other than the heuristic's.
        let mut vary = |penalties: &[f32], change: &dyn Fn(usize, &mut Draft)| {
            for (first, (k, penalty)) in
                (0..drafts.len()).flat_map(|it| std::iter::repeat(it).zip(penalties.iter().enumerate()))
            {
                let mut draft = drafts[first].clone();
                change(k, &mut draft);
                if draft != drafts[first] {
                    drafts.push((draft.0 + penalty, draft.1, draft.2, draft.3));
                }
            }
            drafts.sort_by(|x, y| x.0.total_cmp(&y.0));
            drafts.truncate(4 * MOST);
        };
        vary(&[6.0, 8.0], &|k, draft| draft.3 = [1.0, f32::INFINITY][k]);
        let outlines =
            [(STAGE_BYTES / 8, 1), (STAGE_BYTES, 16), (STAGE_BYTES, 1), (STAGE_BYTES / 2, 256), (STAGE_BYTES / 16, 4)];
        vary(&[7.0, 7.0, 8.0, 9.0, 9.0], &|k, draft| {
            draft.2 = Outline { bytes: outlines[k].0, stretch: outlines[k].1 }
        });
        vary(&[11.0, 12.0, 13.0], &|k, draft| {
            draft.1.synthesis = [Synthesis::Butterflies, Synthesis::Singles, Synthesis::Copies][k];
        });
        if machine.code == Code::Generated && !problem.work.update {
            vary(&[9.0], &|_, draft| {
                let ragged = problem.axes.iter().zip(&draft.1.block).any(|(axis, step)| axis.extent % step != 0);
                draft.1.exact_edges ^= ragged;
            });
        }
        if level >= Level::Private && self.streaming != Some(true) {
            let streams = level >= Level::Shared && self.streaming.is_none() && !problem.work.update;
            let others = [Stores::Direct, Stores::Staged, Stores::Streaming];
            vary(&[7.0, 7.0, 10.0][..2 + usize::from(streams)], &|k, draft| draft.1.stores = others[k]);
        }
        if level >= Level::Private {
            let others = self.prefetches.get(1..).unwrap_or_default();
            vary(&[6.0, 7.0][..others.len()], &|k, draft| draft.1.prefetch = others[k]);
        }
        if let Some(threaded) = threadings(problem).1 {
            vary(&[6.5], &|_, draft| draft.1.threaded = threaded);
        }
        let mut found = vec![self.best()];
        for schedule in drafts.into_iter().filter_map(|draft| self.finish(draft)) {
            // Loops of one step can stand anywhere, so they do not tell candidates apart.
            let effect = |it: &BlockSchedule| {
                let loop_order = it.loop_order.iter().copied().filter(|&k| it.block[k] < it.blocking[k]).collect();
                BlockSchedule { loop_order, ..it.clone() }
            };
            let own = effect(&schedule);
            if found.len() >= limit.min(MOST) {
                break;
            } else if found.iter().all(|known| known.block != own.block || effect(known) != own) {
                found.push(schedule);
            }
        }
        found
    }
}
