//! A call's arithmetic, with the proof that it suits the element types.

use crate::arithmetic::{Coefficient, Scalar, Scalars, parts};
use crate::engines::plain;
use crate::op::pairs::{Permute, Scale, dtype_of};
use crate::op::raw::RawOp;
use crate::op::zeroable::is_zeroable;
use std::marker::PhantomData;
use ttc_plan::Dtype;

/// B = alpha * A + beta * B for one pair of types. Holding one proves that both types are plain
/// data, and that they are the same type unless there is arithmetic.
pub struct Op<A, B> {
    raw: RawOp,
    /// [`is_zeroable`], for A.
    is_zeroable: fn() -> bool,
    types: PhantomData<fn(*mut A, *mut B)>,
}

impl<A, B> Clone for Op<A, B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A, B> Copy for Op<A, B> {}

impl<A, B> Op<A, B> {
    /// A move or a conversion.
    #[inline(always)]
    pub const fn plain() -> Self
    where
        A: Permute<B>,
    {
        let raw = RawOp {
            routines: A::CONVERSION,
            name: Some(dtype_of::<A>),
            copy: if plain::COMPILED { Some(plain::copy::<A>) } else { None },
            ..RawOp::moving(Dtype::Pod(size_of::<A>()))
        };
        Self { raw, is_zeroable: is_zeroable::<A>, types: PhantomData }
    }

    /// The same without its types.
    #[inline(always)]
    pub const fn raw(&self) -> &RawOp {
        &self.raw
    }

    #[inline(always)]
    const fn with(self, scalars: Scalars) -> Self
    where
        A: Scale<B>,
    {
        Self { raw: self.raw.with(scalars, Some(A::ROUTINES)), ..self }
    }

    /// The same with another alpha.
    #[inline(always)]
    pub const fn alpha<C: Coefficient<A::Scalar>>(self, alpha: C) -> Self
    where
        A: Scale<B>,
    {
        self.with(Scalars { alpha: parts(alpha, A::Scalar::SINGLE), ..self.raw.scalars })
    }

    /// The same with another beta.
    #[inline(always)]
    pub const fn beta<C: Coefficient<A::Scalar>>(self, beta: C) -> Self
    where
        A: Scale<B>,
    {
        self.with(Scalars { beta: parts(beta, A::Scalar::SINGLE), ..self.raw.scalars })
    }

    /// The same, with A conjugated or not. A real number is its own conjugate.
    #[inline(always)]
    pub const fn conj(self, conj: bool) -> Self
    where
        A: Scale<B>,
    {
        self.with(Scalars { conj: conj && A::Scalar::COMPLEX, ..self.raw.scalars })
    }

    /// The same with a scale and an offset by channel, which the call gives.
    pub const fn per_channel(self) -> Self
    where
        A: Scale<B>,
    {
        // SAFETY: both are this pair's.
        Self { raw: unsafe { self.raw.by_channel(A::ROUTINES, A::CHANNEL_WRITER) }, ..self }
    }

    /// Whether all zeros are known to be an element of B. Every type that takes arithmetic is `Pod`.
    pub fn has_zero(&self) -> bool {
        self.raw.routines.is_some() || (self.is_zeroable)()
    }

    /// The same with this alpha and beta and no conjugation, unless it is a move.
    pub fn real_scalars(self, scalars: [f32; 2]) -> Self {
        let ([alpha, beta], raw) = (scalars.map(|real| [real.into(), 0.0]), self.raw);
        Self { raw: raw.routines.map_or(raw, |_| raw.with(Scalars { alpha, beta, conj: false }, raw.routines)), ..self }
    }

    /// The same with beta 0, so that B is not read.
    #[inline(always)]
    pub const fn overwriting(self) -> Self {
        Self { raw: self.raw.overwriting(), ..self }
    }
}
