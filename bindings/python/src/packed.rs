//! `transpose_packed`.

use crate::array::{self, Array};
use crate::errors::exception;
use crate::memory::View;
use crate::options;
use crate::python::{Object, general};
use crate::threads::Running;
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use ttc::__bindings::{PackedCall, Pair, PerAxis};
use ttc::BitOrder;

fn bit_order(name: &str) -> PyResult<BitOrder> {
    match name {
        "little" => Ok(BitOrder::Little),
        "big" => Ok(BitOrder::Big),
        _ => Err(PyValueError::new_err(format!("`bitorder` is {name:?}; use \"little\" or \"big\""))),
    }
}

/// The shape of the bytes that hold a tensor with these extents.
fn in_bytes(extents: impl Iterator<Item = usize>, bits: usize) -> PerAxis<usize> {
    let mut shape = PerAxis::from_iter(extents);
    shape.last_mut().into_iter().for_each(|last| *last = last.div_ceil(8 / bits));
    shape
}

fn check(array: &Array<'_>, shape: &[usize], name: &str) -> PyResult<()> {
    let (dtype, own) = (array.dtype(), array.shape());
    if dtype.char() != b'B' {
        return Err(PyTypeError::new_err(format!(
            "`{name}` has dtype {dtype}; pass its bytes, as by `view(np.uint8)`"
        )));
    } else if own != shape {
        return Err(PyValueError::new_err(format!(
            "`{name}` has shape {own:?}, but its packed bytes have shape {shape:?}"
        )));
    }
    Ok(())
}

/// Permutes a tensor of 1-, 2- or 4-bit elements, whose extents are `shape`.
///
/// `a` and the result are `uint8` arrays whose last axis is packed, each row from a new byte. With `bitorder` "little" a byte's
/// first element is in its low bits, and with "big" in its high ones. The bits that fill a row of the result are 0.
#[pyfunction]
#[pyo3(signature = (a, shape, axes=None, out=None, *, bits, bitorder, threads=None))]
pub fn transpose_packed<'py>(
    a: &Object<'py>,
    shape: Vec<isize>,
    axes: Option<&Object<'py>>,
    out: Option<&Object<'py>>,
    bits: isize,
    bitorder: &str,
    threads: Option<isize>,
) -> PyResult<Object<'py>> {
    let py = a.py();
    let size: Option<PerAxis<usize>> = shape.iter().map(|&extent| extent.try_into().ok()).collect();
    let size = &size.ok_or_else(|| PyValueError::new_err(format!("`shape` is {shape:?}; use no negative extent")))?;
    let call = PackedCall {
        perm: &options::permutation(axes, size.len())?,
        size,
        bits: bits.try_into().map_err(|_| PyValueError::new_err(format!("`bits` is {bits}; use 1, 2 or 4")))?,
        order: bit_order(bitorder)?,
        row_major: true,
        threads: options::threads(threads)?,
    };
    let lengths =
        call.lengths().map_err(|error| PyValueError::new_err(error.to_string().replace("`size`", "`shape`")))?;
    let of_result = in_bytes(call.perm.iter().map(|&axis| size[axis]), call.bits);
    let source = array::as_array(a)?;
    check(&source, &in_bytes(size.iter().copied(), call.bits), "a")?;
    let given = out.map(|out| array::as_out(out, true)).transpose()?;
    if let Some(given) = &given {
        check(given, &of_result, "out")?;
        array::is_writeable(given).then_some(()).ok_or_else(|| PyValueError::new_err("`out` is read-only"))?;
    }
    let source: Array<'py> = match source.is_c_contiguous() {
        true => source,
        false => general(py, "transpose", (&source, Vec::from_iter(0..size.len())))?.cast_into()?,
    };
    let lies_apart = |given: &&Array<'py>| !View::of(given).memory.raw().meets(&View::of(&source).memory.raw());
    let target = match given.as_ref().filter(|given| given.is_c_contiguous()).filter(lies_apart) {
        Some(given) => given.clone(),
        None => array::empty(&of_result, source.dtype(), false)?,
    };
    // Python code may have run since the checks, so the lengths are read again.
    let own = Pair { a: &source, b: &target }.map(|it| if it.is_c_contiguous() { it.len() } else { 0 });
    let places = Pair { a: &source, b: &target }.map(|it| array::data(it).expose_provenance());
    Running::new(lengths.a.saturating_add(lengths.b), call.threads)
        .run(py, || {
            let Pair { a, b } = places.map(std::ptr::with_exposed_provenance_mut::<u8>);
            // SAFETY: both arrays are alive, and have at least these bytes from their first on. The target is writable.
            unsafe { call.run(a, b, own) }
        })
        .map_err(exception)?;
    if let Some(given) = given.filter(|given| !given.is(&target)) {
        general(py, "copyto", (given, &target))?;
    }
    Ok(out.map_or(target.into_any(), Object::clone))
}
