//! Arithmetic on one cache line of B.

use super::axpby::Axpby;
use super::conjugation::{Conjugation, Wide};
use super::element::Through;
use super::number::Scalar;
use super::scalars::Scalars;
use crate::machine::simd::Simd;
use std::marker::PhantomData;
use std::mem::transmute_copy;
use ttc_plan::{LINE, Pair};

/// What becomes of a line's worth of elements.
pub trait LineArithmetic: Copy {
    /// The element sizes of A and of B.
    const SIZES: Pair<usize>;
    /// Whether B is read.
    const UPDATE: bool;

    /// The new line of B for the address `to`, from the old one and from as many elements at the start of `a`.
    ///
    /// # Safety
    /// The CPU has `S`.
    unsafe fn apply<S: Simd>(self, a: Wide<S>, b: S::Line, to: *const u8) -> S::Line;
}

/// No arithmetic: bytes are moved.
#[derive(Clone, Copy)]
pub struct Move;

impl LineArithmetic for Move {
    const SIZES: Pair<usize> = Pair { a: 1, b: 1 };
    const UPDATE: bool = false;

    #[inline(always)]
    unsafe fn apply<S: Simd>(self, a: Wide<S>, _: S::Line, _: *const u8) -> S::Line {
        a[0]
    }
}

/// [`Axpby`] on lines of `N` elements.
#[derive(Clone, Copy)]
pub struct Scaled<A, B, T, const N: usize, const UPDATE: bool>(Axpby<T>, Conjugation, PhantomData<(A, B)>);

impl<A: Through<T>, B: Through<T>, T: Scalar, const N: usize, const UPDATE: bool> LineArithmetic
    for Scaled<A, B, T, N, UPDATE>
{
    const SIZES: Pair<usize> = Pair { a: size_of::<A>(), b: size_of::<B>() };
    const UPDATE: bool = UPDATE;

    #[inline(always)]
    unsafe fn apply<S: Simd>(self, a: Wide<S>, b: S::Line, _: *const u8) -> S::Line {
        const { assert!(size_of::<[B; N]>() == LINE) };
        // SAFETY: the size is asserted above, and any bits are a line or an element.
        unsafe {
            let (a, b) = (self.1.widen::<S, A, T, N>(a), transmute_copy(&b));
            self.0.by_kind(
                #[inline(always)]
                |axpby| transmute_copy(&axpby.line::<S, B, N>(a, b)),
            )
        }
    }
}

/// Arithmetic that is the same everywhere in B.
pub trait Uniform: LineArithmetic {
    fn new(scalars: &Scalars) -> Self;
}

impl Uniform for Move {
    #[inline(always)]
    fn new(_: &Scalars) -> Self {
        Self
    }
}

impl<A: Through<T>, B: Through<T>, T: Scalar, const N: usize, const UPDATE: bool> Uniform
    for Scaled<A, B, T, N, UPDATE>
{
    #[inline(always)]
    fn new(scalars: &Scalars) -> Self {
        Self(Axpby::for_loops(scalars, UPDATE), Conjugation::new::<T>(scalars.conj), PhantomData)
    }
}
