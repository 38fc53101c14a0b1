//! The element types under test, and their arithmetic, written without the library's help.

use bytemuck::Pod;
use fastrand::Rng;
use std::fmt::Debug;
use std::ops::{Add, Mul};
use ttc::{Complex32, Complex64, Scale, Swapped};

pub trait Element: Pod + Debug + Send + Sync {
    /// Any bits for an integer, and a finite number for a float.
    fn random(rng: &mut Rng) -> Self {
        let mut value = Self::zeroed();
        rng.fill(bytemuck::bytes_of_mut(&mut value));
        value
    }

    /// So many such values.
    fn many(rng: &mut Rng, count: usize) -> Vec<Self> {
        let mut values = vec![Self::zeroed(); count];
        rng.fill(bytemuck::cast_slice_mut(&mut values));
        values
    }
}

impl Element for u8 {}
impl Element for i8 {}
impl Element for u16 {}
impl Element for i16 {}
impl Element for u32 {}
impl Element for i32 {}
impl Element for u64 {}
impl Element for u128 {}
impl<const N: usize> Element for [u8; N] {}

fn reversed<T: Pod, U: Pod>(mut value: T) -> U {
    bytemuck::bytes_of_mut(&mut value).reverse();
    bytemuck::cast(value)
}

impl<T: Element> Element for Swapped<T> {
    fn random(rng: &mut Rng) -> Self {
        reversed(T::random(rng))
    }

    fn many(rng: &mut Rng, count: usize) -> Vec<Self> {
        T::many(rng, count).into_iter().map(reversed).collect()
    }
}

/// Implements `Element` for a type whose random values are made from two reals.
macro_rules! floats {
    ($($type:ty: |$x:ident, $y:pat_param| $value:expr;)*) => {$(
        impl Element for $type {
            fn random(rng: &mut Rng) -> Self {
                let ($x, $y) = (rng.f64() * 8.0 - 4.0, rng.f64() * 8.0 - 4.0);
                $value
            }

            fn many(rng: &mut Rng, count: usize) -> Vec<Self> {
                (0..count).map(|_| Self::random(rng)).collect()
            }
        }
    )*};
}

floats! {
    f32: |x, _| x as f32;
    f64: |x, _| x;
    Complex32: |x, y| Complex32::new(x as f32, y as f32);
    Complex64: |x, y| Complex64::new(x, y);
    half::f16: |x, _| half::f16::from_f64(x);
    half::bf16: |x, _| half::bf16::from_f64(x);
}

/// A type that arithmetic is done in.
pub trait Number: Element + Add<Output = Self> + Mul<Output = Self> + PartialEq {
    fn real(value: f32) -> Self;
    fn conjugate(self) -> Self;
    /// A real factor scales each part, as num-complex's `scale` does.
    fn times(self, factor: Self) -> Self;
}

macro_rules! numbers {
    ($($real:ident $complex:ident)*) => {$(
        impl Number for $real {
            fn real(value: f32) -> Self {
                value.into()
            }
            fn conjugate(self) -> Self {
                self
            }
            fn times(self, factor: Self) -> Self {
                factor * self
            }
        }

        impl Number for $complex {
            fn real(value: f32) -> Self {
                Self::new(value.into(), 0.0)
            }
            fn conjugate(self) -> Self {
                self.conj()
            }
            fn times(self, factor: Self) -> Self {
                if factor.im == 0.0 { self.scale(factor.re) } else { factor * self }
            }
        }
    )*};
}

numbers!(f32 Complex32 f64 Complex64);

/// A pair of types with arithmetic.
pub trait Pair<B: Element>: Element + Scale<B, Scalar: Number> {
    fn widen(self) -> Self::Scalar;
    fn widen_output(b: B) -> Self::Scalar;
    fn narrow(sum: Self::Scalar) -> B;

    /// What the documentation promises for one element.
    fn combine(alpha: Self::Scalar, a: Self, beta: Self::Scalar, b: B, conj: bool) -> B {
        let product = if conj { a.widen().conjugate() } else { a.widen() }.times(alpha);
        Self::narrow(if beta == Number::real(0.0) { product } else { product + Self::widen_output(b).times(beta) })
    }
}

