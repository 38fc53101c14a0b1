//! Transposes the small squares that elements under a byte form.
//!
//! A byte holds `n` elements, so the same byte of `n` rows is a square. log2(`n`) rounds of shifts and masks transpose it, for
//! many bytes at once. With 4 bits, and the first element in the low ones:
//!
//! ```text
//!   row 0    [b a] [f e] ..         [c a] [g e] ..
//!   row 1    [d c] [h g] ..    ->   [d b] [h f] ..
//! ```

#![expect(clippy::needless_range_loop, reason = "loops with constant bounds unroll, and keep the rows in registers")]

use crate::machine::cpu::Cpu;
use crate::machine::simd::{Job, Simd, prefetch, summed};
use ttc_plan::{Axis, LINE, Offsets, Pair};

/// The shortest run that it takes: a word.
pub const LEAST_SQUARED_RUN: usize = 8;

/// How far ahead the runs are prefetched, in bytes of all rows.
const PREFETCHED_BYTES: usize = 4096;

/// Where squares come from, or where they go.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    /// The rows that are read.
    From,
    /// The rows that are written.
    To,
}

/// Runs of squares. The elements of each square's row `j` start `j * row_step.a` bytes on, and go `j * row_step.b` bytes on.
///
/// The contract: the bytes of the rows that exist are readable, and writable. `len` is at least [`LEAST_SQUARED_RUN`]. Either
/// both places are the same, with the same strides and a `len` that is a multiple of 32, or they share no byte.
pub struct BitSquares<'a> {
    /// The first square's first row.
    pub from: *const u8,
    /// Where that row goes.
    pub to: *mut u8,
    /// The squares in a run, whose bytes follow one another.
    pub len: usize,
    /// The runs, the fastest axis first.
    pub runs: &'a [Axis],
    /// The bytes from one row of a square to the next.
    pub row_step: Offsets,
    /// The rows that exist. Others are read as zeros, and are not written.
    pub rows: Pair<usize>,
    /// Whether a byte's first element is in its high bits. That mirrors each square, and so do rows in reverse order.
    pub starts_high: bool,
    /// The side whose runs are prefetched, if any.
    pub prefetched: Option<Side>,
}

/// The job, for `N` elements in a byte.
struct Transposing<const N: usize>;

impl<const N: usize> Transposing<N> {
    /// Transposes the squares in `W` words of each row. `None` stands for a row that does not exist.
    ///
    /// # Safety
    /// Those words are readable, and writable.
    #[inline(always)]
    unsafe fn words<const W: usize>(from: *const u8, to: *mut u8, rows: &Pair<[Option<isize>; N]>) {
        let mut words = [[0u64; W]; N];
        for j in 0..N {
            if let Some(offset) = rows.a[j] {
                // SAFETY: this is the function's contract.
                words[j] = unsafe { from.wrapping_offset(offset).cast::<[u64; W]>().read_unaligned() };
            }
        }
        for round in 0..N.ilog2() {
            let step = 1 << round;
            let shift = step * 8 / N;
            let low_halves = u64::MAX / ((1 << shift) + 1);
            for pair in 0..N / 2 {
                let j = pair / step * 2 * step + pair % step;
                for k in 0..W {
                    let differing = ((words[j][k] >> shift) ^ words[j + step][k]) & low_halves;
                    words[j + step][k] ^= differing;
                    words[j][k] ^= differing << shift;
                }
            }
        }
        for j in 0..N {
            if let Some(offset) = rows.b[j] {
                // SAFETY: this is the function's contract.
                unsafe { to.wrapping_offset(offset).cast::<[u64; W]>().write_unaligned(words[j]) };
            }
        }
    }

    /// Prefetches each row this many bytes on, unless that is 0.
    #[inline(always)]
    fn prefetch(first_row: *const u8, ahead: isize, rows: &[Option<isize>; N]) {
        if ahead != 0 {
            let first_row = summed(first_row.wrapping_offset(ahead + LINE as isize / 2));
            rows.iter().flatten().for_each(|&row| prefetch(first_row.wrapping_offset(row)));
        }
    }

    /// Takes all runs, `W` words at a time. The last words of a run overlap those before them.
    ///
    /// # Safety
    /// The squares meet their contract, and a run has at least `W` words.
    #[inline(always)]
    unsafe fn runs<const W: usize>(squares: &BitSquares<'_>, rows: &Pair<[Option<isize>; N]>) {
        let &BitSquares { from, to, len, runs, .. } = squares;
        let (inner, outer) = runs.split_first().unwrap_or((&Axis { extent: 1, a: 0, b: 0 }, &[]));
        // The runs are short and lie far apart in the tensor, so the hardware does not foresee them.
        let runs_ahead = PREFETCHED_BYTES.div_ceil(N * len) as isize;
        let ahead = match squares.prefetched {
            Some(Side::From) => Offsets { a: inner.a * runs_ahead, b: 0 },
            Some(Side::To) => Offsets { a: 0, b: inner.b * runs_ahead },
            None => Offsets::default(),
        };
        for mut number in 0..outer.iter().map(|axis| axis.extent).product::<usize>() {
            let mut at = Offsets::default();
            for axis in outer {
                at = at + Offsets { a: axis.a, b: axis.b } * (number % axis.extent) as isize;
                number /= axis.extent;
            }
            for _ in 0..inner.extent {
                for start in (0..len).step_by(8 * W) {
                    let ahead =
                        if start.is_multiple_of(LINE) || start + 8 * W >= len { ahead } else { Offsets::default() };
                    let start = start.min(len - 8 * W) as isize;
                    let (from, to) = (from.wrapping_offset(at.a + start), to.wrapping_offset(at.b + start));
                    Self::prefetch(from, ahead.a, &rows.a);
                    Self::prefetch(to, ahead.b, &rows.b);
                    // SAFETY: these words lie within the run. They overlap others only if `to` lies apart from `from`.
                    unsafe { Self::words::<W>(from, to, rows) };
                }
                at = at + Offsets { a: inner.a, b: inner.b };
            }
        }
    }
}

impl<const N: usize> Job for Transposing<N> {
    type Args<'a> = BitSquares<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(squares: &BitSquares<'_>) {
        let row = |place: usize| if squares.starts_high { N - 1 - place } else { place };
        let offsets =
            |rows: usize, step: isize| std::array::from_fn(|k| (row(k) < rows).then(|| row(k) as isize * step));
        let rows =
            &Pair { a: offsets(squares.rows.a, squares.row_step.a), b: offsets(squares.rows.b, squares.row_step.b) };
        // SAFETY: each arm's runs have its words.
        unsafe {
            match squares.len {
                32.. => Self::runs::<4>(squares, rows),
                16.. => Self::runs::<2>(squares, rows),
                _ => Self::runs::<1>(squares, rows),
            }
        }
    }
}

impl BitSquares<'_> {
    /// Transposes them, for 2, 4 or 8 elements in a byte.
    ///
    /// # Safety
    /// They meet their contract.
    pub unsafe fn transpose(&self, cpu: Cpu, per_byte: usize) {
        let job = match per_byte {
            2 => cpu.entry::<Transposing<2>>(),
            4 => cpu.entry::<Transposing<4>>(),
            8 => cpu.entry::<Transposing<8>>(),
            _ => unreachable!("an element has 1, 2 or 4 bits"),
        };
        // SAFETY: the job is for a detected instruction set.
        unsafe { job(self) }
    }
}
