//! Tells the types of numbers apart.

use std::ops::RangeInclusive;

/// The kind that stands for ml_dtypes' `bfloat16`. NumPy has no such letter.
pub const BRAIN_FLOAT: u8 = b'B';

/// One of NumPy's own types of numbers, its `bool`, or `bfloat16`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NumberType {
    /// NumPy's letter for its kind: `b`, `u`, `i`, `f` or `c`; or [`BRAIN_FLOAT`].
    pub kind: u8,
    /// Its bytes.
    pub width: usize,
    /// Whether those are not in this machine's order.
    pub swapped: bool,
}

impl NumberType {
    /// The type of this kind that is as wide as `T`.
    pub const fn of<T>(kind: u8, swapped: bool) -> Self {
        Self { kind, width: size_of::<T>(), swapped }
    }

    /// The same in this machine's byte order.
    pub const fn native(self) -> Self {
        Self { swapped: false, ..self }
    }

    /// Whether it has two parts.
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
}
