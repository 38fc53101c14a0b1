//! Copies between memory that is given by its address, for `ttc_transpose.torch`.

use crate::errors::exception;
use crate::threads::Running;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use std::mem::MaybeUninit;
use ttc::__bindings::{
    Base, Caller, Copying, Dtype, Gaps, Operation, PerAxis, RawOp, RawView, Scalars, Unit, advise_huge_pages,
};
use ttc::{Complex32, Complex64, Scale};

fn numbers<'py, T: FromPyObjectOwned<'py, Error = PyErr>>(tuple: &Bound<'py, PyTuple>) -> PyResult<PerAxis<T>> {
    tuple.iter().map(|item| item.extract()).collect()
}

/// Moves elements of `width` bytes, and perhaps conjugates them. Each tensor is its address and its strides, which count elements.
///
/// # Safety
/// They are those of two tensors with these extents, which stay alive meanwhile. The target is new and dense. No stride is
/// negative, and all of the source's span is readable.
/// With `conj` the elements are aligned complex numbers of 8 or 16 bytes.
#[pyfunction]
pub unsafe fn _copy_tensor(
    size: &Bound<'_, PyTuple>,
    source: (usize, Bound<'_, PyTuple>),
    target: (usize, Bound<'_, PyTuple>),
    width: usize,
    conj: bool,
    threads: usize,
) -> PyResult<()> {
    let py = size.py();
    let size = &numbers::<usize>(size)?;
    let (from, a_strides) = (source.0, numbers::<isize>(&source.1)?);
    let (to, b_strides) = (target.0, numbers::<isize>(&target.1)?);
    let at = std::ptr::with_exposed_provenance_mut::<u8>;
    let view = |first, strides| RawView { base: Base::First(at(first)), width, size, strides, unit: Unit::Elements };
    // A tensor's gaps lie within its storage, and so can be read.
    let copying = &Copying {
        threads: Some(threads),
        ..Copying::new(view(from, &a_strides), view(to, &b_strides), Gaps::Readable)
    };
    let bytes = copying.bytes();
    let running = Running { caller: Caller::Native { threads: Some(threads) }, ..Running::new(bytes, None) };
    let conjugating = |routines| RawOp::scaling_with(routines, Scalars { alpha: [1.0, 0.0], beta: [0.0; 2], conj });
    let op = match (conj, width) {
        (false, _) => RawOp::moving(Dtype::Pod(width)),
        (true, 8) => conjugating(<Complex32 as Scale<Complex32>>::ROUTINES),
        (true, _) => conjugating(<Complex64 as Scale<Complex64>>::ROUTINES),
    };
    // SAFETY: the target is new and dense, so these bytes are its own. Unlike NumPy, PyTorch asks for no huge pages.
    advise_huge_pages(unsafe { std::slice::from_raw_parts_mut(at(to).cast::<MaybeUninit<u8>>(), bytes / 2) });
    // SAFETY: this is the function's contract.
    running.run(py, || unsafe { copying.run(Operation::of(&op)) }).map_err(exception)
}
