//! One micro-tile of a walk, and the moves of its quarters.

#![expect(clippy::needless_range_loop, reason = "loops with constant bounds unroll, and keep the lines in registers")]

use super::strips::Strip;
use crate::machine::simd::{Baseline, Simd, prefetch, summed};
use crate::micro_kernels::squares::{transpose_from_lanes, transpose_grid, transpose_in_lanes, unpacked};
use std::ops::Range;
use ttc_plan::{LANE, LINE, Offsets, Pair};

/// A micro-tile with `E` cells in a lane. A quarter of it is `E` columns, or `E` rows.
///
/// The contract of its methods: the CPU has `S`, its cells are readable in A and writable in B, a quarter is below 4, and
/// `wraps` are the bytes that its strips go back by. With `stream`, a row that does not wrap is a cache line.
#[derive(Clone, Copy)]
pub(super) struct Tile<const E: usize> {
    /// Column `k` starts at `from + columns[k]`.
    from: *const u8,
    columns: *const isize,
    /// Row `k` starts at `to + rows[k]`.
    to: *mut u8,
    rows: *const isize,
    /// The lanes of each column, and of each row, that come before the wrap.
    unwrapped: Pair<u32>,
    /// Its place in the ring, which has a line for each column.
    held: *mut u8,
}

/// The bytes to a lane of a line that wraps after some lanes.
#[inline(always)]
fn to_lane(lane: usize, unwrapped: u32, wrap: isize) -> isize {
    (lane * LANE) as isize - if lane < unwrapped as usize { 0 } else { wrap }
}

impl<const E: usize> Tile<E> {
    #[inline(always)]
    pub fn new(a: *const u8, b: *mut u8, rows: &Strip, columns: &Strip, held: *mut u8) -> Self {
        Self {
            from: summed(a.wrapping_offset(columns.base + rows.start)),
            columns: columns.offsets,
            to: summed(b.wrapping_offset(rows.base + columns.start)).cast_mut(),
            rows: rows.offsets,
            unwrapped: Pair { a: rows.unwrapped, b: columns.unwrapped },
            held,
        }
    }

    #[inline(always)]
    pub fn wraps_in_a(&self) -> bool {
        self.unwrapped.a < 4
    }

    /// # Safety
    /// As for the type.
    #[inline(always)]
    pub unsafe fn prefetch(&self, quarters: Range<usize>) {
        for k in 0..quarters.len() * E {
            // SAFETY: the strip has an offset for each of its `4 * E` cells.
            prefetch(self.from.wrapping_offset(unsafe { *self.columns.add(quarters.start * E + k) }));
        }
    }

    /// Takes some quarters of its columns to the ring, `G` at a time. Those are interleaved into *words* of 4 bytes, so that what
    /// is left to do never overflows the registers.
    ///
    /// # Safety
    /// As for the type. A word has `G` cells, and its place in the ring is writable.
    #[inline(always)]
    pub unsafe fn hold<S: Simd, const G: usize>(self, quarters: Range<usize>, wraps: Offsets) {
        // SAFETY: these are the micro-tile's own lanes.
        unsafe {
            if self.unwrapped.a == 4 {
                return self.hold_lines::<S, G>(
                    quarters,
                    #[inline(always)]
                    |column| S::load(self.from.wrapping_offset(column)),
                );
            }
            let mut lanes = [self.from; 4];
            for lane in 1..4 {
                lanes[lane] = summed(self.from.wrapping_offset(to_lane(lane, self.unwrapped.a, wraps.a)));
            }
            self.hold_lines::<S, G>(
                quarters,
                #[inline(always)]
                |column| transpose_from_lanes::<S, 1>(|lane| lanes[lane].wrapping_offset(column))[0],
            );
        }
    }

    /// # Safety
    /// As for [`hold`](Self::hold). `line` reads the column that has this offset.
    #[inline(always)]
    unsafe fn hold_lines<S: Simd, const G: usize>(&self, quarters: Range<usize>, line: impl Fn(isize) -> S::Line) {
        // SAFETY: the strip has an offset for each column, and the micro-tile's place in the ring has a line for each.
        unsafe {
            for word in 0..4 * quarters.len() {
                let first = quarters.start * E + word * G;
                let mut lines = [S::zero(); G];
                for k in 0..G {
                    lines[k] = line(*self.columns.add(first + k));
                }
                let words = unpacked(lines, LANE / E, G.trailing_zeros());
                for k in 0..G {
                    S::store(self.held.add((first + k) * LINE), words[k]);
                }
            }
        }
    }

