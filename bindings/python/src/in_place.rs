//! Permutes a contiguous array within its own memory.

use crate::array::{self, Array};
use crate::errors::exception;
use crate::memory::View;
use crate::threads::Running;
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use ttc::__bindings::{Call, Dtype, RawOp, Request, Shape, run_in_place, split_odd_elements};

/// Gives a C-ordered view of the permuted memory. `perm` is a permutation of `a`'s axes.
pub fn transpose<'py>(a: &Array<'py>, perm: &[usize]) -> PyResult<Bound<'py, PyAny>> {
    let (py, c_ordered) = (a.py(), a.is_c_contiguous());
    let refusal = match View::permuted(a, perm.iter().copied()) {
        _ if !array::is_writeable(a) => Err("`a` is read-only; use `transpose`, which makes a new array"),
        Some(view) if c_ordered || a.is_fortran_contiguous() => Ok(view),
        _ => Err("`a` is neither C- nor Fortran-contiguous, so its memory is not its own; use `transpose`"),
    };
    let View { memory, dtype, .. } = refusal.map_err(PyValueError::new_err)?;
    // The axes in the order that they have in memory, slowest first.
    let mut order = Vec::from_iter((0..perm.len()).filter(|&k| memory.size[k] > 1));
    order.sort_by_key(|&k| -memory.strides[k]);
    let size = Vec::from_iter(order.iter().map(|&k| memory.size[k]));
    let places = (0..perm.len()).filter_map(|k| order.iter().position(|&own| own == k));
    let bytes = memory.raw().elements() * memory.width;
    // The result is made first, so that nothing can fail once the memory has changed.
    let flat = if c_ordered { a.clone().into_any() } else { a.getattr("T")? }.call_method1("reshape", (-1,))?;
    let result = flat.call_method1("reshape", (&memory.size[..],))?;
    if bytes > 0 {
        // While references move, some are in two places and some in none, and no other thread may see that.
        let mut running = Running::new(bytes, None);
        running.releases_the_gil &= !dtype.has_object();
        let mut shape = Shape { row_major: true, ..Shape::dense(&Vec::from_iter(places), &size) };
        let op = &split_odd_elements(&mut shape, &RawOp::moving(Dtype::Pod(memory.width)));
        let first = std::sync::atomic::AtomicPtr::new(memory.first);
        let done = running.run(py, || {
            let plan = Request::new(Call::new(shape)).build_cached(op)?;
            // SAFETY: the array is contiguous and writable, so these bytes are its own, and `a` keeps them alive.
            unsafe { run_in_place(&plan, op, first.into_inner(), plan.lengths().a.span) }
        });
        done.map_err(exception)?;
    }
    // Python would raise a signal's exception as soon as this returns, and the view would be lost.
    match py.check_signals() {
        Ok(()) => Ok(result),
        Err(interruption) => Err(with_view(interruption, &result)),
    }
}

/// Has the exception say that the array has moved, and gives it the view. Some exceptions take no attributes.
fn with_view(interruption: PyErr, view: &Bound<'_, PyAny>) -> PyErr {
    const WORDS: &str =
        "`transpose_in_place` has finished, so `a` has moved; this exception's `transposed` is the view";
    let exception = interruption.value(view.py());
    let _ = exception.setattr("transposed", view);
    if exception.getattr("args").and_then(|arguments| arguments.is_empty()).unwrap_or(false) {
        let _ = exception.setattr("args", (WORDS,));
    } else {
        // Python has notes from version 3.11 on.
        let _ = exception.call_method1("add_note", (WORDS,));
    }
    interruption
}
