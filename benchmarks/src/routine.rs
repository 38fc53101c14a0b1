//! Something to time: a function of two byte slices.

use bytemuck::Pod;
use std::hint::black_box;

/// Runs on A and B, a number of times.
pub type Routine = Box<dyn Fn(&[u8], &mut [u8], usize)>;

/// Calls `once` on typed slices, so that the optimiser can neither skip nor merge the calls.
#[inline(always)]
pub fn repeat<A: Pod, B: Pod>(a: &[u8], b: &mut [u8], count: usize, once: impl Fn(&[A], &mut [B])) {
    let (a, b) = (bytemuck::cast_slice(a), bytemuck::cast_slice_mut(b));
    for _ in 0..count {
        once(black_box(a), black_box(&mut *b));
    }
}

pub fn routine<A: Pod, B: Pod>(once: impl Fn(&[A], &mut [B]) + 'static) -> Routine {
    Box::new(move |a, b, count| repeat(a, b, count, &once))
}

/// Evaluates `$body` with `$type` as some type of `$size` bytes, or gives `None`.
macro_rules! by_width {
    ($size:expr, $type:ident => $body:expr) => {
        by_width!($size, $type => $body, 1 u8, 2 u16, 3 [u8; 3], 4 f32, 8 f64, 12 [u8; 12], 16 ttc::Complex64)
    };
    ($size:expr, $type:ident => $body:expr, $($bytes:literal $each:ty),*) => {
        match $size {
            $($bytes => {
                type $type = $each;
                $body
            })*
            _ => None,
        }
    };
}
pub(crate) use by_width;
