//! The pairs of types that the library has a writer for.

use ttc::{Complex32, Complex64, Scale, Swapped, bf16, f16};
use ttc_runtime::cast_rules::{BRAIN_FLOAT, NumberType};
use ttc_runtime::{ChannelWriters, Cpu, Routines};

/// The library's code for one pair of types.
#[derive(Clone, Copy)]
pub struct Writers {
    pub routines: &'static Routines,
    pub by_channel: fn(Cpu) -> ChannelWriters,
}

/// `None` if the library lacks the pair. Those from floats into integers saturate.
pub fn writers(from: NumberType, to: NumberType) -> Option<Writers> {
    macro_rules! pairs {
        ($($a:ty: $kind:tt $swapped:literal => $($b:ty: $b_kind:tt),*;)*) => {$($(
            if from == NumberType::of::<$a>($kind, $swapped) && to == NumberType::of::<$b>($b_kind, false) {
                let (routines, by_channel) = (<$a as Scale<$b>>::ROUTINES, <$a as Scale<$b>>::CHANNEL_WRITER);
                return Some(Writers { routines, by_channel });
            }
        )*)*};
    }
    pairs! {
        f32: b'f' false => f32: b'f', f64: b'f', f16: b'f', bf16: BRAIN_FLOAT, Complex32: b'c';
        f32: b'f' false => u8: b'u', u16: b'u', i16: b'i';
        bf16: BRAIN_FLOAT false => f32: b'f';
        f64: b'f' false => f32: b'f', f64: b'f', f16: b'f', Complex64: b'c';
        f16: b'f' false => f32: b'f', f64: b'f', f16: b'f';
        Complex32: b'c' false => Complex32: b'c', Complex64: b'c';
        Complex64: b'c' false => Complex32: b'c', Complex64: b'c';
        u8: b'u' false => f32: b'f', f64: b'f', f16: b'f';
        i8: b'i' false => f32: b'f', f64: b'f';
        u16: b'u' false => f32: b'f', f64: b'f';
        i16: b'i' false => f32: b'f', f64: b'f';
        i32: b'i' false => f32: b'f', f64: b'f';
        u32: b'u' false => f64: b'f';
        i64: b'i' false => f64: b'f';
        u64: b'u' false => f64: b'f';
        Swapped<i16>: b'i' true => f32: b'f', f64: b'f';
        Swapped<u16>: b'u' true => f32: b'f', f64: b'f';
        Swapped<i32>: b'i' true => f32: b'f', f64: b'f';
        Swapped<f32>: b'f' true => f32: b'f', f64: b'f';
        Swapped<f64>: b'f' true => f32: b'f', f64: b'f';
    }
    None
}
