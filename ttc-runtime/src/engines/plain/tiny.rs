//! Moves a tiny tensor along its axes as they come. Merging them, or looking a plan up, would take longer than that.
//!
//! A first call on 12 x 10 elements takes half of the direct engine's time (Zen 3).

use crate::machine::simd::portable::Portable;
use crate::micro_kernels::cells::{CellSize, HALF_LINE, by_cell_size};
use ttc_plan::sizes::{LOOPED_MATRIX, LOOPED_ROW};
use ttc_plan::{Axis, MAX_RANK, Pair};

/// The loops of one move.
#[derive(Clone, Copy)]
pub struct TinyLoops<'a> {
    size: &'a [usize],
    strides: Pair<&'a [isize]>,
    /// The bytes that one step of a stride stands for.
    units: Pair<usize>,
    /// The longest axis, along which the rows go, and the next longest. Those two are a *matrix*. Either is past the last axis
    /// if there is no such.
    along: usize,
    across: usize,
}

/// # Safety
/// As for [`TinyLoops::run`], for these two axes. The width is a size of `C`.
#[inline(always)]
unsafe fn matrix<C: CellSize>(along: Axis, across: Axis, width: usize, mut a: *const u8, mut b: *mut u8) {
    for _ in 0..across.extent {
        let (mut from, mut to) = (a, b);
        // SAFETY: each place is an element's, and portable code runs anywhere.
        let mut step = || unsafe {
            C::copy::<Portable>(from, to, width, drop);
            from = from.wrapping_offset(along.a);
            to = to.wrapping_offset(along.b);
        };
        if along.extent % 2 == 1 {
            step();
        }
        for _ in 0..along.extent / 2 {
            step();
            step();
            // The barrier keeps the loop from being vectorised, which such short rows would not repay.
            std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
        }
        a = a.wrapping_offset(across.a);
        b = b.wrapping_offset(across.b);
    }
}

impl<'a> TinyLoops<'a> {
    /// The most bytes in an element.
    pub const WIDEST: usize = HALF_LINE - 1;

    /// The lists have one length, which is at most [`MAX_RANK`].
    #[inline(always)]
    pub fn new(size: &'a [usize], strides: Pair<&'a [isize]>, units: Pair<usize>) -> Self {
        let (mut along, mut across) = (MAX_RANK, MAX_RANK);
        let (mut longest, mut next_longest) = (1, 1);
        for (k, &extent) in size.iter().enumerate() {
            if extent >= longest {
                (across, next_longest) = (along, longest);
                (along, longest) = (k, extent);
            } else if extent >= next_longest {
                (across, next_longest) = (k, extent);
            }
        }
        Self { size, strides, units, along, across }
    }

    /// Whether they move the tensor, which has these few elements, within the time of `most` elements.
    #[inline(always)]
    pub fn take_at_most(&self, elements: usize, most: usize) -> bool {
        let rows = self.axis(self.across).extent;
        let in_matrix = rows * self.axis(self.along).extent;
        // Both sides are multiplied by a matrix's elements, which saves a division.
        elements * (in_matrix + rows * LOOPED_ROW + LOOPED_MATRIX) <= most * in_matrix
    }

    /// Its strides count bytes.
    #[inline(always)]
    fn axis(&self, k: usize) -> Axis {
        match (self.size.get(k), self.strides.a.get(k), self.strides.b.get(k)) {
            (Some(&extent), Some(a), Some(b)) => {
                Axis { extent, a: a.wrapping_mul(self.units.a as isize), b: b.wrapping_mul(self.units.b as isize) }
            }
            _ => Axis { extent: 1, a: 0, b: 0 },
        }
    }

    /// Moves elements of this many bytes, given the places of the first.
    ///
    /// # Safety
    /// The width is from 1 to [`WIDEST`](Self::WIDEST). Each element is readable in A and writable in B, where it overlaps
    /// nothing else that is moved.
    #[inline(always)]
    pub unsafe fn run(&self, width: usize, a: *const u8, b: *mut u8) {
        // SAFETY: the instance is the one for the width, and the axes are the tensor's.
        unsafe {
            if self.size.len() > 2 {
                return self.run_many(width, a, b);
            }
            let (along, across) = (self.axis(self.along), self.axis(self.across));
            by_cell_size!(narrow width, C => matrix::<C>(along, across, width, a, b))
        }
    }

    /// # Safety
    /// As for [`run`](Self::run).
    unsafe fn run_many(&self, width: usize, a: *const u8, b: *mut u8) {
        let mut axes = arrayvec::ArrayVec::<Axis, MAX_RANK>::new();
        axes.extend([self.axis(self.along), self.axis(self.across)]);
        let is_outer = |&k: &usize| k != self.along && k != self.across && self.size[k] > 1;
        (0..self.size.len()).rev().filter(is_outer).for_each(|k| axes.push(self.axis(k)));
        // SAFETY: the instance is the one for the width, and the axes are the tensor's.
        by_cell_size!(narrow width, C => unsafe { matrices::<C>(&axes, width, a, b) })
    }
}

/// # Safety
/// As for [`matrix`], whose axes come first.
unsafe fn matrices<C: CellSize>(axes: &[Axis], width: usize, mut a: *const u8, mut b: *mut u8) {
    let (outer, inner) = match axes {
        [inner @ .., outer] if axes.len() > 2 => (*outer, inner),
        _ => (Axis { extent: 1, a: 0, b: 0 }, axes),
    };
    for _ in 0..outer.extent {
        // SAFETY: the inner axes start at an element.
        unsafe {
            match *inner {
                [along, across] => matrix::<C>(along, across, width, a, b),
                _ => matrices::<C>(inner, width, a, b),
            }
        }
        a = a.wrapping_offset(outer.a);
        b = b.wrapping_offset(outer.b);
    }
}
