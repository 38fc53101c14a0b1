//! Exchanges two macro-tiles of one tensor, and transposes both, one pair of micro-tiles at a time.
//!
//! Each micro-tile is a cache line each way. A pair is copied to the stack, and then each is made from the other's
//! copy. So every line is read once and written once, however crowded the stride is:
//!
//! ```text
//!   tensor    x  y          ->    yᵀ xᵀ         or for an update, alpha * yᵀ + beta * x and alpha * xᵀ + beta * y
//!   stack       \-> x  y  -/
//! ```

use super::square::transpose_in_lanes;
use crate::arithmetic::{Move, Scalars, Scaled, Uniform};
use crate::cpu::Cpu;
use crate::simd::{Entry, Job, Simd, copy_short, prefetch_for_store};
use num_complex::{Complex32, Complex64};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Range;
use ttc_plan::{Dtype, Exchange, LANE, LINE, Visit, Work};

/// Two macro-tiles: these rows and columns of micro-tiles in the matrix at `x`, and their mirror images in the matrix at `y`.
///
/// The contract: both matrices have the plan's side and stride, are initialised and writable, and are either the same
/// or apart. No other thread accesses the two macro-tiles. Each micro-tile has at least one cell.
pub struct Mirrored<'a> {
    pub plan: &'a Exchange,
    pub x: *mut u8,
    pub y: *mut u8,
    /// The cells that the first micro-tile along each side lacks, so that the others start on a cache line.
    pub shift: usize,
    pub rows: Range<usize>,
    pub columns: Range<usize>,
    pub scalars: &'a Scalars,
}

/// The lines of the largest micro-tile.
#[repr(C, align(64))]
struct Held([[u8; LINE]; LINE]);

/// One micro-tile: its first cell, its size, and the place for its copy.
#[derive(Clone, Copy)]
struct Side {
    start: *mut u8,
    rows: usize,
    bytes: usize,
    held: *mut u8,
}

/// The job, for `E` cells in a lane and the arithmetic `F`.
pub struct Exchanges<const E: usize, F>(PhantomData<F>);

impl<const E: usize, F: Uniform> Exchanges<E, F> {
    const CELL: usize = LANE / E;
    const ROWS: usize = 4 * E;

    /// The micro-tile in this row and column of a matrix.
    #[inline(always)]
    fn side(pair: &Mirrored<'_>, matrix: *mut u8, [row, column]: [usize; 2], held: *mut u8) -> Side {
        let boundary = |k: usize| (k * Self::ROWS).saturating_sub(pair.shift).min(pair.plan.side);
        let [rows, columns] = [row, column].map(|k| boundary(k)..boundary(k + 1));
        let start = matrix.wrapping_add(rows.start * pair.plan.stride + columns.start * Self::CELL);
        Side { start, rows: rows.len(), bytes: columns.len() * Self::CELL, held }
    }

    /// Copies a micro-tile to the stack, padded with zeros.
    ///
    /// # Safety
    /// The CPU has `S`, the micro-tile is readable, and `held` is a [`Held`].
    #[inline(always)]
    unsafe fn hold<S: Simd>(side: Side, stride: usize) {
        // SAFETY: only the micro-tile's own rows and bytes are read, and a `Held` has a line for each row.
        unsafe {
            if (side.rows, side.bytes) == (Self::ROWS, LINE) {
                for row in 0..Self::ROWS {
                    S::store(side.held.add(row * LINE), S::load(side.start.add(row * stride)));
                }
                return;
            }
            side.held.write_bytes(0, Self::ROWS * LINE);
            for row in 0..side.rows {
                S::store(side.held.add(row * LINE), S::load_exact(side.start.add(row * stride), side.bytes));
            }
        }
    }

    /// Makes the micro-tile `to` from its partner's copy at `from`. A partial one goes by way of `spare`.
    ///
    /// # Safety
    /// The CPU has `S`, and `to` is writable. Both copies have been filled by [`hold`](Self::hold), and `spare` is a
    /// third [`Held`].
    #[inline(always)]
    unsafe fn make<S: Simd>(arithmetic: F, from: *const u8, to: Side, stride: usize, spare: *mut u8) {
        let whole = (to.rows, to.bytes) == (Self::ROWS, LINE);
        let (start, pitch) = if whole { (to.start, stride) } else { (spare, LINE) };
        // SAFETY: whole lines go only to a whole micro-tile or to `spare`, of which just `to`'s own bytes are passed on.
        unsafe {
            for lane in 0..to.rows.div_ceil(E) {
                let mut lines = [S::zero(); E];
                for (k, line) in lines.iter_mut().enumerate() {
                    let at = from.add(k * LINE + lane * LANE);
                    *line = S::load_lanes([at, at.add(E * LINE), at.add(2 * E * LINE), at.add(3 * E * LINE)]);
                }
                for (k, line) in transpose_in_lanes(lines).into_iter().enumerate() {
                    let (place, old) = (start.add((lane * E + k) * pitch), to.held.add((lane * E + k) * LINE));
                    S::store(place, arithmetic.apply::<S>([line; 4], S::load(old), place));
                }
            }
            for row in 0..if whole { 0 } else { to.rows } {
                copy_short(spare.add(row * LINE), to.start.add(row * stride), to.bytes);
            }
        }
    }
}

