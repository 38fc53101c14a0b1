//! The casts between NumPy's numbers. Each gives the bits that NumPy gives, except that a NaN is only sure to stay a NaN: a
//! change of precision makes a signalling one quiet, as the CPU does.
//!
//! The functions are `inline`, so that only a program that calls them pays for compiling the casts.

mod number_type;

pub use number_type::{BRAIN_FLOAT, NumberType};

use crate::arithmetic::{Cast, CastRule};
use crate::machine::cpu::Cpu;
use bytemuck::{Pod, Zeroable};
use half::f16;
use num_complex::{Complex32, Complex64};
use std::marker::PhantomData;

/// NumPy's `bool`, for which any byte but 0 is true.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Bool(u8);

// SAFETY: it is transparent, and any bits are a value.
unsafe impl Zeroable for Bool {}
// SAFETY: it is transparent, and any bits are a value.
unsafe impl Pod for Bool {}

/// A real number. Into an integer it wraps around, and into a float it is rounded to nearest even.
trait Real: Pod {
    fn wrapped(self) -> i64;
    fn single(self) -> f32;
    fn double(self) -> f64;
}

/// A type that real numbers are converted to.
trait Target: Pod {
    fn of(real: impl Real) -> Self;
}

macro_rules! reals {
    ($($type:ty: |$x:ident| $value:expr;)*) => {$(
        impl Real for $type {
            #[inline(always)]
            fn wrapped(self) -> i64 {
                let $x = self;
                $value as i64
            }

            #[inline(always)]
            fn single(self) -> f32 {
                let $x = self;
                $value as f32
            }

            #[inline(always)]
            fn double(self) -> f64 {
                let $x = self;
                $value as f64
            }
        }
    )*};
}

reals! {
    Bool: |x| u8::from(x.0 != 0);
    u8: |x| x;
    i8: |x| x;
    u16: |x| x;
    i16: |x| x;
    u32: |x| x;
    i32: |x| x;
    u64: |x| x;
    i64: |x| x;
    f16: |x| x.to_f32_const();
    f32: |x| x;
    f64: |x| x;
}

macro_rules! targets {
    ($($($type:ty),*: |$x:ident| $value:expr;)*) => {$($(
        impl Target for $type {
            #[inline(always)]
            fn of($x: impl Real) -> Self {
                $value
            }
        }
    )*)*};
}

targets! {
    u8, u16, u32, u64, i8, i16, i32, i64: |x| x.wrapped() as Self;
    f32: |x| x.single();
    f64: |x| x.double();
    Complex32: |x| Self::new(x.single(), 0.0);
    Complex64: |x| Self::new(x.double(), 0.0);
}

/// An unsigned integer, whose arithmetic wraps around.
trait Bits: Target {
    fn times(self, other: Self) -> Self;
    fn plus(self, other: Self) -> Self;
    fn reversed(self) -> Self;
}

macro_rules! bits {
    ($($type:ty),*) => {$(
        impl Bits for $type {
            #[inline(always)]
            fn times(self, other: Self) -> Self {
                self.wrapping_mul(other)
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }

            #[inline(always)]
            fn reversed(self) -> Self {
                self.swap_bytes()
            }
        }
    )*};
}

bits!(u8, u16, u32, u64);

