//! The block schedules, ranked.
//!
//! Each choice has a list of options, the heuristic's first, and each option a penalty: its estimated
//! loss against that first one. Candidates rank by the sum.

use super::cost::Sample;
use super::fields::{BlockSchedule, Edges, PREFETCH_NEXT_TILE, PREFETCH_OWN_LINES};
use super::heuristic::{Heuristic, Outline};
use super::rating::Rated;
use super::refine::{BIASES, Choices, OUTLINES};
use super::weights::weighed;
use crate::common::sort::sort_short;
use crate::micro_kernel::{MAX_BLOCK_BYTES, Synthesis};
use crate::problem::Problem;
use crate::schedule::fields::Stores;
use crate::schedule::search::Search;
use crate::schedule::target::{Level, Machine, is_threaded, is_threading_in_doubt};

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

/// A candidate on its way. Its macro-tile and its loops are still only an outline and a bias.
#[derive(Clone, PartialEq)]
struct Draft {
    penalty: f32,
    schedule: BlockSchedule,
    outline: Outline,
    bias: f32,
}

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
        let mut prefetches = vec![0, PREFETCH_OWN_LINES, PREFETCH_NEXT_TILE];
        prefetches.retain(|it| search.prefetch_distances.as_ref().is_none_or(|list| list.contains(it)));
        sort_short(&mut prefetches, |it| it.abs_diff(heuristic.prefetch()));
        Some(Self { blocks: heuristic.blocks(stores), heuristic, streaming, prefetches, stores })
    }

    /// The heuristic's first choices for a block.
    fn choices<'r>(&self, block: &'r Rated) -> Choices<'r> {
        let prefetch = self.prefetches.first().copied().unwrap_or(0);
        Choices { block, outline: self.heuristic.outline(), bias: 0.0, stores: self.stores, prefetch }
    }

    fn draft(&self, Choices { block, outline, bias, stores, prefetch }: Choices<'_>) -> Draft {
        let drops = prefetch == PREFETCH_OWN_LINES && block.drops_prefetch(stores);
        let prefetch = if drops && self.prefetches.contains(&0) { 0 } else { prefetch };
        let schedule = BlockSchedule {
            block: block.extents.clone(),
            blocking: Vec::new(),
            loop_order: Vec::new(),
            prefetch,
            stores,
            threaded: is_threaded(self.heuristic.problem),
            synthesis: block.synthesis,
            edges: block.edges,
        };
        Draft { penalty: 0.0, schedule, outline, bias }
    }

    /// `None` for the rare draft that breaks a limit.
    fn finish(&self, Draft { schedule, outline, bias, .. }: Draft) -> Option<BlockSchedule> {
        let blocking = self.heuristic.blocking(&schedule.block, outline);
        let schedule =
            BlockSchedule { blocking, loop_order: self.heuristic.loop_order(&schedule.block, bias), ..schedule };
        schedule.check(self.heuristic.problem).is_ok().then_some(schedule)
    }

    fn best_choices(&self) -> (Choices<'_>, BlockSchedule) {
        let refined = self.heuristic.refined(self.choices(&self.blocks[0]), &self.blocks);
        let mut ranked = refined.into_iter().chain(self.blocks.iter().map(|block| self.choices(block)));
        ranked.find_map(|it| Some((it, self.finish(self.draft(it))?))).expect("a block of one element always fits")
    }

    /// The best-ranked candidate.
    pub fn best(&self) -> BlockSchedule {
        self.in_order().filter(|_| self.heuristic.level == Level::Private).unwrap_or_else(|| self.best_choices().1)
    }

    /// The schedule that plain loops are, if it suits the problem and the call allows it.
    fn in_order(&self) -> Option<BlockSchedule> {
        let allowed = self.stores == Stores::Direct && self.prefetches.contains(&0);
        self.heuristic.in_order().filter(|schedule| allowed && schedule.check(self.heuristic.problem).is_ok())
    }

    /// A schedule of those that the cost model chooses among. `random` gives a number below its argument.
    #[inline] // Only the benchmarks pay for compiling it.
    pub fn sample(&self, random: &mut dyn FnMut(usize) -> usize) -> Option<Sample> {
        let (among, from_memory) = (self.blocks.len().min(2 + random(BLOCKS)), self.heuristic.level == Level::Memory);
        let weights = self.heuristic.weights()?;
        let choices = Choices {
            outline: OUTLINES[random(OUTLINES.len())],
            bias: BIASES[random(BIASES.len())],
            stores: if self.stores == Stores::Direct && random(4) == 0 { Stores::Staged } else { self.stores },
            ..self.choices(&self.blocks[random(among)])
        };
        let schedule = self.finish(self.draft(choices))?;
        let sweeps = self.heuristic.sweeps(&schedule.block, &schedule.blocking, &schedule.loop_order);
        let terms = self.heuristic.terms(choices.block, &sweeps, choices.stores, choices.prefetch);
        Some(Sample { schedule, terms, cost: weighed(&terms, weights), from_memory })
    }

    /// Up to `limit` candidates, best first.
    #[inline] // Only a program that searches pays for compiling it.
    pub fn candidates(&self, limit: usize) -> Vec<BlockSchedule> {
        let Heuristic { problem, level, machine, .. } = self.heuristic;
        // The search starts from the best choices, and from the heuristic's first ones if those are others.
        let ((best, first), cheapest) = (self.best_choices(), self.blocks[0].total);
        let mut drafts = vec![self.draft(best)];
        for block in self.blocks.iter().take(BLOCKS) {
            let penalty = 4.0 + 30.0 * (block.total / cheapest).ln();
            drafts
                .extend([Choices { block, ..best }, self.choices(block)].map(|it| Draft { penalty, ..self.draft(it) }));
        }
        drafts.dedup();
        // Each call adds one choice, given its options other than the heuristic's.
        let mut vary = |penalties: &[f32], change: &dyn Fn(usize, &mut Draft)| {
            for (first, (k, penalty)) in
                (0..drafts.len()).flat_map(|it| std::iter::repeat(it).zip(penalties.iter().enumerate()))
            {
                let mut draft = drafts[first].clone();
                change(k, &mut draft);
                if draft != drafts[first] {
                    drafts.push(Draft { penalty: draft.penalty + penalty, ..draft });
                }
            }
            drafts.sort_by(|x, y| x.penalty.total_cmp(&y.penalty));
            drafts.truncate(4 * MOST);
        };
        vary(&[6.0, 6.0, 8.0], &|k, draft| draft.bias = BIASES[k]);
        vary(&[7.0, 8.0, 7.0, 8.0, 8.0, 7.0, 9.0, 9.0], &|k, draft| draft.outline = OUTLINES[k]);
        vary(&[11.0, 12.0, 13.0], &|k, draft| {
            if draft.schedule.synthesis != Synthesis::Permutes {
                draft.schedule.synthesis = [Synthesis::Butterflies, Synthesis::Singles, Synthesis::Copies][k];
            }
        });
        if !problem.work.update {
            vary(&[9.0], &|_, draft| {
                let ragged = problem.axes.iter().zip(&draft.schedule.block).any(|(axis, step)| axis.extent % step != 0);
                if ragged {
                    draft.schedule.edges =
                        if draft.schedule.edges == Edges::Exact { Edges::Overlap } else { Edges::Exact };
                }
            });
        }
        if level >= Level::Private && self.streaming != Some(true) {
            let may_stream = machine.profile.streams && self.streaming.is_none() && !problem.work.update;
            let streams = may_stream && level >= Level::Shared;
            let others = [Stores::Direct, Stores::Staged, Stores::Streaming];
            vary(&[7.0, 7.0, 10.0][..2 + usize::from(streams)], &|k, draft| draft.schedule.stores = others[k]);
        }
        if level >= Level::Private {
            vary(&[6.0, 6.0, 7.0][..self.prefetches.len()], &|k, draft| draft.schedule.prefetch = self.prefetches[k]);
        }
        if is_threading_in_doubt(problem) {
            vary(&[6.5], &|_, draft| draft.schedule.threaded = !is_threaded(problem));
        }
        let mut found = Vec::from_iter([first].into_iter().chain(self.in_order()));
        if level == Level::Private {
            found.reverse();
        }
        found.truncate(limit.max(1));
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
