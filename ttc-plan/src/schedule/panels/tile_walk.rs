//! The schedules with a [walk](TileWalk), which are for crowded strides, and when they come first.
//!
//! The figures for AVX2 are from Zen 3 and Skylake, and those for AVX-512 from Zen 5.
//! `cargo compare powers --report search` shows the best schedule of each kind.

use super::fields::{MAX_LAG, PanelSchedule, TileKind, TileWalk, WalkOrder};
use super::grouping::Grouping;
use super::heuristic;
use crate::common::LINE;
use crate::common::pairs::{Pair, Rectangle};
use crate::common::sizes::{LEAST_PAGE, UNPREFETCHED_BYTES, WAY};
use crate::problem::Problem;
use crate::schedule::fields::Stores;
use crate::schedule::target::{Code, Level, Machine, Target, is_threaded, is_threading_in_doubt};

/// A stride that is a multiple of this crowds a few sets of L1, and a search then tries walks.
const CROWDED: usize = WAY / 8;

/// The schedules with a walk for one problem.
pub(crate) struct WalkSpace<'p> {
    grouping: Grouping<'p>,
    target: Target,
    code: Code,
    /// The greatest powers of two that divide the bytes between neighbouring columns in A, and between rows in B.
    periods: Pair<usize>,
}

/// The grouping whose runs are longest in both tensors, up to a page, if it has a whole micro-tile.
fn grouping(problem: &Problem) -> Option<Grouping<'_>> {
    let of = |rows: usize, columns: usize| Grouping::new(problem, TileKind::Square, Rectangle { rows, columns }).ok();
    let with_columns = |columns: usize| of(1, columns).map(|_| (1..).map_while(move |rows| of(rows, columns)));
    let has_a_tile = |it: &Grouping<'_>| !it.is_padded() && it.len.rows.min(it.len.columns) >= it.micro_tile().rows;
    let runs_in_many_pages = |grouping: &Grouping<'_>| {
        let runs = |len: usize| LINE * LEAST_PAGE / (len * grouping.cell_bytes().a).min(LEAST_PAGE);
        runs(grouping.len.rows) + runs(grouping.len.columns)
    };
    (1..).map_while(with_columns).flatten().filter(has_a_tile).min_by_key(runs_in_many_pages)
}

impl<'p> WalkSpace<'p> {
    /// `None` unless the problem has square micro-tiles, crowded strides, and no place in L1.
    pub fn new(problem: &'p Problem, machine: Machine) -> Option<Self> {
        let target = Target::new(problem, machine);
        if target.level == Level::First || problem.work.per_channel || problem.elements() == 0 {
            return None;
        }
        let grouping = grouping(problem)?;
        let row_stride = problem.axes[grouping.row_axes().next()?].b * problem.work.b.size() as isize;
        let strides = Pair { a: grouping.column_stride(), b: row_stride };
        let periods = strides.map(|stride| stride.unsigned_abs() & stride.unsigned_abs().wrapping_neg());
        (periods.a.max(periods.b) >= CROWDED).then_some(Self { grouping, target, code: machine.code, periods })
    }

