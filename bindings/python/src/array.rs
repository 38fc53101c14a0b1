//! Gets, makes and inspects NumPy arrays.

use crate::memory::View;
use crate::python::general;
use numpy::npyffi::{_PyArray_GET_ITEM_DATA, NPY_ARRAY_WRITEABLE, NpyTypes, PY_ARRAY_API, get_type_object};
use numpy::{PyArrayDescr, PyArrayDescrMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use std::ptr::null_mut;

pub type Array<'py> = Bound<'py, PyUntypedArray>;
pub type Dtype<'py> = Bound<'py, PyArrayDescr>;

/// The object itself, if it is an `ndarray` and of no subclass.
pub fn exact<'py>(object: &Bound<'py, PyAny>) -> Option<Array<'py>> {
    object.cast_exact::<PyUntypedArray>().ok().cloned()
}

/// A plain array over the object's own memory, if it has any.
pub fn as_array<'py>(a: &Bound<'py, PyAny>) -> PyResult<Array<'py>> {
    exact(a).map_or_else(|| Ok(general(a.py(), "as_array", (a,))?.cast_into()?), Ok)
}

/// A plain array over the memory of an `out`. `is_written` says that the call does not only explain itself.
pub fn as_out<'py>(out: &Bound<'py, PyAny>, is_written: bool) -> PyResult<Array<'py>> {
    exact(out).map_or_else(|| Ok(general(out.py(), "as_out", (out, "out", is_written))?.cast_into()?), Ok)
}

/// A new, uninitialised array.
pub fn empty<'py>(shape: &[usize], dtype: Dtype<'py>, fortran: bool) -> PyResult<Array<'py>> {
    let py = dtype.py();
    let rank = shape.len() as i32;
    let shape = shape.as_ptr().cast_mut().cast();
    // SAFETY: NumPy only reads the `rank` extents. It takes over the dtype's reference, and gives a new one or null.
    let new = unsafe {
        let (class, dtype) = (get_type_object(py, NpyTypes::PyArray_Type), dtype.into_dtype_ptr());
        let strides = null_mut();
        let data = null_mut();
        let base = null_mut();
        let new = PY_ARRAY_API.PyArray_NewFromDescr(py, class, dtype, rank, shape, strides, data, fortran.into(), base);
        Bound::from_owned_ptr_or_err(py, new)?
    };
    Ok(new.cast_into()?)
}

/// A plain array over some of a view's elements, from its first on. It is writable if the view's array is.
///
/// # Safety
/// Each element that the extents and the strides address is one of the view's.
pub unsafe fn strided<'py>(view: &View<'py>, shape: &[usize], strides: &[isize]) -> PyResult<Array<'py>> {
    assert!(shape.len() == strides.len(), "each axis has a stride");
    let py = view.array.py();
    let rank = shape.len() as i32;
    let (shape, strides) = (shape.as_ptr().cast_mut().cast(), strides.as_ptr().cast_mut());
    let flags = if is_writeable(&view.array) { NPY_ARRAY_WRITEABLE } else { 0 };
    // SAFETY: NumPy only reads the `rank` extents and strides, and takes over the references to the dtype and to the base, which
    // keeps the memory alive. It gives a new reference or null.
    unsafe {
        let (class, dtype) = (get_type_object(py, NpyTypes::PyArray_Type), view.dtype.clone().into_dtype_ptr());
        let data = view.memory.first.cast();
        let new = PY_ARRAY_API.PyArray_NewFromDescr(py, class, dtype, rank, shape, strides, data, flags, null_mut());
        let new = Bound::from_owned_ptr_or_err(py, new)?;
        match PY_ARRAY_API.PyArray_SetBaseObject(py, new.as_ptr().cast(), view.array.clone().into_ptr()) {
            0 => Ok(new.cast_into()?),
            _ => Err(PyErr::fetch(py)),
        }
    }
}

/// The address of its first element.
pub fn data(array: &Array<'_>) -> *mut u8 {
    // SAFETY: the pointer is that of a live array.
    unsafe { (*_PyArray_GET_ITEM_DATA(array.as_array_ptr())).data.cast() }
}

pub fn is_writeable(array: &Array<'_>) -> bool {
    // SAFETY: the pointer is that of a live array.
    unsafe { (*_PyArray_GET_ITEM_DATA(array.as_array_ptr())).flags & NPY_ARRAY_WRITEABLE != 0 }
}

/// Whether NumPy warns of a write into it, as it does for the results of `broadcast_arrays`. The flag is the highest.
pub fn warns_on_write(array: &Array<'_>) -> bool {
    // SAFETY: the pointer is that of a live array.
    unsafe { (*_PyArray_GET_ITEM_DATA(array.as_array_ptr())).flags < 0 }
}

/// Does the one-time set-up of NumPy's interface. It takes locks, which a forked child might later find taken.
pub fn set_up(py: Python<'_>) -> PyResult<()> {
    let array = empty(&[1], numpy::dtype::<f32>(py), false)?;
    std::hint::black_box((array.dtype().itemsize(), exact(&array)));
    array.call_method1("fill", (0,))?;
    array.get_item(0)?.extract::<ttc::Complex64>().map(drop)
}