/// The micro-tile after this one, if there is one.
#[inline(always)]
fn successor(pair: &Mirrored<'_>, [row, column]: [usize; 2]) -> Option<[usize; 2]> {
    let Mirrored { rows, columns, .. } = pair;
    let right = if column + 1 < columns.end { column + 1 } else { columns.start };
    match pair.plan.visit {
        Visit::Diagonals if row + 1 < rows.end => Some([row + 1, right]),
        Visit::Diagonals => {
            let diagonal = (right - columns.start + rows.len() * (columns.len() - 1)) % columns.len() + 1;
            (diagonal < columns.len()).then_some([rows.start, columns.start + diagonal])
        }
        _ if right > column => Some([row, right]),
        _ => (row + 1 < rows.end).then_some([row + 1, right]),
    }
}

impl<const E: usize, F: Uniform> Job for Exchanges<E, F> {
    type Args<'a> = Mirrored<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(pair: &Mirrored<'_>) {
        let (arithmetic, stride) = (F::new(pair.scalars), pair.plan.stride);
        let mut buffers = [const { MaybeUninit::<Held>::uninit() }; 3];
        let [first, second, spare] = buffers.each_mut().map(|buffer| buffer.as_mut_ptr().cast::<u8>());
        let mut next = Some([pair.rows.start, pair.columns.start]);
        while let Some([row, column]) = next {
            next = successor(pair, [row, column]);
            // Within one matrix, the micro-tile above the diagonal stands for its pair.
            if pair.x == pair.y && row > column {
                continue;
            }
            if let Some([row, column]) = next.filter(|_| pair.plan.visit == Visit::RowsWithPrefetch) {
                for (matrix, place) in [(pair.x, [row, column]), (pair.y, [column, row])] {
                    let end = Self::side(pair, matrix, place, spare).start.wrapping_add(LINE - 1);
                    (0..Self::ROWS).for_each(|row| prefetch_for_store(end.wrapping_add(row * stride)));
                }
            }
            let (x, y) =
                (Self::side(pair, pair.x, [row, column], first), Self::side(pair, pair.y, [column, row], second));
            // SAFETY: `side` keeps both micro-tiles within their matrices, and `Mirrored`'s contract gives them to this
            // thread. Both are held before either is made, so they may even be the same.
            unsafe {
                Self::hold::<S>(x, stride);
                Self::hold::<S>(y, stride);
                Self::make::<S>(arithmetic, second, x, stride, spare);
                Self::make::<S>(arithmetic, first, y, stride, spare);
            }
        }
    }
}

/// The job for a plan that was made for `work`.
pub fn select(cpu: Cpu, plan: &Exchange, work: Work) -> Entry<Exchanges<1, Move>> {
    type Update<T, const N: usize> = Scaled<T, T, T, N, true>;
    match (work.update.then_some(work.a), plan.cell) {
        (None, 1) => cpu.entry::<Exchanges<16, Move>>(),
        (None, 2) => cpu.entry::<Exchanges<8, Move>>(),
        (None, 4) => cpu.entry::<Exchanges<4, Move>>(),
        (None, 8) => cpu.entry::<Exchanges<2, Move>>(),
        (None, 16) => cpu.entry::<Exchanges<1, Move>>(),
        (Some(Dtype::F32), 4) => cpu.entry::<Exchanges<4, Update<f32, 16>>>(),
        (Some(Dtype::F64), 8) => cpu.entry::<Exchanges<2, Update<f64, 8>>>(),
        (Some(Dtype::C32), 8) => cpu.entry::<Exchanges<2, Update<Complex32, 8>>>(),
        (Some(Dtype::C64), 16) => cpu.entry::<Exchanges<1, Update<Complex64, 4>>>(),
        _ => unreachable!("`Exchange::new` plans no other cells and types"),
    }
}
