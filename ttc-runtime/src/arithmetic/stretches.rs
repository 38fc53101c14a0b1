//! Finds the scale and the offset of each element of a row, for the writer by channel.
//!
//! Along B, the channels repeat with a *period*, and an element's place in that is its *phase*. A *stretch* is a part of a
//! row whose coefficients lie in a pair of tables, so that a line's are one load from wherever the line starts:
//!
//! ```text
//!   B        r g b r|g b r g|b r g b
//!   table    r g b r g b                the three lines start at 0, 1 and 2
//! ```
//!
//! | the channels | a stretch | its tables |
//! | --- | --- | --- |
//! | have a short period | is a whole row | hold the period |
//! | each repeat for long | has one channel | hold a line of its numbers |
//! | follow one another as in the call's lists | goes on to near their end | are those lists |
//! | are any others | fits a table | are filled for it, unless the last row's serve again |

use super::number::Scalar;
use bytemuck::{Pod, Zeroable};
use std::mem::MaybeUninit;
use std::ops::Range;
use ttc_plan::{ChannelOrder, Channels, LINE, Shape};

/// The bytes of a table's entries, and of the room after them: a line's entries, for a B of bytes and `f32` arithmetic.
const TABLE_BYTES: usize = 2 << 10;
const SPARE_BYTES: usize = 4 * LINE;

/// A channel whose repeats would fill this many bytes of a table gets stretches of its own.
const LONG_REPEATS: usize = 384;

/// A channel's repeats are filled in by stores of this many entries, which may run over those of the next.
const BURST: usize = 4;

/// A call's coefficients, and how they lie along B.
#[derive(Clone, Copy)]
pub struct ChannelLists<'a> {
    channels: &'a Channels,
    order: ChannelOrder,
}

/// The entry for a real scale, and for a real offset. The scale stands in both parts, so that it needs no shuffle.
#[inline(always)]
fn scale_entry<T: Scalar>(real: T::Real) -> T {
    T::new(real, real)
}

#[inline(always)]
fn offset_entry<T: Scalar>(real: T::Real) -> T {
    T::new(real, Zeroable::zeroed())
}

#[inline(always)]
fn item<L: Pod>(bytes: &[u8], k: usize) -> L {
    bytemuck::pod_read_unaligned(&bytes[k * size_of::<L>()..][..size_of::<L>()])
}

impl<'a> ChannelLists<'a> {
    pub fn new(channels: &'a Channels, shape: &Shape) -> Self {
        let lists = Self { channels, order: channels.order(shape) };
        if lists.lists() == [None; 2] {
            return Self {
                order: ChannelOrder { count: 1, repeats: shape.elements().max(1), backwards: false },
                ..lists
            };
        }
        lists
    }

    /// The scales and the offsets, where each channel has its own.
    #[inline(always)]
    fn lists(&self) -> [Option<&'a [u8]>; 2] {
        let Channels { scale, offset, width, .. } = self.channels;
        [scale.as_deref().filter(|list| list.len() > *width), offset.as_deref().filter(|list| list.len() > *width)]
    }

    /// Whether the lists have only the real parts of a complex `T`.
    #[inline(always)]
    pub(super) fn are_parts_of<T: Scalar>(&self) -> bool {
        T::COMPLEX && self.channels.width < size_of::<T>()
    }

    /// The entries of the scale and the offset of the channel that comes at this place along B.
    #[inline(always)]
    pub(super) fn get<T: Scalar>(&self, place: usize) -> [T; 2] {
        let channel = if self.order.backwards { self.order.count - 1 - place } else { place };
        let index = |bytes: &[u8]| if bytes.len() > self.channels.width { channel } else { 0 };
        let scale = match self.channels.scale.as_deref() {
            None => T::from_parts(&[1.0, if self.are_parts_of::<T>() { 1.0 } else { 0.0 }]),
            Some(bytes) if self.are_parts_of::<T>() => scale_entry(item(bytes, index(bytes))),
            Some(bytes) => item(bytes, index(bytes)),
        };
        let offset = match self.channels.offset.as_deref() {
            // Adding -0 changes nothing, whereas adding +0 would turn -0 into +0.
            None => T::from_parts(&[-0.0; 2]),
            Some(bytes) if self.are_parts_of::<T>() => offset_entry(item(bytes, index(bytes))),
            Some(bytes) => item(bytes, index(bytes)),
        };
        [scale, offset]
    }
}

