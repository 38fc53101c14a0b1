//! Reads and checks the arguments beside the arrays.

use crate::channels::Channels;
use crate::memory::Axes;
use crate::python::general;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyList, PyRange, PyTuple};
use std::sync::{Mutex, PoisonError};
use ttc::Complex64;

/// `axes`, if it is a tuple, a list or a range of plain integers that name each axis once.
fn plain_axes(axes: &Bound<'_, PyAny>, rank: usize) -> Option<Axes<usize>> {
    let (mut perm, mut seen) = (Axes::new(), 0u128);
    let mut add = |item: &Bound<'_, PyAny>| {
        let axis = axis_number(item.cast_exact::<PyInt>().ok()?.extract().ok()?, rank)?;
        seen |= 1u128.checked_shl(axis as u32)?;
        perm.push(axis);
        Some(())
    };
    match axes.cast_exact::<PyTuple>() {
        Ok(tuple) => tuple.iter_borrowed().try_for_each(|item| add(&item))?,
        Err(_) if axes.is_exact_instance_of::<PyRange>() => {
            axes.try_iter().ok()?.try_for_each(|item| add(&item.ok()?))?
        }
        Err(_) => axes.cast_exact::<PyList>().ok()?.iter().try_for_each(|item| add(&item))?,
    }
    (perm.len() == rank && seen.count_ones() as usize == rank).then_some(perm)
}

/// A negative axis counts from the end.
pub fn axis_number(axis: isize, rank: usize) -> Option<usize> {
    if axis < 0 { rank.checked_add_signed(axis) } else { Some(axis as usize) }.filter(|&axis| axis < rank)
}

/// The permutation. NumPy judges any `axes` that is not plainly valid, so that its exceptions stay.
pub fn permutation(axes: Option<&Bound<'_, PyAny>>, rank: usize) -> PyResult<Axes<usize>> {
    let Some(axes) = axes else { return Ok((0..rank).rev().collect()) };
    if let Some(perm) = plain_axes(axes, rank) {
        return Ok(perm);
    }
    let judged = general(axes.py(), "permutation", (axes, rank))?;
    plain_axes(&judged, rank).ok_or_else(|| PyValueError::new_err("`axes` is no permutation; name each axis once"))
}

/// Any number. The general way to read one takes longer than moving some kilobytes.
pub fn number(given: &Bound<'_, PyAny>) -> PyResult<Complex64> {
    if given.is_exact_instance_of::<PyFloat>() || given.is_exact_instance_of::<PyInt>() {
        return given.extract::<f64>().map(Complex64::from);
    }
    given.extract()
}

/// `None` unless the call names a number of threads.
pub fn threads(given: Option<isize>) -> PyResult<Option<usize>> {
    let refused = |count| PyValueError::new_err(format!("the number of threads is {count}; use at least 1"));
    given.map(|count| usize::try_from(count).ok().filter(|&count| count > 0).ok_or_else(|| refused(count))).transpose()
}

/// The descriptions of a call's passes.
#[derive(Default)]
pub struct Passes(Mutex<Vec<String>>);

impl Passes {
    pub fn add(&self, description: String) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(description);
    }

    pub fn joined(&self) -> String {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).join("\n\n")
    }
}

pub enum Intent {
    Run,
    /// Each pass is only described.
    Explain(Passes),
}

/// What a call does to the elements that it moves, and with how many threads.
pub struct Options {
    pub alpha: Complex64,
    pub beta: Complex64,
    /// Whether both are Python's integers, or are left out.
    pub are_integers: bool,
    pub conj: bool,
    pub saturate: bool,
    pub channels: Option<Channels>,
    pub threads: Option<usize>,
    pub intent: Intent,
}

impl Options {
    /// No arithmetic.
    pub const fn moving(threads: Option<usize>) -> Self {
        Self {
            alpha: Complex64::ONE,
            beta: Complex64::ZERO,
            are_integers: true,
            conj: false,
            saturate: false,
            channels: None,
            threads,
            intent: Intent::Run,
        }
    }

    /// Whether anything is multiplied or added.
    pub fn scales(&self) -> bool {
        self.alpha != Complex64::ONE || self.beta != Complex64::ZERO || self.channels.is_some()
    }

    pub fn check(&self, has_out: bool) -> PyResult<()> {
        let message = if self.channels.is_some() && (self.alpha, self.beta) != (Complex64::ONE, Complex64::ZERO) {
            "`scale` and `offset` take the place of `alpha` and `beta`; leave those out, and multiply `scale` by alpha"
        } else if !has_out && self.beta != Complex64::ZERO {
            "`beta` scales the old `out`, and there is none; pass `out`, or leave `beta` at 0"
        } else {
            return Ok(());
        };
        Err(PyValueError::new_err(message))
    }
}
