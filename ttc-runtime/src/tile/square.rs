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

use super::Moves;
use crate::simd::{Job, Lanes, Simd, copied_rarely};
use ttc_plan::{LANE, LINE};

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
struct Tile<'a> {
    from: *const u8,
    end: *const u8,
    columns: &'a [isize],
    to: *mut u8,
    rows: &'a [isize],
    cell: usize,
}

impl<const E: usize, const PADDED: bool> Square<E, PADDED> {
    /// Column `k` of the tile, or zeros if it has no such column.
    #[inline(always)]
    unsafe fn load<S: Simd, const FULL: bool>(tile: &Tile<'_>, k: usize) -> S::Line {
        // SAFETY: the tile's cells are readable, and so is what lies before `end`.
        unsafe {
            if !FULL && k >= tile.columns.len() {
                return S::zero();
            }
            let (from, bytes) = (tile.from.offset(*tile.columns.get_unchecked(k)), tile.rows.len() * tile.cell);
            if PADDED {
                let copy;
                let from = if from.wrapping_add(LINE) <= tile.end {
                    from
                } else {
                    copy = copied_rarely(from, bytes);
                    copy.as_ptr()
                };
                S::spread(from, E * tile.cell, &PADDING[tile.cell % LANE][0])
            } else if FULL {
                S::load(from)
            } else {
                S::load_some(from, bytes, tile.end)
            }
        }
    }

    #[inline(always)]
    unsafe fn transpose<S: Simd, const FULL: bool>(tile: &Tile<'_>) {
        // SAFETY: only the tile's own rows and columns are indexed, and each row is writable for
        // its cells, or for a line if they are padded.
        unsafe {
            let mut grid = [[S::zero(); E]; 4];
            for k in 0..E {
                [grid[0][k], grid[1][k], grid[2][k], grid[3][k]] = S::transpose_lanes([
                    Self::load::<S, FULL>(tile, k),
                    Self::load::<S, FULL>(tile, k + E),
                    Self::load::<S, FULL>(tile, k + 2 * E),
                    Self::load::<S, FULL>(tile, k + 3 * E),
                ]);
            }
            for lane in 0..4 {
                let lines = transpose_in_lanes(grid[lane]);
                for k in 0..E {
                    if !FULL && lane * E + k >= tile.rows.len() {
                        return;
                    }
                    let to = tile.to.offset(*tile.rows.get_unchecked(lane * E + k));
                    if PADDED {
                        S::pack(to, lines[k], E * tile.cell, &PADDING[tile.cell % LANE][1]);
                    } else if FULL || (!S::MASKS && tile.columns.len() == 4 * E) {
                        S::store(to, lines[k]);
                    } else {
                        S::store_exact(to, lines[k], tile.columns.len() * tile.cell);
                    }
                }
            }
        }
    }
}

impl<const E: usize, const PADDED: bool> Job for Square<E, PADDED> {
    type Args<'a> = Moves<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(moves: &Moves<'_>) {
        let (side, cell) = (4 * E, if PADDED { moves.geometry.cell.0 } else { LANE / E });
        let Moves { from, end, to, rows, columns, .. } = *moves;
        // Without masks, a ragged edge is cheaper as a whole tile that overlaps its neighbour.
        let piece = |start: usize, len: usize| match len - start {
            left if left >= side => start..start + side,
            left if !S::MASKS && len >= side && 4 * left > side => len - side..len,
            _ => start..len,
        };
        let mut row = 0;
        while row < rows.len() {
            let (some_rows, mut column) = (piece(row, rows.len()), 0);
            while column < columns.len() {
                let some_columns = piece(column, columns.len());
                let tile = Tile {
                    from: from.wrapping_add(some_rows.start * cell),
                    to: to.wrapping_add(some_columns.start * cell),
                    rows: &rows[some_rows.clone()],
                    columns: &columns[some_columns],
                    end,
                    cell,
                };
                // SAFETY: the tile is part of `moves`, whose rows are `cell` apart in A.
                unsafe {
                    if !PADDED && tile.rows.len() == side && tile.columns.len() == side {
                        Self::transpose::<S, true>(&tile);
                    } else {
                        Self::transpose::<S, false>(&tile);
                    }
                }
                column += side;
            }
            row += side;
        }
    }
}
