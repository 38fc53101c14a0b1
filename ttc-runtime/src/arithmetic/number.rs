//! The types that arithmetic is done in.
//!
//! Rust never fuses or reorders these operations, so every instruction set gives the same bits.

use super::scalars::Coefficient;
use num_complex::{Complex32, Complex64};

/// The type of `alpha` and `beta`, in which arithmetic is done: `f32`, `f64`, `Complex32` or `Complex64`. It is sealed.
///
/// ```
/// # use ttc_runtime::Scalar;
/// fn half<T: Scalar>() -> T {
///     T::from_parts(&[0.5, 0.0])
/// }
/// assert_eq!(half::<f32>(), 0.5);
/// ```
// It has methods of its own, since the operators of `std::ops` would be calls in a debug build.
pub trait Scalar: bytemuck::Pod + Coefficient<Self> {
    /// The type of its real part.
    #[doc(hidden)]
    type Real: Scalar;
    /// Whether it has single precision.
    #[doc(hidden)]
    const SINGLE: bool;
    /// Whether it has an imaginary part.
    #[doc(hidden)]
    const COMPLEX: bool;

    /// From a real and an imaginary part that it can hold exactly.
    fn from_parts(parts: &[f64; 2]) -> Self;

    /// From its parts. A real number has only the first.
    #[doc(hidden)]
    fn new(re: Self::Real, im: Self::Real) -> Self;

    /// What [`flipped`](Self::flipped) takes to conjugate a number, or else to leave it.
    #[inline(always)]
    #[doc(hidden)]
    fn signs(conj: bool) -> Self {
        Self::from_parts(&[0.0, if conj { -0.0 } else { 0.0 }])
    }

    /// Flips the sign of each part of a complex number where `signs` has a negative zero. A mask, unlike a branch,
    /// vectorises.
    #[doc(hidden)]
    fn flipped(self, signs: Self) -> Self;

    /// Its real part alone.
    #[doc(hidden)]
    fn real(self) -> Self;

    /// Whether the imaginary part is zero.
    #[doc(hidden)]
    fn is_real(self) -> bool;

    /// Multiplies each part by `factor`'s real part. A full product would turn the partner of an
    /// infinity into NaN, and lose the sign of a zero.
    #[doc(hidden)]
    fn times_real(self, factor: Self) -> Self;

    /// Multiplies each part by the same part of `factor`.
    #[doc(hidden)]
    fn times_parts(self, factor: Self) -> Self;

    /// The full product.
    #[doc(hidden)]
    fn times(self, factor: Self) -> Self;

    /// The sum.
    #[doc(hidden)]
    fn plus(self, other: Self) -> Self;
}

macro_rules! scalars {
    ($($real:ident, $complex:ident, $single:literal;)*) => {$(
        impl Scalar for $real {
            type Real = $real;
            const SINGLE: bool = $single;
            const COMPLEX: bool = false;

            #[inline(always)]
            fn from_parts(parts: &[f64; 2]) -> Self {
                parts[0] as $real
            }

            #[inline(always)]
            fn new(re: $real, _: $real) -> Self {
                re
            }

            #[inline(always)]
            fn flipped(self, _: Self) -> Self {
                self
            }

            #[inline(always)]
            fn real(self) -> Self {
                self
            }

            #[inline(always)]
            fn is_real(self) -> bool {
                true
            }

            #[inline(always)]
            fn times_real(self, factor: Self) -> Self {
                factor * self
            }

            #[inline(always)]
            fn times_parts(self, factor: Self) -> Self {
                factor * self
            }

            #[inline(always)]
            fn times(self, factor: Self) -> Self {
                factor * self
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self + other
            }
        }

        impl Scalar for $complex {
            type Real = $real;
            const SINGLE: bool = $single;
            const COMPLEX: bool = true;

            #[inline(always)]
            fn from_parts(parts: &[f64; 2]) -> Self {
                Self { re: parts[0] as $real, im: parts[1] as $real }
            }

            #[inline(always)]
            fn new(re: $real, im: $real) -> Self {
                Self { re, im }
            }

            #[inline(always)]
            fn flipped(self, signs: Self) -> Self {
                Self {
                    re: $real::from_bits(self.re.to_bits() ^ signs.re.to_bits()),
                    im: $real::from_bits(self.im.to_bits() ^ signs.im.to_bits()),
                }
            }

            #[inline(always)]
            fn real(self) -> Self {
                Self { re: self.re, im: 0.0 }
            }

            #[inline(always)]
            fn is_real(self) -> bool {
                self.im == 0.0
            }

            #[inline(always)]
            fn times_real(self, factor: Self) -> Self {
                Self { re: factor.re * self.re, im: factor.re * self.im }
            }

            #[inline(always)]
            fn times_parts(self, factor: Self) -> Self {
                Self { re: factor.re * self.re, im: factor.im * self.im }
            }

            #[inline(always)]
            fn times(self, factor: Self) -> Self {
                Self { re: factor.re * self.re - factor.im * self.im, im: factor.re * self.im + factor.im * self.re }
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                Self { re: self.re + other.re, im: self.im + other.im }
            }
        }
    )*};
}

scalars! {
    f32, Complex32, true;
    f64, Complex64, false;
}
