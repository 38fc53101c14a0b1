//! The module `ttc_transpose._native`: reads the arguments, and leaves to NumPy what it alone can do.

mod array;
mod copy;
mod threads;

use array::Array;
use copy::Scalars;
use numpy::npyffi::NPY_ORDER;
use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use ttc::Complex64;

/// `alpha * view + beta * out`, in `out` or else in a new C-ordered array.
fn assign<'py>(
    view: &Array<'py>,
    out: Option<Array<'py>>,
    given: [Option<Bound<'py, PyAny>>; 2],
) -> PyResult<Array<'py>> {
    let number = |k: usize, default: f64| given[k].as_ref().map_or(Ok(default.into()), |it| it.extract::<Complex64>());
    let scalars = Scalars { alpha: number(0, 1.0)?, beta: number(1, 0.0)? };
    if out.is_none() && scalars.beta != Complex64::ZERO {
        return Err(PyValueError::new_err(
            "`beta` scales the old `out`, and there is none; pass `out`, or leave `beta` at 0",
        ));
    }
    if array::is_plain(view) && out.as_ref().is_none_or(array::owns_every_byte) {
        let target = out.clone().map_or_else(|| array::new_like(view, NPY_ORDER::NPY_CORDER), Ok)?;
        if copy::copy(view, &target, scalars)? {
            return Ok(target);
        }
    }
    let py = view.py();
    let [alpha, beta] = given;
    let scalars =
        (alpha.unwrap_or(1i32.into_pyobject(py)?.into_any()), beta.unwrap_or(0i32.into_pyobject(py)?.into_any()));
    Ok(py.import("ttc_transpose._general")?.call_method1("assign", (view, out, scalars.0, scalars.1))?.cast_into()?)
}

fn checked_out<'py>(out: Bound<'py, PyAny>, view: &Array<'py>) -> PyResult<Array<'py>> {
    let out = out.cast_into::<PyUntypedArray>().map_err(|_| PyTypeError::new_err("`out` must be a NumPy array"))?;
    let out = array::private_view(&out)?;
    if out.shape() != view.shape() {
        let message =
            format!("`out` has shape {:?}, but the transposed array has shape {:?}", out.shape(), view.shape());
        return Err(PyValueError::new_err(message));
    }
    if array::is_writeable(&out) { Ok(out) } else { Err(PyValueError::new_err("`out` is read-only")) }
}

/// Gives `alpha * a.transpose(axes) + beta * out`, in `out` or else in a new C-ordered array.
///
/// `axes` is as for `numpy.transpose`. With `beta` 0, `out` is not read. It may overlap `a`.
#[pyfunction]
#[pyo3(signature = (a, axes=None, out=None, alpha=None, beta=None), text_signature = "(a, axes=None, out=None, alpha=1, beta=0)")]
fn transpose<'py>(
    a: &Bound<'py, PyAny>,
    axes: Option<Bound<'py, PyAny>>,
    out: Option<Bound<'py, PyAny>>,
    alpha: Option<Bound<'py, PyAny>>,
    beta: Option<Bound<'py, PyAny>>,
) -> PyResult<Array<'py>> {
    // NumPy makes the view, and so judges the axes.
    let view: Array<'py> = array::as_array(a)?.call_method1(intern!(a.py(), "transpose"), (axes,))?.cast_into()?;
    let result = assign(&view, out.clone().map(|out| checked_out(out, &view)).transpose()?, [alpha, beta])?;
    out.map_or(Ok(result), |out| Ok(out.cast_into()?))
}

/// As in NumPy, an array that has the order already is not copied, and a scalar gets one axis.
fn in_order<'py>(a: &Bound<'py, PyAny>, order: NPY_ORDER, numpy_name: &str) -> PyResult<Array<'py>> {
    let view = array::as_array(a)?;
    let ordered = if order == NPY_ORDER::NPY_CORDER { view.is_c_contiguous() } else { view.is_fortran_contiguous() };
    if ordered && view.ndim() > 0 {
        return Ok(view);
    }
    let view = array::private_view(&view)?;
    if !ordered && array::is_plain(&view) {
        let target = array::new_like(&view, order)?;
        if copy::copy(&view, &target, Scalars::NEUTRAL)? {
            return Ok(target);
        }
    }
    Ok(a.py().import("numpy")?.call_method1(numpy_name, (view,))?.cast_into()?)
}

/// A faster `numpy.ascontiguousarray(a)`.
#[pyfunction]
fn ascontiguousarray<'py>(a: &Bound<'py, PyAny>) -> PyResult<Array<'py>> {
    in_order(a, NPY_ORDER::NPY_CORDER, "ascontiguousarray")
}

/// A faster `numpy.asfortranarray(a)`.
#[pyfunction]
fn asfortranarray<'py>(a: &Bound<'py, PyAny>) -> PyResult<Array<'py>> {
    in_order(a, NPY_ORDER::NPY_FORTRANORDER, "asfortranarray")
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{ascontiguousarray, asfortranarray, transpose};
}
