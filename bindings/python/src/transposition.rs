//! One call of `transpose` or `explain`, from its arguments to the copy.

use crate::array::{self, Dtype};
use crate::channels::Channels;
use crate::copy::{Padding, copy};
use crate::memory::View;
use crate::options::{self, Intent, Options};
use crate::python::{Object, call, general, general_module};
use crate::reordering::shares_a_long_run;
use crate::{errors, quick, scalars};
use numpy::{PyArrayDescr, PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyInt, PyString, PyTuple};
use ttc::__bindings::sizes::PIECE_BYTES;
use ttc::__bindings::{Arithmetic, DefaultFloatMode, PerAxis, Scalars};

pub fn is_masked(object: &Object<'_>) -> PyResult<bool> {
    Ok(array::exact(object).is_none() && general(object.py(), "is_masked", (object,))?.is_truthy()?)
}

fn check_out(out: &View<'_>, view: &View<'_>, dtype: Option<&Dtype<'_>>) -> PyResult<()> {
    let [own, wanted] = [out, view].map(|it| &it.memory.size[..]);
    if own != wanted {
        Err(PyValueError::new_err(format!("`out` has shape {own:?}, but the transposed array has shape {wanted:?}")))
    } else if !array::is_writeable(&out.array) {
        Err(PyValueError::new_err("`out` is read-only"))
    } else if let Some(dtype) = dtype.filter(|dtype| !dtype.is_equiv_to(&out.dtype)) {
        Err(PyTypeError::new_err(format!("`dtype` is {dtype}, but `out` has dtype {}; leave `dtype` out", out.dtype)))
    } else {
        Ok(())
    }
}

/// Makes `target` where no single native pass can. `view` has the elements of `permuted`, and `keywords` gives the
/// options as Python has them.
fn with_numpy<'py>(
    permuted: &Object<'py>,
    view: &View<'py>,
    target: &View<'py>,
    options: &Options,
    keywords: impl FnOnce() -> PyResult<Bound<'py, PyDict>>,
) -> PyResult<()> {
    let (py, elements) = (permuted.py(), view.memory.raw().elements());
    let arithmetic = &options.arithmetic;
    let only_casts = !arithmetic.scales() && !arithmetic.scalars.conj && !arithmetic.saturate;
    let is_plain = elements > 0 && !view.dtype.has_object() && !target.dtype.has_object();
    if only_casts && (!is_plain || shares_a_long_run(&view.memory, &target.memory)) {
        return general(py, "store", (permuted, &target.array)).map(drop);
    }
    // Arithmetic on objects may fail for any one of them, and must then have written nothing.
    let width = view.memory.width.max(target.memory.width).max(4);
    let most = (PIECE_BYTES / width).max(1);
    if is_plain && elements > most {
        return call(general_module(py)?, "in_pieces", (permuted, &target.array, most), Some(&keywords()?)).map(drop);
    }
    if only_casts
        && let Some(dense) = quick::permuted(permuted.cast()?, &PerAxis::from_iter(0..view.memory.size.len()))?
    {
        return general(py, "store", (dense, &target.array)).map(drop);
    }
    call(general_module(py)?, "assign", (permuted, &target.array), Some(&keywords()?)).map(drop)
}

/// The arguments of `transpose`.
pub struct Arguments<'a, 'py> {
    pub a: &'a Object<'py>,
    pub axes: Option<&'a Object<'py>>,
    pub out: Option<&'a Object<'py>>,
    pub alpha: Option<&'a Object<'py>>,
    pub beta: Option<&'a Object<'py>>,
    pub dtype: Option<&'a Object<'py>>,
    pub conj: bool,
    pub saturate: bool,
    pub channel_axis: Option<isize>,
    pub scale: Option<&'a Object<'py>>,
    pub offset: Option<&'a Object<'py>>,
    pub threads: Option<isize>,
}

