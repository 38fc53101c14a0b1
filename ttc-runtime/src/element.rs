//! The element types, and the pairs of them that can be converted and scaled.

use crate::op::Routines;
use crate::simd::Simd;
use bytemuck::Pod;
use num_complex::{Complex32, Complex64};
use std::any::TypeId;
use std::ops::{Add, Mul};
use ttc_plan::{Dtype, LINE};

/// A type that arithmetic is done in.
pub trait Scalar: Pod + Add<Output = Self> + Mul<Output = Self> + crate::Coefficient<Self> {
    /// Whether it has single precision.
    const SINGLE: bool;
    const COMPLEX: bool;

    /// From a real and an imaginary part that it can hold exactly.
    fn from_parts(parts: [f64; 2]) -> Self;

    #[inline(always)]
    fn conj_if(self, _: bool) -> Self {
        self
    }
}

macro_rules! scalars {
    ($($real:ident, $complex:ident, $single:literal;)*) => {$(
        impl Scalar for $real {
            const SINGLE: bool = $single;
            const COMPLEX: bool = false;

            #[inline(always)]
            fn from_parts([re, _]: [f64; 2]) -> Self {
                re as $real
            }
        }

        impl Scalar for $complex {
            const SINGLE: bool = $single;
            const COMPLEX: bool = true;

            #[inline(always)]
            fn from_parts([re, im]: [f64; 2]) -> Self {
                Self::new(re as $real, im as $real)
            }

            /// A mask, unlike a branch, vectorises.
            #[inline(always)]
            fn conj_if(self, conj: bool) -> Self {
                let sign: $real = if conj { -0.0 } else { 0.0 };
                Self::new(self.re, $real::from_bits(self.im.to_bits() ^ sign.to_bits()))
            }
        }
    )*};
}

scalars! {
    f32, Complex32, true;
    f64, Complex64, false;
}

/// An element type whose arithmetic can be done in `T`.
///
/// # Safety
/// For both methods, the CPU has `S`.
pub trait Through<T>: Pod {
    unsafe fn widen<S: Simd, const N: usize>(elements: [Self; N]) -> [T; N];
    unsafe fn narrow<S: Simd, const N: usize>(scalars: [T; N]) -> [Self; N];
}

/// `array::map`, which unlike the real one is certain to be inlined.
macro_rules! map {
    ($from:ident, |$item:ident| $body:expr) => {{
        let mut to = [bytemuck::Zeroable::zeroed(); N];
        count_up!(k in N, {
            let $item = $from[k];
            to[k] = $body;
        });
        to
    }};
}

macro_rules! through {
    ($($element:ty => $scalar:ty: |$x:ident| $widen:expr, $narrow:expr;)*) => {$(
        impl Through<$scalar> for $element {
            #[inline(always)]
            unsafe fn widen<S: Simd, const N: usize>(elements: [Self; N]) -> [$scalar; N] {
                map!(elements, |$x| $widen)
            }

            #[inline(always)]
            unsafe fn narrow<S: Simd, const N: usize>(scalars: [$scalar; N]) -> [Self; N] {
                map!(scalars, |$x| $narrow)
            }
        }
    )*};
}

through! {
    f32 => f32: |x| x, x;
    f64 => f64: |x| x, x;
    f32 => f64: |x| f64::from(x), x as f32;
    Complex32 => Complex32: |x| x, x;
    Complex64 => Complex64: |x| x, x;
    Complex32 => Complex64: |x| Complex64::new(x.re.into(), x.im.into()), Complex32::new(x.re as f32, x.im as f32);
    u8 => f32: |x| f32::from(x), x as u8;
    u16 => f32: |x| f32::from(x), x as u16;
    i16 => f32: |x| f32::from(x), x as i16;
}

#[cfg(feature = "half")]
mod halves {
    use super::{Simd, Through};
    use half::{bf16, f16};

    /// Rounds to nearest even, without branches. A NaN is made quiet, lest it become infinity.
    #[inline(always)]
    fn round_to_bf16(single: f32) -> bf16 {
        let bits = single.to_bits();
        let rounded = if single.is_nan() { bits | 0x0040_0000 } else { bits + 0x7fff + (bits >> 16 & 1) };
        bf16::from_bits((rounded >> 16) as u16)
    }

    through! {
        bf16 => f32: |x| f32::from_bits(u32::from(x.to_bits()) << 16), round_to_bf16(x);
    }

    impl Through<f32> for f16 {
        #[inline(always)]
        unsafe fn widen<S: Simd, const N: usize>(elements: [Self; N]) -> [f32; N] {
            if !N.is_multiple_of(8) {
                return elements.map(f16::to_f32_const);
            }
            let mut scalars = [0.0; N];
            count_up!(k in N / 8, {
                // SAFETY: the caller vouches for the instruction set.
                scalars.as_chunks_mut().0[k] = unsafe { S::widen_f16(bytemuck::cast(elements.as_chunks::<8>().0[k])) };
            });
            scalars
        }

        #[inline(always)]
        unsafe fn narrow<S: Simd, const N: usize>(scalars: [f32; N]) -> [Self; N] {
            if !N.is_multiple_of(8) {
                return scalars.map(f16::from_f32_const);
            }
            let mut elements = [f16::ZERO; N];
            count_up!(k in N / 8, {
                // SAFETY: the caller vouches for the instruction set.
                elements.as_chunks_mut::<8>().0[k] = bytemuck::cast(unsafe { S::narrow_f16(scalars.as_chunks().0[k]) });
            });
            elements
        }
    }
}

