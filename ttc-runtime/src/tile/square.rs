//! The square micro-tile: an in-register transposition, a cache line each way.
//!
//! With `E` cells in a lane, the tile is a 4×4 grid of `E`×`E` squares. One step transposes the
//! grid, and the next transposes within each square. With 8-byte cells:
//!
//! ```text
//!   a0 a1|a2 a3|..      a0 a1|c0 c1|..      a0 b0|c0 d0|..
//!   b0 b1|b2 b3|..  ->  b0 b1|d0 d1|..  ->  a1 b1|c1 d1|..
//!   c0 c1|c2 c3|..      a2 a3|c2 c3|..      a2 b2|c2 d2|..
//!   d0 d1|d2 d3|..      b2 b3|d2 d3|..      a3 b3|c3 d3|..
//! ```
//!
//! A cell whose size is no power of two, such as an RGB pixel, is padded to one on the way in and
//! packed again on the way out.

#![expect(clippy::needless_range_loop, reason = "loops with constant bounds unroll, and keep the lines in registers")]

use super::Moves;
use crate::ahead::Ahead;
use crate::simd::{Job, Lanes, Simd, copied_rarely};
use crate::write::to_line;
use ttc_plan::{LANE, LINE};

/// Columns this far apart fall into at most two sets of L1.
const CROWDED_STRIDE: isize = 2048;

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

/// Transposes the `E`×`E` square in each lane, by log2(`E`) perfect shuffles.
///
/// # Safety
/// The CPU has `L`'s instruction set.
#[inline(always)]
pub unsafe fn transpose_in_lanes<L: Lanes, const E: usize>(mut lines: [L; E]) -> [L; E] {
    for _ in 0..E.ilog2() {
        let old = lines;
        for k in 0..E / 2 {
            // SAFETY: the caller vouches for the instruction set.
            (lines[2 * k], lines[2 * k + 1]) = unsafe { old[k].zip(old[k + E / 2], LANE / E) };
        }
    }
    lines
}

/// The tile with `E` cells in a lane.
pub struct Square<const E: usize, const PADDED: bool>;

/// One micro-tile of [`Moves`], with up to `4 * E` rows and columns.
#[derive(Clone, Copy)]
struct Tile<'a> {
    from: *const u8,
    end: *const u8,
    columns: &'a [isize],
    to: *mut u8,
    rows: &'a [isize],
    cell: usize,
    stream: bool,
}