/// Gives the result, or its explanation.
pub fn run<'py>(arguments: Arguments<'_, 'py>, intent: Intent) -> PyResult<Object<'py>> {
    let Arguments { a, axes, out, alpha, beta, dtype, conj, saturate, channel_axis, scale, offset, threads } =
        arguments;
    // Everything that may run the caller's own code comes first, and then the arrays' layouts are noted.
    let (py, array) = (a.py(), array::as_array(a)?);
    let perm = options::permutation(axes, array.ndim())?;
    let explains = matches!(intent, Intent::Explain(_));
    let only_permutes =
        [alpha, beta, dtype, scale, offset].iter().all(Option::is_none) && !conj && channel_axis.or(threads).is_none();
    if only_permutes && !explains && array.is(a) {
        match out.map(array::exact) {
            Some(Some(out)) if quick::permuted_into(&array, &perm, &out)? => return Ok(out.into_any()),
            Some(_) => {}
            None => {
                if let Some(result) = quick::permuted(&array, &perm)? {
                    return Ok(result.into_any());
                }
            }
        }
    }
    // NumPy's passes compute in the mode that the library's do.
    let (_mode, refused) = (DefaultFloatMode::enter(), |error| errors::without_overflow(py, error));
    let number = |given: Option<&Object<'py>>, default: f64| {
        given.map_or(Ok([default, 0.0]), |it| scalars::number(it).map(|it| [it.re, it.im]).map_err(refused))
    };
    let channels = Channels::read(&array, &perm, channel_axis, [scale, offset])?;
    let arithmetic = Arithmetic {
        scalars: Scalars { alpha: number(alpha, 1.0)?, beta: number(beta, 0.0)?, conj },
        are_integers: [alpha, beta].into_iter().flatten().all(|it| it.is_exact_instance_of::<PyInt>()),
        by_channel: channels.is_some(),
        saturate,
    };
    let options = Options { arithmetic, channels, threads: options::threads(threads)?, intent };
    options.check(out.is_some())?;
    let dtype = dtype.map(|given| PyArrayDescr::new(py, given)).transpose()?;
    let keywords = || -> PyResult<_> {
        let keywords = PyDict::new(py);
        for (name, given) in [("alpha", alpha), ("beta", beta), ("scale", scale), ("offset", offset)] {
            given.map_or(Ok(()), |given| keywords.set_item(name, given))?;
        }
        keywords.set_item("channel_axis", options.channels.as_ref().map(|it| it.axis))?;
        keywords.set_item("conj", conj).and(keywords.set_item("saturate", saturate)).and(Ok(keywords))
    };
    let permuted = |a: &Object<'py>| call(a, "transpose", (PyTuple::new(py, &perm)?,), None);
    if !explains && is_masked(a)? {
        let keywords = keywords()?;
        keywords.set_item("threads", threads)?;
        return call(general_module(py)?, "masked", (permuted(a)?, out, dtype), Some(&keywords));
    }
    let given = out.map(|out| array::as_out(out, !explains)).transpose()?;
    let dtype = match dtype {
        None if out.is_none() && options.arithmetic.scales() => {
            Some(general(py, "result_type", (array.dtype(), alpha, scale, offset)).map_err(refused)?.cast_into()?)
        }
        dtype => dtype,
    };
    let view = View::permuted(&array, perm.iter().copied()).ok_or_else(errors::reshaped)?;
    let (target, padding) = match (&given, &dtype) {
        (Some(given), _) => (View::of(given), Padding::Shared),
        (None, Some(dtype)) if dtype.itemsize() == 0 || dtype.has_subarray() => {
            return Err(PyTypeError::new_err(format!("`dtype` is {dtype}; give the type and the size of one element")));
        }
        (None, dtype) => (
            View::of(&array::empty(&view.memory.size, dtype.as_ref().unwrap_or(&view.dtype).clone(), false)?),
            Padding::Own,
        ),
    };
    given.as_ref().map_or(Ok(()), |_| check_out(&target, &view, dtype.as_ref()))?;
    let is_native = copy(&view, &target, &options, padding)?;
    if let Intent::Explain(passes) = &options.intent {
        let passes = passes.joined();
        let text = match () {
            () if !is_native => "engine:   NumPy, at once or piece by piece",
            () if passes.is_empty() => "engine:   none, since there is nothing to move",
            () => &passes,
        };
        return Ok(PyString::new(py, text).into_any());
    }
    if !is_native {
        with_numpy(&permuted(&array)?, &view, &target, &options, keywords).map_err(refused)?;
    }
    Ok(out.map_or(target.array.into_any(), Object::clone))
}
