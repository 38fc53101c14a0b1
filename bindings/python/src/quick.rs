//! The commonest call, a permuted copy of a small array, with as little as possible before the move.

use crate::array::{self, Array};
use crate::errors::exception;
use crate::memory::{SMALLEST_PAGE, in_elements};
use crate::threads::{RELEASING_BYTES, Running};
use crate::tiny;
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use ttc::__private::Strided;
use ttc_plan::Dtype;
use ttc_runtime::RawOp;

const MOST_AXES: usize = 16;

/// Below this many bytes of both arrays, no plan uses a second thread.
const SMALL_BYTES: usize = 512 << 10;

/// A small array of plain bytes with its axes in another order, and the dense strides of that shape. All count elements.
struct Permuted {
    rank: usize,
    width: usize,
    size: [usize; MOST_AXES],
    of_a: [isize; MOST_AXES],
    of_b: [isize; MOST_AXES],
    elements: usize,
    /// The element whose indices are all 0.
    first: *const u8,
    /// Its lowest address, and the bytes from there to its end.
    start: *mut u8,
    span: usize,
    private_gaps: bool,
}

/// The lowest addresses of a copy's source and of its destination.
struct Places(*const u8, *mut u8);

// SAFETY: they are only numbers, and the call that has them keeps their arrays alive.
unsafe impl Sync for Places {}

impl Permuted {
    #[inline(always)]
    fn new(a: &Array<'_>, dtype: &array::Dtype<'_>, perm: &[usize]) -> Option<Self> {
        let (shape, strides, rank, width) = (a.shape(), a.strides(), perm.len(), dtype.itemsize());
        if rank != shape.len() || rank > MOST_AXES || width == 0 || dtype.has_object() || a.is_empty() {
            return None;
        }
        let (mut size, [mut of_a, mut of_b]) = ([0; MOST_AXES], [[0; MOST_AXES]; 2]);
        let first = array::data(a);
        let (mut elements, mut span, mut start) = (1usize, width, first);
        for (k, &axis) in perm.iter().enumerate().rev() {
            let (extent, stride) = (shape[axis], if shape[axis] > 1 { strides[axis] } else { 0 });
            (size[k], of_a[k], of_b[k]) = (extent, in_elements(stride, width)?, elements as isize);
            elements = elements.saturating_mul(extent);
            span = span.saturating_add(stride.unsigned_abs().saturating_mul(extent - 1));
            start = start.wrapping_offset(stride.min(0).wrapping_mul(extent as isize - 1));
        }
        // A page that lies between two elements may be unmapped. A larger array repays a closer look at that.
        let private_gaps = !a.is_contiguous() && strides.iter().any(|stride| stride.unsigned_abs() > SMALLEST_PAGE);
        let is_small = elements.saturating_mul(2 * width) < if private_gaps { RELEASING_BYTES } else { SMALL_BYTES };
        is_small.then_some(Self { rank, width, size, of_a, of_b, elements, first, start, span, private_gaps })
    }

    /// # Safety
    /// `b` is a writable C-ordered array of this shape and width, which lies apart. The array itself is as it was.
    #[inline(always)]
    unsafe fn copy(&self, py: Python<'_>, b: *mut u8) -> PyResult<()> {
        let (&Self { rank, width, elements, private_gaps, .. }, places) = (self, &Places(self.start, b));
        if let Some(loops) = tiny::loops(&self.size[..rank], elements, width) {
            // SAFETY: the extents and strides are the array's own, and the other array has the same elements.
            unsafe { loops(&self.size[..rank], &self.of_a[..rank], self.first, b) };
            return Ok(());
        }
        let (size, [a, b]) = (&self.size[..rank], [&self.of_a[..rank], &self.of_b[..rank]]);
        let call = Strided { perm: None, size, a, b, threads: Some(1), private_gaps };
        // SAFETY: the extents and strides are the array's own, and the other array has the same elements.
        let done = Running::new(2 * elements * width, None).run(py, move || unsafe {
            let &Places(from, to) = places;
            if (0..rank).all(|k| a[k] == b[k] || size[k] == 1) {
                from.copy_to_nonoverlapping(to, elements * width);
                return Ok(());
            }
            call.run(&RawOp::moving(Dtype::Pod(width)), from, to, None)
        });
        done.map_err(exception)
    }
}

/// A new C-ordered array with `a`'s axes in this order. `None` unless `a` is small, and its elements are plain bytes.
pub fn permuted<'py>(a: &Array<'py>, perm: &[usize]) -> PyResult<Option<Array<'py>>> {
    let dtype = a.dtype();
    let Some(permuted) = &Permuted::new(a, &dtype, perm) else { return Ok(None) };
    let result = array::empty(&permuted.size[..permuted.rank], dtype, false)?;
    // SAFETY: the result has just been made for it.
    unsafe { permuted.copy(a.py(), array::data(&result)) }.map(|()| Some(result))
}

/// The same into `out`, if that is such an array and lies apart. Otherwise it gives `false`, and writes nothing.
pub fn permuted_into(a: &Array<'_>, perm: &[usize], out: &Array<'_>) -> PyResult<bool> {
    let dtype = a.dtype();
    if !out.is_c_contiguous() || !array::is_writeable(out) || !out.dtype().is(&dtype) || dtype.has_fields() {
        return Ok(false);
    }
    let Some(permuted) = &Permuted::new(a, &dtype, perm) else { return Ok(false) };
    let (from, to) = (permuted.start.addr(), array::data(out));
    let lies_apart =
        from.saturating_add(permuted.span) <= to.addr() || to.addr() + permuted.elements * permuted.width <= from;
    if !lies_apart || !out.shape().iter().eq(&permuted.size[..permuted.rank]) {
        return Ok(false);
    }
    // SAFETY: all that has just been checked.
    unsafe { permuted.copy(a.py(), to) }.map(|()| true)
}
