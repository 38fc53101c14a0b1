//! The writer for a scale and an offset by channel.
//!
//! It makes a line of B from a line of scales and a line of offsets, which it loads from the tables of each
//! [stretch](super::stretches) of a row.

use super::axpby::product;
use super::conjugation::{Conjugation, Wide};
use super::element::Through;
use super::line::LineArithmetic;
use super::number::Scalar;
use super::stretches::{ChannelLists, Stretch, Stretches};
use super::transfer::{Places, Transfer};
use super::write::{Write, Writes};
use crate::machine::simd::{Entry, Job, Simd};
use std::marker::PhantomData;
use std::mem::transmute_copy;
use ttc_plan::{LINE, Pair};

/// Which channels some rows have: row `k` has `first + indices[k]` elements of B at lower addresses.
pub struct RowChannels<'a> {
    pub lists: &'a ChannelLists<'a>,
    pub first: usize,
    pub indices: &'a [isize],
}

/// The writers by channel, compiled for one pair of types and one instruction set.
#[derive(Clone, Copy)]
pub struct ChannelWriters {
    /// The rows meet their contract, and their ends are exact.
    pub(crate) write: Entry<WriteChannels<f32, f32, f32, { LINE / 4 }>>,
    /// The transfer meets its contract. The flag says whether to conjugate.
    pub(crate) strided: unsafe fn(&Transfer<'_>, &RowChannels<'_>, bool),
}

/// The arithmetic for a stretch of a row, which starts at `start` in B.
#[derive(Clone, Copy)]
struct Pattern<A, B, T, const N: usize> {
    stretch: Stretch<T>,
    start: usize,
    conjugation: Conjugation,
    /// Whether each scale stands in both parts of its entry.
    has_real_lists: bool,
    types: PhantomData<(A, B)>,
}

impl<A: Through<T>, B: Through<T>, T: Scalar, const N: usize> LineArithmetic for Pattern<A, B, T, N> {
    const SIZES: Pair<usize> = Pair { a: size_of::<A>(), b: size_of::<B>() };
    const UPDATE: bool = false;

    #[inline(always)]
    unsafe fn apply<S: Simd>(self, a: Wide<S>, _: S::Line, to: *const u8) -> S::Line {
        let entries = self.stretch.entries(to.addr().wrapping_sub(self.start) / size_of::<B>());
        // SAFETY: the line starts within the stretch, so each table has a line's entries from there on. `N`
        // elements of B are a line, and as many of A fit `a`.
        unsafe {
            let (scale, offset) =
                (entries[0].cast::<[T; N]>().read_unaligned(), entries[1].cast::<[T; N]>().read_unaligned());
            let mut sum = self.conjugation.widen::<S, A, T, N>(a);
            // One test for the line leaves each usual case in straight-line code, which vectorises.
            if !T::COMPLEX || self.has_real_lists {
                for k in 0..N {
                    sum[k] = sum[k].times_parts(scale[k]).plus(offset[k]);
                }
            } else if scale.iter().fold(true, |all, it| all & it.is_real()) {
                for k in 0..N {
                    sum[k] = sum[k].times_real(scale[k]).plus(offset[k]);
                }
            } else {
                for k in 0..N {
                    sum[k] = product(sum[k], scale[k]).plus(offset[k]);
                }
            }
            transmute_copy(&B::narrow_all::<S, N>(sum))
        }
    }
}

/// The writer by channel, with `N` elements of B in a line.
pub struct WriteChannels<A, B, T, const N: usize>(PhantomData<(A, B, T)>);

impl<A: Through<T>, B: Through<T>, T: Scalar, const N: usize> WriteChannels<A, B, T, N> {
    /// One element after another, in the same way for every instruction set.
    ///
    /// # Safety
    /// The transfer meets its contract for these types.
    #[inline(never)]
    pub unsafe fn strided(rows: &Transfer<'_>, &RowChannels { lists, first, indices }: &RowChannels<'_>, conj: bool) {
        let mut stretches = Stretches::<T, N>::new(lists);
        let signs = std::hint::black_box(T::signs(conj));
        let has_real_lists = lists.are_parts_of::<T>();
        let &Transfer { from: from @ Places { stride: in_a, .. }, to: to @ Places { stride: in_b, .. }, .. } = rows;
        stretches.prepare(rows.rows * rows.len);
        for (k, &index) in indices[..rows.rows].iter().enumerate() {
            let mut from = from.row(k);
            let mut to = to.row(k);
            let mut left = rows.len;
            let mut phase = stretches.phase(first + index as usize);
            while left > 0 {
                let (stretch, len) = stretches.next(&mut phase, left);
                stretch.each(
                    len,
                    #[inline(always)]
                    |[scale, offset]| {
                        // SAFETY: these are the places of one of the row's elements, and its entries.
                        unsafe {
                            let (value, scale) =
                                (from.cast::<A>().read_unaligned().widen().flipped(signs), scale.read_unaligned());
                            let scaled = if !T::COMPLEX || has_real_lists {
                                value.times_parts(scale)
                            } else {
                                product(value, scale)
                            };
                            to.cast::<B>().write_unaligned(B::narrow(scaled.plus(offset.read_unaligned())));
                        }
                        (from, to) = (from.wrapping_offset(in_a), to.wrapping_offset(in_b));
                    },
                );
                left -= len;
            }
        }
    }
}

impl<A: Through<T>, B: Through<T>, T: Scalar, const N: usize> Job for WriteChannels<A, B, T, N> {
    type Args<'a> = (&'a Writes<'a>, &'a RowChannels<'a>);

    #[inline(always)]
    unsafe fn run<S: Simd>(&(writes, &RowChannels { lists, first, indices }): &Self::Args<'_>) {
        const { assert!(size_of::<[B; N]>() == LINE) };
        let (mut stretches, mut listed) = (Stretches::<T, N>::new(lists), writes.next_a);
        let len = writes.bytes / size_of::<B>();
        let (conjugation, has_real_lists) = (Conjugation::new::<T>(writes.scalars.conj), lists.are_parts_of::<T>());
        stretches.prepare(writes.rows.len() * len);
        for (k, (&offset, &index)) in writes.rows.iter().zip(indices).enumerate() {
            let mut row = Write::<Pattern<A, B, T, N>>::row(writes, k, offset);
            let (mut phase, mut left) = (stretches.phase(first + index as usize), len);
            while left > 0 {
                let (stretch, len) = stretches.next(&mut phase, left);
                let pattern = Pattern::<A, B, T, N> {
                    stretch,
                    start: row.to.addr(),
                    conjugation,
                    has_real_lists,
                    types: PhantomData,
                };
                // SAFETY: the stretch is part of one of the caller's rows.
                unsafe { Write::any::<S>(pattern, row, writes.end, len * size_of::<B>(), writes.stream, &mut listed) };
                (row, left) = (Write::<Pattern<A, B, T, N>>::after(row, len * size_of::<B>()), left - len);
            }
        }
        listed.lines(usize::MAX, 0);
    }
}
