//! The element types, and the pairs of them that can be converted and scaled.

use crate::Cpu;
use crate::axpby::Scalar;
use crate::op::{Routines, Writers, scalers};
use crate::simd::Simd;
use bytemuck::Pod;
use num_complex::{Complex32, Complex64};
use std::any::TypeId;
use ttc_plan::{Dtype, LANE, LINE};

/// `array::map`, which unlike the real one is certain to be inlined.
macro_rules! map {
    ($from:ident, $function:path) => {{
        let mut to = [bytemuck::Zeroable::zeroed(); N];
        for k in 0..N {
            to[k] = $function($from[k]);
        }
        to
    }};
}

/// An element type whose arithmetic can be done in `T`.
///
/// # Safety
/// For the methods that take a line's elements, the CPU has `S`.
pub trait Through<T: Scalar>: Pod {
    fn widen(self) -> T;
    fn narrow(scalar: T) -> Self;

    #[inline(always)]
    unsafe fn widen_all<S: Simd, const N: usize>(elements: [Self; N]) -> [T; N] {
        map!(elements, Self::widen)
    }

    #[inline(always)]
    unsafe fn narrow_all<S: Simd, const N: usize>(scalars: [T; N]) -> [Self; N] {
        map!(scalars, Self::narrow)
    }
}

macro_rules! through {
    ($($element:ty => $scalar:ty: |$x:ident| $widen:expr, $narrow:expr;)*) => {$(
        impl Through<$scalar> for $element {
            #[inline(always)]
            fn widen(self) -> $scalar {
                let $x = self;
                $widen
            }

            #[inline(always)]
            fn narrow($x: $scalar) -> Self {
                $narrow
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
        fn widen(self) -> f32 {
            self.to_f32_const()
        }

        #[inline(always)]
        fn narrow(scalar: f32) -> Self {
            Self::from_f32_const(scalar)
        }

        #[inline(always)]
        unsafe fn widen_all<S: Simd, const N: usize>(elements: [Self; N]) -> [f32; N] {
            const { assert!(N.is_multiple_of(8)) };
            let mut scalars = [0.0; N];
            for k in 0..N / 8 {
                // SAFETY: the caller vouches for the instruction set.
                scalars.as_chunks_mut().0[k] = unsafe { S::widen_f16(bytemuck::cast(elements.as_chunks::<8>().0[k])) };
            }
            scalars
        }

        #[inline(always)]
        unsafe fn narrow_all<S: Simd, const N: usize>(scalars: [f32; N]) -> [Self; N] {
            const { assert!(N.is_multiple_of(8)) };
            let mut elements = [f16::ZERO; N];
            for k in 0..N / 8 {
                // SAFETY: the caller vouches for the instruction set.
                elements.as_chunks_mut::<8>().0[k] = bytemuck::cast(unsafe { S::narrow_f16(scalars.as_chunks().0[k]) });
            }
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

            const ROUTINES: Routines<$a, $b> = {
                // A release build compiles only the writers that it names, in the user's crate. A debug
                // build that optimises its dependencies needs them compiled here.
                #[cfg_attr(any(unoptimised, not(debug_assertions)), inline)]
                #[cfg_attr(not(any(unoptimised, not(debug_assertions))), inline(never))]
                fn writer(cpu: Cpu, update: bool) -> Writers {
                    scalers::<$a, $b, $scalar, { LINE / size_of::<$b>() }, { LANE / size_of::<$b>() }>(cpu, update)
                }
                Routines::new::<$scalar>((Dtype::$from, Dtype::$to), writer)
            };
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
