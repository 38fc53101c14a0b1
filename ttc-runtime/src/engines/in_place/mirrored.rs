//! Exchanges two macro-tiles of one tensor, and transposes both, one pair of micro-tiles at a time.
//!
//! Each micro-tile is a cache line each way. Both of a pair are transposed onto the stack, and then each is written
//! over the other. Lines are loaded and stored whole, so a crowded stride costs few misses:
//!
//! ```text
//!   tensor    x    y                   yᵀ   xᵀ      for an update, alpha * yᵀ + beta * x and alpha * xᵀ + beta * y
//!   stack          ->    xᵀ   yᵀ    ->
//! ```
//!
//! On `f64` matrices of 300 and 2,000 a side, that is 1.2 and 2.2 times as fast as a plan from a copy (Zen 3).

use crate::arithmetic::{Move, Scalars, Scaled, Uniform};
use crate::machine::cpu::Cpu;
use crate::machine::simd::{Entry, Job, Simd, prefetch_for_store, summed};
use crate::micro_kernels::squares::{Grid, transpose_grid, transpose_in_lanes};
use num_complex::{Complex32, Complex64};
use std::hint::black_box;
use std::marker::PhantomData;
use std::ops::Range;
use ttc_plan::{Dtype, Exchange, Group, LANE, Visit, Work};

/// Two macro-tiles: these rows and columns of micro-tiles in the matrix at `x`, and their mirror images in the matrix at `y`.
///
/// The contract: both matrices have these rows, are initialised and writable, and are either the same
/// or apart. No other thread accesses the two macro-tiles. Each micro-tile has at least one cell.
#[derive(Clone)]
pub struct Mirrored<'a> {
    /// Where each row of a matrix starts.
    pub starts: &'a Group,
    pub visit: Visit,
    pub x: *mut u8,
    pub y: *mut u8,
    /// The cells that the first micro-tile along each side lacks, so that the others start on a cache line.
    pub shift: usize,
    pub rows: Range<usize>,
    pub columns: Range<usize>,
    pub scalars: &'a Scalars,
}

/// One micro-tile. Each of its rows has these bytes, at its offset from the base.
#[derive(Clone, Copy)]
struct Side<'a> {
    base: *mut u8,
    rows: &'a [isize],
    bytes: usize,
}

impl Side<'_> {
    #[inline(always)]
    fn row(&self, row: usize) -> *mut u8 {
        self.base.wrapping_offset(self.rows[row])
    }
}

/// The job, for `E` cells in a lane and the arithmetic `F`. With `WHOLE`, a method's micro-tiles have all their cells.
pub struct Exchanges<const E: usize, F>(PhantomData<F>);

impl<const E: usize, F: Uniform> Exchanges<E, F> {
    const CELL: usize = LANE / E;
    const ROWS: usize = 4 * E;
    const UPDATES: bool = F::UPDATE;

    /// The micro-tile in this row and column of a matrix.
    #[inline(always)]
    fn side<'a, const WHOLE: bool>(pair: &Mirrored<'a>, matrix: *mut u8, place: [usize; 2]) -> Side<'a> {
        let boundary = |k: usize| (k * Self::ROWS).saturating_sub(pair.shift).min(pair.starts.len);
        let [(row, rows), (column, columns)] = place.map(|k| match WHOLE {
            true => ((k * Self::ROWS).wrapping_sub(pair.shift), Self::ROWS),
            false => (boundary(k), boundary(k + 1) - boundary(k)),
        });
        let (offset, rows) = pair.starts.window(row, rows);
        Side {
            base: summed(matrix.wrapping_offset(offset).wrapping_add(column * Self::CELL)).cast_mut(),
            rows,
            bytes: columns * Self::CELL,
        }
    }

    /// Transposes a micro-tile into `held`, padded with zeros.
    ///
    /// # Safety
    /// The CPU has `S`, and the micro-tile is readable.
    #[inline(always)]
    unsafe fn hold<S: Simd, const WHOLE: bool>(side: Side<'_>, held: &mut Grid<S, E>) {
        // SAFETY: only the micro-tile's own rows and bytes are read.
        unsafe {
            if !WHOLE {
                for (row, line) in held.as_flattened_mut().iter_mut().enumerate() {
                    *line = if row < side.rows.len() { S::load_exact(side.row(row), side.bytes) } else { S::zero() };
                }
            }
            transpose_grid::<S, E>(
                held,
                #[inline(always)]
                |held, row| if WHOLE { S::load(side.row(row)) } else { held[row / E][row % E] },
            );
            for square in held {
                *square = transpose_in_lanes(*square);
            }
        }
    }

    /// Makes a micro-tile from its partner's transpose.
    ///
    /// # Safety
    /// The CPU has `S`, and the micro-tile is readable and writable.
    #[inline(always)]
    unsafe fn make<S: Simd, const WHOLE: bool>(arithmetic: F, side: Side<'_>, held: &Grid<S, E>) {
        // Without a known bound, the optimiser does not write the rare loop out.
        let rows = if WHOLE { Self::ROWS } else { black_box(side.rows.len()) };
        for (row, &line) in held.as_flattened().iter().enumerate().take(rows) {
            // SAFETY: only the micro-tile's own rows and bytes are accessed.
            unsafe {
                let to = side.row(row);
                if WHOLE {
                    S::store(to, arithmetic.apply::<S>([line; 4], S::load(to), to));
                } else {
                    let old = if F::UPDATE { S::load_exact(to, side.bytes) } else { line };
                    S::store_exact(to, arithmetic.apply::<S>([line; 4], old, to), side.bytes);
                }
            }
        }
    }

    /// Exchanges the micro-tile at this place in `x` with its mirror image in `y`, which may be itself.
    ///
    /// # Safety
    /// The CPU has `S`, `pair` meets its contract, and the place is one of its own.
    #[inline(always)]
    unsafe fn one<S: Simd, const WHOLE: bool>(
        arithmetic: F,
        pair: &Mirrored<'_>,
        [row, column]: [usize; 2],
        [of_x, of_y]: &mut [Grid<S, E>; 2],
    ) {
        let (x, y) =
            (Self::side::<WHOLE>(pair, pair.x, [row, column]), Self::side::<WHOLE>(pair, pair.y, [column, row]));
        let is_pair = x.row(0) != y.row(0);
        // SAFETY: `side` keeps both micro-tiles within their matrices, and `Mirrored`'s contract gives them to this thread.
        unsafe {
            Self::hold::<S, WHOLE>(x, of_x);
            if is_pair {
                Self::hold::<S, WHOLE>(y, of_y);
            }
            // Seeing through the shuffles, the optimiser would do complex arithmetic one number at a time.
            let (of_x, of_y) = if F::UPDATE { black_box((&*of_x, &*of_y)) } else { (&*of_x, &*of_y) };
            Self::make::<S, WHOLE>(arithmetic, y, of_x);
            if is_pair {
                Self::make::<S, WHOLE>(arithmetic, x, of_y);
            }
        }
    }
}

