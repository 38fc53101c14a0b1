//! Tells the types of numbers apart.

use crate::array::Dtype;
use numpy::PyArrayDescrMethods;
use pyo3::prelude::*;
use std::ops::RangeInclusive;

/// The kind that stands for ml_dtypes' `bfloat16`. NumPy has no such letter.
pub const BRAIN_FLOAT: u8 = b'B';

/// One of NumPy's own types of numbers, its `bool`, or `bfloat16`.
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

    /// The same in this machine's byte order.
    pub const fn native(self) -> Self {
        Self { swapped: false, ..self }
    }

    pub const fn is_complex(self) -> bool {
        self.kind == b'c'
    }

    /// Whether it is `float64` or `complex128`.
    pub const fn is_double(self) -> bool {
        matches!((self.kind, self.width), (b'f', 8) | (b'c', 16))
    }

    /// Its values, if it is an integer type.
    pub fn range(self) -> Option<RangeInclusive<i128>> {
        match self.kind {
            b'u' => Some(0..=(1 << (8 * self.width)) - 1),
            b'i' => Some(-1 << (8 * self.width - 1)..=(1 << (8 * self.width - 1)) - 1),
            _ => None,
        }
    }

    /// Whether NumPy's rule `same_kind` lets it become the other.
    pub fn casts_to(self, other: Self) -> bool {
        let rank = |it: Self| b"buifc".iter().position(|&kind| kind == it.kind);
        rank(self).zip(rank(other)).is_some_and(|(own, its)| own <= its)
    }

    /// Another package's type may claim any kind, and `longdouble` has padding.
    pub fn new(dtype: &Dtype<'_>) -> Option<Self> {
        let own =
            dtype.num() <= numpy::npyffi::NPY_TYPES::NPY_HALF as i32 && b"?bBhHiIlLqQefdFD".contains(&dtype.char());
        let (width, swapped) = (dtype.itemsize(), dtype.is_native_byteorder() == Some(false));
        let kind = if own {
            Some(dtype.kind())
        } else {
            (!swapped && width == 2 && is_bfloat16(dtype)).then_some(BRAIN_FLOAT)
        };
        kind.map(|kind| Self { kind, width, swapped })
    }
}
