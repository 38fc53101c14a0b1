//! Widens a line's worth of A's elements, and conjugates them if the call says so.

use super::element::Through;
use super::number::Scalar;
use crate::machine::simd::{Lanes, Simd};
use std::mem::transmute_copy;
use ttc_plan::{LANE, LINE};

/// Room for the elements of A that make one line of B.
pub type Wide<S> = [<S as Simd>::Line; 4];

/// The sign bits to flip in a lane of numbers. A mask, unlike a branch, vectorises. If the optimiser saw single numbers
/// flipped, it would take the vectors apart to spare the real parts.
#[derive(Clone, Copy)]
pub struct Conjugation([u8; LANE]);

impl Conjugation {
    /// For arithmetic in `T`.
    #[inline(always)]
    pub fn new<T: Scalar>(conj: bool) -> Self {
        let mut mask = [0; LANE];
        if const { T::COMPLEX } {
            mask.chunks_exact_mut(size_of::<T>())
                .for_each(|it| it.copy_from_slice(bytemuck::bytes_of(&T::signs(conj))));
            mask = std::hint::black_box(mask);
        }
        Self(mask)
    }

    /// The first `N` elements.
    ///
    /// # Safety
    /// The CPU has `S`.
    #[inline(always)]
    pub unsafe fn widen<S: Simd, A: Through<T>, T: Scalar, const N: usize>(&self, a: Wide<S>) -> [T; N] {
        const { assert!(size_of::<[A; N]>() <= size_of::<Wide<S>>() && size_of::<[T; N]>().is_multiple_of(LINE)) };
        // SAFETY: the elements fit `a`, and the numbers are whole lines, as just asserted. Any bits are either.
        unsafe {
            let mut values = A::widen_all::<S, N>(transmute_copy(&a));
            if const { T::COMPLEX } {
                for k in 0..size_of::<[T; N]>() / LINE {
                    let line = values.as_mut_ptr().cast::<u8>().add(k * LINE);
                    S::store(line, S::load(line).xor(S::load([self.0; 4].as_ptr().cast())));
                }
            }
            values
        }
    }
}
