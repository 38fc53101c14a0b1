//! Cuts a rectangle into bands of rows, and those into square micro-tiles.

use super::panel_cells::PanelCells;
use super::square::{MicroTile, Square};
use crate::arithmetic::{LineArithmetic, Move, Uniform};
use crate::machine::simd::prefetches::Prefetches;
use crate::machine::simd::{Job, Simd};
use std::marker::PhantomData;
use ttc_plan::{Crowding, LANE, Pair, Stores};

/// Up to one micro-tile's rows, with all their columns.
#[derive(Clone, Copy)]
struct Band<'a, F, const E: usize, const PADDED: bool> {
    all: MicroTile<'a, F>,
    /// The same band of the next panel, for prefetching.
    next: Pair<Prefetches<'a>>,
    /// Whether it has to prefetch that band's first lines in A. Otherwise the band above it has.
    first: bool,
    crowding: Crowding,
}

impl<'a, F: LineArithmetic, const E: usize, const PADDED: bool> Band<'a, F, E, PADDED> {
    #[inline(always)]
    fn cut(moves: &PanelCells<'a>, arithmetic: F) -> impl Iterator<Item = Self> {
        let (side, cell) = (4 * E, if PADDED { moves.geometry.cell.a } else { LANE / E });
        let PanelCells { from, end, to, rows, columns, stream, next_a, next_b, begun, .. } = *moves;
        rows.chunks(side).enumerate().map(move |(k, rows)| {
            let down = k * side * cell;
            let all = MicroTile { from: from.wrapping_add(down), end, columns, to, rows, cell, stream, arithmetic };
            let next = Pair { a: next_a.skip(0, down as isize), b: next_b.skip(k * side, 0) };
            Self { all, next, first: k == 0 && !begun, crowding: moves.geometry.crowding }
        })
    }

    /// What the micro-tile at `column` should prefetch, if anything: the lines that hold the last bytes of the same
    /// micro-tile in the next panel. Its first bytes share a line with the micro-tile before, or are prefetched here.
    #[inline(always)]
    fn prefetches(&self, column: usize, rows: usize) -> Option<Pair<Prefetches<'a>>> {
        let Self { all, next: Pair { a, b }, first, .. } = *self;
        if a.offsets.is_empty() {
            return None;
        }
        let (a, last) = (a.skip(column, 0), |cells: usize| (cells * all.cell - 1) as isize);
        if first {
            a.lines(4 * E, 0);
        }
        Some(Pair { a: a.skip(0, last(rows)), b: b.skip(0, last(column + 4 * E)) })
    }

    /// Moves the whole micro-tile at `column`, by lanes.
    ///
    /// # Safety
    /// The band has that tile.
    #[inline(always)]
    unsafe fn spread<S: Simd>(&self, column: usize) {
        #[expect(clippy::manual_map, reason = "a closure might not be inlined, and the loops would lose their bounds")]
        let next = match self.prefetches(column, 4 * E) {
            Some(Pair { a, b }) => Some(Pair { a: a.whole(4 * E), b: b.whole(4 * E) }),
            None => None,
        };
        // SAFETY: `run` and `Fused` call this only where `4 * E` columns are left, in a band of `4 * E` rows.
        unsafe { Square::<E, PADDED>::spread::<S>(&self.tile(column, 4 * E), next, self.crowding.skew) }
    }

    /// The micro-tile of `count` columns from `column` on.
    ///
    /// # Safety
    /// The band has these columns.
    #[inline(always)]
    unsafe fn tile(&self, column: usize, count: usize) -> MicroTile<'a, F> {
        // SAFETY: the loops in `run` and `Fused` keep `column + count` within the band's columns.
        let columns = unsafe { self.all.columns.get_unchecked(column..column + count) };
        MicroTile { to: self.all.to.wrapping_add(column * self.all.cell), columns, ..self.all }
    }
}

impl<const E: usize, const PADDED: bool> Band<'_, Move, E, PADDED> {
    /// Moves the band. `ROWS` says that it has all of them.
    ///
    /// # Safety
    /// The CPU has `S`, the band is cut from a [`PanelCells`] that meets its contract, and with `ROWS` it has `4 * E` rows.
    #[inline(always)]
    unsafe fn run<S: Simd, const ROWS: bool>(&self) {
        let side = 4 * E;
        let len = self.all.columns.len();
        let mut column = 0;
        // A ragged edge is cheaper as a whole tile that overlaps its neighbour.
        let overlap = !S::MASKS && !PADDED && !self.all.stream && len >= side;
        // Where a line takes several registers, lanes suit a tile that far outgrows them, or that
        // prefetches.
        if ROWS && !S::MASKS && !PADDED && !self.crowding.by_lines && (E >= 4 || !self.next.a.offsets.is_empty()) {
            while column + side <= len || (overlap && column < len) {
                // SAFETY: the tile has all its rows and columns, and streams only from a multiple of a line.
                unsafe { self.spread::<S>(column.min(len - side)) };
                column += side;
            }
        }
        while column < len {
            let rows = if ROWS { side } else { self.all.rows.len() };
            if let Some(Pair { a, b }) = self.prefetches(column, rows) {
                a.lines(side, 0);
                b.lines(rows, 0);
            }
            // SAFETY: each tile has some of the columns, and streams only from a multiple of a line.
            unsafe {
                if column + side <= len || overlap {
                    column = column.min(len - side);
                    Square::<E, PADDED>::one::<S, ROWS, true>(&self.tile(column, side));
                } else {
                    Square::<E, PADDED>::one::<S, ROWS, false>(&self.tile(column, len - column));
                }
            }
            column += side;
        }
    }
}

impl<const E: usize, const PADDED: bool> Job for Square<E, PADDED> {
    type Args<'a> = PanelCells<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(moves: &PanelCells<'_>) {
        for band in Band::<Move, E, PADDED>::cut(moves, Move) {
            // SAFETY: the band is part of `moves`, whose rows are a cell apart in A.
            unsafe { if band.all.rows.len() == 4 * E { band.run::<S, true>() } else { band.run::<S, false>() } }
        }
    }
}

/// The square tile with the arithmetic `F` on the way to B. A cell is one element, and the
/// rectangle a whole number of tiles each way, since an update cannot overlap its neighbour.
pub struct Fused<const E: usize, F>(PhantomData<F>);

impl<const E: usize, F: Uniform> Job for Fused<E, F> {
    type Args<'a> = PanelCells<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(moves: &PanelCells<'_>) {
        if const { !S::ISA.fuses(F::SIZES) } {
            unreachable!("the tile was selected for this instruction set");
        }
        for band in Band::<F, E, false>::cut(moves, F::new(moves.scalars)) {
            // Rows that are not aligned have a line more than they have tiles.
            if moves.geometry.stores == Stores::Direct {
                band.next.b.lines(4 * E, 0);
            }
            for column in (0..moves.columns.len()).step_by(4 * E) {
                // SAFETY: `Turn::fused` has rounded the rectangle down to whole micro-tiles.
                unsafe { band.spread::<S>(column) };
            }
        }
    }
}
