//! Copies between memory that is given by its address, for `ttc_transpose.torch`.

use crate::errors::exception;
use crate::memory::Axes;
use crate::threads;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use ttc::__private::Strided;
use ttc_plan::Dtype;
use ttc_runtime::RawOp;

fn numbers<'py, T: FromPyObjectOwned<'py, Error = PyErr>>(tuple: &Bound<'py, PyTuple>) -> PyResult<Axes<T>> {
    tuple.iter().map(|item| item.extract()).collect()
}

/// Moves elements of `width` bytes. Strides count elements, and are not negative. The addresses must be those of two
/// live tensors with these extents and strides, which lie apart.
#[pyfunction]
pub fn _copy_tensor(
    size: &Bound<'_, PyTuple>,
    source: (usize, Bound<'_, PyTuple>),
    target: (usize, Bound<'_, PyTuple>),
    width: usize,
    threads: usize,
) -> PyResult<()> {
    let ((from, a), (to, b)) = (source, target);
    let (py, size, a, b) = (size.py(), &numbers::<usize>(size)?, &numbers(&a)?, &numbers(&b)?);
    let crew = threads::crew(size.iter().fold(2 * width, |bytes, &extent| bytes.saturating_mul(extent)), Some(threads));
    // A tensor's gaps lie within its storage, and so can be read.
    let call = Strided { perm: None, size, a, b, threads: Some(crew.threads), private_gaps: false };
    let (op, at) = (RawOp::moving(Dtype::Pod(width)), std::ptr::with_exposed_provenance_mut::<u8>);
    // SAFETY: the one caller passes the memory of two tensors that it keeps alive, of which the second is new.
    crew.run(py, || unsafe { call.run(&op, at(from), at(to), None) }).map_err(exception)
}
