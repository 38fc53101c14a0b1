//! Reads which type of numbers a dtype is.

use crate::array::Dtype;
use numpy::PyArrayDescrMethods;
use pyo3::prelude::*;
use ttc::__bindings::{BRAIN_FLOAT, NumberType};

fn is_bfloat16(dtype: &Dtype<'_>) -> bool {
    let class = dtype.typeobj();
    class.name().is_ok_and(|name| name == "bfloat16") && class.module().is_ok_and(|module| module == "ml_dtypes")
}

/// Another package's type may claim any kind, and `longdouble` has padding.
pub fn number_type(dtype: &Dtype<'_>) -> Option<NumberType> {
    let own = dtype.num() <= numpy::npyffi::NPY_TYPES::NPY_HALF as i32 && b"?bBhHiIlLqQefdFD".contains(&dtype.char());
    let (width, swapped) = (dtype.itemsize(), dtype.is_native_byteorder() == Some(false));
    let kind =
        if own { Some(dtype.kind()) } else { (!swapped && width == 2 && is_bfloat16(dtype)).then_some(BRAIN_FLOAT) };
    kind.map(|kind| NumberType { kind, width, swapped })
}
