//! The square micro-tile: an in-register transposition, a cache line each way.
//!
//! A cell whose size is no power of two, such as an RGB pixel, is padded to one on the way in and
//! packed again on the way out.
//!
//! The direct engine has a square of its own, which is a lane each way. On `f32` matrices of 4 and of 100 MB, panels of these
//! whole lines are 1.2 and 1.9 times as fast as that engine (Zen 3).

#![expect(clippy::needless_range_loop, reason = "loops with constant bounds unroll, and keep the lines in registers")]

use crate::arithmetic::{LineArithmetic, Move};
use crate::machine::simd::prefetches::Prefetches;
use crate::machine::simd::{Simd, copied_rarely, summed};
use crate::micro_kernels::squares::{transpose_from_lanes, transpose_grid, transpose_in_lanes};
use ttc_plan::{LANE, LINE, Pair};

/// For each cell size, the indices that pad a line's cells, and the ones that pack them.
static PADDING: [[[u8; LINE]; 2]; LANE] = {
    let (mut table, mut n) = ([[[0; LINE]; 2]; LANE], LINE);
    while n < LANE * LINE {
        let (cell, k) = (n / LINE, n % LINE);
        let padded = cell.next_power_of_two();
        table[cell][0][k] = (k / padded * cell + k % padded) as u8;
        table[cell][1][k] = (k / cell * padded + k % cell) as u8;
        n += 1;
    }
    table
};

/// The tile with `E` cells in a lane.
pub struct Square<const E: usize, const PADDED: bool>;

/// A part of [`PanelCells`](super::PanelCells), with up to `4 * E` rows. A micro-tile has up to as many columns.
///
/// The contract is that of `PanelCells`. Where a method has the parameter `ROWS` or `COLUMNS` and that is true, there are all
/// `4 * E` of those.
#[derive(Clone, Copy)]
pub(super) struct MicroTile<'a, F> {
    pub from: *const u8,
    pub end: *const u8,
    pub columns: &'a [isize],
    pub to: *mut u8,
    pub rows: &'a [isize],
    pub cell: usize,
    pub stream: bool,
    /// Anything but a move needs all the columns.
    pub arithmetic: F,
}

impl<const E: usize, const PADDED: bool> Square<E, PADDED> {
    /// Column `k` of the tile, or zeros if it has no such column.
    ///
    /// # Safety
    /// The CPU has `S`, and `tile` meets its contract. `k` is below `4 * E`.
    #[inline(always)]
    unsafe fn load<S: Simd, const ROWS: bool, const COLUMNS: bool>(
        tile: &MicroTile<'_, impl LineArithmetic>,
        k: usize,
    ) -> S::Line {
        // SAFETY: the tile's cells are readable, and so is what lies before `end`.
        unsafe {
            if !COLUMNS && k >= tile.columns.len() {
                return S::zero();
            }
            let (from, bytes) =
                (tile.from.wrapping_offset(*tile.columns.get_unchecked(k)), tile.rows.len() * tile.cell);
            if PADDED {
                let copy;
                let from = if from.wrapping_add(LINE) <= tile.end {
                    from
                } else {
                    copy = copied_rarely(from, bytes);
                    copy.as_ptr()
                };
                S::spread(from, E * tile.cell, &PADDING[tile.cell % LANE][0])
            } else if ROWS {
                S::load(from)
            } else {
                S::load_some(from, bytes, tile.end)
            }
        }
    }

    /// Stores the first `count` of `lines`, as the rows from `first` on.
    ///
    /// # Safety
    /// The CPU has `S`, and `tile` meets its contract. It has the rows that are stored.
    #[inline(always)]
    unsafe fn store<S: Simd, F: LineArithmetic, const COLUMNS: bool>(
        tile: &MicroTile<'_, F>,
        first: usize,
        count: usize,
        lines: [S::Line; E],
    ) {
        macro_rules! each {
            (|$to:ident, $line:ident| $store:expr) => {
                for k in 0..E {
                    if k < count {
                        let ($to, $line) = (tile.to.wrapping_offset(*tile.rows.get_unchecked(first + k)), lines[k]);
                        $store;
                    }
                }
            };
        }
        // SAFETY: the rows are the tile's own, and each is writable for its cells, or for a line
        // if they are padded.
        unsafe {
            if PADDED {
                each!(|to, line| S::pack(to, line, E * tile.cell, &PADDING[tile.cell % LANE][1]));
            } else if !COLUMNS {
                each!(|to, line| S::store_exact(to, line, tile.columns.len() * tile.cell));
            } else if F::UPDATE {
                each!(|to, line| S::store(to, tile.arithmetic.apply::<S>([line; 4], S::load(to), to)));
            } else if tile.stream {
                each!(|to, line| S::stream(to, tile.arithmetic.apply::<S>([line; 4], line, to)));
            } else {
                each!(|to, line| S::store(to, tile.arithmetic.apply::<S>([line; 4], line, to)));
            }
        }
    }

