//! The module `ttc_transpose._native`: reads the arguments, and leaves to NumPy what it alone can do.

mod accelerate;
mod array;
mod channels;
mod contraction;
mod copy;
mod copy_to;
mod errors;
mod in_place;
mod memory;
mod number;
mod options;
mod packed;
mod python;
mod quick;
mod reordering;
mod scalars;
mod stack;
mod tensors;
mod threads;
mod transposition;

use array::Array;
use copy::{Padding, copy};
use memory::View;
use numpy::{PyArrayDescr, PyArrayDescrMethods, PyUntypedArrayMethods};
use options::{Intent, Options};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use python::{Object, general};
use transposition::{Arguments, is_masked, run};
use ttc::__bindings::PerAxis;
use ttc::__bindings::{DefaultFloatMode, Notes};

/// Gives `alpha * a.transpose(axes) + beta * out`, in `out` or else in a new C-ordered array.
///
/// `axes` is as for `numpy.transpose`. With `beta` 0, `out` is not read. It may overlap `a`.
/// `dtype` is the result's, `conj` conjugates `a`, and `saturate` rounds and clamps into integers.
/// Index `k` along `a`'s `channel_axis` becomes `scale[k] * a + offset[k]`. `threads` caps the threads.
#[pyfunction]
#[pyo3(
    signature = (a, axes=None, out=None, alpha=None, beta=None, *, dtype=None, conj=false, saturate=false, channel_axis=None, scale=None, offset=None, threads=None),
    text_signature = "(a, axes=None, out=None, alpha=1, beta=0, *, dtype=None, conj=False, saturate=False, channel_axis=None, scale=None, offset=None, threads=None)"
)]
#[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
fn transpose<'py>(
    a: &Object<'py>,
    axes: Option<&Object<'py>>,
    out: Option<&Object<'py>>,
    alpha: Option<&Object<'py>>,
    beta: Option<&Object<'py>>,
    dtype: Option<&Object<'py>>,
    conj: bool,
    saturate: bool,
    channel_axis: Option<isize>,
    scale: Option<&Object<'py>>,
    offset: Option<&Object<'py>>,
    threads: Option<isize>,
) -> PyResult<Object<'py>> {
    run(
        Arguments { a, axes, out, alpha, beta, dtype, conj, saturate, channel_axis, scale, offset, threads },
        Intent::Run,
    )
}

/// Says what `transpose` would run for these arguments, and writes nothing.
#[pyfunction]
#[pyo3(
    signature = (a, axes=None, out=None, alpha=None, beta=None, *, dtype=None, conj=false, saturate=false, channel_axis=None, scale=None, offset=None, threads=None),
    text_signature = "(a, axes=None, out=None, alpha=1, beta=0, *, dtype=None, conj=False, saturate=False, channel_axis=None, scale=None, offset=None, threads=None)"
)]
#[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
fn explain<'py>(
    a: &Object<'py>,
    axes: Option<&Object<'py>>,
    out: Option<&Object<'py>>,
    alpha: Option<&Object<'py>>,
    beta: Option<&Object<'py>>,
    dtype: Option<&Object<'py>>,
    conj: bool,
    saturate: bool,
    channel_axis: Option<isize>,
    scale: Option<&Object<'py>>,
    offset: Option<&Object<'py>>,
    threads: Option<isize>,
) -> PyResult<Object<'py>> {
    run(
        Arguments { a, axes, out, alpha, beta, dtype, conj, saturate, channel_axis, scale, offset, threads },
        Intent::Explain(Notes::default()),
    )
}