    /// The walk wins where both strides have at least the periods of one of these pairs.
    fn least_periods(&self) -> &'static [Pair<usize>] {
        // The direct engine is easier to beat than generated code.
        if self.code == Code::Precompiled {
            return &[Pair { a: 256, b: 1024 }, Pair { a: 1024, b: 256 }];
        }
        // With AVX-512 a line is one register, and the walk has little else to do. A block of wide cells has few lines,
        // and so suffers only at the longest periods.
        let has_whole_lines = !self.target.follows_b();
        match (self.grouping.cell_bytes().a, has_whole_lines) {
            (1, true) => &[Pair { a: 128, b: 1024 }, Pair { a: 1024, b: 256 }],
            (2, true) => &[Pair { a: 128, b: 2048 }, Pair { a: 1024, b: 512 }],
            (4, true) => &[Pair { a: 512, b: 512 }],
            (8, true) => &[Pair { a: 1024, b: 1024 }],
            (_, true) => &[Pair { a: 2048, b: 4096 }],
            (1, false) => &[Pair { a: 512, b: 1024 }, Pair { a: 1024, b: 512 }],
            (2, false) => &[Pair { a: 2048, b: 4096 }],
            // Wider cells, and those that are crowded in one tensor alone, gain on Zen 3 but lose up to half on Skylake.
            (_, false) => &[],
        }
    }

    /// Whether the heuristic's walk comes before all other schedules. With arithmetic it never does, since that goes panel by panel.
    pub fn wins(&self) -> bool {
        /// A generated block takes a shorter side whole, and is then up to 1.7 times as fast.
        const LEAST_CELLS: usize = 64;
        let Self { grouping, target, periods, .. } = self;
        let cell = grouping.cell_bytes().a;
        let suits_the_size = match target.level {
            Level::First => false,
            // Lines come back quickly from L2, so a block of wide cells loses there only at the worst strides.
            Level::Private => cell <= 2 || (!target.follows_b() && grouping.has_rows_in_two_sets()),
            Level::Shared => !target.follows_b() || grouping.problem.bytes() <= UNPREFETCHED_BYTES,
            Level::Memory => cell == 1 && target.profile.streams && periods.a >= WAY && periods.b >= WAY / 2,
        };
        // On a short side many lines wrap, which only pays if A is crowded too.
        let least_side = if periods.a >= WAY / 4 { 2 * LINE } else { 4 * LINE };
        let side = grouping.len.rows.min(grouping.len.columns);
        let is_long = side * cell >= least_side && (side >= LEAST_CELLS || self.code == Code::Precompiled);
        let is_crowded = self.least_periods().iter().any(|least| periods.a >= least.a && periods.b >= least.b);
        let lies_alike = grouping.lies_alike() == Pair { a: true, b: true };
        !grouping.problem.work.scaled && suits_the_size && is_long && is_crowded && lies_alike
    }

    /// The macro-tile of about this many micro-tiles each way, or of fewer if the threads would have too few steps.
    fn blocking(&self, mut tiles: Rectangle) -> Rectangle {
        /// Two threads even their parts out by helping each other. For more, no part may be a tenth over the mean.
        const STEPS_FOR_TWO: usize = 8;
        const STEPS_PER_THREAD: usize = 12;
        /// With fewer micro-tiles on a side, too much of a lag falls outside the macro-tile.
        const LEAST_TILES: usize = 4;
        let (grouping, unit) = (&self.grouping, self.grouping.micro_tile());
        let least_steps = if self.target.threads > 2 { STEPS_PER_THREAD * self.target.threads } else { STEPS_FOR_TWO };
        loop {
            let runs = Pair { a: tiles.rows * LINE, b: tiles.columns * unit.columns * grouping.cell_bytes().b };
            let Rectangle { rows, columns } = heuristic::blocking(grouping, unit, runs);
            let steps = grouping.problem.elements() / (grouping.cell * rows * columns);
            if steps >= least_steps || tiles.rows.max(tiles.columns) <= LEAST_TILES {
                return Rectangle::new(rows.next_multiple_of(unit.rows), columns.next_multiple_of(unit.columns));
            }
            *if tiles.rows * 2 > tiles.columns { &mut tiles.rows } else { &mut tiles.columns } /= 2;
        }
    }

    fn lag(&self) -> Pair<usize> {
        match TileWalk::groups(self.grouping.cell_bytes().a) {
            1 => Pair::default(),
            2 if self.target.follows_b() => Pair { a: 2, b: 2 },
            // The registers hold the micro-tile, so A needs no lag. B needs one only if all its lines share a set.
            2 => Pair { a: 0, b: if self.periods.b >= WAY { MAX_LAG } else { 0 } },
            _ => Pair { a: 1, b: 1 },
        }
    }

    fn schedule(&self, order: WalkOrder, tiles: Rectangle) -> PanelSchedule {
        let (grouping, target) = (&self.grouping, self.target);
        let cell = grouping.cell_bytes().a;
        let blocking = self.blocking(tiles);
        // Narrow cells have so many lines in a micro-tile that its loads run far enough ahead by themselves.
        let prefetch = if cell > 2 && target.follows_b() { 2 } else { 0 };
        let streams = target.level == Level::Memory && target.profile.streams;
        PanelSchedule {
            tile: TileKind::Square,
            groups: grouping.groups,
            blocking,
            panel: grouping.micro_tile(),
            loop_order: heuristic::loop_order(grouping, blocking, if streams { 0.0 } else { f32::INFINITY }),
            prefetch,
            stores: if streams { Stores::Streaming } else { Stores::Aligned },
            threaded: is_threaded(grouping.problem),
            walk: Some(TileWalk { order, lag: self.lag() }),
        }
    }

    /// The heuristic's walk.
    pub fn best(&self) -> PanelSchedule {
        /// In cache, a macro-tile's pages fit the TLB.
        const CACHED: Rectangle = Rectangle::new(16, 32);
        /// The CPUs without AVX-512 have smaller L2s, in which more columns than this evict one another.
        const CACHED_COLUMNS: usize = 256;
        /// From memory it has so many columns at most, so that it fits L2 beside the next one.
        const COLUMNS_FROM_MEMORY: usize = 128;
        let side = self.grouping.micro_tile().columns;
        if self.target.level == Level::Memory {
            return self.schedule(WalkOrder::Straight, Rectangle::new(32, COLUMNS_FROM_MEMORY / side));
        }
        let columns = if self.target.follows_b() { CACHED.columns.min(CACHED_COLUMNS / side) } else { CACHED.columns };
        self.schedule(WalkOrder::Diagonal, Rectangle { columns, ..CACHED })
    }

    /// That one, and then one for each choice that it makes.
    #[inline] // Only a program that searches pays for compiling it.
    pub fn candidates(&self) -> Vec<PanelSchedule> {
        let best = self.best();
        let without_lag = best.walk.map(|walk| TileWalk { lag: Pair::default(), ..walk });
        let mut found = vec![best.clone()];
        let others = [
            PanelSchedule { prefetch: if best.prefetch == 0 { 2 } else { 0 }, ..best.clone() },
            PanelSchedule { walk: without_lag, prefetch: 2, ..best.clone() },
            self.schedule(WalkOrder::Diagonal, Rectangle::new(4, 16)),
            self.schedule(WalkOrder::Diagonal, Rectangle::new(32, 32)),
            self.schedule(WalkOrder::Straight, Rectangle::new(8, 4)),
            PanelSchedule { threaded: best.threaded != is_threading_in_doubt(self.grouping.problem), ..best },
        ];
        for other in others {
            if !found.contains(&other) {
                found.push(other);
            }
        }
        found
    }
}