    /// The tile, from whole lines of A. `ROWS` and `COLUMNS` say that it is known to have all of them.
    ///
    /// # Safety
    /// The CPU has `S`, and `tile` meets its contract.
    #[inline(always)]
    unsafe fn by_lines<S: Simd, const ROWS: bool, const COLUMNS: bool>(tile: &MicroTile<'_, impl LineArithmetic>) {
        // SAFETY: only the tile's own rows and columns are indexed.
        unsafe {
            let mut grid = [[S::zero(); E]; 4];
            transpose_grid::<S, E>(
                &mut grid,
                #[inline(always)]
                |_, k| Self::load::<S, ROWS, COLUMNS>(tile, k),
            );
            for lane in 0..4 {
                let count = if ROWS { E } else { tile.rows.len() - lane * E };
                Self::store::<S, _, COLUMNS>(tile, lane * E, count, transpose_in_lanes(grid[lane]));
                if !ROWS && count <= E {
                    return;
                }
            }
        }
    }

    /// `count` rows from `first` on, with the loads doing the first step.
    ///
    /// # Safety
    /// The CPU has `S`, and `tile` meets its contract. A lane is readable from row `first` on in each column.
    #[inline(always)]
    unsafe fn by_lanes<S: Simd, const COLUMNS: bool>(
        tile: &MicroTile<'_, impl LineArithmetic>,
        first: usize,
        count: usize,
    ) {
        // SAFETY: `spread` has whole columns, and `one` has checked that a lane is readable in each. The rows are the
        // micro-tile's own.
        unsafe {
            let from = summed(tile.from.wrapping_add(first * tile.cell));
            let lines = transpose_from_lanes::<S, E>(
                #[inline(always)]
                |k| {
                    from.wrapping_offset(*tile.columns.get_unchecked(if COLUMNS {
                        k
                    } else {
                        k.min(tile.columns.len() - 1)
                    }))
                },
            );
            Self::store::<S, _, COLUMNS>(tile, first, count, lines);
        }
    }

    /// A whole tile, by lanes, with the prefetches of `next`'s lines spread among them.
    ///
    /// # Safety
    /// The CPU has `S`, and `tile` meets its contract. It has all its rows and columns.
    #[inline(always)]
    pub(super) unsafe fn spread<S: Simd>(
        tile: &MicroTile<'_, impl LineArithmetic>,
        next: Option<Pair<Prefetches<'_>>>,
        skew: usize,
    ) {
        // SAFETY: the tile has all its lanes.
        unsafe {
            // From memory, wide cells are up to 1.3 times as fast if each lane has load instructions of its own (Zen 5).
            if E <= 2 {
                Self::lane::<S>(tile, 0, next, skew);
                Self::lane::<S>(tile, 1, next, skew);
                Self::lane::<S>(tile, 2, next, skew);
                Self::lane::<S>(tile, 3, next, skew);
            } else {
                for lane in 0..4 {
                    Self::lane::<S>(tile, lane, next, skew);
                }
            }
        }
    }

    /// The rows in one lane of a whole tile, after their share of the prefetches.
    ///
    /// # Safety
    /// As for [`spread`](Self::spread), and `lane` is below 4.
    #[inline(always)]
    unsafe fn lane<S: Simd>(
        tile: &MicroTile<'_, impl LineArithmetic>,
        lane: usize,
        next: Option<Pair<Prefetches<'_>>>,
        skew: usize,
    ) {
        if let Some(Pair { a, b }) = next {
            a.skip(0, (lane * skew) as isize).part(lane * E, E);
            b.part(lane * E, E);
        }
        // SAFETY: this is the function's contract.
        unsafe { Self::by_lanes::<S, true>(tile, lane * E, E) };
    }

    /// Any tile. Few rows cost less by lanes; the last ones then overlap the ones before.
    ///
    /// # Safety
    /// The CPU has `S`, and `tile` meets its contract.
    #[inline(always)]
    pub(super) unsafe fn one<S: Simd, const ROWS: bool, const COLUMNS: bool>(tile: &MicroTile<'_, Move>) {
        let (rows, mut first) = (tile.rows.len(), 0);
        let readable = |&column: &isize| tile.from.wrapping_offset(column).wrapping_add(LANE) <= tile.end;
        // SAFETY: a lane is either the tile's own cells, or has been found readable.
        unsafe {
            if PADDED || ROWS || (S::MASKS && rows > 2 * E) || !(rows >= E || tile.columns.iter().all(readable)) {
                return Self::by_lines::<S, ROWS, COLUMNS>(tile);
            }
            while first < rows {
                first = first.min(rows.saturating_sub(E));
                Self::by_lanes::<S, COLUMNS>(tile, first, rows);
                first += E;
            }
        }
    }
}
