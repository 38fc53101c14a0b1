//! Numbers that are stored with their bytes in the other order.

use super::element::Through;
use super::number::Scalar;
use bytemuck::{Pod, Zeroable};

/// A number whose bytes are in the opposite order to this machine's, as in a FITS file on x86-64.
/// A transposition converts it on the way; [`Scale`](crate::Scale) lists the pairs.
///
/// ```
/// # use ttc_runtime::Swapped;
/// let samples: &[Swapped<i16>] = bytemuck::cast_slice(&[0x0100i16]);
/// assert_eq!(samples[0].get(), 1);
/// ```
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub struct Swapped<T>(T);

// SAFETY: it is transparent, so it has just the values of `T`.
unsafe impl<T: Zeroable> Zeroable for Swapped<T> {}
// SAFETY: it is transparent, so it has `T`'s layout, and any bits are a `T`.
unsafe impl<T: Pod> Pod for Swapped<T> {}

macro_rules! swapped {
    ($($number:ty as $bits:ty),*) => {$(
        impl Swapped<$number> {
            /// The number, in this machine's byte order.
            #[inline(always)]
            pub fn get(self) -> $number {
                bytemuck::cast(bytemuck::cast::<Self, $bits>(self).swap_bytes())
            }
        }

        impl<T: Scalar> Through<T> for Swapped<$number>
        where
            $number: Through<T>,
        {
            #[inline(always)]
            fn widen(self) -> T {
                self.get().widen()
            }

            #[inline(always)]
            fn narrow(scalar: T) -> Self {
                Self(Self(<$number>::narrow(scalar)).get())
            }
        }
    )*};
}

swapped!(i16 as u16, u16 as u16, i32 as u32, f32 as u32, f64 as u64);
