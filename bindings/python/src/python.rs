//! Calls back into Python.
//!
//! Python code may give up the GIL. Before Python 3.14, a daemon thread that asks for it back during shutdown is ended
//! by unwinding its stack, which aborts the process once it reaches Rust. So such a thread is parked here for good, as
//! later versions do themselves.

use once_cell::race::OnceBox;
use pyo3::ffi::PyObject;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

pub type Object<'py> = Bound<'py, PyAny>;

struct ParkOnUnwind;

impl Drop for ParkOnUnwind {
    fn drop(&mut self) {
        loop {
            std::thread::sleep(std::time::Duration::MAX);
        }
    }
}

/// `object.name(*arguments, **keywords)`.
pub fn call<'py>(
    object: &Object<'py>,
    name: &str,
    arguments: impl IntoPyObject<'py, Target = PyTuple, Output = Bound<'py, PyTuple>, Error = PyErr>,
    keywords: Option<&Bound<'py, PyDict>>,
) -> PyResult<Object<'py>> {
    type Function = unsafe extern "C" fn(*mut PyObject, *mut PyObject, *mut PyObject) -> *mut PyObject;
    type Unwinding = unsafe extern "C-unwind" fn(*mut PyObject, *mut PyObject, *mut PyObject) -> *mut PyObject;
    let (py, function) = (object.py(), object.getattr(name)?);
    let (arguments, keywords) = (arguments.into_pyobject(py)?, keywords.map_or(std::ptr::null_mut(), Bound::as_ptr));
    // SAFETY: the two ABIs differ only in whether the callee may unwind, and the compiler is not shown which function
    // it is. The arguments are a tuple, and a dictionary or null. The result is a new reference, or null.
    unsafe {
        let call = std::hint::black_box(std::mem::transmute::<Function, Unwinding>(pyo3::ffi::PyObject_Call));
        let guard = ParkOnUnwind;
        let result = call(function.as_ptr(), arguments.as_ptr(), keywords);
        std::mem::forget(guard);
        Bound::from_owned_ptr_or_err(py, result)
    }
}

/// The module that does in Python what needs no speed. Keeping it takes no lock, which a forked child might find taken.
pub fn general_module(py: Python<'_>) -> PyResult<&Object<'_>> {
    static MODULE: OnceBox<Py<PyAny>> = OnceBox::new();
    let import = || py.import("ttc_transpose._general").map(|module| Box::new(module.into_any().unbind()));
    Ok(MODULE.get_or_try_init(import)?.bind(py))
}

/// Calls one of that module's functions.
pub fn general<'py>(
    py: Python<'py>,
    name: &str,
    arguments: impl IntoPyObject<'py, Target = PyTuple, Output = Bound<'py, PyTuple>, Error = PyErr>,
) -> PyResult<Object<'py>> {
    call(general_module(py)?, name, arguments, None)
}
