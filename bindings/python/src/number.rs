//! Tells the types of numbers apart.

use crate::array::Dtype;
use numpy::PyArrayDescrMethods;
use pyo3::prelude::*;

/// The kind that stands for ml_dtypes' `bfloat16`. NumPy has no such letter.
pub const BRAIN_FLOAT: u8 = b'B';

/// One of NumPy's own types of numbers, or `bfloat16`.
#[derive(Clone, Copy, PartialEq)]
pub struct Number {
    pub kind: u8,
    pub width: usize,
    pub swapped: bool,
}

fn is_bfloat16(dtype: &Dtype<'_>) -> bool {
    let class = dtype.typeobj();
    class.name().is_ok_and(|name| name == "bfloat16") && class.module().is_ok_and(|module| module == "ml_dtypes")
}

impl Number {
    pub const fn of<T>(kind: u8, swapped: bool) -> Self {
        Self { kind, width: size_of::<T>(), swapped }
    }

    /// Another package's type may claim any kind, and `longdouble` has padding.
    pub fn new(dtype: &Dtype<'_>) -> Option<Self> {
        let own =
            dtype.num() <= numpy::npyffi::NPY_TYPES::NPY_HALF as i32 && b"bBhHiIlLqQefdFD".contains(&dtype.char());
        let (width, swapped) = (dtype.itemsize(), dtype.is_native_byteorder() == Some(false));
        let kind = if own { Some(dtype.kind()) } else { (!swapped && is_bfloat16(dtype)).then_some(BRAIN_FLOAT) };
        kind.map(|kind| Self { kind, width, swapped })
    }
}
