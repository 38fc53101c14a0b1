//! Writes runs of B, from the stage or from A, applying the arithmetic on the way.

use crate::ahead::Ahead;
use crate::axpby::{Axpby, Scalar};
use crate::element::Through;
use crate::op::Scalars;
use crate::simd::{Entry, Job, Simd, prefetch};
use std::marker::PhantomData;
use std::mem::transmute_copy;
use ttc_plan::LINE;

/// A run this long repays the two partial lines that aligning its stores costs.
const ALIGN_FROM: usize = 4 * LINE;

/// Rows to write: row `k` goes from `from + k * pitch` to `to + rows[k]`.
///
/// The contract: what [`Ends`] selects of each row is writable, is a whole number of the arithmetic's
/// elements, and is initialised if the arithmetic reads B. Its source is readable and overlaps no
/// row. Everything between a source and `end` is readable too.
pub struct Writes<'a> {
    pub from: *const u8,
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
    /// The counterpart of `to` and `rows`.
    pub ahead: Ahead<'a>,
    /// How far from each source its counterpart lies in A, or 0.
    pub source_ahead: isize,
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

/// What becomes of a line's worth of elements.
pub trait Arithmetic: Copy {
    /// The element sizes of A and of B.
    const SIZES: (usize, usize);
    /// Whether B is read.
    const UPDATE: bool;

    fn new(scalars: &Scalars) -> Self;

    /// The new line of B, from the old one and from as many elements at the start of `a`.
    ///
    /// # Safety
    /// The CPU has `S`.
    unsafe fn apply<S: Simd>(self, a: [S::Line; 2], b: S::Line) -> S::Line;
}

/// No arithmetic: bytes are moved.
#[derive(Clone, Copy)]
pub struct Move;

impl Arithmetic for Move {
    const SIZES: (usize, usize) = (1, 1);
    const UPDATE: bool = false;

    #[inline(always)]
    fn new(_: &Scalars) -> Self {
        Self
    }

    #[inline(always)]
    unsafe fn apply<S: Simd>(self, a: [S::Line; 2], _: S::Line) -> S::Line {
        a[0]
    }
}

/// [`Axpby`] on lines of `N` elements.
#[derive(Clone, Copy)]
pub struct Scaling<A, B, T, const N: usize, const UPDATE: bool>(Axpby<T>, PhantomData<(A, B)>);

impl<A: Through<T>, B: Through<T>, T: Scalar, const N: usize, const UPDATE: bool> Arithmetic
    for Scaling<A, B, T, N, UPDATE>
{
    const SIZES: (usize, usize) = (size_of::<A>(), size_of::<B>());
    const UPDATE: bool = UPDATE;

    #[inline(always)]
    fn new(scalars: &Scalars) -> Self {
        let mut axpby = Axpby::new(scalars);
        // As a constant, it leaves no branch in the loops.
        axpby.update = UPDATE;
        Self(axpby, PhantomData)
    }

    #[inline(always)]
    unsafe fn apply<S: Simd>(self, a: [S::Line; 2], b: S::Line) -> S::Line {
        const { assert!(size_of::<[B; N]>() == LINE && size_of::<[A; N]>() <= 2 * LINE) };
        // SAFETY: the sizes are asserted above, and any bits are a line or an element.
        unsafe { transmute_copy(&self.0.line::<S, A, B, N>(transmute_copy(&a), transmute_copy(&b))) }
    }
}

/// The writer for the arithmetic `F`.
pub struct Write<F>(PhantomData<F>);

impl<F: Arithmetic> Write<F> {
    /// The bytes of A that make `bytes` of B.
    #[inline(always)]
    const fn source(bytes: usize) -> usize {
        bytes / F::SIZES.1 * F::SIZES.0
    }

    /// Makes a whole line.
    #[inline(always)]
    unsafe fn line<S: Simd>(f: F, from: *const u8, to: *const u8) -> S::Line {
        // SAFETY: the caller's row has a line of B here, and its source.
        unsafe {
            let mut a = [S::zero(); 2];
            match Self::source(LINE) {
                LINE => a[0] = S::load(from),
                bytes if bytes > LINE => a = [S::load(from), S::load(from.add(LINE))],
                bytes => std::ptr::copy_nonoverlapping(from, a.as_mut_ptr().cast(), bytes),
            }
            f.apply::<S>(a, if F::UPDATE { S::load(to) } else { S::zero() })
        }
    }

    /// Makes and stores less than a line. B's neighbours are not even read: they may be another
    /// thread's.
    #[inline(always)]
    unsafe fn part<S: Simd>(f: F, from: *const u8, end: *const u8, to: *mut u8, bytes: usize) {
        // SAFETY: the caller's row has `bytes` of B here, and their source.
        unsafe {
            let a = match Self::source(bytes) {
                source if Self::source(LINE) > LINE && source > LINE => {
                    [S::load(from), S::load_some(from.add(LINE), source - LINE, end)]
                }
                source => [S::load_some(from, source, end), S::zero()],
            };
            S::store_exact(to, f.apply::<S>(a, if F::UPDATE { S::load_exact(to, bytes) } else { S::zero() }), bytes);
        }
    }
}

