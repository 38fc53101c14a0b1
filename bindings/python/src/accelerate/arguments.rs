//! Reads a call's arguments, if they are plainly valid. Nothing here runs Python code or warns, so that NumPy can still have
//! the call as if it were the first to see it.

use super::Known;
use crate::array::Dtype;
use crate::python::Object;
use crate::scalars::plain_integer;
use arrayvec::ArrayVec;
use numpy::PyArrayDescr;
use pyo3::ffi::PyObject;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyList, PyString, PyTuple, PyType};
use ttc::__bindings::PerAxis;

/// The arguments as Python passes them, in either convention.
#[derive(Clone, Copy)]
pub(super) enum Given {
    /// `keywords` is a dictionary or null.
    Tuple { tuple: *mut PyObject, keywords: *mut PyObject },
    /// The values of the `names`, a tuple or null, follow the positional items.
    Array { items: *const *mut PyObject, count: usize, names: *mut PyObject },
}

/// No function that is served has more keywords.
const MOST_KEYWORDS: usize = 8;

pub(super) struct Arguments<'py> {
    pub positional: PerAxis<Object<'py>>,
    keywords: ArrayVec<(Object<'py>, Object<'py>), MOST_KEYWORDS>,
}

impl Given {
    /// # Safety
    /// They are those of a call that is under way.
    pub unsafe fn read(self, py: Python<'_>) -> Option<Arguments<'_>> {
        let mut read = Arguments { positional: PerAxis::new(), keywords: ArrayVec::new() };
        // SAFETY: the caller keeps each object alive, and an array has a value for each name.
        unsafe {
            match self {
                Self::Tuple { tuple, keywords } => {
                    read.positional.extend(Bound::from_borrowed_ptr(py, tuple).cast::<PyTuple>().ok()?);
                    if let Some(keywords) = Bound::from_borrowed_ptr_or_opt(py, keywords) {
                        keywords.cast::<PyDict>().ok()?.iter().try_for_each(|it| read.keywords.try_push(it).ok())?;
                    }
                }
                Self::Array { items, count, names } => {
                    let item = |k: usize| Bound::from_borrowed_ptr(py, *items.add(k));
                    read.positional.extend((0..count).map(item));
                    if let Some(names) = Bound::from_borrowed_ptr_or_opt(py, names) {
                        let mut pairs = names.cast::<PyTuple>().ok()?.iter().zip((count..).map(item));
                        pairs.try_for_each(|it| read.keywords.try_push(it).ok())?;
                    }
                }
            }
        }
        Some(read)
    }
}

fn is_word(object: &Object<'_>, word: &str) -> bool {
    text(object).is_some_and(|own| own == word)
}

fn text<'a>(object: &'a Object<'_>) -> Option<std::borrow::Cow<'a, str>> {
    object.cast_exact::<PyString>().ok()?.to_cow().ok()
}

impl<'py> Arguments<'py> {
    /// The values of these parameters, which follow `skipped` positional ones. The first `by_position` may be given either way.
    pub fn values<const N: usize>(
        &self,
        skipped: usize,
        by_position: usize,
        names: [&str; N],
    ) -> Option<[Option<&Object<'py>>; N]> {
        let positional = self.positional.get(skipped..).filter(|rest| rest.len() <= by_position)?;
        let mut values = std::array::from_fn(|k| positional.get(k));
        for (name, value) in &self.keywords {
            let name = text(name)?;
            let place = names.iter().position(|own| *own == name)?;
            values[place].replace(value).is_none().then_some(())?;
        }
        Some(values)
    }
}

/// The order of a result's axes in memory.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    C,
    Fortran,
    /// That of the source's strides.
    Kept,
}

/// The order "A" is left to NumPy. It is Fortran's only for an array that needs no reordering.
pub(super) fn order(given: Option<&Object<'_>>, default: Order) -> Option<Order> {
    let Some(given) = given.filter(|it| !it.is_none()) else { return Some(default) };
    match &*text(given)? {
        "C" | "c" => Some(Order::C),
        "F" | "f" => Some(Order::Fortran),
        "K" | "k" => Some(Order::Kept),
        _ => None,
    }
}

pub(super) fn flag(given: Option<&Object<'_>>, default: bool) -> Option<bool> {
    given.map_or(Some(default), |it| Some(it.cast_exact::<PyBool>().ok()?.is_true()))
}

/// Whether `casting` allows every cast that NumPy calls safe.
pub(super) fn allows_safe_casts(given: Option<&Object<'_>>) -> bool {
    given.is_none_or(|given| ["unsafe", "same_kind", "safe"].iter().any(|word| is_word(given, word)))
}

pub(super) fn dtype<'py>(known: &Known, given: &Object<'py>) -> Option<Dtype<'py>> {
    if let Ok(dtype) = given.cast::<PyArrayDescr>() {
        return Some(dtype.clone());
    }
    let is_plain = given.is_exact_instance_of::<PyString>() || given.is_exact_instance_of::<PyType>();
    known.dtypes.bind(given.py()).get_item(is_plain.then_some(given)?).ok()??.cast_into().ok()
}

/// The new shape of a `reshape` of so many elements, from its positional arguments. One extent may be -1.
pub(super) fn new_shape(positional: &[Object<'_>], elements: usize) -> Option<PerAxis<usize>> {
    let extents: PerAxis<isize> = match positional {
        [only] if only.is_exact_instance_of::<PyTuple>() || only.is_exact_instance_of::<PyList>() => {
            only.try_iter().ok()?.map(|item| plain_integer(&item.ok()?)).collect::<Option<_>>()?
        }
        several => several.iter().map(plain_integer).collect::<Option<_>>()?,
    };
    let mut stated = extents.iter().filter(|&&extent| extent != -1);
    let product = stated.try_fold(1usize, |all, &extent| all.checked_mul(usize::try_from(extent).ok()?))?;
    let missing = elements.checked_div(product).filter(|missing| missing * product == elements)?;
    let open = extents.iter().filter(|&&extent| extent == -1).count();
    let is_valid = open == 1 || (open == 0 && missing == 1);
    is_valid.then(|| extents.iter().map(|&extent| usize::try_from(extent).unwrap_or(missing)).collect())
}
