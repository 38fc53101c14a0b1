//! The steps of a walk. Each moves one micro-tile's worth of lines, group by group.
//!
//! A set of L1 cannot hold all of a micro-tile's lines of narrow cells. With a *lag*, each group of them belongs to another
//! micro-tile, and so to another set. The lines then wait in a ring. With `lag=1x2`, step `k` does this:
//!
//! ```text
//!   group                         0       1       2       3
//!   columns, from A to the ring   k       k + 1   k + 2   k + 3
//!   rows, from the ring to B      k       k - 2   k - 4   k - 6
//! ```
//!
//! Cells of 4 bytes or more need no lag in A, and their rows are then made straight from A. With a lag in B alone, as in
//! `lag=0x4`, only the second group's finished rows wait in the ring.

use super::strips::Strip;
use super::tile::Tile;
use crate::machine::cpu::Cpu;
use crate::machine::simd::{Entry, Job, Simd, prefetch};
use std::mem::MaybeUninit;
use ttc_plan::{LANE, LINE, MAX_LAG, MAX_WALK_PREFETCH, Offsets, TileWalk, WalkGeometry, WalkOrder};

/// The next macro-tile's part of A: so many lines from each of these places.
#[derive(Clone, Copy)]
pub(super) struct Ahead<'a> {
    pub base: *const u8,
    pub offsets: &'a [isize],
    pub lines: usize,
    /// The lines of the first place that have been prefetched.
    pub done: usize,
}

/// One macro-tile, with at least one strip each way.
///
/// The contract: the strips' cells are readable in A and writable in B, and each strip has an offset for each of its cells.
/// The ring has room for the lag's micro-tiles. With `stream`, each strip of columns that does not wrap is a line of B.
#[derive(Clone, Copy)]
pub(super) struct Route<'a> {
    pub a: *const u8,
    pub b: *mut u8,
    pub rows: &'a [Strip],
    pub columns: &'a [Strip],
    /// The bytes that a strip goes back by where it wraps, in A and in B.
    pub wraps: Offsets,
    pub walk: WalkGeometry,
    /// A bit for each strip of rows at which a diagonal skips a column.
    pub skips: u64,
    /// How many steps ahead each micro-tile's lines of A are prefetched; 0 is off.
    pub distance: usize,
    pub ahead: Ahead<'a>,
    pub stream: bool,
    pub ring: *mut u8,
}

/// Lists a macro-tile's micro-tiles.
#[derive(Default)]
struct Cursor {
    row: usize,
    column: usize,
    /// The column at which the current diagonal has started.
    diagonal: usize,
    /// The micro-tile's place in the ring.
    slot: usize,
}

#[inline(always)]
fn after(number: usize, count: usize) -> usize {
    if number + 1 == count { 0 } else { number + 1 }
}

impl Cursor {
    #[inline(always)]
    fn next<const E: usize>(&mut self, route: &Route<'_>) -> Tile<E> {
        // SAFETY: `after` keeps below the numbers of strips, and a route has at least one each way.
        let (rows, columns) = unsafe { (route.rows.get_unchecked(self.row), route.columns.get_unchecked(self.column)) };
        let tile = Tile::new(route.a, route.b, rows, columns, route.ring.wrapping_add(self.slot * 4 * E * LINE));
        self.slot = after(self.slot, route.walk.fields.slots(LANE / E));
        self.column = after(self.column, route.columns.len());
        if route.walk.fields.order == WalkOrder::Straight {
            self.row = if self.column == 0 { after(self.row, route.rows.len()) } else { self.row };
        } else if self.row + 1 < route.rows.len() {
            self.row += 1;
            if route.skips >> (self.row % 64) & 1 == 1 {
                self.column = after(self.column, route.columns.len());
            }
        } else {
            self.row = 0;
            self.diagonal = after(self.diagonal, route.columns.len());
            self.column = self.diagonal;
        }
        tile
    }
}

impl Ahead<'_> {
    pub const NONE: Self = Self { base: std::ptr::null(), offsets: &[], lines: 0, done: 0 };

    /// Prefetches the next lines in A's order.
    #[inline(always)]
    fn take(&mut self, count: usize) {
        let mut left = count;
        while let [offset, rest @ ..] = self.offsets
            && left > 0
        {
            prefetch(self.base.wrapping_offset(*offset).wrapping_add(self.done * LINE));
            left -= 1;
            self.done += 1;
            if self.done >= self.lines {
                self.done = 0;
                self.offsets = rest;
            }
        }
    }
}

/// The job, for `E` cells in a lane and `G` in 4 bytes. Narrower cells always go through the ring, and wider ones never.
pub(super) struct Steps<const E: usize, const G: usize>;

/// The micro-tiles that a walk remembers: from the one that it prefetches, back to the last that it has not finished.
const TRAIL: usize = (MAX_WALK_PREFETCH + 6 * MAX_LAG + 1).next_power_of_two();

