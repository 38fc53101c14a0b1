//! The writer for a scale and an offset by channel.
//!
//! Along B, the channels repeat in a pattern. A table holds one period of it and a line's worth
//! more, so that a line's coefficients are one load from wherever the line starts in the period:
//!
//! ```text
//!   B        r g b r|g b r g|b r g b
//!   table    r g b r g b                the three lines start at 0, 1 and 2
//! ```
//!
//! A pattern that is too long for the table is written in stretches, each with a table of its own.

use super::axpby::product;
use super::element::Through;
use super::line::{LineArithmetic, Wide};
use super::number::Scalar;
use super::write::{Write, Writes};
use crate::simd::{Entry, Job, Simd};
use std::marker::PhantomData;
use std::mem::{MaybeUninit, transmute_copy};
use ttc_plan::{ChannelOrder, Channels, LINE, Pair, Shape};

/// The longest period, in elements. It keeps the tables to 4 KiB of stack for the widest type.
const PERIOD: usize = 64;

/// A call's coefficients, and how they lie along B.
#[derive(Clone, Copy)]
pub struct ChannelLists<'a> {
    channels: &'a Channels,
    count: usize,
    /// From [`Channels::order`].
    repeats: usize,
    backwards: bool,
}

impl<'a> ChannelLists<'a> {
    pub fn new(channels: &'a Channels, shape: &Shape) -> Self {
        let ChannelOrder { count, repeats, backwards } = channels.order(shape);
        Self { channels, count, repeats, backwards }
    }

    /// The scale and the offset of the channel that comes at this place along B.
    #[inline(always)]
    pub(super) fn get<T: Scalar>(&self, place: usize) -> [T; 2] {
        let channel = if self.backwards { self.count - 1 - place } else { place };
        let read = |list: Option<&[u8]>, neutral: [f64; 2]| match list {
            Some(bytes) => bytemuck::pod_read_unaligned(&bytes[channel * size_of::<T>()..][..size_of::<T>()]),
            None => T::from_parts(&neutral),
        };
        // Adding -0 changes nothing, whereas adding +0 would turn -0 into +0.
        [read(self.channels.scale.as_deref(), [1.0, 0.0]), read(self.channels.offset.as_deref(), [-0.0; 2])]
    }
}

/// Rows to write by channel. The contract is that of `writes`, whose ends are exact.
pub struct ChannelWrites<'a> {
    pub writes: &'a Writes<'a>,
    pub lists: ChannelLists<'a>,
    /// Row `k` has `first + indices[k]` elements of B at lower addresses.
    pub first: usize,
    pub indices: &'a [isize],
}

/// A writer by channel, compiled for one pair of types and one instruction set.
pub type ChannelFn = Entry<WriteChannels<f32, f32, f32, { LINE / 4 }>>;

/// The arithmetic for a stretch of a row. `origin` is where in B the tables' first entries apply.
#[derive(Clone, Copy)]
struct Pattern<A, B, T, const N: usize> {
    tables: [*const T; 2],
    origin: usize,
    period: u32,
    /// 2^64 / `period`, rounded up, with which two multiplications give a remainder.
    inverse: u64,
    conj: bool,
    types: PhantomData<(A, B)>,
}

impl<A: Through<T>, B: Through<T>, T: Scalar, const N: usize> LineArithmetic for Pattern<A, B, T, N> {
    const SIZES: Pair<usize> = Pair { a: size_of::<A>(), b: size_of::<B>() };
    const UPDATE: bool = false;

    #[inline(always)]
    unsafe fn apply<S: Simd>(self, a: Wide<S>, _: S::Line, to: *const u8) -> S::Line {
        let place = (to.addr().wrapping_sub(self.origin) / size_of::<B>()) as u64;
        let phase = ((u128::from(self.inverse.wrapping_mul(place)) * u128::from(self.period)) >> 64) as usize;
        // SAFETY: `phase` is below the period, and `fill` has written `N` entries past that. `N`
        // elements of B are a line, and as many of A fit `a`.
        unsafe {
            let (scale, offset) =
                (self.tables[0].add(phase).cast::<[T; N]>(), self.tables[1].add(phase).cast::<[T; N]>());
            let (mut sum, scale, offset) = (A::widen_all::<S, N>(transmute_copy(&a)), scale.read(), offset.read());
            for k in 0..N {
                sum[k] = product(sum[k].flipped(T::signs(self.conj)), scale[k]).plus(offset[k]);
            }
            transmute_copy(&B::narrow_all::<S, N>(sum))
        }
    }
}

