//! Plain loops for a call with named constants. The macro cannot generate a kernel for it, but the
//! compiler sees the extents, and unrolls and vectorises around them. On a small tensor of wide
//! elements that beats a table, whose offsets are loaded at run time.

use crate::arithmetic::{Axpby, Scalar, Scalars, Through};
use ttc_plan::{Axis, Call, Dtype, Layout, Work, items};

/// The most loops, after neighbouring axes have merged.
const DEPTH: usize = 8;

/// A and B of up to this many bytes fit any L2. Past it, a table's blocking and prefetch win.
const MOVED_BYTES: usize = 256 << 10;

/// The same for an update, which a table takes through the stage. Past it, threads win.
const UPDATED_BYTES: usize = 768 << 10;

/// The compiler interleaves up to this many rows with vector shuffles.
const INTERLEAVED: usize = 4;

/// A dense tensor's loops, innermost first and in B's order.
#[derive(Debug)]
pub struct ConstantLoops {
    axes: [Axis; DEPTH],
    /// The first element's place in A.
    start: isize,
}

impl ConstantLoops {
    const NONE: Self = Self { axes: [Axis { extent: 0, a: 0, b: 0 }; DEPTH], start: 0 };

    /// The loops for a macro call. They do nothing unless it is valid, dense, and shallow enough.
    pub const fn new(call: &Call) -> Self {
        let shape = &call.shape;
        if call.check(Work::plain(Dtype::U8)).is_err()
            || !matches!((&shape.a, &shape.b), (Layout::Dense, Layout::Dense))
        {
            return Self::NONE;
        }
        let (perm, size, [a, b]) = (items(&shape.perm), items(&shape.size), shape.strides());
        let (mut loops, mut depth, mut step) = (Self { axes: [Axis { extent: 1, a: 0, b: 0 }; DEPTH], start: 0 }, 0, 0);
        while step < size.len() {
            let k = perm[if shape.row_major { size.len() - 1 - step } else { step }];
            step += 1;
            match size[k] {
                0 => return Self::NONE,
                1 => continue,
                extent if a[k] < 0 => loops.start -= a[k] * (extent as isize - 1),
                _ => {}
            }
            if depth > 0 && a[k] == loops.axes[depth - 1].a * loops.axes[depth - 1].extent as isize {
                loops.axes[depth - 1].extent *= size[k];
            } else if depth < DEPTH {
                (loops.axes[depth], depth) = (Axis { extent: size[k], a: a[k], b: b[k] }, depth + 1);
            } else {
                return Self::NONE;
            }
        }
        loops
    }

    /// Whether the loops for `call`, which has passed its check, do all its work and are likely to beat a table.
    pub const fn suit(call: &Call, work: Work) -> bool {
        let (inner, search, element) = (Self::new(call).axes[0], &call.search, work.a.size());
        let unrestricted = search.blockings.is_none()
            && search.loop_orders.is_none()
            && search.prefetch_distances.is_none()
            && search.streaming_stores.is_none();
        let bytes = call.shape.elements().saturating_mul(element.saturating_add(work.b.size()));
        let contiguous = if inner.a == 1 { element * inner.extent } else { element };
        let wins = match work.a {
            _ if !work.scaled => {
                bytes <= MOVED_BYTES && (contiguous >= 8 || (element == 4 && inner.extent <= INTERLEAVED))
            }
            Dtype::F32 | Dtype::F64 => {
                work.a.same(work.b) && bytes <= if work.update { UPDATED_BYTES } else { MOVED_BYTES }
            }
            _ => false,
        };
        wins && inner.extent > 0 && unrestricted && !work.per_channel
    }

    /// Calls `visit` with each element's places in A and B.
    #[inline(always)]
    fn each(&self, visit: impl Fn(isize, isize)) {
        macro_rules! nest {
            ($from:ident, $to:ident, $depth:literal $($inner:literal)*) => {
                for k in 0..self.axes[$depth].extent as isize {
                    let ($from, $to) = ($from + k * self.axes[$depth].a, $to + k * self.axes[$depth].b);
                    nest!($from, $to, $($inner)*);
                }
            };
            ($from:ident, $to:ident,) => { visit($from, $to) };
        }
        const { assert!(DEPTH == 8) };
        let (from, to) = (self.start, 0);
        nest!(from, to, 7 6 5 4 3 2 1 0);
    }

    /// Moves the elements.
    ///
    /// # Safety
    /// `a` and `b` hold the call's tensors and do not overlap, and `T` is plain data.
    #[inline(always)]
    pub(crate) unsafe fn copy<T>(&self, a: *const T, b: *mut T) {
        // SAFETY: the loops address just the tensors' elements.
        self.each(|from, to| unsafe { b.offset(to).write(a.offset(from).read()) });
    }

    /// Scales the elements in the type `T`.
    ///
    /// # Safety
    /// `a` and `b` hold the call's tensors and do not overlap. B is initialised, unless beta is 0.
    #[inline(always)]
    pub(crate) unsafe fn scale<A: Through<T>, B: Through<T>, T: Scalar>(
        &self,
        scalars: &Scalars,
        a: *const A,
        b: *mut B,
    ) {
        let axpby = Axpby::<T>::new(scalars);
        // SAFETY: the loops address just the tensors' elements.
        self.each(|from, to| unsafe { axpby.element(*a.offset(from), b.offset(to)) });
    }
}
