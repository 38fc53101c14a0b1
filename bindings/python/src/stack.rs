//! Between separate arrays and one that has them along an axis.

use crate::array::{self, Array, Dtype};
use crate::errors::exception;
use crate::number::number_type;
use crate::python::general;
use crate::threads::Running;
use numpy::{PyArrayDescr, PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use ttc::__bindings::{Arithmetic, BRAIN_FLOAT, Converter, Interleaving, NumberType};

fn is_plain(array: &Array<'_>) -> bool {
    // A record's padding may be another view's fields.
    array.is_c_contiguous() && !array.dtype().has_object() && !array.dtype().has_fields()
}

/// NumPy's rules for casts do not cover another package's numbers.
fn own_number(dtype: &Dtype<'_>) -> Option<NumberType> {
    number_type(dtype).filter(|number| number.kind != BRAIN_FLOAT)
}

/// What takes each part's type to the whole's. `None` unless all are numbers that the core converts.
fn converters(parts: &[Array<'_>], whole: &Dtype<'_>) -> PyResult<Option<Vec<Converter>>> {
    let converter = |part: &Array<'_>| match own_number(&part.dtype()).zip(own_number(whole)) {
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

/// NumPy's type for a stack of these parts. `None` if they differ, and are not all numbers.
fn result_type<'py>(parts: &[Array<'py>]) -> PyResult<Option<Dtype<'py>>> {
    let first = parts[0].dtype();
    if parts.iter().all(|part| part.dtype().is_equiv_to(&first)) {
        return Ok(Some(first));
    }
    if parts.iter().any(|part| own_number(&part.dtype()).is_none()) {
        return Ok(None);
    }
    let dtypes = PyTuple::new(first.py(), parts.iter().map(Array::dtype))?;
    Ok(Some(general(first.py(), "common_type", (dtypes,))?.cast_into()?))
}

/// `numpy.stack`, or `None` if the arrays are not plain enough. Nothing is written then. Unless it `converts` as the rule
/// `same_kind` allows, they must have the result's type.
#[pyfunction]
pub fn _stack<'py>(
    arrays: &Bound<'py, PyTuple>,
    axis: isize,
    out: &Bound<'py, PyAny>,
    dtype: Option<&Bound<'py, PyAny>>,
    converts: bool,
) -> PyResult<Option<Array<'py>>> {
    // Reading `dtype` may run the caller's own code, so it comes before the arrays are looked at.
    let given = dtype.map(|given| PyArrayDescr::new(arrays.py(), given)).transpose()?;
    let Some(parts) = exact_arrays(arrays).filter(|parts| parts.first().is_some_and(is_plain)) else { return Ok(None) };
    let dtype = match (given, array::exact(out)) {
        (Some(_), Some(_)) => None,
        (None, Some(out)) => Some(out.dtype()),
        (None, None) => result_type(&parts)?,
        (given, None) => given,
    };
    let is_allowed = |dtype: &Dtype<'_>| converts || parts.iter().all(|part| part.dtype().is_equiv_to(dtype));
    let Some(dtype) = dtype.filter(is_allowed) else { return Ok(None) };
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