macro_rules! pairs {
    ($($a:ty => $b:ty: |$x:ident| $widen:expr, $widen_output:expr, $narrow:expr;)*) => {$(
        impl Pair<$b> for $a {
            fn widen(self) -> <$a as Scale<$b>>::Scalar {
                let $x = self;
                $widen
            }
            fn widen_output($x: $b) -> <$a as Scale<$b>>::Scalar {
                $widen_output
            }
            fn narrow($x: <$a as Scale<$b>>::Scalar) -> $b {
                $narrow
            }
        }
    )*};
}

pairs! {
    f32 => f32: |x| x, x, x;
    f64 => f64: |x| x, x, x;
    Complex32 => Complex32: |x| x, x, x;
    Complex64 => Complex64: |x| x, x, x;
    f32 => f64: |x| x.into(), x, x;
    f64 => f32: |x| x, x.into(), x as f32;
    Complex32 => Complex64: |x| Complex64::new(x.re.into(), x.im.into()), x, x;
    Complex64 => Complex32: |x| x, Complex64::new(x.re.into(), x.im.into()), Complex32::new(x.re as f32, x.im as f32);
    u8 => f32: |x| x.into(), x, x;
    u16 => f32: |x| x.into(), x, x;
    i16 => f32: |x| x.into(), x, x;
    i8 => f32: |x| x.into(), x, x;
    i32 => f32: |x| x as f32, x, x;
    f32 => u8: |x| x, x.into(), x.round_ties_even() as u8;
    f32 => u16: |x| x, x.into(), x.round_ties_even() as u16;
    f32 => i16: |x| x, x.into(), x.round_ties_even() as i16;
    f32 => Complex32: |x| x.into(), x, x;
    f64 => Complex64: |x| x.into(), x, x;
    u8 => f64: |x| x.into(), x, x;
    Swapped<i16> => f32: |x| reversed::<_, i16>(x).into(), x, x;
}

#[cfg(feature = "half")]
pairs! {
    half::f16 => half::f16: |x| x.into(), x.into(), half::f16::from_f32(x);
    half::bf16 => half::bf16: |x| x.into(), x.into(), half::bf16::from_f32(x);
    half::f16 => f32: |x| x.into(), x, x;
    half::bf16 => f32: |x| x.into(), x, x;
    f32 => half::f16: |x| x, x.into(), half::f16::from_f32(x);
    f32 => half::bf16: |x| x, x.into(), half::bf16::from_f32(x);
}

/// Calls `$test::<A, B>` for every pair of types with arithmetic.
macro_rules! for_each_pair {
    ($test:ident $arguments:tt) => {{
        use ttc::{Complex32, Complex64};
        for_each_pair!($test $arguments: f32 => f32, f64 => f64, f32 => f64, f64 => f32, u8 => f32, u16 => f32, i16 => f32);
        for_each_pair!($test $arguments: Complex32 => Complex32, Complex32 => Complex64);
        for_each_pair!($test $arguments: Complex64 => Complex64, Complex64 => Complex32);
        for_each_pair!($test $arguments: i8 => f32, i32 => f32, f32 => u8, f32 => u16, f32 => i16);
        for_each_pair!($test $arguments: f32 => Complex32, f64 => Complex64);
        // The Python tests compare all the other integers and swapped types with NumPy.
        for_each_pair!($test $arguments: u8 => f64, ttc::Swapped<i16> => f32);
        #[cfg(feature = "half")]
        {
            use half::{bf16, f16};
            for_each_pair!($test $arguments: f16 => f16, bf16 => bf16, f16 => f32, bf16 => f32, f32 => f16, f32 => bf16);
        }
    }};
    ($test:ident $arguments:tt: $($a:ty => $b:ty),*) => {
        $($test::<$a, $b> $arguments;)*
    };
}

/// Calls `$test::<T>` for a type of each width that the micro-tiles tell apart.
macro_rules! for_each_width {
    ($test:ident $arguments:tt) => {
        for_each_width!($test $arguments: u8, u16, [u8; 3], u32, [u8; 6], u64, [u8; 12], u128, [u8; 24], [u8; 72])
    };
    ($test:ident $arguments:tt: $($type:ty),*) => {{
        $($test::<$type> $arguments;)*
    }};
}

pub(crate) use {for_each_pair, for_each_width};
