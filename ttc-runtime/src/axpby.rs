//! The arithmetic, written once for a line of elements and for a single one.
//!
//! Rust never fuses or reorders these operations, so every instruction set gives the same bits.

use crate::element::Through;
use crate::op::Scalars;
use crate::simd::Simd;
use num_complex::{Complex32, Complex64};

/// A type that arithmetic is done in. The operators of `std::ops` would be calls in a debug build.
pub trait Scalar: bytemuck::Pod + crate::Coefficient<Self> {
    /// Whether it has single precision.
    const SINGLE: bool;
    const COMPLEX: bool;

    /// From a real and an imaginary part that it can hold exactly.
    fn from_parts(parts: &[f64; 2]) -> Self;

    /// alpha * a.
    fn scaled(axpby: &Axpby<Self>, a: Self) -> Self;

    /// alpha * a + beta * b.
    fn updated(axpby: &Axpby<Self>, a: Self, b: Self) -> Self;
}

macro_rules! scalars {
    ($($real:ident, $complex:ident, $single:literal;)*) => {$(
        impl Scalar for $real {
            const SINGLE: bool = $single;
            const COMPLEX: bool = false;

            #[inline(always)]
            fn from_parts(parts: &[f64; 2]) -> Self {
                parts[0] as $real
            }

            #[inline(always)]
            fn scaled(axpby: &Axpby<Self>, a: Self) -> Self {
                axpby.alpha * a
            }

            #[inline(always)]
            fn updated(axpby: &Axpby<Self>, a: Self, b: Self) -> Self {
                axpby.alpha * a + axpby.beta * b
            }
        }

        impl Scalar for $complex {
            const SINGLE: bool = $single;
            const COMPLEX: bool = true;

            #[inline(always)]
            fn from_parts(parts: &[f64; 2]) -> Self {
                Self { re: parts[0] as $real, im: parts[1] as $real }
            }

            #[inline(always)]
            fn scaled(&Axpby { alpha, conj, .. }: &Axpby<Self>, Self { re, im }: Self) -> Self {
                // A mask, unlike a branch, vectorises.
                let sign: $real = if conj { -0.0 } else { 0.0 };
                let im = $real::from_bits(im.to_bits() ^ sign.to_bits());
                Self { re: alpha.re * re - alpha.im * im, im: alpha.re * im + alpha.im * re }
            }

            #[inline(always)]
            fn updated(axpby: &Axpby<Self>, a: Self, Self { re, im }: Self) -> Self {
                let (a, beta) = (Self::scaled(axpby, a), axpby.beta);
                Self { re: a.re + (beta.re * re - beta.im * im), im: a.im + (beta.re * im + beta.im * re) }
            }
        }
    )*};
}

scalars! {
    f32, Complex32, true;
    f64, Complex64, false;
}

/// alpha * a + beta * b in the type `T`.
#[derive(Clone, Copy)]
pub struct Axpby<T> {
    alpha: T,
    beta: T,
    conj: bool,
    /// Whether B is read.
    pub update: bool,
}

impl<T: Scalar> Axpby<T> {
    #[inline(always)]
    pub fn new(scalars: &Scalars) -> Self {
        let (alpha, beta) = (T::from_parts(&scalars.alpha), T::from_parts(&scalars.beta));
        Self { alpha, beta, conj: scalars.conj, update: scalars.update() }
    }

    /// # Safety
    /// `b` is writable, and initialised for an update.
    #[inline(always)]
    pub unsafe fn element<A: Through<T>, B: Through<T>>(&self, a: A, b: *mut B) {
        // SAFETY: as above.
        unsafe {
            *b = B::narrow(if self.update {
                T::updated(self, a.widen(), (*b).widen())
            } else {
                T::scaled(self, a.widen())
            })
        }
    }

    /// # Safety
    /// The CPU has `S`.
    #[inline(always)]
    pub unsafe fn line<S: Simd, A: Through<T>, B: Through<T>, const N: usize>(&self, a: [A; N], b: [B; N]) -> [B; N] {
        // SAFETY: the caller vouches for the instruction set.
        unsafe {
            let (mut sum, b) = (A::widen_all::<S, N>(a), B::widen_all::<S, N>(b));
            for k in 0..N {
                sum[k] = if self.update { T::updated(self, sum[k], b[k]) } else { T::scaled(self, sum[k]) };
            }
            B::narrow_all::<S, N>(sum)
        }
    }
}
