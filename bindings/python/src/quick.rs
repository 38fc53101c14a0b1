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

/// A new C-ordered array with `a`'s axes in this order. `None` unless `a` is small, and its elements are plain bytes.
pub fn permuted<'py>(a: &Array<'py>, perm: &[usize]) -> PyResult<Option<Array<'py>>> {
    let (dtype, shape, strides, rank) = (a.dtype(), a.shape(), a.strides(), perm.len());
    let width = dtype.itemsize();
    if rank != shape.len() || rank > MOST_AXES || width == 0 || dtype.has_object() || a.is_empty() {
        return Ok(None);
    }
    let (mut size, [mut of_a, mut of_b]) = ([0; MOST_AXES], [[0; MOST_AXES]; 2]);
    let (mut elements, mut span, mut start) = (1usize, 1usize, array::data(a));
    for (k, &axis) in perm.iter().enumerate().rev() {
        let (extent, stride) = (shape[axis], if shape[axis] > 1 { strides[axis] } else { 0 });
        let Some(step) = in_elements(stride, width) else { return Ok(None) };
        (size[k], of_a[k], of_b[k], elements) = (extent, step, elements as isize, elements.saturating_mul(extent));
        span = span.saturating_add(step.unsigned_abs().saturating_mul(extent - 1));
        start = start.wrapping_offset(stride.min(0).wrapping_mul(extent as isize - 1));
    }
    if elements.saturating_mul(2 * width) >= RELEASING_BYTES {
        return Ok(None);
    }
    // A page that lies between two elements may be unmapped.
    let private_gaps = !a.is_contiguous() && span.saturating_mul(width) > 4096;
    let (size, result) = (&size[..rank], array::empty(&size[..rank], dtype, false)?);
    let call = Strided { perm: None, size, a: &of_a[..rank], b: &of_b[..rank], threads: Some(1), private_gaps };
    // SAFETY: the extents and strides are `a`'s own, and the new array has the same elements.
    unsafe { call.run(&RawOp::moving(Dtype::Pod(width)), start, array::data(&result), None) }.map_err(exception)?;
    Ok(Some(result))
}
