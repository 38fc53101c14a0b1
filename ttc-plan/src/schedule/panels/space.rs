//! The panel schedules, ranked.
//!
//! A candidate makes seven choices. Each choice has a list of options, the heuristic's first, and
//! each option a penalty: its estimated loss against that first one. Candidates rank by the sum.
//! The top of the ranking therefore varies every choice before it tries near-copies, and loop
//! orders are drawn from their list only as far as they can matter.

use super::fields::PanelSchedule;
use super::grouping::Grouping;
use super::heuristic;
use super::staging::Staging;
use crate::common::invalid::{Argument, InvalidArgument};
use crate::common::pairs::{Pair, Rectangle};
use crate::common::sort::sort_short;
use crate::problem::Problem;
use crate::schedule::fields::Stores;
use crate::schedule::search::Search;
use crate::schedule::target::{Machine, Target, is_threaded, is_threading_in_doubt};
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

/// The most candidates that one search may time.
pub const MAX_CANDIDATES: usize = 20_000;

/// How many groupings are searched, and how much dearer than the best the model may think them.
const GROUPINGS: usize = 4;
const GROUPING_SLACK: f32 = 2.5;

/// An option and its penalty.
type Options<T> = Vec<(u32, T)>;

/// The heuristic's option, then `others`, each a little less promising than the one before.
fn ranked<T: PartialEq>(first: T, penalty: u32, step: u32, others: impl IntoIterator<Item = T>) -> Options<T> {
    let mut options = vec![(0, first)];
    for other in others {
        if options.iter().all(|(_, known)| *known != other) {
            options.push((penalty + step * (options.len() as u32 - 1), other));
        }
    }
    options
}

/// The user's options, the one nearest the heuristic's first.
fn nearest<T: Copy + PartialEq>(allowed: &[T], distance: impl Fn(T) -> f32) -> Options<T> {
    let mut allowed = allowed.to_vec();
    sort_short(&mut allowed, |&option| distance(option));
    ranked(allowed[0], 10, 2, allowed)
}

/// One option of each choice, by its place in the list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Picks([usize; 7]);

/// The candidates for one problem.
pub(crate) struct PanelSpace<'p> {
    problem: &'p Problem,
    search: &'p Search,
    machine: Machine,
    target: Target,
    groupings: Options<Grouping<'p>>,
}

impl<'p> PanelSpace<'p> {
    /// The space of a call that has passed its check.
    pub fn new(problem: &'p Problem, search: &'p Search, machine: Machine) -> Self {
        let target = Target::new(problem, machine);
        let mut groupings = heuristic::groupings(problem, target);
        // Whatever stores the call asks for, a panel must fit.
        groupings.retain(|(_, grouping)| Staging::new(grouping, Rectangle::UNIT, Stores::Streaming).is_some());
        let best = groupings[0].0;
        let close = groupings
            .into_iter()
            .take(GROUPINGS)
            .enumerate()
            .filter(|(k, (cost, _))| *k == 0 || *cost <= GROUPING_SLACK * best);
        let penalty = |k: usize, cost: f32| if k == 0 { 0 } else { 7 + k as u32 + (8.0 * (cost / best).ln()) as u32 };
        Self {
            problem,
            search,
            machine,
            target,
            groupings: close.map(|(k, (cost, grouping))| (penalty(k, cost), grouping)).collect(),
        }
    }

