//! The writer: writes runs of B, from the stage or from A, applying the arithmetic on the way.

use super::line::{LineArithmetic, Move, Uniform};
use super::scalars::Scalars;
use crate::machine::simd::prefetches::Prefetches;
use crate::machine::simd::{Entry, Job, Simd, prefetch, prefetch_for_store};
use std::marker::PhantomData;
use std::num::NonZeroIsize;
use ttc_plan::LINE;

/// A run this long repays the two partial lines that aligning its stores costs.
const ALIGN_FROM: usize = 4 * LINE;

/// Rows to write: row `k` goes from `from + sources[k]`, or without those `from + k * pitch`, to `to + rows[k]`.
///
/// The contract: what [`Ends`] selects of each row is writable, is a whole number of the arithmetic's
/// elements, and is initialised if the arithmetic reads B. Its source is readable, and is the row itself or overlaps no
/// row. Everything between a source and `end` is readable too.
#[derive(Clone, Copy)]
pub struct Writes<'a> {
    pub from: *const u8,
    pub sources: &'a [isize],
    pub pitch: isize,
    pub end: *const u8,
    pub to: *mut u8,
    pub rows: &'a [isize],
    /// A row's nominal length in B.
    pub bytes: usize,
    pub ends: Ends,
    pub scalars: &'a Scalars,
    /// Whole lines go past the caches. The caller fences.
    pub stream: bool,
    /// The rows of B that are written later, to prefetch at the same pace.
    pub next_b: Prefetches<'a>,
    /// How far after each source in A lies the one to prefetch, if the sources are in A.
    pub next_source: Option<NonZeroIsize>,
    /// Lines of A to prefetch, at the pace at which the rows use theirs.
    pub next_a: Prefetches<'a>,
}

/// Where a row really starts and ends.
#[derive(Clone, Copy)]
pub enum Ends {
    /// Both ends move up to a cache line.
    Lines,
    /// The start moves up if `skip` says so, and the end does, but not past `limit` bytes.
    Clipped { skip: bool, limit: usize },
}

/// A writer compiled for one arithmetic and instruction set.
pub type WriteFn = Entry<Write<Move>>;

/// The writer for the arithmetic `F`.
pub struct Write<F>(PhantomData<F>);

impl<F: LineArithmetic> Write<F> {
    /// The bytes of A that make `bytes` of B.
    #[inline(always)]
    const fn source(bytes: usize) -> usize {
        bytes / F::SIZES.b * F::SIZES.a
    }

    /// Makes a whole line.
    ///
    /// # Safety
    /// The CPU has `S`. A row of a [`Writes`] has a whole line at `to`, and its source at `from`.
    #[inline(always)]
    unsafe fn line<S: Simd>(f: F, from: *const u8, to: *const u8) -> S::Line {
        // SAFETY: the loops over the row stop before its end, so B has a line here and A or the stage has its source.
        unsafe {
            let mut a = [S::zero(); 4];
            if Self::source(LINE) < LINE {
                std::ptr::copy_nonoverlapping(from, a.as_mut_ptr().cast(), Self::source(LINE));
            }
            for (k, line) in a.iter_mut().enumerate().take(Self::source(LINE) / LINE) {
                *line = S::load(from.add(k * LINE));
            }
            f.apply::<S>(a, if F::UPDATE { S::load(to) } else { S::zero() }, to)
        }
    }

    /// Makes and stores less than a line. B's neighbours are not even read: they may be another
    /// thread's.
    ///
    /// # Safety
    /// The CPU has `S`. A row of a [`Writes`] has these `bytes` at `to`, from 1 to 63, and their source at `from`.
    /// `end` is that of the `Writes`.
    #[inline(always)]
    unsafe fn part<S: Simd>(f: F, from: *const u8, end: *const u8, to: *mut u8, bytes: usize) {
        // SAFETY: `any` has cut these `bytes` from the row. The loads keep to their source, or else to what lies before
        // `end`.
        unsafe {
            let (mut a, source) = ([S::zero(); 4], Self::source(bytes));
            for (k, line) in a.iter_mut().enumerate().take(Self::source(LINE).div_ceil(LINE)) {
                if k == 0 || source > k * LINE {
                    *line = S::load_some(from.add(k * LINE), (source - k * LINE).min(LINE), end);
                }
            }
            let old = if F::UPDATE { S::load_exact(to, bytes) } else { S::zero() };
            S::store_exact(to, f.apply::<S>(a, old, to), bytes);
        }
    }
}