mod sealed {
    pub trait Sealed<B> {}

    impl<T: bytemuck::Pod> Sealed<T> for T {}
}

/// A tensor of `Self` can be transposed into a tensor of `B`.
///
/// Every [`Pod`] type goes to itself, and every pair that has [`Scale`] converts.
///
/// ```
/// # use ttc_runtime::Convert;
/// fn converts<A: Convert<B>, B>() {}
/// converts::<[u8; 3], [u8; 3]>();
/// converts::<u8, f32>();
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be transposed into `{B}`",
    label = "unsupported element type",
    note = "`dtype` can be any `bytemuck::Pod` type; `out_dtype` converts between f32 and f64, between Complex32 and Complex64, \
            from u8, u16 or i16 to f32, and between f32 and f16 or bf16 (feature `half`)"
)]
pub trait Convert<B>: Pod + Send + Sync + sealed::Sealed<B> {
    #[doc(hidden)]
    const CONVERSION: Option<Routines<Self, B>>;
}

#[diagnostic::do_not_recommend]
impl<T: Pod + Send + Sync> Convert<T> for T {
    const CONVERSION: Option<Routines<T, T>> = None;
}

/// The pair also takes `alpha`, `beta` and `conj`, which means that B is floating-point.
///
/// | A | B | arithmetic |
/// | --- | --- | --- |
/// | `f32`, `u8`, `u16`, `i16`, `f16`, `bf16` | `f32` | `f32` |
/// | `f32` or the same as B | `f16`, `bf16` | `f32` |
/// | `f32`, `f64` | `f32`, `f64` | the wider |
/// | `Complex32`, `Complex64` | `Complex32`, `Complex64` | the wider |
///
/// ```
/// # use ttc_runtime::Scale;
/// let alpha: <f64 as Scale<f32>>::Scalar = 0.5f64;
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be scaled into `{B}`",
    label = "`alpha`, `beta` and `conj` need a floating-point or complex output",
    note = "leave them out for a plain permutation, or convert u8, u16 or i16 with `out_dtype = f32`"
)]
pub trait Scale<B>: Convert<B> {
    /// The type that the arithmetic is done in.
    type Scalar: Scalar;

    #[doc(hidden)]
    const ROUTINES: Routines<Self, B>;
}

/// The rows of [`Scale`]'s table.
macro_rules! pairs {
    ($($a:ty as $dtype:ident in $scalar:ty;)*) => {$(
        pairs!(@scale $a, $dtype, $a, $dtype, $scalar);
    )*};
    ($($a:ty as $from:ident => $b:ty as $to:ident in $scalar:ty;)*) => {$(
        impl sealed::Sealed<$b> for $a {}

        #[diagnostic::do_not_recommend]
        impl Convert<$b> for $a {
            const CONVERSION: Option<Routines<$a, $b>> = Some(<$a as Scale<$b>>::ROUTINES);
        }

        pairs!(@scale $a, $from, $b, $to, $scalar);
    )*};
    (@scale $a:ty, $from:ident, $b:ty, $to:ident, $scalar:ty) => {
        #[diagnostic::do_not_recommend]
        impl Scale<$b> for $a {
            type Scalar = $scalar;

            const ROUTINES: Routines<$a, $b> = Routines::new::<$scalar, { LINE / size_of::<$b>() }>(Dtype::$from, Dtype::$to);
        }
    };
}

pairs! {
    f32 as F32 in f32;
    f64 as F64 in f64;
    Complex32 as C32 in Complex32;
    Complex64 as C64 in Complex64;
}

pairs! {
    f32 as F32 => f64 as F64 in f64;
    f64 as F64 => f32 as F32 in f64;
    Complex32 as C32 => Complex64 as C64 in Complex64;
    Complex64 as C64 => Complex32 as C32 in Complex64;
    u8 as U8 => f32 as F32 in f32;
    u16 as U16 => f32 as F32 in f32;
    i16 as I16 => f32 as F32 in f32;
}

#[cfg(feature = "half")]
pairs! {
    half::f16 as F16 in f32;
    half::bf16 as Bf16 in f32;
}

#[cfg(feature = "half")]
pairs! {
    half::f16 as F16 => f32 as F32 in f32;
    half::bf16 as Bf16 => f32 as F32 in f32;
    f32 as F32 => half::f16 as F16 in f32;
    f32 as F32 => half::bf16 as Bf16 in f32;
}

/// The planner's name for `T`.
pub fn dtype_of<T: 'static>() -> Dtype {
    let named = [
        (TypeId::of::<f32>(), Dtype::F32),
        (TypeId::of::<f64>(), Dtype::F64),
        (TypeId::of::<Complex32>(), Dtype::C32),
        (TypeId::of::<Complex64>(), Dtype::C64),
        (TypeId::of::<u8>(), Dtype::U8),
        (TypeId::of::<u16>(), Dtype::U16),
        (TypeId::of::<i16>(), Dtype::I16),
        #[cfg(feature = "half")]
        (TypeId::of::<half::f16>(), Dtype::F16),
        #[cfg(feature = "half")]
        (TypeId::of::<half::bf16>(), Dtype::Bf16),
    ];
    named.into_iter().find(|(id, _)| *id == TypeId::of::<T>()).map_or(Dtype::Pod(size_of::<T>()), |(_, dtype)| dtype)
}
