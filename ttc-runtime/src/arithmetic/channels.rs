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
//! A pattern that is too long for the table is written in stretches, each with a table of its own. But where each
//! element has the next channel, the call's own lists serve as the tables.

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

/// A channel that repeats this often gets stretches of its own.
const LONG_REPEATS: usize = 32;

/// A call's coefficients, and how they lie along B.
#[derive(Clone, Copy)]
pub struct ChannelLists<'a> {
    channels: &'a Channels,
    count: usize,
    /// From [`Channels::order`].
    repeats: usize,
    backwards: bool,
}

/// The scale and the offset of a list that is left out. Adding -0 changes nothing, whereas adding +0 would turn -0 into +0.
#[inline(always)]
fn neutrals<T: Scalar>() -> [T; 2] {
    [T::from_parts(&[1.0, 0.0]), T::from_parts(&[-0.0; 2])]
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
        let read = |bytes: &[u8]| bytemuck::pod_read_unaligned(&bytes[channel * size_of::<T>()..][..size_of::<T>()]);
        let [scale, offset] = neutrals();
        [self.channels.scale.as_deref().map_or(scale, read), self.channels.offset.as_deref().map_or(offset, read)]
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
    /// The bits of the phase that count in each table: all, or none if its entries are all the same.
    masks: [usize; 2],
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
        // SAFETY: `phase` is below the period, and each table has a line's entries from there on. `N`
        // elements of B are a line, and as many of A fit `a`.
        unsafe {
            let line = |k: usize| self.tables[k].add(phase & self.masks[k]).cast::<[T; N]>();
            let (scale, offset) = (line(0).read_unaligned(), line(1).read_unaligned());
            let mut sum = A::widen_all::<S, N>(transmute_copy(&a));
            // One test for the line leaves the usual case in straight-line code, which vectorises.
            if scale.iter().fold(true, |all, it| all & it.is_real()) {
                for k in 0..N {
                    sum[k] = sum[k].flipped(T::signs(self.conj)).times_real(scale[k]).plus(offset[k]);
                }
            } else {
                for k in 0..N {
                    sum[k] = product(sum[k].flipped(T::signs(self.conj)), scale[k]).plus(offset[k]);
                }
            }
            transmute_copy(&B::narrow_all::<S, N>(sum))
        }
    }
}

/// The scales and then the offsets, each with room for a period and a line.
#[repr(align(64))]
struct Tables<T>([[MaybeUninit<T>; PERIOD + LINE]; 2]);

/// Fills `len` entries, for the elements of B from number `index` on.
#[inline(never)]
fn fill<T: Scalar>(tables: &mut Tables<T>, lists: &ChannelLists<'_>, index: usize, len: usize) {
    let mut done = len.min(lists.repeats * lists.count);
    let (&ChannelLists { channels, count, repeats, backwards }, neutrals) = (lists, neutrals::<T>());
    for ((table, list), neutral) in tables.0.iter_mut().zip([&channels.scale, &channels.offset]).zip(neutrals) {
        let Some(bytes) = list.as_deref() else {
            table[..done].fill(MaybeUninit::new(neutral));
            continue;
        };
        let (mut place, mut left) = (index / repeats % count, repeats - index % repeats);
        for entry in &mut table[..done] {
            let channel = if backwards { count - 1 - place } else { place };
            *entry =
                MaybeUninit::new(bytemuck::pod_read_unaligned(&bytes[channel * size_of::<T>()..][..size_of::<T>()]));
            (place, left) =
                if left > 1 { (place, left - 1) } else { (if place + 1 < count { place + 1 } else { 0 }, repeats) };
        }
    }
    // The rest repeats the first period, which doubles with each copy.
    while done < len {
        let count = done.min(len - done);
        tables.0.iter_mut().for_each(|table| table.copy_within(..count, done));
        done += count;
    }
}

/// A part of a row that one pair of tables serves. Its first element is number `phase` of their period.
struct Stretch<T> {
    len: usize,
    period: usize,
    phase: usize,
    tables: [*const T; 2],
    masks: [usize; 2],
}

/// The next stretch of a row that has `left` elements from number `index` on. A line has `line` elements. The tables
/// hold the whole pattern already, if it fits them.
#[inline(never)]
fn stretch<T: Scalar>(
    own: &mut Tables<T>,
    lists: &ChannelLists<'_>,
    index: usize,
    left: usize,
    line: usize,
) -> Stretch<T> {
    let &ChannelLists { channels, count, repeats, backwards } = lists;
    let in_tables = |own: &Tables<T>, len: usize, period: usize, phase: usize| Stretch {
        len,
        period,
        phase,
        tables: own.0.each_ref().map(|it| it.as_ptr().cast()),
        masks: [usize::MAX; 2],
    };
    if repeats * count <= PERIOD {
        return in_tables(own, left, repeats * count, index % (repeats * count));
    }
    let place = index / repeats % count;
    let follows_lists = repeats == 1 && !backwards && place + line < count;
    if !follows_lists && repeats < LONG_REPEATS {
        fill(own, lists, index, left.min(PERIOD) + line);
        return in_tables(own, left.min(PERIOD), PERIOD, 0);
    }
    // One channel's numbers serve for all its repeats, and in place of a list that is left out.
    own.0.iter_mut().zip(lists.get::<T>(place)).for_each(|(table, value)| table[..line].fill(MaybeUninit::new(value)));
    if !follows_lists {
        return in_tables(own, left.min(repeats - index % repeats), 1, 0);
    }
    let len = left.min(count - line - place).min(u32::MAX as usize);
    let mut stretch = Stretch { masks: [0; 2], ..in_tables(own, len, len, 0) };
    for (k, list) in [&channels.scale, &channels.offset].into_iter().enumerate() {
        if let Some(bytes) = list {
            let entries = &bytes[place * size_of::<T>()..][..(len + line) * size_of::<T>()];
            (stretch.tables[k], stretch.masks[k]) = (entries.as_ptr().cast(), usize::MAX);
        }
    }
    stretch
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
                let Stretch { len, period, phase, tables, masks } = stretch(&mut tables, lists, index, left, N);
                let pattern = Pattern::<A, B, T, N> {
                    tables,
                    masks,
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
