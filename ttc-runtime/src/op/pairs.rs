//! The pairs of element types that can be moved, converted and scaled.

use crate::arithmetic::{ChannelWriters, Scalar, Swapped};
use crate::engines::unrolled::{ScaleTiny, Tiny};
use crate::machine::cpu::Cpu;
use crate::op::routines::{Routines, Scalers, channel_writer, scalers};
use bytemuck::{NoUninit, Pod};
use num_complex::{Complex32, Complex64};
use std::any::TypeId;
use ttc_plan::{Dtype, LANE, LINE, Pair};

mod sealed {
    pub trait Sealed<B> {}

    impl<T: bytemuck::NoUninit> Sealed<T> for T {}
}

/// A tensor of `Self` can be transposed into a tensor of `B`.
///
/// Every `Copy` type without padding ([`NoUninit`]) goes to itself, and every pair that has [`Scale`] converts.
///
/// ```
/// # use ttc_runtime::Permute;
/// fn permutes<A: Permute<B>, B>() {}
/// permutes::<char, char>();
/// permutes::<u8, f32>();
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be transposed into `{B}`",
    label = "unsupported element type",
    note = "`dtype` can be any `Copy` type without padding (`bytemuck::NoUninit`) that is `Send` and `Sync`; `ttc::Scale` lists what `out_dtype` converts"
)]
pub trait Permute<B>: NoUninit + Send + Sync + sealed::Sealed<B> {
    #[doc(hidden)]
    const CONVERSION: Option<&'static Routines>;

    #[doc(hidden)]
    const TINY_CONVERSION: Option<ScaleTiny<Self, B>>;
}

#[diagnostic::do_not_recommend]
impl<T: NoUninit + Send + Sync> Permute<T> for T {
    const CONVERSION: Option<&'static Routines> = None;
    const TINY_CONVERSION: Option<ScaleTiny<T, T>> = None;
}

/// [`Permute`], for a type whose every bit pattern is a value.
///
/// ```
/// # use ttc_runtime::Convert;
/// fn converts<A: Convert<B>, B>() {}
/// converts::<[u8; 3], [u8; 3]>();
/// converts::<u8, f32>();
/// ```
pub trait Convert<B>: Pod + Permute<B> {}

#[diagnostic::do_not_recommend]
impl<T: Pod + Send + Sync> Convert<T> for T {}

/// The pair also takes `alpha`, `beta`, `conj`, `scale` and `offset`.
///
/// | A | B | arithmetic |
/// | --- | --- | --- |
/// | `f32`, `u8`, `i8`, `u16`, `i16`, `i32`, `f16`, `bf16` | `f32` | `f32` |
/// | `f32` | `u8`, `u16`, `i16` | `f32`, rounded to nearest even and saturated; NaN gives 0 |
/// | `f32` or the same as B | `f16`, `bf16` | `f32`, rounded to nearest even |
/// | `u8` | `f16` | `f32`, rounded to nearest even |
/// | `f64` | `f16` | `f64`, rounded once to nearest even |
/// | `f16`, any integer of up to 64 bits | `f64` | `f64` |
/// | [`Swapped`] `i16`, `u16`, `i32`, `f32`, `f64` | `f32`, `f64` | as for the number itself |
/// | `f32`, `f64` | `f32`, `f64` | the wider |
/// | `Complex32`, `Complex64` | `Complex32`, `Complex64` | the wider |
/// | `f32`, `f64` | its complex type | the complex type |
///
/// ```
/// # use ttc_runtime::Scale;
/// let alpha: <f64 as Scale<f32>>::Scalar = 0.5f64;
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be scaled into `{B}`",
    label = "arithmetic needs a floating-point or complex type on one side",
    note = "leave out `alpha`, `beta`, `conj`, `scale` and `offset` for a plain permutation, or convert with `out_dtype = f32`"
)]
pub trait Scale<B>: Convert<B> {
    /// The type that the arithmetic is done in.
    type Scalar: Scalar;

    #[doc(hidden)]
    const ROUTINES: &'static Routines;

    #[doc(hidden)]
    const TINY: ScaleTiny<Self, B>;

    #[doc(hidden)]
    const CHANNEL_WRITER: fn(Cpu) -> ChannelWriters;
}