/// As in NumPy, an array that has the order and the type already is not copied, and a scalar gets one axis.
fn in_order<'py>(
    a: &Object<'py>,
    dtype: Option<&Object<'py>>,
    like: Option<&Object<'py>>,
    fortran: bool,
) -> PyResult<Object<'py>> {
    let (py, dtype) = (a.py(), dtype.map(|given| PyArrayDescr::new(a.py(), given)).transpose()?);
    let _mode = dtype.as_ref().map(|_| DefaultFloatMode::enter());
    let with_numpy = |a: &Object<'py>| general(py, "in_order", (a, &dtype, fortran, like));
    // Another package's array as `like` makes the result itself.
    if like.is_some_and(|like| array::exact(like).is_none()) {
        return with_numpy(a);
    }
    // NumPy reads a list's items straight into the type that is asked for.
    if dtype.is_some() && (a.is_instance_of::<pyo3::types::PyList>() || a.is_instance_of::<PyTuple>()) {
        return with_numpy(a);
    }
    let array = array::as_array(a)?;
    let ordered = if fortran { array.is_fortran_contiguous() } else { array.is_c_contiguous() };
    if ordered && dtype.is_none() && array.ndim() > 0 {
        return Ok(array.into_any());
    }
    if !ordered
        && !fortran
        && dtype.is_none()
        && let Some(result) = quick::permuted(&array, &PerAxis::from_iter(0..array.ndim()))?
    {
        return Ok(result.into_any());
    }
    let view = View::of(&array);
    let wanted = dtype.as_ref().unwrap_or(&view.dtype);
    let is_numeric = || b"iufc".contains(&wanted.kind());
    let copies = if wanted.is_equiv_to(&view.dtype) { !ordered } else { is_numeric() && array.ndim() > 0 };
    if copies && !view.dtype.has_object() {
        let target = View::of(&array::empty(&view.memory.size, wanted.clone(), fortran)?);
        if copy(&view, &target, &Options::moving(None), Padding::Own)? {
            return Ok(target.array.into_any());
        }
    }
    with_numpy(&array)
}

/// A faster `numpy.ascontiguousarray(a, dtype)`.
#[pyfunction]
#[pyo3(signature = (a, dtype=None, *, like=None))]
fn ascontiguousarray<'py>(
    a: &Object<'py>,
    dtype: Option<&Object<'py>>,
    like: Option<&Object<'py>>,
) -> PyResult<Object<'py>> {
    in_order(a, dtype, like, false)
}

/// A faster `numpy.asfortranarray(a, dtype)`.
#[pyfunction]
#[pyo3(signature = (a, dtype=None, *, like=None))]
fn asfortranarray<'py>(
    a: &Object<'py>,
    dtype: Option<&Object<'py>>,
    like: Option<&Object<'py>>,
) -> PyResult<Object<'py>> {
    in_order(a, dtype, like, true)
}

/// Permutes a contiguous array within its own memory, and gives a C-ordered view of that in the new shape.
///
/// `a` itself keeps its old shape, and so no longer shows meaningful values. Ctrl-C does not stop the move. Its exception
/// comes afterwards, and has the view as its attribute `transposed`.
#[pyfunction]
#[pyo3(signature = (a, axes=None))]
fn transpose_in_place<'py>(a: &Object<'py>, axes: Option<&Object<'py>>) -> PyResult<Object<'py>> {
    if is_masked(a)? {
        return Err(PyTypeError::new_err("`a` is a masked array; transpose its data and its mask one by one"));
    }
    let array: Array<'py> = general(a.py(), "as_out", (a, "a"))?.cast_into()?;
    in_place::transpose(&array, &options::permutation(axes, array.ndim())?)
}

/// Sets the most threads that a call uses, unless it names a number itself.
#[pyfunction]
fn set_num_threads(n: isize) -> PyResult<()> {
    options::threads(Some(n))?.into_iter().for_each(ttc::__bindings::set_default_threads);
    Ok(())
}

/// The most threads that a call uses, unless it names a number itself.
#[pyfunction]
fn get_num_threads() -> usize {
    threads::limit()
}

// Calls on arrays of objects count on the GIL.
#[pymodule(gil_used = true)]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        ascontiguousarray, asfortranarray, explain, get_num_threads, set_num_threads, transpose, transpose_in_place,
    };
    #[pymodule_export]
    use crate::accelerate::{_enter_acceleration, _leave_acceleration, _prepare_acceleration, Tally};
    #[pymodule_export]
    use crate::contraction::{_contract, _matrices};
    #[pymodule_export]
    use crate::{
        copy_to::copyto, packed::transpose_packed, reordering::_has_view, stack::_stack, stack::_unstack,
        tensors::_copy_tensor,
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.setattr("__version__", env!("CARGO_PKG_VERSION"))?;
        crate::array::set_up(module.py())
    }
}
