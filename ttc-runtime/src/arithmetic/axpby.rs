//! alpha * a + beta * b, written once for a single element and once for a line of them.

use super::element::Through;
use super::number::Scalar;
use super::scalars::Scalars;
use crate::machine::simd::Simd;

/// alpha * a + beta * b in the type `T`.
#[derive(Clone, Copy)]
pub struct Axpby<T> {
    alpha: T,
    beta: T,
    /// Copies of them, of which only the real parts are used.
    reals: [T; 2],
    /// See [`Scalar::signs`].
    signs: T,
    /// Whether a complex A is only conjugated or converted, which keeps even a signalling NaN.
    unscaled: bool,
    /// Whether B is read.
    update: bool,
}

/// `value` times `factor`, by the rule for real factors where that applies.
#[inline(always)]
pub fn product<T: Scalar>(value: T, factor: T) -> T {
    if factor.is_real() { value.times_real(factor) } else { value.times(factor) }
}

/// [`product`], with the test outside the loop.
#[inline(always)]
fn products<T: Scalar, const N: usize>(mut values: [T; N], factor: T) -> [T; N] {
    if factor.is_real() {
        for value in &mut values {
            *value = value.times_real(factor);
        }
    } else {
        for value in &mut values {
            *value = value.times(factor);
        }
    }
    values
}

impl<T: Scalar> Axpby<T> {
    #[inline(always)]
    pub fn new(scalars: &Scalars) -> Self {
        let (alpha, beta) = (T::from_parts(&scalars.alpha), T::from_parts(&scalars.beta));
        let unscaled = scalars.alpha[0] == 1.0 && scalars.alpha[1] == 0.0;
        Self { alpha, beta, reals: [alpha, beta], signs: T::signs(scalars.conj), unscaled, update: scalars.update() }
    }

    /// The same for loops, where `update` is a constant and so leaves no branch in them.
    #[inline(always)]
    pub fn for_loops(scalars: &Scalars, update: bool) -> Self {
        let own = Self::new(scalars);
        // If the optimiser sees that two kinds start with the same product, it takes that number out of their vectors.
        let reals = if const { T::COMPLEX } { std::hint::black_box(own.reals) } else { own.reals };
        // If it sees that real parts keep their sign, it takes each number apart to spare them.
        let signs = if const { T::COMPLEX } { std::hint::black_box(own.signs) } else { own.signs };
        // An update's sum quiets a NaN anyway.
        Self { reals, signs, unscaled: own.unscaled && !update, update, ..own }
    }

    /// Calls `with` on a copy that shows the optimiser which kind the scalars are. Each kind then has straight-line
    /// code, which vectorises two to four times better than code that branches between its steps.
    #[inline(always)]
    pub fn by_kind<R>(self, with: impl Fn(Self) -> R) -> R {
        match () {
            () if const { !T::COMPLEX } => with(self),
            () if self.unscaled => with(Self { unscaled: true, ..self }),
            () if self.alpha.is_real() && self.beta.is_real() => {
                with(Self { alpha: self.reals[0].real(), beta: self.reals[1].real(), unscaled: false, ..self })
            }
            () => with(Self { unscaled: false, ..self }),
        }
    }

    /// # Safety
    /// `b` is writable, and initialised for an update.
    #[inline(always)]
    pub unsafe fn element<A: Through<T>, B: Through<T>>(&self, a: A, b: *mut B) {
        let mut sum = a.widen();
        if const { T::COMPLEX } {
            sum = sum.flipped(self.signs);
            sum = if self.unscaled { sum } else { product(sum, self.alpha) };
        } else {
            sum = sum.times(self.alpha);
        }
        // SAFETY: `b` is read only for an update, which `Kernel` allows only on a slice of initialised elements.
        unsafe { *b = B::narrow(if self.update { sum.plus(product((*b).widen(), self.beta)) } else { sum }) }
    }

    /// `sum` has A's elements, which are widened and conjugated already.
    ///
    /// # Safety
    /// The CPU has `S`.
    #[inline(always)]
    pub unsafe fn line<S: Simd, B: Through<T>, const N: usize>(&self, mut sum: [T; N], b: [B; N]) -> [B; N] {
        // SAFETY: `Cpu::new` has detected `S`, which is all that the conversions need.
        unsafe {
            if !(T::COMPLEX && self.unscaled) {
                sum = products(sum, self.alpha);
            }
            if self.update {
                let b = products(B::widen_all::<S, N>(b), self.beta);
                for k in 0..N {
                    sum[k] = sum[k].plus(b[k]);
                }
            }
            B::narrow_all::<S, N>(sum)
        }
    }
}
