//! Cuts the rows, or the columns, into *strips*: as many as one micro-tile has.
//!
//! A strip of rows is a line of each column in A, and a strip of columns is a line of each row in B. A buffer may start inside
//! a cache line, so the strips start some lanes further on, and the last one *wraps* round to the lanes that they skipped:
//!
//! ```text
//!   cache lines   |               |               |               |
//!   lanes             [ 0   1   2 | 3   4   5   6 | 7 ]
//!   strips              1   1   1   0   0   0   0   1
//! ```

use crate::arithmetic::to_line;
use std::mem::MaybeUninit;
use ttc_plan::{Group, LANE, LINE, MAX_STRIPS};

/// One micro-tile's rows, or its columns.
#[derive(Clone, Copy)]
pub(super) struct Strip {
    /// The bytes to its first lane, in the tensor in which its cells follow one another.
    pub start: isize,
    /// Its lanes that come before the wrap: all 4, unless it is the strip that wraps.
    pub unwrapped: u32,
    /// In the other tensor, cell `k` lies `base + offsets[k]` bytes on.
    pub base: isize,
    pub offsets: *const isize,
}

/// Room for one macro-tile's strips of a side.
pub(super) struct Strips([MaybeUninit<Strip>; MAX_STRIPS]);

impl Strips {
    #[inline(always)]
    pub fn new() -> Self {
        Self([const { MaybeUninit::uninit() }; MAX_STRIPS])
    }
}

/// All the rows, or all the columns.
pub(super) struct Side<'a> {
    group: &'a Group,
    cell: usize,
    /// The cells in a strip.
    per_line: usize,
    /// The cells that whole strips cover.
    pub covered: usize,
    /// The cells that the first strip skips: whole lanes, and less than a line.
    shift: usize,
    /// Whether each strip that does not wrap is a cache line.
    pub starts_on_lines: bool,
    /// The offsets of the strip that wraps.
    wrapping: [isize; LINE],
}

impl<'a> Side<'a> {
    /// `first` is the first cell, if all runs of this side lie alike in their cache lines.
    pub fn new(group: &'a Group, cell: usize, first: Option<*const u8>) -> Self {
        let per_line = LINE / cell;
        let covered = group.len - group.len % per_line;
        let head = first.map(to_line).filter(|head| head.is_multiple_of(LANE) && covered > 0);
        let shift = head.unwrap_or(0) / cell;
        let mut wrapping = [0; LINE];
        if shift > 0 {
            let (tail_base, tail) = group.window(covered - per_line + shift, per_line - shift);
            let (head_base, head) = group.window(0, shift);
            let offsets = tail.iter().map(|it| tail_base + it).chain(head.iter().map(|it| head_base + it));
            wrapping.iter_mut().zip(offsets).for_each(|(place, offset)| *place = offset);
        }
        Self { group, cell, per_line, covered, shift, starts_on_lines: head.is_some(), wrapping }
    }

    pub fn wrap_bytes(&self) -> isize {
        (self.covered * self.cell) as isize
    }

    /// The strips of a macro-tile that has up to `count` cells from `first` on.
    pub fn strips<'s>(&'s self, first: usize, count: usize, room: &'s mut Strips) -> &'s [Strip] {
        let starts = (first..self.covered.min(first + count)).step_by(self.per_line);
        let room = &mut room.0[..starts.len()];
        for (place, unshifted) in room.iter_mut().zip(starts) {
            let first = unshifted + self.shift;
            let before_wrap = self.per_line.min(self.covered - first);
            let (base, offsets) = if before_wrap < self.per_line {
                (0, &self.wrapping[..])
            } else {
                self.group.window(first, self.per_line)
            };
            let start = (first * self.cell) as isize;
            place.write(Strip {
                start,
                unwrapped: (before_wrap * self.cell / LANE) as u32,
                base,
                offsets: offsets.as_ptr(),
            });
        }
        // SAFETY: the loop has written each of these.
        unsafe { std::slice::from_raw_parts(room.as_ptr().cast(), room.len()) }
    }

    /// For prefetching such a macro-tile: the bytes to its first strip, and the number of its strips.
    pub fn stretch(&self, first: usize, count: usize) -> (isize, usize) {
        (((first + self.shift) * self.cell) as isize, count.min(self.covered.saturating_sub(first)) / self.per_line)
    }

    /// For the same, its cells' offsets in the other tensor, but for those after the wrap.
    pub fn window(&self, first: usize, count: usize) -> (isize, &[isize]) {
        let first = (first + self.shift).min(self.covered);
        self.group.window(first, count.min(self.covered - first))
    }
}
