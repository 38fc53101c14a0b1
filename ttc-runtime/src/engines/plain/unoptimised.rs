//! Plain loops, for builds without the optimiser. There every intrinsic is a call, and the
//! micro-tiles are several times slower than one element after another.
//!
//! So is most of `std`: this file keeps to `while`, indexing and the built-in operators.

use crate::arithmetic::{Axpby, Scalar, Scalars, Through};
use ttc_plan::{Axis, MAX_RANK, Shape, items};

/// Whether the loops are compiled. This project's own tests are optimised, and have debug assertions.
pub(crate) const COMPILED: bool = cfg!(any(unoptimised, debug_assertions));

/// An innermost loop this long repays its call.
const LONG_LOOP: usize = 8;

/// One call's loops, innermost first.
pub struct Plain<'a> {
    a: *const u8,
    b: *mut u8,
    scalars: &'a Scalars,
    innermost: InnerFn,
    axes: &'a [Axis],
}

/// Runs the two innermost loops, from these places in A and B, with [`Plain::execute`]'s contract.
pub type InnerFn = unsafe fn(&Plain<'_>, isize, isize);

/// A tensor to index, which unlike `add` is no call. Its length is never reached.
const fn endless<T>(start: *const u8) -> *mut [T] {
    std::ptr::slice_from_raw_parts_mut(start as *mut T, usize::MAX)
}

/// Runs `$body` with each pair of places in the two innermost loops.
macro_rules! each {
    ($plain:ident, $from:ident, $to:ident, $body:expr) => {{
        let (inner, outer) = ($plain.axes[0], $plain.axes[1]);
        let mut next_from = $from;
        let mut next_to = $to;
        let mut rows = outer.extent;
        while rows > 0 {
            let mut $from = next_from;
            let mut $to = next_to;
            let mut left = inner.extent;
            while left > 1 {
                $body;
                $from += inner.a;
                $to += inner.b;
                left -= 1;
            }
            $body;
            rows -= 1;
            if rows > 0 {
                (next_from, next_to) = (next_from + outer.a, next_to + outer.b);
            }
        }
    }};
}

/// The [`InnerFn`] that moves elements of the type `T`.
///
/// # Safety
/// `plain` was made by [`Plain::execute`], and `from` and `to` are where its outer loops stand.
pub unsafe fn copy<T>(plain: &Plain<'_>, from: isize, to: isize) {
    let (a, b) = (endless::<T>(plain.a), endless::<T>(plain.b));
    // SAFETY: the loops keep to the checked shape, whose spans `Kernel` has compared with the slices. Plain data may be
    // duplicated.
    each!(plain, from, to, unsafe {
        std::ptr::write(&raw mut (*b)[to as usize], std::ptr::read(&raw const (*a)[from as usize]))
    });
}

/// The [`InnerFn`] that scales elements in the type `T`.
///
/// # Safety
/// `plain` was made by [`Plain::execute`], and `from` and `to` are where its outer loops stand.
pub unsafe fn scale<A: Through<T>, B: Through<T>, T: Scalar>(plain: &Plain<'_>, from: isize, to: isize) {
    let a = endless::<A>(plain.a);
    let b = endless::<B>(plain.b);
    let axpby = Axpby::<T>::new(plain.scalars);
    // SAFETY: the loops keep to the checked shape, whose spans `Kernel` has compared with the slices.
    each!(plain, from, to, unsafe { axpby.element((*a)[from as usize], &raw mut (*b)[to as usize]) });
}

impl Plain<'_> {
    /// Runs the first `loops` loops.
    ///
    /// # Safety
    /// It was made by [`execute`](Self::execute), and `from` and `to` are where the other loops stand.
    unsafe fn run(&self, loops: usize, from: isize, to: isize) {
        // SAFETY: `k` stays below the axis's extent, so the inner loops start at an element of the shape.
        unsafe {
            if loops <= 2 {
                return (self.innermost)(self, from, to);
            }
            let (axis, mut k) = (self.axes[loops - 1], 0);
            while k < axis.extent as isize {
                self.run(loops - 1, from + k * axis.a, to + k * axis.b);
                k += 1;
            }
        }
    }

    /// Runs a transposition on this thread. It is a call of its own, so that the other engines keep none of its axes
    /// on their stack.
    ///
    /// # Safety
    /// `shape` has passed its check, and `a` and `b` are its lowest addresses, aligned for `innermost`'s types. Every
    /// element that it addresses in `a` is readable, and in `b` is exclusive; B's are initialised, unless beta is 0.
    #[inline(never)]
    pub unsafe fn execute(shape: &Shape, scalars: &Scalars, innermost: InnerFn, a: *const u8, b: *mut u8) {
        if shape.elements() == 0 {
            return;
        }
        let perm = items(&shape.perm);
        let size = items(&shape.size);
        let strides = &shape.strides();
        let mut axes = const { [Axis { extent: 1, a: 0, b: 0 }; MAX_RANK] };
        let rank = size.len();
        let mut place = 0;
        let (mut from, mut to) = (0, 0);
        // The loops go in B's order, but for a longer one in place of a short innermost one.
        while place < rank {
            let k = perm[if shape.row_major { rank - 1 - place } else { place }];
            let (first, axis) = (axes[0], Axis { extent: size[k], a: strides.a[k], b: strides.b[k] });
            // A slice starts at its tensor's lowest address.
            from += if axis.a < 0 { axis.a * (1 - axis.extent as isize) } else { 0 };
            to += if axis.b < 0 { axis.b * (1 - axis.extent as isize) } else { 0 };
            let longer = first.extent < LONG_LOOP && first.extent <= axis.extent;
            (axes[place], axes[0]) = if longer { (first, axis) } else { (axis, first) };
            place += 1;
        }
        // SAFETY: the axes are the checked shape's in another order, and `from` and `to` are its first element's
        // places.
        unsafe { Plain { a, b, scalars, innermost, axes: &axes }.run(rank, from, to) }
    }
}
