//! Reads single numbers.

use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt};
use ttc::Complex64;

/// A negative axis counts from the end.
pub fn axis_number(axis: isize, rank: usize) -> Option<usize> {
    if axis < 0 { rank.checked_add_signed(axis) } else { Some(axis as usize) }.filter(|&axis| axis < rank)
}

/// Any number. The general way to read one takes longer than moving some kilobytes.
pub fn number(given: &Bound<'_, PyAny>) -> PyResult<Complex64> {
    if given.is_exact_instance_of::<PyFloat>() || given.is_exact_instance_of::<PyInt>() {
        return given.extract::<f64>().map(Complex64::from);
    }
    given.extract()
}

/// `None` unless it is an `int` of no subclass, and fits. PyO3's way to read one takes as long as a tiny copy.
#[inline(always)]
pub fn plain_integer(given: &Bound<'_, PyAny>) -> Option<isize> {
    let mut overflow = 0;
    let integer = given.cast_exact::<PyInt>().ok()?;
    // SAFETY: the object is a live `int`, for which the function raises nothing.
    let value = unsafe { pyo3::ffi::PyLong_AsLongAndOverflow(integer.as_ptr(), &raw mut overflow) };
    (overflow == 0).then_some(value as isize)
}
