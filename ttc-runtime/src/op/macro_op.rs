//! The arithmetic of a macro call. Only this names the straight-line code of tiny tensors, so no plan compiles any.

use crate::arithmetic::{Coefficient, Scalar, parts};
use crate::engines::unrolled::{ScaleTiny, Tiny};
use crate::op::pairs::{Permute, Scale};
use crate::op::typed::Op;
use num_complex::{Complex32, Complex64};
use std::mem::ManuallyDrop;
use ttc_plan::{Channels, List};

/// An [`Op`], and the straight-line code for its arithmetic if it has any. Each step is the `Op`'s of that name.
pub struct MacroOp<A, B> {
    /// The arithmetic.
    pub op: Op<A, B>,
    /// Its straight-line code.
    pub scale: Option<ScaleTiny<A, B>>,
}

#[expect(missing_docs, reason = "the type describes its steps")]
impl<A, B> MacroOp<A, B> {
    pub const fn plain() -> Self
    where
        A: Permute<B>,
    {
        Self { op: Op::plain(), scale: A::TINY_CONVERSION }
    }

    pub const fn alpha<C: Coefficient<A::Scalar>>(self, alpha: C) -> Self
    where
        A: Scale<B>,
    {
        Self { op: self.op.alpha(alpha), scale: Some(A::TINY) }
    }

    pub const fn beta<C: Coefficient<A::Scalar>>(self, beta: C) -> Self
    where
        A: Scale<B>,
    {
        Self { op: self.op.beta(beta), scale: Some(A::TINY) }
    }

    pub const fn conj(self, conj: bool) -> Self
    where
        A: Scale<B>,
    {
        Self { op: self.op.conj(conj), scale: Some(A::TINY) }
    }

    pub const fn per_channel(self) -> Self
    where
        A: Scale<B>,
    {
        Self { op: self.op.per_channel(), scale: None }
    }

    /// `value` in the type of the arithmetic.
    pub const fn scalar<C: Coefficient<A::Scalar>>(value: C) -> A::Scalar
    where
        A: Scale<B>,
    {
        /// A real number is the first half of a complex one.
        #[repr(C)]
        union Either<T> {
            single: Complex32,
            double: Complex64,
            scalar: ManuallyDrop<T>,
        }
        let [re, im] = parts(value, A::Scalar::SINGLE);
        let either = match A::Scalar::SINGLE {
            true => Either { single: Complex32::new(re as f32, im as f32) },
            false => Either { double: Complex64::new(re, im) },
        };
        // SAFETY: `Scale` is sealed, so the scalar is one of the two complex types or its real part.
        ManuallyDrop::into_inner(unsafe { either.scalar })
    }

    /// Constant lists as a call's [`Channels`].
    pub const fn channels(axis: usize, lists: [Option<&'static [A::Scalar]>; 2]) -> Channels
    where
        A: Scale<B>,
    {
        const fn bytes<T: Scalar>(list: Option<&'static [T]>) -> Option<List<u8>> {
            let Some(list) = list else { return None };
            // SAFETY: a scalar is plain data, without padding.
            Some(List::Borrowed(unsafe { std::slice::from_raw_parts(list.as_ptr().cast(), size_of_val(list)) }))
        }
        Channels { axis, width: size_of::<A::Scalar>(), scale: bytes(lists[0]), offset: bytes(lists[1]) }
    }

    /// Runs a tiny transposition. With constant arguments it folds to straight-line code.
    ///
    /// # Safety
    /// `a` and `b` hold every element that `tiny` addresses, and do not overlap. B's are initialised, unless beta is 0.
    #[inline(always)]
    pub unsafe fn run_tiny(&self, tiny: &Tiny, a: *const A, b: *mut B) {
        let raw = self.op.raw();
        // SAFETY: `Kernel` has compared the table's spans with the slices. Without routines the two types are one.
        unsafe {
            match (raw.routines, self.scale) {
                (None, _) => tiny.copy(a, b.cast()),
                (Some(_), Some(scale)) => scale(tiny, &raw.scalars, a, b),
                (Some(_), None) => unreachable!("each step that brings arithmetic brings its code"),
            }
        }
    }
}
