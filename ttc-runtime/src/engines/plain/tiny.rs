//! Moves a tiny tensor along its axes as they come. Merging them, or looking a plan up, would take longer than that.

use crate::arithmetic::{Places, Transfer};
use ttc_plan::{MAX_RANK, Pair};

/// The loops of one move.
pub struct TinyLoops<'a> {
    size: &'a [usize],
    strides: Pair<&'a [isize]>,
    /// The bytes that one step of a stride stands for.
    units: Pair<usize>,
    /// The longest axis, along which the rows go, and the next longest. Either is past the last axis if there is no such.
    along: usize,
    across: usize,
}

impl<'a> TinyLoops<'a> {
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

    /// The elements in each row.
    #[inline(always)]
    pub fn row_len(&self) -> usize {
        self.extent(self.along)
    }

    #[inline(always)]
    fn extent(&self, axis: usize) -> usize {
        self.size.get(axis).copied().unwrap_or(1)
    }

    /// The bytes that one step along this axis goes on in A and in B.
    #[inline(always)]
    fn step(&self, axis: usize) -> Pair<isize> {
        let in_bytes =
            |strides: &[isize], unit: usize| strides.get(axis).map_or(0, |it| it.wrapping_mul(unit as isize));
        Pair { a: in_bytes(self.strides.a, self.units.a), b: in_bytes(self.strides.b, self.units.b) }
    }

    /// Moves elements of this many bytes, given the places of the first.
    ///
    /// # Safety
    /// There are at least two elements, and they are not empty. Each is readable in A and writable in B, where it overlaps
    /// nothing else that is moved.
    #[inline(always)]
    pub unsafe fn run(&self, width: usize, a: *const u8, b: *mut u8) {
        let (stride, pitch) = (self.step(self.along), self.step(self.across));
        let mut transfer = Transfer {
            from: Places { base: a.cast_mut(), offsets: &[], pitch: pitch.a, stride: stride.a },
            to: Places { base: b, offsets: &[], pitch: pitch.b, stride: stride.b },
            rows: self.extent(self.across),
            len: self.row_len(),
        };
        // SAFETY: the transfer has the elements of the two longest axes. B's are distinct, so their stride is not 0.
        unsafe {
            if self.size.len() <= 2 { transfer.copy(width) } else { self.repeat(self.size.len(), &mut transfer, width) }
        }
    }

    /// Runs the transfer at each place along those of the first `count` axes that it does not have itself.
    ///
    /// # Safety
    /// As for [`run`](Self::run), and the transfer starts where the later axes stand.
    unsafe fn repeat(&self, count: usize, transfer: &mut Transfer<'_>, width: usize) {
        let is_outer = |&k: &usize| k != self.along && k != self.across && self.size[k] > 1;
        let mut outer = (0..count).rev().filter(is_outer);
        // SAFETY: each place is that of an element.
        unsafe {
            let Some(axis) = outer.next() else { return transfer.copy(width) };
            let next = outer.next();
            let (from, to) = (transfer.from.base, transfer.to.base);
            let step = self.step(axis);
            for k in 0..self.size[axis] as isize {
                transfer.from.base = from.wrapping_offset(k * step.a);
                transfer.to.base = to.wrapping_offset(k * step.b);
                match next {
                    Some(next) => self.repeat(next + 1, transfer, width),
                    None => transfer.copy(width),
                }
            }
        }
    }
}
