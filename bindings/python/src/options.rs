//! Reads and checks the arguments beside the arrays.

use crate::channels::Channels;
use crate::python::general;
use crate::scalars::{axis_number, plain_integer};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyRange, PyTuple};
use ttc::__bindings::{Arithmetic, Notes, PerAxis};

/// `axes`, if it is a tuple, a list or a range of plain integers that name each axis once.
fn plain_axes(axes: &Bound<'_, PyAny>, rank: usize) -> Option<PerAxis<usize>> {
    let (mut perm, mut seen) = (PerAxis::new(), 0u128);
    let mut add = |item: &Bound<'_, PyAny>| {
        let axis = axis_number(plain_integer(item)?, rank)?;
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

/// The permutation. NumPy judges any `axes` that is not plainly valid, so that its exceptions stay.
pub fn permutation(axes: Option<&Bound<'_, PyAny>>, rank: usize) -> PyResult<PerAxis<usize>> {
    let Some(axes) = axes else { return Ok((0..rank).rev().collect()) };
    if let Some(perm) = plain_axes(axes, rank) {
        return Ok(perm);
    }
    let judged = general(axes.py(), "permutation", (axes, rank))?;
    plain_axes(&judged, rank).ok_or_else(|| PyValueError::new_err("`axes` is no permutation; name each axis once"))
}

/// `None` unless the call names a number of threads.
pub fn threads(given: Option<isize>) -> PyResult<Option<usize>> {
    let refused = |count| PyValueError::new_err(format!("the number of threads is {count}; use at least 1"));
    given.map(|count| usize::try_from(count).ok().filter(|&count| count > 0).ok_or_else(|| refused(count))).transpose()
}

pub enum Intent {
    Run,
    /// Each pass is only described.
    Explain(Notes),
}

/// What a call does to the elements that it moves, and with how many threads.
pub struct Options {
    pub arithmetic: Arithmetic,
    pub channels: Option<Channels>,
    pub threads: Option<usize>,
    pub intent: Intent,
}

impl Options {
    /// No arithmetic.
    pub const fn moving(threads: Option<usize>) -> Self {
        Self { arithmetic: Arithmetic::NONE, channels: None, threads, intent: Intent::Run }
    }

    pub fn check(&self, has_out: bool) -> PyResult<()> {
        let has_scalars = Arithmetic { by_channel: false, ..self.arithmetic }.scales();
        let message = if self.channels.is_some() && has_scalars {
            "`scale` and `offset` take the place of `alpha` and `beta`; leave those out, and multiply `scale` by alpha"
        } else if !has_out && self.arithmetic.scalars.beta != [0.0; 2] {
            "`beta` scales the old `out`, and there is none; pass `out`, or leave `beta` at 0"
        } else {
            return Ok(());
        };
        Err(PyValueError::new_err(message))
    }
}