/// Makes the rows of [`Scale`]'s table into implementations, and into look-ups for types that are known only at run time. A
/// row's types are the `same`, are a `usual` conversion, or are a `rare` one.
macro_rules! pairs {
    ($($(#[$cfg:meta])? $kind:ident $a:ty as $from:ident => $b:ty as $to:ident in $scalar:ty;)*) => {
        $($(#[$cfg])? pairs!(@$kind $a, $from, $b, $to, $scalar);)*

        /// The routines of a pair of types. `None` if it takes no arithmetic.
        #[inline] // Only a program that calls it pays for compiling every pair.
        pub fn routines_of(dtypes: Pair<Dtype>) -> Option<&'static Routines> {
            match (dtypes.a, dtypes.b) {
                $($(#[$cfg])? (Dtype::$from, Dtype::$to) => Some(<$a as Scale<$b>>::ROUTINES),)*
                _ => None,
            }
        }

        /// The same for its writer with a scale and an offset by channel.
        #[inline]
        pub fn channel_writer_of(dtypes: Pair<Dtype>) -> Option<fn(Cpu) -> ChannelWriters> {
            match (dtypes.a, dtypes.b) {
                $($(#[$cfg])? (Dtype::$from, Dtype::$to) => Some(<$a as Scale<$b>>::CHANNEL_WRITER),)*
                _ => None,
            }
        }
    };
    (@same $($row:tt)*) => {
        pairs!(@scale $($row)*, any(unoptimised, not(debug_assertions)));
    };
    (@usual $($row:tt)*) => {
        pairs!(@convert $($row)*, any(unoptimised, not(debug_assertions)));
    };
    (@rare $($row:tt)*) => {
        pairs!(@convert $($row)*, all());
    };
    (@convert $a:ty, $from:ident, $b:ty, $to:ident, $scalar:ty, $on_demand:meta) => {
        impl sealed::Sealed<$b> for $a {}

        #[diagnostic::do_not_recommend]
        impl Convert<$b> for $a {}

        #[diagnostic::do_not_recommend]
        impl Permute<$b> for $a {
            const CONVERSION: Option<&'static Routines> = Some(<$a as Scale<$b>>::ROUTINES);
            const TINY_CONVERSION: Option<ScaleTiny<$a, $b>> = Some(<$a as Scale<$b>>::TINY);
        }

        pairs!(@scale $a, $from, $b, $to, $scalar, $on_demand);
    };
    (@scale $a:ty, $from:ident, $b:ty, $to:ident, $scalar:ty, $on_demand:meta) => {
        #[diagnostic::do_not_recommend]
        impl Scale<$b> for $a {
            type Scalar = $scalar;

            const TINY: ScaleTiny<$a, $b> = Tiny::scale::<$a, $b, $scalar>;

            const ROUTINES: &'static Routines = &{
                // A release build compiles only the writers that it names, in the user's crate. A debug
                // build that optimises its dependencies needs them compiled here. For the `rare` pairs,
                // that would cost every such build a minute.
                #[cfg_attr($on_demand, inline)]
                #[cfg_attr(not($on_demand), inline(never))]
                fn writer(cpu: Cpu, update: bool) -> Scalers {
                    scalers::<$a, $b, $scalar, { LINE / size_of::<$b>() }, { LANE / size_of::<$b>() }>(cpu, update)
                }
                Routines::new::<$a, $b, $scalar>(Pair { a: Dtype::$from, b: Dtype::$to }, writer)
            };

            const CHANNEL_WRITER: fn(Cpu) -> ChannelWriters = channel_writer::<$a, $b, $scalar, { LINE / size_of::<$b>() }>;
        }
    };
}

pairs! {
    same f32 as F32 => f32 as F32 in f32;
    same f64 as F64 => f64 as F64 in f64;
    same Complex32 as C32 => Complex32 as C32 in Complex32;
    same Complex64 as C64 => Complex64 as C64 in Complex64;
    usual f32 as F32 => f64 as F64 in f64;
    usual f64 as F64 => f32 as F32 in f64;
    usual Complex32 as C32 => Complex64 as C64 in Complex64;
    usual Complex64 as C64 => Complex32 as C32 in Complex64;
    usual u8 as U8 => f32 as F32 in f32;
    usual u16 as U16 => f32 as F32 in f32;
    usual i16 as I16 => f32 as F32 in f32;
    usual i8 as I8 => f32 as F32 in f32;
    usual i32 as I32 => f32 as F32 in f32;
    usual f32 as F32 => u8 as U8 in f32;
    usual f32 as F32 => u16 as U16 in f32;
    usual f32 as F32 => i16 as I16 in f32;
    usual f32 as F32 => Complex32 as C32 in Complex32;
    usual f64 as F64 => Complex64 as C64 in Complex64;
    #[cfg(feature = "half")]
    same half::f16 as F16 => half::f16 as F16 in f32;
    #[cfg(feature = "half")]
    same half::bf16 as Bf16 => half::bf16 as Bf16 in f32;
    #[cfg(feature = "half")]
    usual half::f16 as F16 => f32 as F32 in f32;
    #[cfg(feature = "half")]
    usual half::bf16 as Bf16 => f32 as F32 in f32;
    #[cfg(feature = "half")]
    usual f32 as F32 => half::f16 as F16 in f32;
    #[cfg(feature = "half")]
    usual f32 as F32 => half::bf16 as Bf16 in f32;
    rare u8 as U8 => f64 as F64 in f64;
    rare i8 as I8 => f64 as F64 in f64;
    rare u16 as U16 => f64 as F64 in f64;
    rare i16 as I16 => f64 as F64 in f64;
    rare u32 as U32 => f64 as F64 in f64;
    rare i32 as I32 => f64 as F64 in f64;
    rare u64 as U64 => f64 as F64 in f64;
    rare i64 as I64 => f64 as F64 in f64;
    rare Swapped<i16> as SwappedI16 => f32 as F32 in f32;
    rare Swapped<i16> as SwappedI16 => f64 as F64 in f64;
    rare Swapped<u16> as SwappedU16 => f32 as F32 in f32;
    rare Swapped<u16> as SwappedU16 => f64 as F64 in f64;
    rare Swapped<i32> as SwappedI32 => f32 as F32 in f32;
    rare Swapped<i32> as SwappedI32 => f64 as F64 in f64;
    rare Swapped<f32> as SwappedF32 => f32 as F32 in f32;
    rare Swapped<f32> as SwappedF32 => f64 as F64 in f64;
    rare Swapped<f64> as SwappedF64 => f32 as F32 in f64;
    rare Swapped<f64> as SwappedF64 => f64 as F64 in f64;
    #[cfg(feature = "half")]
    rare u8 as U8 => half::f16 as F16 in f32;
    #[cfg(feature = "half")]
    rare half::f16 as F16 => f64 as F64 in f64;
    #[cfg(feature = "half")]
    rare f64 as F64 => half::f16 as F16 in f64;
}

/// The planner's name for a `T` that is only moved.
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