    /// The best-ranked candidate's grouping.
    pub fn grouping(&self) -> &Grouping<'p> {
        &self.groupings[0].1
    }

    /// The best-ranked candidate.
    pub fn best(&self) -> PanelSchedule {
        self.pick(Picks::default(), false).expect("every choice has a first option").1
    }

    /// The `limit` best-ranked candidates, best first; -1 asks for all.
    #[inline] // Only a program that searches pays for compiling it.
    pub fn candidates(&self, limit: isize) -> Result<Vec<PanelSchedule>, InvalidArgument> {
        let wanted = usize::try_from(limit).unwrap_or(usize::MAX);
        if wanted.min(self.count()) > MAX_CANDIDATES {
            let message = "`@` asks for up to # candidates, and the limit is #; lower it, or narrow the search";
            return Err(InvalidArgument::new(
                Argument::MaxImplementations,
                message,
                &[wanted.min(self.count()), MAX_CANDIDATES],
            ));
        }
        let mut queue = BinaryHeap::from([Reverse((0, Picks::default(), self.best()))]);
        let (mut visited, mut seen, mut found) = (BTreeSet::new(), BTreeSet::new(), Vec::new());
        while let Some(Reverse((_, picks, schedule))) = queue.pop().filter(|_| found.len() < wanted) {
            // Candidates that differ only in a loop of one step are the same code.
            let effect = schedule.lower(self.problem, self.machine, 1)?.loops;
            if seen.insert((
                PanelSchedule { loop_order: Vec::new(), blocking: Rectangle::UNIT, ..schedule.clone() },
                effect,
            )) {
                found.push(schedule);
            }
            for choice in 0..picks.0.len() {
                let mut next = picks;
                next.0[choice] += 1;
                if visited.insert(next) {
                    queue.extend(self.pick(next, true).map(|(penalty, schedule)| Reverse((penalty, next, schedule))));
                }
            }
        }
        Ok(found)
    }

    /// An upper bound on the number of candidates, found without listing them.
    #[inline]
    pub fn count(&self) -> usize {
        let per_grouping = |(_, grouping): &(u32, Grouping<'_>)| {
            let stores = self.stores(grouping);
            let panels = panels(grouping, stores[0].1, self.target, true);
            let blockings = |&(_, panel): &(u32, Rectangle)| self.blockings(grouping, panel, true).len();
            let orders = match &self.search.loop_orders {
                Some(orders) => orders.len(),
                None => (1..=looped(grouping).count_ones() as usize).fold(1, usize::saturating_mul),
            };
            let others = stores.len() * self.prefetches(grouping, panels[0].1).len() * self.threadings().len();
            orders.saturating_mul(panels.iter().map(blockings).sum::<usize>() * others)
        };
        self.groupings.iter().map(per_grouping).fold(0, usize::saturating_add)
    }

    /// The candidate with these options, and its penalty. Without `searching`, the lists that are
    /// slow to make stop at their first option.
    fn pick(&self, Picks(picks): Picks, searching: bool) -> Option<(u32, PanelSchedule)> {
        let mut total = 0;
        let mut take = |penalty: u32| total += penalty;
        macro_rules! option {
            ($choice:literal, $options:expr) => {
                $options.get(picks[$choice]).map(|(penalty, option)| (take(*penalty), option.clone()).1)?
            };
        }
        let grouping = option!(0, self.groupings);
        let stores = option!(1, self.stores(&grouping));
        let panel = option!(2, panels(&grouping, stores, self.target, searching));
        let blocking = option!(3, self.blockings(&grouping, panel, searching));
        let panel = divide(&grouping, blocking, panel, stores);
        let prefetch = option!(4, self.prefetches(&grouping, panel));
        let threaded = option!(5, self.threadings());
        let (penalty, loop_order) = self.loop_order(&grouping, blocking, picks[6])?;
        let schedule = PanelSchedule {
            tile: grouping.tile,
            groups: grouping.groups,
            blocking,
            panel,
            loop_order,
            prefetch,
            stores,
            threaded,
            walk: None,
        };
        Some((total + penalty, schedule))
    }

    fn stores(&self, grouping: &Grouping<'_>) -> Options<Stores> {
        let work = self.problem.work;
        let first = match (heuristic::stores(grouping, self.target), self.search.streaming_stores) {
            (_, Some(true)) => return vec![(0, Stores::Streaming)],
            (Stores::Streaming, Some(false)) => Stores::Aligned,
            (stores, _) => stores,
        };
        let may_stream = self.target.profile.streams && self.search.streaming_stores.is_none();
        let allowed = |stores: &Stores| *stores != Stores::Streaming || may_stream;
        // Most arithmetic is staged, and an update never streams.
        let effect = |stores: Stores| match stores {
            Stores::Direct if work.scaled && !grouping.fuses(self.target.isa) => Stores::Staged,
            Stores::Streaming if work.update => Stores::Aligned,
            other => other,
        };
        let others =
            Stores::ALL.into_iter().rev().filter(|&stores| effect(stores) == stores && stores != effect(first));
        ranked(first, 10, 2, others.filter(allowed))
    }

    /// The large blocks, and the paper's macro-tile, which is a single panel.
    fn blockings(&self, grouping: &Grouping<'_>, panel: Rectangle, searching: bool) -> Options<Rectangle> {
        let Pair { a, b } = heuristic::block_runs(grouping, self.target);
        let first = heuristic::blocking(grouping, panel, Pair { a, b });
        if let Some(allowed) = &self.search.blockings {
            let apart = |x: usize, y: usize| (x as f32 / y as f32).ln().abs();
            let allowed = Vec::from_iter(allowed.iter().map(|&(rows, columns)| Rectangle { rows, columns }));
            return nearest(&allowed, |it| apart(it.rows, first.rows) + apart(it.columns, first.columns));
        }
        let runs = [(a / 2, b * 4), (a * 4, b / 2), (a / 4, b), (a, 0), (0, 0), (0, b * 4)];
        ranked(
            first,
            9,
            2,
            runs.into_iter().filter(|_| searching).map(|(a, b)| heuristic::blocking(grouping, panel, Pair { a, b })),
        )
    }

    fn prefetches(&self, grouping: &Grouping<'_>, panel: Rectangle) -> Options<usize> {
        let first = heuristic::prefetch(grouping, panel, self.target);
        match &self.search.prefetch_distances {
            Some(allowed) => nearest(allowed, |distance| distance.abs_diff(first) as f32),
            None => ranked(first, 10, 3, [(first * 2).clamp(1, 24), first / 2, 0]),
        }
    }

    fn threadings(&self) -> Options<bool> {
        let first = is_threaded(self.problem);
        ranked(first, 8, 0, is_threading_in_doubt(self.problem).then_some(!first))
    }

    /// The `place`-th loop order: the heuristic's, then A's and B's, then every rearrangement of
    /// the heuristic's, starting from its innermost loops.
    fn loop_order(&self, grouping: &Grouping<'_>, blocking: Rectangle, place: usize) -> Option<(u32, Vec<usize>)> {
        let penalty = if place == 0 { 0 } else { 7 + 2 * place as u32 };
        if let Some(allowed) = &self.search.loop_orders {
            return Some((penalty, self.problem.merged_order(allowed.get(place)?)));
        }
        let biases = [heuristic::order_bias(self.target), f32::INFINITY, 0.0];
        let mut order = heuristic::loop_order(grouping, blocking, *biases.get(place).unwrap_or(&biases[0]));
        // The digits of `rest` in the factorial base say how far inwards each loop moves.
        let mut rest = (place + 1).saturating_sub(biases.len());
        let looped = looped(grouping);
        let inwards: Vec<usize> = (0..order.len()).rev().filter(|&k| looped >> order[k] & 1 == 1).collect();
        for depth in 1..inwards.len() {
            for moved in 0..rest % (depth + 1) {
                order.swap(inwards[depth - moved], inwards[depth - moved - 1]);
            }
            rest /= depth + 1;
        }
        (rest == 0).then_some((penalty, order))
    }
}

