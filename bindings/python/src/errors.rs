//! The library's failures as Python's exceptions.

use pyo3::exceptions::{PyMemoryError, PyOverflowError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pub fn exception(error: ttc::Error) -> PyErr {
    match error {
        ttc::Error::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
        ttc::Error::Interrupted => Python::attach(PyErr::fetch),
        _ => PyRuntimeError::new_err(error.to_string()),
    }
}

pub fn reshaped() -> PyErr {
    PyValueError::new_err("`a` was reshaped during the call")
}

/// An empty list with room for this many items.
pub fn room_for<T>(count: usize) -> PyResult<Vec<T>> {
    let (mut list, bytes) = (Vec::new(), count.saturating_mul(size_of::<T>()));
    list.try_reserve_exact(count).map_err(|_| exception(ttc::Error::OutOfMemory { bytes }))?;
    Ok(list)
}

/// A number that does not fit its type is a wrong value like any other.
pub fn without_overflow(py: Python<'_>, error: PyErr) -> PyErr {
    if !error.is_instance_of::<PyOverflowError>(py) {
        return error;
    }
    let advice = "for a result of integers, `saturate=True` computes in floating point";
    PyValueError::new_err(format!("a scalar does not fit the result's type ({}); {advice}", error.value(py)))
}