/// The scales and then the offsets, each with room for a period and a line.
#[repr(align(64))]
struct Tables<T>([[MaybeUninit<T>; PERIOD + LINE]; 2]);

/// Fills `len` entries, for the elements of B from number `index` on.
#[inline(always)]
fn fill<T: Scalar>(tables: &mut Tables<T>, lists: &ChannelLists<'_>, index: usize, len: usize) {
    let first = len.min(lists.repeats * lists.count);
    let (mut place, mut left, mut done) =
        (index / lists.repeats % lists.count, lists.repeats - index % lists.repeats, 0);
    while done < first {
        let (values, end) = (lists.get::<T>(place), first.min(done + left));
        for (table, value) in tables.0.iter_mut().zip(values) {
            table[done..end].fill(MaybeUninit::new(value));
        }
        (place, left, done) = (if place + 1 < lists.count { place + 1 } else { 0 }, lists.repeats, end);
    }
    // The rest repeats the first period, which doubles with each copy.
    while done < len {
        let count = done.min(len - done);
        tables.0.iter_mut().for_each(|table| table.copy_within(..count, done));
        done += count;
    }
}

/// The writer by channel, with `N` elements of B in a line.
pub struct WriteChannels<A, B, T, const N: usize>(PhantomData<(A, B, T)>);

impl<A: Through<T>, B: Through<T>, T: Scalar, const N: usize> Job for WriteChannels<A, B, T, N> {
    type Args<'a> = ChannelWrites<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(&ChannelWrites { writes, ref lists, first, indices }: &ChannelWrites<'_>) {
        const { assert!(size_of::<[B; N]>() == LINE) };
        let (mut tables, mut listed): (Tables<T>, _) =
            (Tables([[MaybeUninit::uninit(); PERIOD + LINE]; 2]), writes.next_a);
        let whole = lists.repeats * lists.count;
        if whole <= PERIOD {
            fill(&mut tables, lists, 0, whole + N);
        }
        for (k, (&offset, &index)) in writes.rows.iter().zip(indices).enumerate() {
            let mut row = Write::<Pattern<A, B, T, N>>::row(writes, k, offset);
            let (mut index, mut left) = (first + index as usize, writes.bytes / size_of::<B>());
            while left > 0 {
                let (len, period, phase) = if whole <= PERIOD {
                    (left, whole, index % whole)
                } else if lists.repeats >= PERIOD / 2 {
                    fill(
                        &mut tables,
                        &ChannelLists { repeats: N + 1, ..*lists },
                        index / lists.repeats % lists.count * (N + 1),
                        N + 1,
                    );
                    (left.min(lists.repeats - index % lists.repeats), 1, 0)
                } else {
                    fill(&mut tables, lists, index, left.min(PERIOD) + N);
                    (left.min(PERIOD), left.min(PERIOD), 0)
                };
                let pattern = Pattern::<A, B, T, N> {
                    tables: [tables.0[0].as_ptr().cast(), tables.0[1].as_ptr().cast()],
                    origin: row.to.addr().wrapping_sub(phase * size_of::<B>()),
                    period: period as u32,
                    inverse: (u64::MAX / period as u64).wrapping_add(1),
                    conj: writes.scalars.conj,
                    types: PhantomData,
                };
                // SAFETY: the stretch is part of one of the caller's rows.
                unsafe { Write::any::<S>(pattern, row, writes.end, len * size_of::<B>(), writes.stream, &mut listed) };
                (row, index, left) =
                    (Write::<Pattern<A, B, T, N>>::after(row, len * size_of::<B>()), index + len, left - len);
            }
        }
        listed.lines(usize::MAX, 0);
    }
}
