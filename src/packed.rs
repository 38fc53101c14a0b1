//! Tensors whose elements have 1, 2 or 4 bits.

use crate::Error;
use crate::untyped::packed::{BitOrder, PackedCall};
use ttc_plan::Pair;

/// A permutation of elements of 1, 2 or 4 bits. It needs no plan, so making one costs nothing.
///
/// The axis of stride 1 is *packed*: a byte holds several of its elements, and each of its rows starts at a new byte. The
/// bits that fill a row of A are ignored, and those of B are 0. Large tensors use rayon's current pool.
///
/// ```
/// use ttc::{BitOrder, Packed};
///
/// // Two rows of three 4-bit elements become three rows of two.
/// let packed = Packed::new(&[1, 0], &[2, 3], 4, BitOrder::Big).row_major();
/// assert_eq!(packed.to_vec(&[0x12, 0x30, 0x45, 0x60])?, [0x14, 0x25, 0x36]);
/// # Ok::<(), ttc::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Packed<'a>(PackedCall<'a>);

impl<'a> Packed<'a> {
    /// Axis `k` of B is axis `perm[k]` of A, whose extents `size` counts in elements. The shape is column-major, so the first
    /// axis is packed. The arguments are checked when it is used.
    pub const fn new(perm: &'a [usize], size: &'a [usize], bits: usize, order: BitOrder) -> Self {
        Self(PackedCall { perm, size, bits, order, row_major: false, threads: None })
    }

    /// The same with the last axis packed, in A and in B.
    pub const fn row_major(self) -> Self {
        Self(PackedCall { row_major: true, ..self.0 })
    }

    /// The same on at most this many threads.
    pub const fn threads(self, threads: usize) -> Self {
        Self(PackedCall { threads: Some(threads), ..self.0 })
    }

    /// The bytes of A and of B.
    ///
    /// # Errors
    /// The permutation, the extents, the width or the number of threads is invalid.
    pub fn lengths(&self) -> Result<[usize; 2], Error> {
        self.0.lengths().map(|Pair { a, b }| [a, b])
    }

    /// Makes `b` from `a`.
    ///
    /// # Errors
    /// As for [`lengths`](Self::lengths), or a slice does not have just that length, or `TTC_ISA` cannot be honoured.
    /// Nothing is written.
    pub fn run(&self, a: &[u8], b: &mut [u8]) -> Result<(), Error> {
        // SAFETY: the slices have these lengths, and a mutable one is exclusive.
        unsafe { self.0.run(a.as_ptr(), b.as_mut_ptr(), Pair { a: a.len(), b: b.len() }) }
    }

    /// The same into a new vector.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn to_vec(&self, a: &[u8]) -> Result<Vec<u8>, Error> {
        let [of_a, of_b] = self.lengths()?;
        // With a wrong A, the extents may be far too large to allocate.
        let mut b = vec![0; if a.len() == of_a { of_b } else { 0 }];
        self.run(a, &mut b).map(|()| b)
    }
}