impl<const E: usize, const G: usize> Steps<E, G> {
    /// # Safety
    /// The CPU has `S`, and the route meets its contract.
    #[inline(always)]
    unsafe fn through_the_ring<S: Simd>(route: &Route<'_>) {
        let lag = route.walk.fields.lag;
        let count = route.rows.len() * route.columns.len();
        let prefetched = if route.distance > 0 { count } else { 0 };
        let groups = const { TileWalk::groups(LANE / E) };
        let quarters = |group: usize| group * 4 / groups..(group + 1) * 4 / groups;
        let lead = route.distance + (groups - 1) * lag.a;
        let mut cursor = Cursor::default();
        let mut trail = [MaybeUninit::<Tile<E>>::uninit(); TRAIL];
        let mut ahead = route.ahead;
        for step in 0..lead + count + (groups - 1) * lag.b {
            let newest = *trail[step % TRAIL].write(cursor.next(route));
            // SAFETY: each number is at most the step, and the trail is long enough to still have its micro-tile. That one's
            // columns are all held before its first rows are made, and its slot is not taken again until its last are.
            unsafe {
                for group in 0..groups {
                    if step < prefetched {
                        newest.prefetch(quarters(group));
                    }
                    let number = (step + group * lag.a).wrapping_sub(lead);
                    if number < count {
                        trail[number % TRAIL].assume_init().hold::<S, G>(quarters(group), route.wraps);
                    }
                }
                for group in 0..groups {
                    let number = step.wrapping_sub(lead + group * lag.b);
                    if number < count {
                        let tile = trail[number % TRAIL].assume_init();
                        for quarter in quarters(group) {
                            ahead.take(E);
                            tile.make_from_the_ring::<S, G>(quarter, route.wraps, route.stream);
                        }
                    }
                }
            }
        }
    }

    /// Without a lag in A, the columns need no ring. Only the finished rows of the second group wait there.
    ///
    /// # Safety
    /// The CPU has `S`, the route meets its contract, and a micro-tile has at most two groups.
    #[inline(always)]
    unsafe fn from_a<S: Simd>(route: &Route<'_>) {
        let lag = if G == 1 { route.walk.fields.lag.b } else { 0 };
        let count = route.rows.len() * route.columns.len();
        let prefetched = if route.distance > 0 { count } else { 0 };
        let mut cursor = Cursor::default();
        let mut trail = [MaybeUninit::<Tile<E>>::uninit(); TRAIL];
        let mut ahead = route.ahead;
        for step in 0..route.distance + count + lag {
            let newest = *trail[step % TRAIL].write(cursor.next(route));
            // SAFETY: each number is at most the step, and the trail is long enough to still have its micro-tile. That one's
            // slot is not taken again until its rows have left the ring.
            unsafe {
                if step < prefetched {
                    newest.prefetch(0..4);
                }
                let number = step.wrapping_sub(route.distance);
                if number < count {
                    ahead.take(4 * E);
                    Self::make::<S>(route, trail[number % TRAIL].assume_init(), lag > 0);
                }
                let number = number.wrapping_sub(lag);
                if lag > 0 && number < count {
                    let tile = trail[number % TRAIL].assume_init();
                    for quarter in 2..4 {
                        tile.store::<S, E>(quarter * E, tile.held_rows::<S>(quarter), route.wraps, route.stream);
                    }
                }
            }
        }
    }

    /// Makes a micro-tile's rows from A. With `lags`, the last two quarters go to the ring, and not to B.
    ///
    /// # Safety
    /// The CPU has `S`, and the micro-tile is of this route, which meets its contract.
    #[inline(always)]
    unsafe fn make<S: Simd>(route: &Route<'_>, tile: Tile<E>, lags: bool) {
        // SAFETY: this is the function's contract.
        unsafe {
            // Whole lines suit a micro-tile that fits the registers.
            if (E <= 2 || S::MASKS) && !tile.wraps_in_a() {
                let [first, second, third, fourth] = tile.rows_from_lines::<S>();
                Self::put::<S>(route, tile, 0, first, lags);
                Self::put::<S>(route, tile, 1, second, lags);
                Self::put::<S>(route, tile, 2, third, lags);
                Self::put::<S>(route, tile, 3, fourth, lags);
            } else {
                for quarter in 0..4 {
                    Self::put::<S>(route, tile, quarter, tile.rows_from_lanes::<S>(quarter, route.wraps), lags);
                }
            }
        }
    }

    /// # Safety
    /// As for [`make`](Self::make), and the quarter is below 4.
    #[inline(always)]
    unsafe fn put<S: Simd>(route: &Route<'_>, tile: Tile<E>, quarter: usize, lines: [S::Line; E], lags: bool) {
        // SAFETY: this is the function's contract.
        unsafe {
            if lags && quarter >= 2 {
                tile.hold_rows::<S>(quarter, lines);
            } else {
                tile.store::<S, E>(quarter * E, lines, route.wraps, route.stream);
            }
        }
    }
}

impl<const E: usize, const G: usize> Job for Steps<E, G> {
    type Args<'a> = Route<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(route: &Route<'_>) {
        let route = &{ *route };
        let needs_ring = route.walk.fields.lag.a > 0 || (route.walk.is_crowded && !S::MASKS);
        // SAFETY: the arguments are passed on as they came.
        unsafe {
            if G > 1 || (G == 1 && needs_ring) { Self::through_the_ring::<S>(route) } else { Self::from_a::<S>(route) }
        }
    }
}

/// The job for cells of this size, which is a power of two up to a lane.
pub(super) fn select(cpu: Cpu, cell: usize) -> Entry<Steps<1, 0>> {
    match cell {
        1 => cpu.entry::<Steps<16, 4>>(),
        2 => cpu.entry::<Steps<8, 2>>(),
        4 => cpu.entry::<Steps<4, 1>>(),
        8 => cpu.entry::<Steps<2, 0>>(),
        16 => cpu.entry::<Steps<1, 0>>(),
        _ => unreachable!("`PanelSchedule::lower` gives no other cell a walk"),
    }
}
