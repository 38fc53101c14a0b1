//! Writes runs of B, from the stage or from A, applying the arithmetic on the way.

use crate::element::{Scalar, Through};
use crate::op::Scalars;
use crate::simd::{Entry, Job, Simd};
use std::marker::PhantomData;
use std::mem::transmute_copy;
use ttc_plan::LINE;

/// A run this long repays the two partial lines that aligning its stores costs.
const ALIGN_FROM: usize = 4 * LINE;

/// A contiguous run of B.
#[derive(Clone, Copy)]
pub struct Segment {
    /// The offset of its source from [`Writes::from`].
    pub from: isize,
    pub to: *mut u8,
    /// Its length in B: a whole number of the arithmetic's elements, and not 0.
    pub bytes: usize,
}

/// Runs to write.
///
/// The contract: each segment is writable, and initialised if the arithmetic reads B. Its source
/// is readable and overlaps no segment. Everything between a source and `end` is readable too.
pub struct Writes<'a> {
    pub segments: &'a [Segment],
    pub from: *const u8,
    pub end: *const u8,
    pub scalars: &'a Scalars,
    /// Whole lines go past the caches. The caller fences.
    pub stream: bool,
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

/// alpha * a + beta * b in the type `T`, for `N` elements at once.
#[derive(Clone, Copy)]
pub struct Axpby<A, B, T, const N: usize, const UPDATE: bool> {
    alpha: T,
    beta: T,
    conj: bool,
    types: PhantomData<(A, B)>,
}

impl<A: Through<T>, B: Through<T>, T: Scalar, const N: usize, const UPDATE: bool> Axpby<A, B, T, N, UPDATE> {
    /// Rust never fuses or reorders these operations, so every instruction set gives the same bits.
    ///
    /// # Safety
    /// The CPU has `S`.
    #[inline(always)]
    pub unsafe fn elements<S: Simd>(self, a: [A; N], b: [B; N]) -> [B; N] {
        // SAFETY: the caller vouches for the instruction set.
        unsafe {
            let (mut sum, b) = (A::widen::<S, N>(a), B::widen::<S, N>(b));
            for k in 0..N {
                sum[k] = self.alpha * sum[k].conj_if(self.conj);
                if UPDATE {
                    sum[k] = sum[k] + self.beta * b[k];
                }
            }
            B::narrow::<S, N>(sum)
        }
    }

    #[inline(always)]
    pub fn with(scalars: &Scalars) -> Self {
        Self {
            alpha: T::from_parts(scalars.alpha),
            beta: T::from_parts(scalars.beta),
            conj: scalars.conj,
            types: PhantomData,
        }
    }
}

impl<A: Through<T>, B: Through<T>, T: Scalar, const N: usize, const UPDATE: bool> Arithmetic
    for Axpby<A, B, T, N, UPDATE>
{
    const SIZES: (usize, usize) = (size_of::<A>(), size_of::<B>());
    const UPDATE: bool = UPDATE;

    #[inline(always)]
    fn new(scalars: &Scalars) -> Self {
        Self::with(scalars)
    }

    #[inline(always)]
    unsafe fn apply<S: Simd>(self, a: [S::Line; 2], b: S::Line) -> S::Line {
        const { assert!(size_of::<[B; N]>() == LINE && size_of::<[A; N]>() <= 2 * LINE) };
        // SAFETY: the sizes are asserted above, and any bits are a line or an element.
        unsafe { transmute_copy(&self.elements::<S>(transmute_copy(&a), transmute_copy(&b))) }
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
        // SAFETY: the caller's segment has a line of B here, and its source.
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
        // SAFETY: the caller's segment has `bytes` of B here, and their source.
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

impl<F: Arithmetic> Job for Write<F> {
    type Args<'a> = Writes<'a>;

    #[inline(always)]
    unsafe fn run<S: Simd>(writes: &Writes<'_>) {
        let (f, stream) = (F::new(writes.scalars), writes.stream && !F::UPDATE);
        for &Segment { from, to, bytes } in writes.segments {
            let from = writes.from.wrapping_offset(from);
            // A line can start inside an element whose alignment is below its size.
            let head = to.addr().wrapping_neg() % LINE;
            let aligned = (stream || bytes >= ALIGN_FROM) && head.is_multiple_of(F::SIZES.1);
            let mut done = if aligned { head.min(bytes) } else { 0 };
            // An overwrite may store a line twice, which is cheaper than a part without masks.
            let overlap = !S::MASKS && !F::UPDATE && !stream && bytes >= LINE;
            // SAFETY: every piece lies within the segment, and streams only from a line boundary.
            unsafe {
                match done {
                    0 => {}
                    _ if overlap => S::store(to, Self::line::<S>(f, from, to)),
                    head => Self::part::<S>(f, from, writes.end, to, head),
                }
                while done + LINE <= bytes {
                    let line = Self::line::<S>(f, from.add(Self::source(done)), to.add(done));
                    if stream && aligned {
                        S::stream(to.add(done), line)
                    } else {
                        S::store(to.add(done), line)
                    }
                    // The barrier keeps the loop as it is: neither a call to `memcpy` nor
                    // vectorised a second time across lines.
                    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
                    done += LINE;
                }
                match bytes - done {
                    0 => {}
                    _ if overlap => {
                        S::store(to.add(bytes - LINE), Self::line::<S>(f, from.add(Self::source(bytes - LINE)), to))
                    }
                    tail => Self::part::<S>(f, from.add(Self::source(done)), writes.end, to.add(done), tail),
                }
            }
        }
    }
}