/// Fills `len` entries from a list of `L`, for the elements from this phase on. They do not pass the period's end. Up
/// to [`BURST`] later entries are spoilt.
#[inline(always)]
fn expand<L: Pod, T: Copy>(
    table: &mut [MaybeUninit<T>],
    (bytes, entry): (&[u8], impl Fn(L) -> T),
    ChannelOrder { count, repeats, backwards }: ChannelOrder,
    (phase, len): (usize, usize),
) {
    assert!(len + BURST <= table.len() && phase + len <= count * repeats && count <= bytes.len() / size_of::<L>());
    let table = table.as_mut_ptr().cast::<T>();
    let list = bytes.as_ptr().cast::<L>();
    let place = phase / repeats;
    // SAFETY: the assertion keeps the channels within the list, and the entries and a burst within the table.
    unsafe {
        if repeats == 1 && !backwards {
            return (0..len).for_each(|k| table.add(k).write(entry(list.add(place + k).read_unaligned())));
        } else if repeats == 1 {
            return (0..len).for_each(|k| table.add(k).write(entry(list.add(count - 1 - place - k).read_unaligned())));
        }
        let (mut next, step) = if backwards { (list.add(count - 1 - place), -1) } else { (list.add(place), 1) };
        let (mut done, mut end) = (0, repeats - phase % repeats);
        while done < len {
            let burst = [entry(next.read_unaligned()); BURST];
            while done < end.min(len) {
                table.add(done).cast::<[T; BURST]>().write(burst);
                done += BURST;
                // The barrier keeps this loop of a trip or two from being unrolled.
                std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
            }
            next = next.wrapping_offset(step);
            done = end;
            end += repeats;
        }
    }
}

/// Fills `len` entries from list `k`, which is 0 for the scales, for the elements from this phase on.
#[inline(never)]
fn fill<T: Scalar>(table: &mut [MaybeUninit<T>], lists: &ChannelLists<'_>, k: usize, phase: usize, len: usize) {
    let (bytes, period) = (lists.lists()[k].unwrap_or_default(), lists.order.repeats * lists.order.count);
    let (mut done, mut phase) = (0, phase);
    while done < len.min(period) {
        let (rest, count) = (&mut table[done..], (len.min(period) - done).min(period - phase));
        match (lists.are_parts_of::<T>(), k) {
            (false, _) => expand(rest, (bytes, |value: T| value), lists.order, (phase, count)),
            (true, 0) => expand(rest, (bytes, scale_entry), lists.order, (phase, count)),
            (true, _) => expand(rest, (bytes, offset_entry), lists.order, (phase, count)),
        }
        (done, phase) = (done + count, 0);
    }
    // The rest repeats the first period, which doubles with each copy.
    while done < len {
        let count = done.min(len - done);
        table.copy_within(..count, done);
        done += count;
    }
}

/// Where a stretch's scales and offsets are. From each of its elements' entries on, a table has a line's.
#[derive(Clone, Copy)]
pub(super) struct Stretch<T> {
    tables: [*const T; 2],
    /// The bits of an entry's number that count in each table: all, or none if its entries are all the same.
    masks: [usize; 2],
    /// The first element's entry. The numbers start again from 0 at `period`.
    first: usize,
    period: u64,
    /// 2^64 / `period`, rounded up, with which two multiplications give a remainder.
    inverse: u64,
}

/// The period of a stretch whose entries never start again. No stretch is half as long.
const ENDLESS: u64 = 1 << 32;
const LONGEST: usize = 1 << 30;

impl<T> Stretch<T> {
    /// The entries of the element with this number in the stretch.
    #[inline(always)]
    pub fn entries(&self, number: usize) -> [*const T; 2] {
        let mut entry = self.first + number;
        if entry as u64 >= self.period {
            let fraction = self.inverse.wrapping_mul(entry as u64);
            entry = ((u128::from(fraction) * u128::from(self.period)) >> 64) as usize;
        }
        [self.tables[0].wrapping_add(entry & self.masks[0]), self.tables[1].wrapping_add(entry & self.masks[1])]
    }

    /// Calls `visit` with the entries of each of the first `len` elements.
    #[inline(always)]
    pub fn each(&self, mut len: usize, mut visit: impl FnMut([*const T; 2])) {
        let (steps, mut first) = (self.masks.map(|mask| mask & 1), self.first);
        while len > 0 {
            let count = (len as u64).min(self.period - first as u64) as usize;
            let [mut scale, mut offset] = [0, 1].map(|k| self.tables[k].wrapping_add(first * steps[k]));
            for _ in 0..count {
                visit([scale, offset]);
                (scale, offset) = (scale.wrapping_add(steps[0]), offset.wrapping_add(steps[1]));
                // The barrier keeps the compiler from adding vector loops for strides that never come.
                std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
            }
            (len, first) = (len - count, 0);
        }
    }
}

#[repr(align(64))]
struct Table([MaybeUninit<u8>; TABLE_BYTES + SPARE_BYTES]);

/// The stretches of some rows, whose lines have `N` elements.
pub(super) struct Stretches<'a, T, const N: usize> {
    lists: &'a ChannelLists<'a>,
    period: usize,
    /// The scales' and the offsets'. That of a list which is left out, or is one number, has one line of entries.
    tables: [Table; 2],
    /// The stretch of the tables, and the phases that they hold. It is the whole period if it starts again.
    own: Stretch<T>,
    held: Range<usize>,
}