/// One row on its way. The distances to its counterparts are 0 where nothing is to be asked for.
#[derive(Clone, Copy)]
struct Row {
    from: *const u8,
    to: *mut u8,
    ahead: (isize, isize),
}

impl<F: Arithmetic> Write<F> {
    /// Row `k`, which has this offset.
    #[inline(always)]
    fn row(writes: &Writes<'_>, k: usize, offset: isize) -> Row {
        let to = writes.to.wrapping_offset(offset);
        let ahead = writes.ahead.get(k).map_or(0, |ahead| ahead.addr().wrapping_sub(to.addr()) as isize);
        Row { from: writes.from.wrapping_offset(k as isize * writes.pitch), to, ahead: (writes.source_ahead, ahead) }
    }

    #[inline(always)]
    fn after(row: Row, bytes: usize) -> Row {
        Row { from: row.from.wrapping_add(Self::source(bytes)), to: row.to.wrapping_add(bytes), ..row }
    }

    #[inline(always)]
    fn ask(Row { from, to, ahead }: Row, stream: bool) {
        if ahead.0 != 0 {
            prefetch(from.wrapping_offset(ahead.0));
            if Self::source(LINE) > LINE {
                prefetch(from.wrapping_offset(ahead.0).wrapping_add(LINE));
            }
        }
        if !stream && (F::UPDATE || ahead.1 != 0) {
            prefetch(to.wrapping_offset(ahead.1));
        }
    }

    /// Writes the lines that start before `stop`, and gives what is left of the row.
    #[inline(always)]
    unsafe fn lines<S: Simd>(f: F, mut row: Row, stop: *mut u8, stream: bool) -> Row {
        while row.to < stop {
            Self::ask(row, stream);
            // SAFETY: the caller's row has these lines, aligned if they are streamed.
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
    #[inline(always)]
    unsafe fn any<S: Simd>(f: F, row: Row, end: *const u8, bytes: usize, stream: bool) {
        // A line can start inside an element whose alignment is below its size.
        let aligned = (stream || bytes >= ALIGN_FROM) && to_line(row.to).is_multiple_of(F::SIZES.1);
        let head = if aligned { to_line(row.to).min(bytes) } else { 0 };
        let (body, tail) = ((bytes - head) / LINE * LINE, (bytes - head) % LINE);
        // An overwrite may store a line twice, which is cheaper than a part without masks.
        let overlap = !S::MASKS && !F::UPDATE && !stream && bytes >= LINE;
        // SAFETY: every piece lies within the run, and streams only from a line boundary.
        unsafe {
            if head > 0 {
                Self::ask(row, false);
                if overlap {
                    S::store(row.to, Self::line::<S>(f, row.from, row.to));
                } else {
                    Self::part::<S>(f, row.from, end, row.to, head);
                }
            }
            let rest = Self::lines::<S>(f, Self::after(row, head), row.to.add(head + body), stream && aligned);
            Self::ask(Self::after(row, bytes - 1), stream && tail == 0);
            if tail > 0 && overlap {
                let last = Self::after(row, bytes - LINE);
                S::store(last.to, Self::line::<S>(f, last.from, last.to));
            } else if tail > 0 {
                Self::part::<S>(f, rest.from, end, rest.to, tail);
            }
        }
    }

    /// The usual case of [`Ends::Lines`], from the stage.
    #[inline(always)]
    unsafe fn whole_lines<S: Simd, const STREAM: bool>(f: F, writes: &Writes<'_>) {
        let writes = Writes { source_ahead: 0, ..*writes };
        for (k, &offset) in writes.rows.iter().enumerate() {
            let mut row = Self::row(&writes, k, offset);
            let head = to_line(row.to);
            // The counterpart skips a head of its own.
            row.ahead.1 += to_line(row.to.wrapping_offset(row.ahead.1)) as isize - head as isize;
            // SAFETY: these are the row's lines.
            unsafe { Self::lines::<S>(f, Self::after(row, head), row.to.wrapping_add(writes.bytes), STREAM) };
        }
    }
}

/// The bytes from `address` up to a cache line.
#[inline(always)]
pub fn to_line(address: *const u8) -> usize {
    address.addr().wrapping_neg() % LINE
}

impl<F: Arithmetic> Job for Write<F> {
    type Args<'a> = Writes<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(writes: &Writes<'_>) {
        let (f, stream) = (F::new(writes.scalars), writes.stream && !F::UPDATE);
        let writes = &Writes { ..*writes };
        // SAFETY: each row is written between the ends that `writes` gives it.
        unsafe {
            let (skip, limit) = match writes.ends {
                Ends::Lines if writes.source_ahead != 0 => (true, usize::MAX),
                Ends::Lines if stream => return Self::whole_lines::<S, true>(f, writes),
                Ends::Lines => return Self::whole_lines::<S, false>(f, writes),
                Ends::Clipped { skip, limit } => (skip, limit),
            };
            for (k, &offset) in writes.rows.iter().enumerate() {
                let row = Self::row(writes, k, offset);
                let start = if skip { to_line(row.to) } else { 0 };
                let stop = limit.min(writes.bytes + to_line(row.to.wrapping_add(writes.bytes)));
                if start < stop {
                    Self::any::<S>(f, Self::after(row, start), writes.end, stop - start, stream);
                }
            }
        }
    }
}
