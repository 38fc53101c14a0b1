//! The two kinds of pair that recur: something of A and of B, and something of rows and of columns.

use std::fmt;

/// One thing for each of the two tensors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C)]
pub struct Pair<T> {
    /// That of the input.
    pub a: T,
    /// That of the output.
    pub b: T,
}

impl<T> Pair<T> {
    /// Applies `function` to A's and then to B's.
    #[inline(always)]
    pub fn map<U>(self, mut function: impl FnMut(T) -> U) -> Pair<U> {
        Pair { a: function(self.a), b: function(self.b) }
    }
}

/// A place in A, and the place in B or in the stage that it goes to. Both count bytes.
pub type Offsets = Pair<isize>;

impl std::ops::Add for Offsets {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { a: self.a.wrapping_add(other.a), b: self.b.wrapping_add(other.b) }
    }
}

impl std::ops::Sub for Offsets {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + other * -1
    }
}

impl std::ops::Mul<isize> for Offsets {
    type Output = Self;

    #[inline]
    fn mul(self, times: isize) -> Self {
        self.map(|offset| offset.wrapping_mul(times))
    }
}

/// A number for the rows of a panel schedule, and one for its columns. It displays as `16x32`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rectangle {
    /// A row of B is one step along A's leading axes.
    pub rows: usize,
    /// A column is one step along B's leading axes.
    pub columns: usize,
}

impl Rectangle {
    /// One row and one column.
    pub const UNIT: Self = Self::new(1, 1);

    /// So many rows and columns.
    pub const fn new(rows: usize, columns: usize) -> Self {
        Self { rows, columns }
    }
}

impl fmt::Display for Rectangle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.rows, self.columns)
    }
}