/// The micro-tile after this one, if there is one.
#[inline(always)]
fn successor(pair: &Mirrored<'_>, [row, column]: [usize; 2]) -> Option<[usize; 2]> {
    let Mirrored { rows, columns, .. } = pair;
    let right = if column + 1 < columns.end { column + 1 } else { columns.start };
    match pair.visit {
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
        let (arithmetic, pair) = (F::new(pair.scalars), &pair.clone());
        let whole = pair.shift.div_ceil(Self::ROWS)..(pair.starts.len + pair.shift) / Self::ROWS;
        // SAFETY: `Cpu::new` has detected `S`.
        let held = &mut [[[unsafe { S::zero() }; E]; 4]; 2];
        let mut next = Some([pair.rows.start, pair.columns.start]);
        while let Some([row, column]) = next {
            next = successor(pair, [row, column]);
            // Within one matrix, the micro-tile above the diagonal stands for its pair.
            if pair.x == pair.y && row > column {
                continue;
            }
            if let Some([row, column]) = next.filter(|_| pair.visit == Visit::RowsWithPrefetch) {
                for (matrix, place) in [(pair.x, [row, column]), (pair.y, [column, row])] {
                    let side = Self::side::<false>(pair, matrix, place);
                    let end = side.base.wrapping_add(side.bytes - 1);
                    side.rows.iter().for_each(|&row| prefetch_for_store(end.wrapping_offset(row)));
                }
            }
            // SAFETY: `successor` keeps to the pair's rows and columns, and `whole` has those that lack no cell.
            unsafe {
                if whole.contains(&row) && whole.contains(&column) {
                    Self::one::<S, true>(arithmetic, pair, [row, column], held);
                } else {
                    Self::one::<S, false>(arithmetic, pair, [row, column], held);
                }
            }
        }
    }
}

/// An [`Exchanges`] that is compiled for one instruction set.
pub type ExchangeFn = Entry<Exchanges<1, Move>>;

/// [`select`] for one type.
pub type SelectExchange = fn(Cpu, &Exchange, Work) -> ExchangeFn;

/// Stands for a type whose size is known only at run time, and with which [`select`] has every job.
pub struct AnyElement;

type Update<T, const N: usize> = Scaled<T, T, T, N, true>;

/// Defines `select` from its rows: the type that is updated, the cell's bytes, and the job.
macro_rules! jobs {
    ($($updated:pat, $cell:literal => $job:ty;)*) => {
        /// The job for a plan that was made for `work`, on elements of the type `T`.
        pub fn select<T>(cpu: Cpu, plan: &Exchange, work: Work) -> ExchangeFn {
            match (work.update.then_some(work.a), plan.cell) {
                $(($updated, $cell) if const { size_of::<T>() == 0 || size_of::<T>() == $cell || (size_of::<T>() < $cell && !<$job>::UPDATES) } => {
                    // As with the writers, a release build compiles only the jobs that it names, in the user's crate.
                    #[cfg_attr(any(unoptimised, not(debug_assertions)), inline)]
                    #[cfg_attr(not(any(unoptimised, not(debug_assertions))), inline(never))]
                    fn job(cpu: Cpu) -> ExchangeFn {
                        cpu.entry::<$job>()
                    }
                    job(cpu)
                })*
                _ => unreachable!("`Exchange::new` plans no other cells and types"),
            }
        }
    };
}

jobs! {
    None, 1 => Exchanges<16, Move>;
    None, 2 => Exchanges<8, Move>;
    None, 4 => Exchanges<4, Move>;
    None, 8 => Exchanges<2, Move>;
    None, 16 => Exchanges<1, Move>;
    Some(Dtype::F32), 4 => Exchanges<4, Update<f32, 16>>;
    Some(Dtype::F64), 8 => Exchanges<2, Update<f64, 8>>;
    Some(Dtype::C32), 8 => Exchanges<2, Update<Complex32, 8>>;
    Some(Dtype::C64), 16 => Exchanges<1, Update<Complex64, 4>>;
}