impl<'a, T: Scalar, const N: usize> Stretches<'a, T, N> {
    const ENTRIES: usize = TABLE_BYTES / size_of::<T>();

    /// It is prepared where it lies, since it is too large to move quickly.
    #[inline(always)]
    pub fn new(lists: &'a ChannelLists<'a>) -> Self {
        const { assert!(size_of::<[T; N]>() <= SPARE_BYTES && size_of::<[T; BURST]>() <= SPARE_BYTES) };
        let masks = lists.lists().map(|list| if list.is_some() { usize::MAX } else { 0 });
        Self {
            lists,
            period: lists.order.repeats * lists.order.count,
            tables: [const { Table([MaybeUninit::uninit(); TABLE_BYTES + SPARE_BYTES]) }; 2],
            own: Stretch { tables: [std::ptr::null(); 2], masks, first: 0, period: ENDLESS, inverse: ENDLESS },
            held: 0..0,
        }
    }

    #[inline(always)]
    fn table(&mut self, k: usize) -> &mut [MaybeUninit<T>] {
        let bytes = &mut self.tables[k].0;
        // SAFETY: the table is aligned for any number, and neither type needs its memory initialised.
        unsafe { std::slice::from_raw_parts_mut(bytes.as_mut_ptr().cast(), bytes.len() / size_of::<T>()) }
    }

    /// A stretch in the tables as they are now, from this entry on.
    #[inline(always)]
    fn in_tables(&self, first: usize) -> Stretch<T> {
        Stretch { tables: [self.tables[0].0.as_ptr().cast(), self.tables[1].0.as_ptr().cast()], first, ..self.own }
    }

    /// Fills the tables with `len` entries from this phase on, and with zeros up to a line past `served` entries.
    #[inline(always)]
    fn hold(&mut self, phase: usize, len: usize, served: usize) {
        let lists = self.lists;
        for k in 0..2 {
            if lists.lists()[k].is_some() {
                fill(self.table(k), lists, k, phase, len);
                self.table(k)[len..served + N].fill(MaybeUninit::zeroed());
            }
        }
        self.held = phase..phase + served;
    }

    /// Starts each table with a line of one entry.
    #[inline(always)]
    fn hold_lines(&mut self, [scale, offset]: [T; 2]) {
        self.table(0)[..N].copy_from_slice(&[MaybeUninit::new(scale); N]);
        self.table(1)[..N].copy_from_slice(&[MaybeUninit::new(offset); N]);
    }

    /// Makes it ready for rows that have this many elements in all.
    #[inline(always)]
    pub fn prepare(&mut self, elements: usize) {
        self.hold_lines(self.lists.get(0));
        if self.period <= Self::ENTRIES.min(elements.max(LINE)) {
            self.hold(0, self.period + N, self.period);
            (self.own.period, self.own.inverse) = (self.period as u64, (u64::MAX / self.period as u64).wrapping_add(1));
        }
    }

    /// The phase of the element of B that has this many at lower addresses.
    #[inline(always)]
    pub fn phase(&self, index: usize) -> usize {
        if index < self.period { index } else { index % self.period }
    }

    /// The next stretch of a row that has `left` elements from `phase` on, and its length. It moves `phase` past it.
    #[inline(always)]
    pub fn next(&mut self, phase: &mut usize, left: usize) -> (Stretch<T>, usize) {
        let ChannelOrder { count, repeats, backwards } = self.lists.order;
        let start = *phase;
        let left = left.min(LONGEST);
        let (stretch, len) = if self.own.period != ENDLESS {
            (self.in_tables(start), left)
        } else if repeats >= LONG_REPEATS / size_of::<T>() {
            self.hold_lines(self.lists.get(start / repeats));
            (Stretch { masks: [0; 2], ..self.in_tables(0) }, left.min(repeats - start % repeats))
        } else if repeats == 1 && !backwards && start + left.min(2 * N) + N <= count && !self.lists.are_parts_of::<T>()
        {
            let (mut stretch, len) = (self.in_tables(start), left.min(count - N - start));
            for (table, bytes) in stretch.tables.iter_mut().zip(self.lists.lists()) {
                *table = bytes.map_or(*table, |bytes| {
                    bytes[start * size_of::<T>()..][..(len + N) * size_of::<T>()].as_ptr().cast()
                });
            }
            (Stretch { first: 0, ..stretch }, len)
        } else {
            let len = left.min(Self::ENTRIES);
            if start < self.held.start || start + len > self.held.end {
                // Rows that follow one another share one filling.
                let held = if start == self.held.end && start > 0 { Self::ENTRIES } else { len };
                self.hold(start, held, held);
            }
            (self.in_tables(start - self.held.start), len)
        };
        *phase = if len < left || left == LONGEST { self.phase(start + len) } else { 0 };
        (stretch, len)
    }
}