/// One row on its way. It prefetches the lines that lie these distances further on in A and in B, unless a distance is 0.
#[derive(Clone, Copy)]
pub(super) struct Row {
    from: *const u8,
    pub to: *mut u8,
    ahead_in_a: isize,
    ahead_in_b: isize,
}

impl<F: LineArithmetic> Write<F> {
    /// Row `k`, which has this offset.
    #[inline(always)]
    pub(super) fn row(writes: &Writes<'_>, k: usize, offset: isize) -> Row {
        let to = writes.to.wrapping_offset(offset);
        let ahead = writes.next_b.get(k).map_or(0, |ahead| ahead.addr().wrapping_sub(to.addr()) as isize);
        let from = writes.from.wrapping_offset(writes.sources.get(k).copied().unwrap_or(k as isize * writes.pitch));
        Row { from, to, ahead_in_a: writes.next_source.map_or(0, NonZeroIsize::get), ahead_in_b: ahead }
    }

    #[inline(always)]
    pub(super) fn after(row: Row, bytes: usize) -> Row {
        Row { from: row.from.wrapping_add(Self::source(bytes)), to: row.to.wrapping_add(bytes), ..row }
    }

    #[inline(always)]
    fn prefetch_for(Row { from, to, ahead_in_a, ahead_in_b }: Row, stream: bool) {
        if ahead_in_a != 0 {
            for line in 0..Self::source(LINE).div_ceil(LINE) {
                prefetch(from.wrapping_offset(ahead_in_a).wrapping_add(line * LINE));
            }
        }
        if !stream && (F::UPDATE || ahead_in_b != 0) {
            prefetch(to.wrapping_offset(ahead_in_b));
        }
        if !stream && !F::UPDATE {
            prefetch_for_store(to);
        }
    }

    /// Writes the lines that start before `stop`, and gives what is left of the row.
    ///
    /// # Safety
    /// The CPU has `S`. Each of those lines lies whole within a row of a [`Writes`]. With `stream`, `row` starts on a
    /// cache line.
    #[inline(always)]
    unsafe fn lines<S: Simd>(f: F, mut row: Row, stop: *mut u8, stream: bool, listed: &mut Prefetches<'_>) -> Row {
        let looks_ahead = row.ahead_in_a != 0 || row.ahead_in_b != 0 || !listed.offsets.is_empty();
        while row.to < stop {
            if looks_ahead {
                Self::prefetch_for(row, stream);
                listed.take(Self::source(LINE).div_ceil(LINE));
            } else if !stream && !F::UPDATE {
                prefetch_for_store(row.to);
            }
            // SAFETY: `stop` lies within the row, and `any` and `whole_lines` stream only from a line's start.
            unsafe {
                let line = Self::line::<S>(f, row.from, row.to);
                if stream { S::stream(row.to, line) } else { S::store(row.to, line) }
            }
            // The barrier keeps the loop as it is: neither a call to `memcpy` nor vectorised a
            // second time across lines.
            std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
            row = Self::after(row, LINE);
        }
        row
    }

