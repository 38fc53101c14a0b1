//! The commonest call, a permuted copy of a small array, with as little as possible before the move.

use crate::array::{self, Array};
use crate::errors::exception;
use crate::memory::in_elements;
use crate::threads::RELEASING_BYTES;
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use ttc::__private::Strided;
use ttc_plan::Dtype;
use ttc_runtime::RawOp;

const MOST_AXES: usize = 16;

/// A small array of plain bytes with its axes in another order, and the dense strides of that shape. All count elements.
struct Permuted {
    rank: usize,
    width: usize,
    size: [usize; MOST_AXES],
    of_a: [isize; MOST_AXES],
    of_b: [isize; MOST_AXES],
    elements: usize,
    /// Its lowest address, and the bytes from there to its end.
    start: *mut u8,
    span: usize,
    private_gaps: bool,
}

impl Permuted {
    #[inline(always)]
    fn new(a: &Array<'_>, dtype: &array::Dtype<'_>, perm: &[usize]) -> Option<Self> {
        let (shape, strides, rank, width) = (a.shape(), a.strides(), perm.len(), dtype.itemsize());
        if rank != shape.len() || rank > MOST_AXES || width == 0 || dtype.has_object() || a.is_empty() {
            return None;
        }
        let (mut size, [mut of_a, mut of_b]) = ([0; MOST_AXES], [[0; MOST_AXES]; 2]);
        let (mut elements, mut span, mut start) = (1usize, width, array::data(a));
        for (k, &axis) in perm.iter().enumerate().rev() {
            let (extent, stride) = (shape[axis], if shape[axis] > 1 { strides[axis] } else { 0 });
            (size[k], of_a[k], of_b[k]) = (extent, in_elements(stride, width)?, elements as isize);
            elements = elements.saturating_mul(extent);
            span = span.saturating_add(stride.unsigned_abs().saturating_mul(extent - 1));
            start = start.wrapping_offset(stride.min(0).wrapping_mul(extent as isize - 1));
        }
        // A page that lies between two elements may be unmapped.
        let private_gaps = !a.is_contiguous() && span > 4096;
        let is_small = elements.saturating_mul(2 * width) < RELEASING_BYTES;
        is_small.then_some(Self { rank, width, size, of_a, of_b, elements, start, span, private_gaps })
    }

    /// # Safety
    /// `b` is a writable C-ordered array of this shape and width, which lies apart. The array itself is as it was.
    #[inline(always)]
    unsafe fn copy(&self, b: *mut u8) -> PyResult<()> {
        let &Self { rank, width, start, private_gaps, .. } = self;
        let call = Strided {
            perm: None,
            size: &self.size[..rank],
            a: &self.of_a[..rank],
            b: &self.of_b[..rank],
            threads: Some(1),
            private_gaps,
        };
        // SAFETY: the extents and strides are the array's own, and `b` has the same elements.
        unsafe {
            if (0..rank).all(|k| call.a[k] == call.b[k] || call.size[k] == 1) {
                start.copy_to_nonoverlapping(b, self.elements * width);
                return Ok(());
            }
            call.run(&RawOp::moving(Dtype::Pod(width)), start, b, None).map_err(exception)
        }
    }
}

/// A new C-ordered array with `a`'s axes in this order. `None` unless `a` is small, and its elements are plain bytes.
pub fn permuted<'py>(a: &Array<'py>, perm: &[usize]) -> PyResult<Option<Array<'py>>> {
    let dtype = a.dtype();
    let Some(permuted) = &Permuted::new(a, &dtype, perm) else { return Ok(None) };
    let result = array::empty(&permuted.size[..permuted.rank], dtype, false)?;
    // SAFETY: the result has just been made for it.
    unsafe { permuted.copy(array::data(&result)) }.map(|()| Some(result))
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
    unsafe { permuted.copy(to) }.map(|()| true)
}