impl<const E: usize, const PADDED: bool> Square<E, PADDED> {
    /// Column `k` of the tile, or zeros if it has no such column.
    #[inline(always)]
    unsafe fn load<S: Simd, const ROWS: bool, const COLUMNS: bool>(tile: &Tile<'_>, k: usize) -> S::Line {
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
    #[inline(always)]
    unsafe fn store<S: Simd, const COLUMNS: bool>(tile: &Tile<'_>, first: usize, count: usize, lines: [S::Line; E]) {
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
            } else if tile.stream {
                each!(|to, line| S::stream(to, line));
            } else {
                each!(|to, line| S::store(to, line));
            }
        }
    }

    /// The tile, from whole lines of A. `ROWS` and `COLUMNS` say that it is known to have all of them.
    #[inline(always)]
    unsafe fn by_lines<S: Simd, const ROWS: bool, const COLUMNS: bool>(tile: &Tile<'_>) {
        // SAFETY: only the tile's own rows and columns are indexed.
        unsafe {
            let mut grid = [[S::zero(); E]; 4];
            for k in 0..E {
                [grid[0][k], grid[1][k], grid[2][k], grid[3][k]] = S::transpose_lanes([
                    Self::load::<S, ROWS, COLUMNS>(tile, k),
                    Self::load::<S, ROWS, COLUMNS>(tile, k + E),
                    Self::load::<S, ROWS, COLUMNS>(tile, k + 2 * E),
                    Self::load::<S, ROWS, COLUMNS>(tile, k + 3 * E),
                ]);
            }
            for lane in 0..4 {
                let count = if ROWS { E } else { tile.rows.len() - lane * E };
                Self::store::<S, COLUMNS>(tile, lane * E, count, transpose_in_lanes(grid[lane]));
                if !ROWS && count <= E {
                    return;
                }
            }
        }
    }

    /// The tile, `E` rows at a time, with the loads doing the first step. That
    /// costs less when there are few rows. The last rows overlap the ones before.
    ///
    /// # Safety
    /// A lane is readable in each column.
    #[inline(always)]
    unsafe fn by_lanes<S: Simd, const COLUMNS: bool>(tile: &Tile<'_>) {
        let (len, mut first) = (tile.rows.len(), 0);
        while first < len {
            first = first.min(len.saturating_sub(E));
            // SAFETY: the lanes are the tile's cells, or are the first in their columns.
            unsafe {
                let column = |k: usize| {
                    let k = if COLUMNS { k } else { k.min(tile.columns.len() - 1) };
                    tile.from.wrapping_add(first * tile.cell).wrapping_offset(*tile.columns.get_unchecked(k))
                };
                let mut lines = [S::zero(); E];
                for k in 0..E {
                    lines[k] = S::load_lanes([column(k), column(k + E), column(k + 2 * E), column(k + 3 * E)]);
                }
                Self::store::<S, COLUMNS>(tile, first, len, transpose_in_lanes(lines));
            }
            first += E;
        }
    }

    /// The tile, in the cheaper way.
    #[inline(always)]
    unsafe fn one<S: Simd, const ROWS: bool, const COLUMNS: bool>(tile: &Tile<'_>) {
        let rows = tile.rows.len();
        let readable = |&column: &isize| tile.from.wrapping_offset(column).wrapping_add(LANE) <= tile.end;
        // SAFETY: a lane is either the tile's own cells, or has been found readable.
        unsafe {
            if !PADDED && !ROWS && (rows <= 2 * E || !S::MASKS) && (rows >= E || tile.columns.iter().all(readable)) {
                Self::by_lanes::<S, COLUMNS>(tile);
            } else {
                Self::by_lines::<S, ROWS, COLUMNS>(tile);
            }
        }
    }

    /// Cuts `all`, which may have any number of columns, into micro-tiles.
    #[inline(always)]
    unsafe fn along<S: Simd, const ROWS: bool>(all: Tile<'_>, [a, b]: [Ahead<'_>; 2], first: bool) {
        let (side, len, cell) = (4 * E, all.columns.len(), all.cell);
        // A ragged edge is cheaper as a whole tile that overlaps its neighbour.
        let overlap = !S::MASKS && !PADDED && !all.stream && len >= side;
        let mut column = 0;
        while column < len {
            // A run that is not aligned has its first line from the tile before, if there is one.
            let (a, rows) = (a.skip(column, 0), if ROWS { side } else { all.rows.len() });
            if !a.offsets.is_empty() {
                if first {
                    a.lines(side, 0);
                }
                a.lines(side, rows * cell - 1);
                b.lines(rows, (column + side) * cell - 1);
            }
            // SAFETY: each tile has some of the columns, and streams only from a multiple of a line.
            unsafe {
                if column + side <= len || overlap {
                    column = column.min(len - side);
                    let columns = all.columns.get_unchecked(column..column + side);
                    Self::one::<S, ROWS, true>(&Tile { to: all.to.wrapping_add(column * cell), columns, ..all });
                } else {
                    let columns = all.columns.get_unchecked(column..);
                    Self::one::<S, ROWS, false>(&Tile { to: all.to.wrapping_add(column * cell), columns, ..all });
                }
            }
            column += side;
        }
    }
}

impl<const E: usize, const PADDED: bool> Job for Square<E, PADDED> {
    type Args<'a> = Moves<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(moves: &Moves<'_>) {
        let (side, cell) = (4 * E, if PADDED { moves.geometry.cell.0 } else { LANE / E });
        let Moves { mut from, end, to, mut rows, columns, stream, ahead: [mut a, mut b], .. } = *moves;
        let mut first = !moves.begun;
        // Columns that share a set of L1 evict each other before the next tile has read the rest of
        // their lines. A short first tile puts the others on whole lines.
        let crowded = matches!(columns, [x, y, ..] if (y - x) % CROWDED_STRIDE == 0);
        let head = if !PADDED && crowded && rows.len() >= 3 * side { to_line(from) / cell } else { 0 };
        let mut count = if head > 0 { head } else { side };
        while !rows.is_empty() {
            let (some, rest) = rows.split_at(count.min(rows.len()));
            let all = Tile { from, end, columns, to, rows: some, cell, stream };
            // SAFETY: the tiles are part of `moves`, whose rows are `cell` apart in A.
            unsafe {
                if some.len() == side {
                    Self::along::<S, true>(all, [a, b], first)
                } else {
                    Self::along::<S, false>(all, [a, b], first)
                }
            }
            (a, b) = (a.skip(0, (count * cell) as isize), b.skip(count, 0));
            (from, rows, first, count) = (from.wrapping_add(count * cell), rest, false, side);
        }
    }
}