    /// Writes any run that is not empty. Its ragged ends are read first, even when streaming.
    ///
    /// # Safety
    /// The CPU has `S`. `row` and `bytes` lie within what a [`Writes`] selects of one row, and `end` is its own.
    #[inline(always)]
    pub(super) unsafe fn any<S: Simd>(
        f: F,
        row: Row,
        end: *const u8,
        bytes: usize,
        stream: bool,
        listed: &mut Prefetches<'_>,
    ) {
        // A line can start inside an element whose alignment is below its size.
        let aligned = (stream || bytes >= ALIGN_FROM) && to_line(row.to).is_multiple_of(F::SIZES.b);
        let head = if aligned { to_line(row.to).min(bytes) } else { 0 };
        let (body, tail) = ((bytes - head) / LINE * LINE, (bytes - head) % LINE);
        // An overwrite from elsewhere may store a line twice, which is cheaper than a part without masks.
        let overlap = !S::MASKS && !F::UPDATE && !stream && bytes >= LINE && row.from != row.to;
        // Both ends take one turn each through the same code, which is most of a writer's.
        let mut edge = row;
        let mut count = head;
        let mut whole = 0;
        let mut is_tail = false;
        // SAFETY: every piece lies within the run, and streams only from a line boundary.
        unsafe {
            if head > 0 {
                Self::prefetch_for(row, false);
                listed.take(1);
            }
            loop {
                if count > 0 && overlap {
                    let line = Self::after(row, whole);
                    S::store(line.to, Self::line::<S>(f, line.from, line.to));
                } else if count > 0 {
                    Self::part::<S>(f, edge.from, end, edge.to, count);
                }
                if is_tail {
                    return;
                }
                edge = Self::lines::<S>(f, Self::after(row, head), row.to.add(head + body), stream && aligned, listed);
                Self::prefetch_for(Self::after(row, bytes - 1), stream && tail == 0);
                listed.take(1);
                count = tail;
                whole = bytes.saturating_sub(LINE);
                is_tail = true;
            }
        }
    }

    /// The usual case of [`Ends::Lines`], from the stage.
    ///
    /// # Safety
    /// The CPU has `S`. `writes` meets its contract, and its ends are [`Ends::Lines`].
    #[inline(always)]
    unsafe fn whole_lines<S: Simd>(f: F, writes: &Writes<'_>, stream: bool) {
        let writes = Writes { next_source: None, sources: &[], ..*writes };
        for (k, &offset) in writes.rows.iter().enumerate() {
            let mut row = Self::row(&writes, k, offset);
            let head = to_line(row.to);
            // The prefetched row skips a head of its own.
            row.ahead_in_b += to_line(row.to.wrapping_offset(row.ahead_in_b)) as isize - head as isize;
            // SAFETY: `Ends::Lines` gives the row just the cache lines that start within its nominal length.
            unsafe {
                Self::lines::<S>(f, Self::after(row, head), row.to.wrapping_add(writes.bytes), stream, &mut {
                    Prefetches::NONE
                })
            };
        }
    }
}

/// The bytes from `address` up to a cache line.
#[inline(always)]
pub fn to_line(address: *const u8) -> usize {
    address.addr().wrapping_neg() % LINE
}

impl<F: Uniform> Job for Write<F> {
    type Args<'a> = Writes<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(writes: &Writes<'_>) {
        let (f, stream) = (F::new(writes.scalars), writes.stream && !F::UPDATE);
        let (writes, mut listed) = (&{ *writes }, writes.next_a);
        // SAFETY: each row is written between the ends that `writes` gives it.
        unsafe {
            let (skip, limit) = match writes.ends {
                Ends::Lines if writes.next_source.is_some() => (true, usize::MAX),
                Ends::Lines => return Self::whole_lines::<S>(f, writes, stream),
                Ends::Clipped { skip, limit } => (skip, limit),
            };
            for (k, &offset) in writes.rows.iter().enumerate() {
                let row = Self::row(writes, k, offset);
                let start = if skip { to_line(row.to) } else { 0 };
                let stop = limit.min(writes.bytes + to_line(row.to.wrapping_add(writes.bytes)));
                if start < stop {
                    Self::any::<S>(f, Self::after(row, start), writes.end, stop - start, stream, &mut listed);
                }
            }
            listed.lines(usize::MAX, 0);
        }
    }
}
