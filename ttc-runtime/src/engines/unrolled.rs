//! Tiny tensors: a table of every element's place, unrolled so that a constant table leaves only
//! straight-line code.

use crate::arithmetic::{Axpby, Scalar, Scalars, Through};
use crate::machine::OPTIMISED;
use crate::machine::simd::Baseline;
use crate::micro_kernels::squares::transpose_in_lanes;
use std::mem::MaybeUninit;
use ttc_plan::sizes::TINY_ELEMENTS;
use ttc_plan::{Call, Dtype, LANE, Layout, Pair, Work, items};

/// Runs `$body` with `$k` from 0 to `$len`, written out: the optimiser would not unroll so far.
macro_rules! unrolled {
    ($k:ident < $len:expr, $body:expr) => {
        const { assert!(TINY_ELEMENTS == 64) };
        unrolled!($k < $len, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31
            32 33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60 61 62 63)
    };
    ($k:ident < $len:expr, $body:expr, $($n:literal)*) => {
        'done: {
            $(
                let $k: usize = $n;
                if $k >= $len {
                    break 'done;
                }
                $body;
            )*
        }
    };
}

/// `Tiny::scale` for one pair of types.
pub type ScaleTiny<A, B> = unsafe fn(&Tiny, &Scalars, *const A, *mut B);

/// Where each element of a tiny tensor lies, in B's order.
#[derive(Debug)]
pub struct Tiny {
    len: usize,
    a: [usize; TINY_ELEMENTS],
    b: [usize; TINY_ELEMENTS],
    /// The lengths of A's and B's rows, if this is a dense matrix.
    matrix: Option<Pair<usize>>,
}

impl Tiny {
    /// The table for a macro call. It is empty unless the call is valid and tiny.
    pub const fn new(call: &Call) -> Self {
        let mut tiny = Self { len: 0, a: [0; TINY_ELEMENTS], b: [0; TINY_ELEMENTS], matrix: None };
        if call.check(Work::plain(Dtype::U8)).is_err() || !call.is_tiny() {
            return tiny;
        }
        let shape = &call.shape;
        let perm = items(&shape.perm);
        let size = items(&shape.size);
        let Pair { a, b } = shape.strides();
        while tiny.len < shape.elements() {
            let (mut rest, mut step) = (tiny.len, 0);
            while step < size.len() {
                let axis = perm[if shape.row_major { size.len() - 1 - step } else { step }];
                let index = if a[axis] < 0 { size[axis] - 1 - rest % size[axis] } else { rest % size[axis] };
                tiny.a[tiny.len] += index * a[axis].unsigned_abs();
                tiny.b[tiny.len] += rest % size[axis] * b[axis] as usize;
                rest /= size[axis];
                step += 1;
            }
            tiny.len += 1;
        }
        if let ([1, 0], &[first, second], Layout::Dense, Layout::Dense, []) =
            (perm, size, &shape.a, &shape.b, items(&shape.flip))
        {
            tiny.matrix =
                Some(if shape.row_major { Pair { a: second, b: first } } else { Pair { a: first, b: second } });
        }
        tiny
    }

    /// Moves the elements.
    ///
    /// # Safety
    /// `a` and `b` hold every element in the table, and `T` is plain data.
    #[inline(always)]
    pub(crate) unsafe fn copy<T>(&self, a: *const T, b: *mut T) {
        let fits = |per_lane: usize| {
            self.matrix.filter(|rows| rows.a.is_multiple_of(per_lane) && rows.b.is_multiple_of(per_lane))
        };
        // SAFETY: `Tiny::new` has listed just the checked shape's elements, whose spans `Kernel` has compared with the
        // slices.
        unsafe {
            match (size_of::<T>(), if OPTIMISED { fits(LANE / size_of::<T>().clamp(1, LANE)) } else { None }) {
                (2, Some(sides)) => Self::copy_matrix::<8>(sides, a.cast(), b.cast()),
                (4, Some(sides)) => Self::copy_matrix::<4>(sides, a.cast(), b.cast()),
                (0..=LANE, _) => {
                    // All loads come first, so the optimiser may combine them without knowing
                    // that A and B are apart.
                    let mut held = [const { MaybeUninit::<T>::uninit() }; TINY_ELEMENTS];
                    unrolled!(k < self.len, held[k] = a.add(self.a[k]).cast::<MaybeUninit<T>>().read());
                    unrolled!(k < self.len, b.add(self.b[k]).write(held[k].assume_init_read()));
                }
                _ => (0..self.len).for_each(|k| b.add(self.b[k]).copy_from_nonoverlapping(a.add(self.a[k]), 1)),
            }
        }
    }

    /// Transposes a dense matrix whose sides are multiples of the `E` elements in a lane. On 8 x 8 `f32`, that is five
    /// times as fast as what the optimiser makes of the table (Zen 3).
    ///
    /// # Safety
    /// `a` and `b` each hold the whole matrix, whose rows in A and in B have these lengths.
    #[inline(always)]
    unsafe fn copy_matrix<const E: usize>(rows: Pair<usize>, a: *const Baseline, b: *mut Baseline) {
        let (a_lanes, b_lanes) = (rows.a / E, rows.b / E);
        for n in 0..a_lanes * b_lanes {
            let (x, y) = (n % a_lanes, n / a_lanes);
            // SAFETY: the squares tile the matrix, and the baseline needs no detection.
            unsafe {
                let lanes: [Baseline; E] = std::array::from_fn(|k| a.add((y * E + k) * a_lanes + x).read_unaligned());
                for (k, lane) in transpose_in_lanes(lanes).into_iter().enumerate() {
                    b.add((x * E + k) * b_lanes + y).write_unaligned(lane);
                }
            }
        }
    }

    /// Scales the elements in the type `T`.
    ///
    /// # Safety
    /// `a` and `b` hold every element in the table. B's are initialised, unless beta is 0.
    #[inline(always)]
    pub(crate) unsafe fn scale<A: Through<T>, B: Through<T>, T: Scalar>(
        &self,
        scalars: &Scalars,
        a: *const A,
        b: *mut B,
    ) {
        /// One element. It is left to the optimiser to inline, so that the unrolled code starts out small.
        ///
        /// # Safety
        /// As for [`Axpby::element`].
        #[inline]
        unsafe fn put<A: Through<T>, B: Through<T>, T: Scalar>(axpby: &Axpby<T>, a: A, b: *mut B) {
            // SAFETY: `b` is an element from the table, and is initialised for an update.
            unsafe { axpby.element(a, b) }
        }
        let axpby = &Axpby::new(scalars);
        let mut held = [const { MaybeUninit::<A>::uninit() }; TINY_ELEMENTS];
        // SAFETY: `Tiny::new` has listed just the checked shape's elements, whose spans `Kernel` has compared with the
        // slices.
        unsafe {
            unrolled!(k < self.len, held[k] = *(a.add(self.a[k]) as *const MaybeUninit<A>));
            unrolled!(k < self.len, put::<A, B, T>(axpby, held[k].assume_init(), b.add(self.b[k])));
        }
    }
}
