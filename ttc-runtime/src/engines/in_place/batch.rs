//! Moves single cells along a few orbits at a time: they are gathered, perhaps computed as one dense run, and put back.
//!
//! A cell's source is the next in its orbit:
//!
//! ```text
//!   targets     a0 a1 a2 | b0 b1 b2
//!   sources     a1 a2 a0 | b1 b2 b0
//! ```

use super::leaders::Place;
use crate::machine::simd::portable::Portable;
use crate::micro_kernels::cells::{CellSize, by_cell_size};

/// Some whole orbits. The contract: `data` has `width` bytes at each place, which are initialised and exclusive.
pub struct Batch<'a, P> {
    /// What the places count from.
    pub data: *mut u8,
    /// The cells, orbit by orbit.
    pub places: &'a [P],
    /// The bytes in a cell, which are not 0.
    pub width: usize,
    /// The cells in an orbit.
    pub steps: usize,
}

impl<P: Place> Batch<'_, P> {
    /// # Safety
    /// As for [`gather`](Self::gather), and the width is a size of `C`.
    #[inline(always)]
    unsafe fn gather_as<C: CellSize>(&self, targets: &mut [u8], sources: &mut [u8]) {
        let width = if C::IS_EXACT { C::LEAST } else { self.width };
        let (used, orbit) = (self.places.len() * width, self.steps * width);
        for (target, place) in targets.chunks_exact_mut(width).zip(self.places) {
            // SAFETY: both have a cell, and portable code runs anywhere.
            unsafe { C::copy::<Portable>(self.data.add(place.get()), target.as_mut_ptr(), width, drop) };
        }
        sources[..used - width].copy_from_slice(&targets[width..used]);
        for (sources, targets) in sources[..used].chunks_exact_mut(orbit).zip(targets.chunks_exact(orbit)) {
            sources[orbit - width..].copy_from_slice(&targets[..width]);
        }
    }

    /// Lists the cells in `targets`, and the source of each in `sources`.
    ///
    /// # Safety
    /// It meets its contract.
    pub unsafe fn gather(&self, targets: &mut [u8], sources: &mut [u8]) {
        // SAFETY: the instance is the one for the width.
        by_cell_size!(self.width, C => unsafe { self.gather_as::<C>(targets, sources) })
    }

    /// Puts the listed cells in their places.
    ///
    /// # Safety
    /// It meets its contract.
    pub unsafe fn scatter(&self, cells: &[u8]) {
        let &Self { data, places, width, .. } = self;
        by_cell_size!(width, C => for (cell, place) in cells.chunks_exact(width).zip(places) {
            // SAFETY: both have a cell, the instance is the one for its width, and portable code runs anywhere.
            unsafe { C::copy::<Portable>(cell.as_ptr(), data.add(place.get()), width, drop) };
        })
    }
}
