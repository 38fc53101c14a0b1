//! `copyto`.

use crate::array::{self, Array, Dtype};
use crate::copy::{Padding, copy};
use crate::memory::View;
use crate::options::Options;
use crate::python::{Object, general};
use crate::reordering::reorders;
use numpy::npyffi::NPY_TYPES;
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyString};
use ttc::__bindings::sizes::THREADED_BYTES;
use ttc::__bindings::{DefaultFloatMode, PerAxis};

/// Whether it is one of NumPy's own types, whose elements are all of their bytes and nothing else.
pub fn is_plain(dtype: &Dtype<'_>) -> bool {
    dtype.num() <= NPY_TYPES::NPY_HALF as i32 && b"biufcmMSU".contains(&dtype.kind()) && dtype.itemsize() > 0
}

/// The source as NumPy broadcasts it to the target, and the target. `None` if NumPy would refuse them, or warn.
pub fn broadcast<'py>(source: &Array<'py>, target: &Array<'py>) -> Option<(View<'py>, View<'py>)> {
    let (mut from, to) = (View::of(source), View::of(target));
    let added = to.memory.size.len().checked_sub(from.memory.size.len())?;
    let fits = from.memory.size.iter().zip(&to.memory.size[added..]).all(|(&own, &its)| own == its || own == 1);
    // An axis of one element has the stride 0 already.
    from.memory.strides = PerAxis::from_iter(std::iter::repeat_n(0, added).chain(from.memory.strides));
    from.memory.size.clone_from(&to.memory.size);
    (fits && array::is_writeable(target) && !array::warns_on_write(target)).then_some((from, to))
}

/// A plain array over the object, if NumPy's `copyto` would treat it as one.
fn plain_array<'py>(object: &Object<'py>) -> PyResult<Option<Array<'py>>> {
    let Ok(array) = object.cast::<numpy::PyUntypedArray>() else { return Ok(None) };
    let is_served = array::exact(object).is_some() || general(object.py(), "is_plain", (object,))?.is_truthy()?;
    Ok(is_served.then(|| array.clone()))
}

/// Whether the copy has been made. If not, nothing is written.
fn try_copy(dst: &Object<'_>, src: &Object<'_>, casting: Option<&Object<'_>>) -> PyResult<bool> {
    let Some((source, target)) = plain_array(src)?.zip(plain_array(dst)?) else { return Ok(false) };
    let Some((from, to)) = broadcast(&source, &target).filter(|_| !target.is_empty()) else { return Ok(false) };
    let is_one_of = |words: &[&str]| {
        casting.is_none_or(|it| it.cast_exact::<PyString>().is_ok_and(|it| words.iter().any(|word| it == word)))
    };
    let converts = !from.dtype.is_equiv_to(&to.dtype);
    // The core converts just what `same_kind` allows.
    let is_allowed = is_one_of(&["same_kind", "unsafe"]) || (!converts && is_one_of(&["no", "equiv", "safe"]));
    let is_faster = reorders(&from.memory, &to.memory) || target.len() * to.memory.width >= THREADED_BYTES;
    if !is_allowed || !is_faster || !is_plain(&from.dtype) || !is_plain(&to.dtype) {
        return Ok(false);
    }
    let _mode = converts.then(DefaultFloatMode::enter);
    copy(&from, &to, &Options::moving(None), Padding::Shared)
}

/// A faster `numpy.copyto`. A conversion that it makes gives no warning of an overflow.
#[pyfunction]
#[pyo3(signature = (dst, src, casting=None, r#where=None), text_signature = "(dst, src, casting='same_kind', where=True)")]
pub fn copyto<'py>(
    dst: &Object<'py>,
    src: &Object<'py>,
    #[pyo3(from_py_with = given)] casting: Option<Object<'py>>,
    #[pyo3(from_py_with = given)] r#where: Option<Object<'py>>,
) -> PyResult<()> {
    let py = dst.py();
    let everywhere = PyBool::new(py, true).to_owned().into_any();
    let mask = r#where.unwrap_or_else(|| everywhere.clone());
    if mask.is(&everywhere) && try_copy(dst, src, casting.as_ref())? {
        return Ok(());
    }
    let casting = casting.unwrap_or_else(|| PyString::new(py, "same_kind").into_any());
    general(py, "copyto", (dst, src, casting, mask)).map(drop)
}

/// An argument that has been given, even as `None`.
fn given<'py>(object: &Object<'py>) -> PyResult<Option<Object<'py>>> {
    Ok(Some(object.clone()))
}
