//! Between separate arrays and one that has them along an axis.

use crate::array::{self, Array, Dtype};
use crate::errors::exception;
use crate::number::number_type;
use crate::threads::Running;
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use ttc::__bindings::{Arithmetic, Converter, Interleaving};

fn is_plain(array: &Array<'_>) -> bool {
    // A record's padding may be another view's fields.
    array.is_c_contiguous() && !array.dtype().has_object() && !array.dtype().has_fields()
}

/// What takes each part's type to the whole's. `None` unless all are numbers that the core converts.
fn converters(parts: &[Array<'_>], whole: &Dtype<'_>) -> PyResult<Option<Vec<Converter>>> {
    let converter = |part: &Array<'_>| match number_type(&part.dtype()).zip(number_type(whole)) {
        Some((from, to)) => Converter::new(from, to, &Arithmetic::NONE).map_err(exception),
        None => Ok(None),
    };
    parts.iter().map(converter).collect()
}

/// Moves the items, and into the whole converts them too. `false` unless the parts are the whole's slices along `axis`, all
/// are plain, and what is written is writable and overlaps nothing.
fn moved<const INTO_WHOLE: bool>(parts: &[Array<'_>], whole: &Array<'_>, axis: usize) -> PyResult<bool> {
    let (dtype, shape) = (whole.dtype(), whole.shape());
    if !is_plain(whole) || shape.get(axis) != Some(&parts.len()) {
        return Ok(false);
    }
    let (outer, inner) = (&shape[..axis], &shape[axis + 1..]);
    let fits = |part: &Array<'_>| part.shape().split_at_checked(axis) == Some((outer, inner)) && is_plain(part);
    let is_writable = if INTO_WHOLE { array::is_writeable(whole) } else { parts.iter().all(array::is_writeable) };
    if !is_writable || !parts.iter().all(fits) {
        return Ok(false);
    }
    let buffers = &Vec::from_iter(parts.iter().map(array::data));
    let item = inner.iter().product::<usize>() * dtype.itemsize();
    let call = &Interleaving { buffers, frames: array::data(whole), len: outer.iter().product(), item, threads: None };
    if !call.lies_apart::<INTO_WHOLE>(|k| parts[k].len() * parts[k].dtype().itemsize()) {
        return Ok(false);
    }
    let running = Running::new((whole.len() * dtype.itemsize()).saturating_mul(2), None);
    let done = if parts.iter().all(|part| part.dtype().is_equiv_to(&dtype)) {
        // SAFETY: the arrays have these items and lie apart, as checked above, and the references keep them alive.
        running.run(whole.py(), || unsafe { call.run::<INTO_WHOLE>() })
    } else if INTO_WHOLE && let Some(converters) = converters(parts, &dtype)? {
        // SAFETY: as above, and each converter is for its part's type.
        running.run(whole.py(), || unsafe { call.convert(&converters) })
    } else {
        return Ok(false);
    };
    done.map(|()| true).map_err(exception)
}

fn exact_arrays<'py>(items: &Bound<'py, PyTuple>) -> Option<Vec<Array<'py>>> {
    items.iter().map(|item| array::exact(&item)).collect()
}

/// `numpy.stack`, or `None` if the arrays are not plain enough. Nothing is written then. Without `dtype`, they must have the
/// result's type. With it, that is the result's, and the caller has found that each may be cast to it.
#[pyfunction]
#[pyo3(signature = (arrays, axis, out, dtype=None))]
pub fn _stack<'py>(
    arrays: &Bound<'py, PyTuple>,
    axis: isize,
    out: &Bound<'py, PyAny>,
    dtype: Option<Dtype<'py>>,
) -> PyResult<Option<Array<'py>>> {
    let Some(parts) = exact_arrays(arrays).filter(|parts| parts.first().is_some_and(is_plain)) else { return Ok(None) };
    let may_convert = dtype.is_some();
    let dtype = dtype.or_else(|| array::exact(out).map(|out| out.dtype())).unwrap_or_else(|| parts[0].dtype());
    if !may_convert && !parts.iter().all(|part| part.dtype().is_equiv_to(&dtype)) {
        return Ok(None);
    }
    let mut shape = parts[0].shape().to_vec();
    let Some(axis) = crate::scalars::axis_number(axis, shape.len() + 1) else { return Ok(None) };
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
    let Some(axis) = crate::scalars::axis_number(axis, shape.len()).filter(|_| plain) else { return Ok(None) };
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
