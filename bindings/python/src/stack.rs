//! Between separate arrays and one that has them along an axis.

use crate::array::{self, Array};
use crate::errors::exception;
use crate::threads::Running;
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use std::ops::Range;
use ttc::__private::Interleaving;

fn is_plain(array: &Array<'_>) -> bool {
    // A record's padding may be another view's fields.
    array.is_c_contiguous() && !array.dtype().has_object() && !array.dtype().has_fields()
}

/// The addresses of a contiguous array.
fn addresses(array: &Array<'_>) -> Range<usize> {
    array::data(array).addr()..array::data(array).addr() + array.len() * array.dtype().itemsize()
}

/// Moves the items. `false` unless the parts are the whole's slices along `axis` in shape and type, all are plain, and
/// what is written is writable and overlaps nothing.
fn moved<const INTO_WHOLE: bool>(parts: &[Array<'_>], whole: &Array<'_>, axis: usize) -> PyResult<bool> {
    let (dtype, shape) = (whole.dtype(), whole.shape());
    if !is_plain(whole) || shape.get(axis) != Some(&parts.len()) {
        return Ok(false);
    }
    let (outer, inner) = (&shape[..axis], &shape[axis + 1..]);
    let fits = |part: &Array<'_>| {
        let own = part.shape().split_at_checked(axis);
        own == Some((outer, inner)) && is_plain(part) && part.dtype().is_equiv_to(&dtype)
    };
    let is_writable = if INTO_WHOLE { array::is_writeable(whole) } else { parts.iter().all(array::is_writeable) };
    if !is_writable || !parts.iter().all(fits) {
        return Ok(false);
    }
    let (all, mut ranges) = (addresses(whole), Vec::from_iter(parts.iter().map(addresses)));
    ranges.sort_unstable_by_key(|range| range.start);
    if ranges.iter().any(|range| range.start < all.end && all.start < range.end)
        || (!INTO_WHOLE && ranges.windows(2).any(|pair| pair[0].end > pair[1].start))
    {
        return Ok(false);
    }
    let (running, buffers) =
        (Running::new(all.len().saturating_mul(2), None), &Vec::from_iter(parts.iter().map(array::data)));
    let (len, item) = (outer.iter().product(), inner.iter().product::<usize>() * dtype.itemsize());
    let call = &Interleaving { buffers, frames: array::data(whole), len, item, threads: None };
    // SAFETY: the arrays have these items and lie apart, as checked above, and the references keep them alive.
    running.run(whole.py(), || unsafe { call.run::<INTO_WHOLE>() }).map(|()| true).map_err(exception)
}

fn exact_arrays<'py>(items: &Bound<'py, PyTuple>) -> Option<Vec<Array<'py>>> {
    items.iter().map(|item| array::exact(&item)).collect()
}

/// `numpy.stack`, or `None` if the arrays are not plain enough. Nothing is written then.
#[pyfunction]
pub fn _stack<'py>(arrays: &Bound<'py, PyTuple>, axis: isize, out: &Bound<'py, PyAny>) -> PyResult<Option<Array<'py>>> {
    let Some(parts) = exact_arrays(arrays).filter(|parts| parts.first().is_some_and(is_plain)) else { return Ok(None) };
    let (mut shape, dtype) = (parts[0].shape().to_vec(), parts[0].dtype());
    let Some(axis) = crate::options::axis_number(axis, shape.len() + 1) else { return Ok(None) };
    shape.insert(axis, parts.len());
    let whole = match array::exact(out) {
        Some(out) => out,
        // NumPy gives its result the native byte order.
        None if out.is_none() && dtype.is_native_byteorder() != Some(false) && dtype.itemsize() > 0 => {
            let Ok(new) = array::empty(&shape, dtype, false) else { return Ok(None) };
            new
        }
        None => return Ok(None),
    };
    Ok(moved::<true>(&parts, &whole, axis)?.then_some(whole))
}

/// Fills each of `out`, or new arrays, with a slice along this axis. `None` if the arrays are not plain enough.
#[pyfunction]
pub fn _unstack<'py>(
    a: &Array<'py>,
    axis: isize,
    out: Option<&Bound<'py, PyTuple>>,
) -> PyResult<Option<Bound<'py, PyTuple>>> {
    let (mut shape, plain) = (a.shape().to_vec(), is_plain(a) && a.dtype().itemsize() > 0);
    let Some(axis) = crate::options::axis_number(axis, shape.len()).filter(|_| plain) else { return Ok(None) };
    let count = shape.remove(axis);
    let parts = match out {
        Some(out) => exact_arrays(out),
        None => {
            let mut parts = crate::errors::room_for(count)?;
            (0..count).try_for_each(|_| array::empty(&shape, a.dtype(), false).map(|part| parts.push(part)))?;
            Some(parts)
        }
    };
    match parts {
        Some(parts) if moved::<false>(&parts, a, axis)? => PyTuple::new(a.py(), parts).map(Some),
        _ => Ok(None),
    }
}
