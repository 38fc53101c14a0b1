//! Copies one cell, without a call to `memcpy`.
//!
//! A loop over cells is generic over a [`CellSize`], and [`by_cell_size`] picks the instance for a number of bytes.

use crate::machine::simd::{Simd, copy_ends};
use std::ptr::copy_nonoverlapping;
use ttc_plan::LINE;

/// The sizes of cell that one piece of code copies.
pub trait CellSize {
    /// The least of them.
    const LEAST: usize;
    /// Whether there is no other.
    const IS_EXACT: bool = false;

    /// Copies a cell. It calls `on_line` once for each line's worth of it, with the place of that part's last byte.
    ///
    /// # Safety
    /// As for [`copy_nonoverlapping`], and the CPU has `S`. `bytes` is one of the sizes.
    unsafe fn copy<S: Simd>(from: *const u8, to: *mut u8, bytes: usize, on_line: impl Fn(usize));
}

/// Just `N` bytes.
pub struct Exactly<const N: usize>;

/// From `N` to `2 * N` bytes, as two moves that may overlap.
pub struct Ends<const N: usize>;

/// A line or more. The last line overlaps the one before it.
pub struct Lines;

impl<const N: usize> CellSize for Exactly<N> {
    const LEAST: usize = N;
    const IS_EXACT: bool = true;

    #[inline(always)]
    unsafe fn copy<S: Simd>(from: *const u8, to: *mut u8, _: usize, on_line: impl Fn(usize)) {
        on_line(N - 1);
        // SAFETY: the cell has `N` bytes.
        unsafe { copy_nonoverlapping(from, to, N) }
    }
}

impl<const N: usize> CellSize for Ends<N> {
    const LEAST: usize = N;

    #[inline(always)]
    unsafe fn copy<S: Simd>(from: *const u8, to: *mut u8, bytes: usize, on_line: impl Fn(usize)) {
        on_line(bytes - 1);
        // SAFETY: the cell has from `N` to `2 * N` bytes.
        unsafe { copy_ends::<N>(from, to, bytes) }
    }
}

impl CellSize for Lines {
    const LEAST: usize = LINE;

    #[inline(always)]
    unsafe fn copy<S: Simd>(from: *const u8, to: *mut u8, bytes: usize, on_line: impl Fn(usize)) {
        let mut done = 0;
        // SAFETY: every move lies within `bytes`, which are at least a line.
        unsafe {
            while done + LINE < bytes {
                on_line(done + LINE - 1);
                // The barrier keeps the loop from becoming a call to `memcpy`.
                std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
                S::store(to.add(done), S::load(from.add(done)));
                done += LINE;
            }
            on_line(bytes - 1);
            S::store(to.add(bytes - LINE), S::load(from.add(bytes - LINE)));
        }
    }
}

/// Every instruction set moves a cell of fewer bytes than this alike.
pub const HALF_LINE: usize = LINE / 2;

/// Evaluates `$body` with `$size` as the [`CellSize`] that has `$bytes`, which are not 0. With `narrow` or `wide`, they are
/// known to be under [`HALF_LINE`] or not, and only those instances are compiled.
macro_rules! by_cell_size {
    (narrow $bytes:expr, $size:ident => $body:expr) => {
        by_cell_size!(@arms $bytes, $size, $body; 1 => Exactly<1>, 2 => Exactly<2>, 3 => Exactly<3>, 4 => Exactly<4>,
            8 => Exactly<8>, 16 => Exactly<16>, 5..8 => Ends<4>, 9..16 => Ends<8>, _ => Ends<16>)
    };
    (wide $bytes:expr, $size:ident => $body:expr) => {
        by_cell_size!(@arms $bytes, $size, $body; 32 => Exactly<32>, 33..64 => Ends<32>, 64 => Exactly<64>, _ => Lines)
    };
    (@arms $bytes:expr, $size:ident, $body:expr; $($pattern:pat => $kind:ident $(<$n:literal>)?),*) => {
        match $bytes {
            $($pattern => {
                type $size = $crate::micro_kernels::cells::$kind $(<$n>)?;
                $body
            })*
        }
    };
    ($bytes:expr, $size:ident => $body:expr) => {
        if $bytes < $crate::micro_kernels::cells::HALF_LINE {
            by_cell_size!(narrow $bytes, $size => $body)
        } else {
            by_cell_size!(wide $bytes, $size => $body)
        }
    };
}
pub(crate) use by_cell_size;