    /// Makes a quarter of its rows from the ring, 4 at a time.
    ///
    /// # Safety
    /// As for [`hold`](Self::hold), and all its columns are held.
    #[inline(always)]
    pub unsafe fn make_from_the_ring<S: Simd, const G: usize>(self, quarter: usize, wraps: Offsets, stream: bool) {
        for k in 0..G {
            // SAFETY: its place has a line for each column.
            unsafe {
                let from = summed(self.held.add(k * LINE + quarter * LANE));
                let lines = transpose_from_lanes::<S, 4>(
                    #[inline(always)]
                    |word| from.add(word * G * LINE),
                );
                self.store::<S, 4>(quarter * E + 4 * k, lines, wraps, stream);
            }
        }
    }

    /// A quarter of its rows, from A's lanes.
    ///
    /// # Safety
    /// As for the type.
    #[inline(always)]
    pub unsafe fn rows_from_lanes<S: Simd>(&self, quarter: usize, wraps: Offsets) -> [S::Line; E] {
        let from = summed(self.from.wrapping_offset(to_lane(quarter, self.unwrapped.a, wraps.a)));
        // SAFETY: these are the micro-tile's own lanes.
        unsafe {
            transpose_from_lanes::<S, E>(
                #[inline(always)]
                |column| from.wrapping_offset(*self.columns.add(column)),
            )
        }
    }

    /// All its rows by quarters, from whole lines of A.
    ///
    /// # Safety
    /// As for the type, and it does not wrap in A.
    #[inline(always)]
    pub unsafe fn rows_from_lines<S: Simd>(&self) -> [[S::Line; E]; 4] {
        // SAFETY: these are the micro-tile's own lines.
        unsafe {
            let mut grid = [[S::zero(); E]; 4];
            transpose_grid::<S, E>(
                &mut grid,
                #[inline(always)]
                |_, column| S::load(self.from.wrapping_offset(*self.columns.add(column))),
            );
            for quarter in 0..4 {
                grid[quarter] = transpose_in_lanes(grid[quarter]);
            }
            grid
        }
    }

    /// Lets a quarter of its rows wait in the ring.
    ///
    /// # Safety
    /// As for the type, and its place in the ring is writable.
    #[inline(always)]
    pub unsafe fn hold_rows<S: Simd>(&self, quarter: usize, lines: [S::Line; E]) {
        for k in 0..E {
            // SAFETY: its place has a line for each row.
            unsafe { S::store(self.held.add((quarter * E + k) * LINE), lines[k]) };
        }
    }

    /// # Safety
    /// As for the type, and [`hold_rows`](Self::hold_rows) has written this quarter.
    #[inline(always)]
    pub unsafe fn held_rows<S: Simd>(&self, quarter: usize) -> [S::Line; E] {
        // SAFETY: its place has a line for each row.
        unsafe {
            let mut lines = [S::zero(); E];
            for k in 0..E {
                lines[k] = S::load(self.held.add((quarter * E + k) * LINE));
            }
            lines
        }
    }

    /// Stores its rows from `first` on.
    ///
    /// # Safety
    /// As for the type, and it has these rows.
    #[inline(always)]
    pub unsafe fn store<S: Simd, const N: usize>(
        &self,
        first: usize,
        lines: [S::Line; N],
        wraps: Offsets,
        stream: bool,
    ) {
        // SAFETY: the strip has an offset for each of its cells, and these are the micro-tile's own lanes. Any bits are a lane.
        unsafe {
            if self.unwrapped.b == 4 {
                return self.store_lines::<S, N>(first, lines, stream);
            }
            for k in 0..N {
                let lanes: [Baseline; 4] = std::mem::transmute_copy(&lines[k]);
                let row = summed(self.to.wrapping_offset(*self.rows.add(first + k))).cast_mut();
                for lane in 0..4 {
                    let to = row.wrapping_offset(to_lane(lane, self.unwrapped.b, wraps.b));
                    to.cast::<Baseline>().write_unaligned(lanes[lane]);
                }
            }
        }
    }

    /// # Safety
    /// As for [`store`](Self::store), and its rows do not wrap.
    #[inline(always)]
    unsafe fn store_lines<S: Simd, const N: usize>(&self, first: usize, lines: [S::Line; N], stream: bool) {
        // SAFETY: the strip has an offset for each of its cells, and these are the micro-tile's own lines.
        unsafe {
            let rows = self.rows.add(first);
            if stream {
                for k in 0..N {
                    S::stream(self.to.wrapping_offset(*rows.add(k)), lines[k]);
                }
            } else {
                for k in 0..N {
                    S::store(self.to.wrapping_offset(*rows.add(k)), lines[k]);
                }
            }
        }
    }
}
