//! How each element type is converted to the type of the arithmetic, and back.

use super::number::Scalar;
use crate::machine::simd::Simd;
use bytemuck::Pod;
use num_complex::{Complex32, Complex64};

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
pub trait Through<T: Scalar>: Pod {
    fn widen(self) -> T;
    fn narrow(scalar: T) -> Self;

    /// Widens a cache line's worth of elements.
    ///
    /// # Safety
    /// The CPU has `S`.
    #[inline(always)]
    unsafe fn widen_all<S: Simd, const N: usize>(elements: [Self; N]) -> [T; N] {
        map!(elements, Self::widen)
    }

    /// Narrows a cache line's worth of elements.
    ///
    /// # Safety
    /// The CPU has `S`.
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

/// Bits whose low half is the nearest whole number from `least` to `most`, ties to even. NaN gives `least`.
///
/// From 2^23 on the floats are the whole numbers, so an addition rounds. Unlike `as`, it vectorises.
#[inline(always)]
fn rounded(value: f32, least: f32, most: f32) -> u32 {
    const WHOLE: f32 = 12_582_912.0;
    let value = if value > least { value } else { least };
    (if value < most { value } else { most } + WHOLE).to_bits()
}

through! {
    f32 => f32: |x| x, x;
    f64 => f64: |x| x, x;
    f32 => f64: |x| f64::from(x), x as f32;
    Complex32 => Complex32: |x| x, x;
    Complex64 => Complex64: |x| x, x;
    Complex32 => Complex64: |x| Complex64::new(x.re.into(), x.im.into()), Complex32::new(x.re as f32, x.im as f32);
    f32 => Complex32: |x| Complex32 { re: x, im: 0.0 }, x.re;
    f64 => Complex64: |x| Complex64 { re: x, im: 0.0 }, x.re;
    u8 => f32: |x| x as f32, rounded(x, 0.0, 255.0) as u8;
    u16 => f32: |x| x as f32, rounded(x, 0.0, 65_535.0) as u16;
    i16 => f32: |x| x as f32, rounded(if x.is_nan() { 0.0 } else { x }, -32_768.0, 32_767.0) as i16;
    i8 => f32: |x| x as f32, x as i8;
    i32 => f32: |x| x as f32, x as i32;
    u8 => f64: |x| x as f64, x as u8;
    i8 => f64: |x| x as f64, x as i8;
    u16 => f64: |x| x as f64, x as u16;
    i16 => f64: |x| x as f64, x as i16;
    u32 => f64: |x| x as f64, x as u32;
    i32 => f64: |x| x as f64, x as i32;
    u64 => f64: |x| x as f64, x as u64;
    i64 => f64: |x| x as f64, x as i64;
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

    /// Rounds to the neighbour whose last bit is odd, unless the value is exact. Rounding that once more, to a
    /// narrower type, gives what rounding once would.
    #[inline(always)]
    fn round_to_odd(double: f64) -> f32 {
        let single = double as f32;
        let (away, short) = (f64::from(single).abs() > double.abs(), f64::from(single).abs() < double.abs());
        f32::from_bits((single.to_bits() - u32::from(away)) | u32::from(away | short))
    }

    impl Through<f64> for f16 {
        #[inline(always)]
        fn widen(self) -> f64 {
            self.to_f32_const().into()
        }

        #[inline(always)]
        fn narrow(scalar: f64) -> Self {
            Self::from_f32_const(round_to_odd(scalar))
        }

        #[inline(always)]
        unsafe fn widen_all<S: Simd, const N: usize>(elements: [Self; N]) -> [f64; N] {
            // SAFETY: `Cpu::new` has detected `S`, which is all that the conversion needs.
            let singles: [f32; N] = unsafe { Self::widen_all::<S, N>(elements) };
            map!(singles, f64::from)
        }

        #[inline(always)]
        unsafe fn narrow_all<S: Simd, const N: usize>(scalars: [f64; N]) -> [Self; N] {
            let singles: [f32; N] = map!(scalars, round_to_odd);
            // SAFETY: `Cpu::new` has detected `S`, which is all that the conversion needs.
            unsafe { Self::narrow_all::<S, N>(singles) }
        }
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
                // SAFETY: `Cpu::new` has detected `S`, which is all that the conversion needs.
                scalars.as_chunks_mut().0[k] = unsafe { S::widen_f16(bytemuck::cast(elements.as_chunks::<8>().0[k])) };
            }
            scalars
        }

        #[inline(always)]
        unsafe fn narrow_all<S: Simd, const N: usize>(scalars: [f32; N]) -> [Self; N] {
            const { assert!(N.is_multiple_of(8)) };
            let mut elements = [f16::ZERO; N];
            for k in 0..N / 8 {
                // SAFETY: `Cpu::new` has detected `S`, which is all that the conversion needs.
                elements.as_chunks_mut::<8>().0[k] = bytemuck::cast(unsafe { S::narrow_f16(scalars.as_chunks().0[k]) });
            }
            elements
        }
    }
}