/// Defines a [`CastRule`].
macro_rules! rule {
    ($(#[$doc:meta])* $name:ident<$($type:ident: ($($bound:tt)*)),*>: $from:ty => $to:ty, $update:literal,
     |$value:pat_param, $old:pat_param, $numbers:pat_param| $body:expr) => {
        $(#[$doc])*
        struct $name<$($type),*>(PhantomData<($($type,)*)>);

        impl<$($type: $($bound)*),*> CastRule for $name<$($type),*> {
            type From = $from;
            type To = $to;
            const UPDATE: bool = $update;

            #[inline(always)]
            fn apply($value: $from, $old: $to, $numbers: [i64; 2]) -> $to {
                $body
            }
        }
    };
}

rule!(Converted<A: (Real), B: (Target)>: A => B, false, |value, _, _| B::of(value));

rule!(
    /// The numbers are the least and the greatest value.
    Clamped<T: (Target + Ord)>: T => T, false, |value, _, [least, most]| value.max(T::of(least)).min(T::of(most))
);

rule!(
    /// The numbers are the bits of the least and the greatest value as `f64`. The target has at most 32 bits.
    Rounded<A: (Real), B: (Target)>: A => B, false, |value, _, numbers| {
        // From 2^52 on the floats are the whole numbers, so an addition rounds. Unlike `as`, it vectorises.
        const WHOLE: f64 = (3u64 << 51) as f64;
        let (value, [least, most]) = (value.double(), bytemuck::cast::<_, [f64; 2]>(numbers));
        let value = if value.is_nan() { 0.0 } else { value };
        let value = if value > least { value } else { least };
        B::of((if value < most { value } else { most } + WHOLE).to_bits())
    }
);

rule!(RoundedSigned<A: (Real)>: A => i64, false, |value, _, _| value.double().round_ties_even() as i64);
rule!(RoundedUnsigned<A: (Real)>: A => u64, false, |value, _, _| value.double().round_ties_even() as u64);

rule!(
    /// The first number is alpha.
    Product<T: (Bits)>: T => T, false, |value, _, [alpha, _]| value.times(T::of(alpha))
);

rule!(
    /// The numbers are alpha and beta.
    Sum<T: (Bits)>: T => T, true, |value, old, [alpha, beta]| {
        value.times(T::of(alpha)).plus(old.times(T::of(beta)))
    }
);

rule!(
    /// Reverses the bytes of each part `P` of a `T`.
    Reversed<T: (Pod), P: (Bits)>: T => T, false, |mut value, _, _| {
        for part in bytemuck::cast_slice_mut::<T, P>(std::slice::from_mut(&mut value)) {
            *part = part.reversed();
        }
        value
    }
);

/// Evaluates `$body` with `$name` as the listed type whose pattern matches `$key`, or else gives `None`.
macro_rules! with_type {
    ($key:expr, $name:ident in $($pattern:pat => $type:ty),*; $body:expr) => {
        match $key {
            $($pattern => {
                type $name = $type;
                $body
            })*
            _ => None,
        }
    };
}

macro_rules! with_integer {
    ($number:expr, $name:ident, $($pattern:pat => $type:ty),*; $body:expr) => {
        with_type!(($number.kind, $number.width), $name in
            (b'u', 1) => u8, (b'i', 1) => i8, (b'u', 2) => u16, (b'i', 2) => i16,
            (b'u', 4) => u32, (b'i', 4) => i32, (b'u', 8) => u64, (b'i', 8) => i64 $(, $pattern => $type)*; $body)
    };
}

/// Signs do not matter to arithmetic that wraps around.
macro_rules! with_bits {
    ($number:expr, $name:ident; $body:expr) => {
        with_type!($number.width, $name in 1 => u8, 2 => u16, 4 => u32, 8 => u64; $body)
    };
}

/// A real number to a float or a complex number other than `float16`, or a `bool` or an integer to an integer.
#[inline]
pub fn converted(cpu: Cpu, from: NumberType, to: NumberType) -> Option<Cast> {
    fn cast<A: Real, B: Target>(cpu: Cpu) -> Option<Cast> {
        Some(Cast::new::<Converted<A, B>>(cpu, [0; 2]))
    }
    match (from.kind, to.kind) {
        (b'b', b'u' | b'i') => with_bits!(to, B; cast::<Bool, B>(cpu)),
        (b'i', b'u' | b'i') if from.width < to.width => with_type!(from.width, A in 1 => i8, 2 => i16, 4 => i32;
            with_type!(to.width, B in 2 => u16, 4 => u32, 8 => u64; cast::<A, B>(cpu))),
        (b'u' | b'i', b'u' | b'i') => with_bits!(from, A; with_bits!(to, B; cast::<A, B>(cpu))),
        _ => with_integer!(from, A, (b'b', 1) => Bool, (b'f', 2) => f16, (b'f', 4) => f32, (b'f', 8) => f64;
            with_type!((to.kind, to.width), B in (b'f', 4) => f32, (b'f', 8) => f64, (b'c', 8) => Complex32,
                (b'c', 16) => Complex64; cast::<A, B>(cpu))),
    }
}

/// An integer to the nearest of its own values from `least` to `most`.
#[inline]
pub fn clamped(cpu: Cpu, number: NumberType, least: i128, most: i128) -> Option<Cast> {
    with_integer!(number, T,; Some(Cast::new::<Clamped<T>>(cpu, [least as i64, most as i64])))
}

/// A `float32` or a `float64` to the nearest value of an integer type, ties to even. NaN gives 0.
#[inline]
pub fn rounded(cpu: Cpu, from: NumberType, to: NumberType) -> Option<Cast> {
    let range = to.range()?;
    let bounds = bytemuck::cast([*range.start() as f64, *range.end() as f64]);
    with_type!((from.kind, from.width), A in (b'f', 4) => f32, (b'f', 8) => f64; match (to.kind, to.width) {
        (b'i', 8) => Some(Cast::new::<RoundedSigned<A>>(cpu, bounds)),
        (b'u', 8) => Some(Cast::new::<RoundedUnsigned<A>>(cpu, bounds)),
        _ => with_type!(to.width, B in 1 => u8, 2 => u16, 4 => u32; Some(Cast::new::<Rounded<A, B>>(cpu, bounds))),
    })
}

/// alpha * a + beta * b, on integers that wrap around.
#[inline]
pub fn sum(cpu: Cpu, number: NumberType, alpha: i64, beta: i64) -> Option<Cast> {
    with_bits!(number, T; Some(match beta {
        0 => Cast::new::<Product<T>>(cpu, [alpha, 0]),
        _ => Cast::new::<Sum<T>>(cpu, [alpha, beta]),
    }))
}

/// To the other byte order. `None` for a number that has this machine's.
#[inline]
pub fn swapped(cpu: Cpu, number: NumberType) -> Option<Cast> {
    let new = match (number.is_complex(), number.width) {
        _ if !number.swapped => return None,
        (false, 2) => Cast::new::<Reversed<u16, u16>>,
        (false, 4) => Cast::new::<Reversed<u32, u32>>,
        (false, _) => Cast::new::<Reversed<u64, u64>>,
        (true, 8) => Cast::new::<Reversed<[u32; 2], u32>>,
        (true, _) => Cast::new::<Reversed<[u64; 2], u64>>,
    };
    Some(new(cpu, [0; 2]))
}