/// The axes that have a loop, as a bit set.
fn looped(grouping: &Grouping<'_>) -> u64 {
    grouping.row_axes().take(1).chain(grouping.column_axes().take(1)).fold(grouping.outer_set(), |set, k| set | 1 << k)
}

/// The heuristic's panel, its neighbours, and the paper's one to four micro-tiles each way.
fn panels(grouping: &Grouping<'_>, stores: Stores, target: Target, searching: bool) -> Options<Rectangle> {
    let first = heuristic::panel(grouping, stores, target).unwrap_or(Rectangle::UNIT);
    if !searching {
        return vec![(0, first)];
    }
    let (Rectangle { rows: h, columns: w }, unit) = (first, grouping.micro_tile());
    let half = |side: usize, unit: usize| (side / 2).max(1).next_multiple_of(unit);
    let near = [
        (h, half(w, unit.columns)),
        (h, w * 2),
        (h * 2, w),
        (h * 2, half(w, unit.columns)),
        (half(h, unit.rows), w),
        (h, w * 4),
    ];
    let paper = (1..=4).flat_map(|h| (1..=4).map(move |w| (h * unit.rows, w * unit.columns)));
    let fitted = |(rows, columns)| heuristic::fit(grouping, Rectangle { rows, columns }, stores);
    ranked(first, 8, 2, near.into_iter().chain(paper).filter_map(fitted))
}

/// The largest panel, up to `panel`, that divides the blocking and fits the stage.
fn divide(grouping: &Grouping<'_>, blocking: Rectangle, panel: Rectangle, stores: Stores) -> Rectangle {
    let side = |block: usize, panel: usize, len: usize| {
        if block >= len { panel } else { (1..=panel).rev().find(|&size| block.is_multiple_of(size)).unwrap_or(1) }
    };
    let mut limit = panel;
    loop {
        let panel = Rectangle::new(
            side(blocking.rows, limit.rows, grouping.len.rows),
            side(blocking.columns, limit.columns, grouping.len.columns),
        );
        // A narrower panel can need more of the stage, since only whole rows are packed.
        match heuristic::fit(grouping, panel, stores) {
            Some(smaller) if smaller != panel => limit = smaller,
            _ => return panel,
        }
    }
}
