//! Conversions between types that have no writer of their own. Each is a few *casts*, which are small loops of one job.
//!
//! A writer for every pair of NumPy's types, in both byte orders, would take minutes to compile. Casts instead bring
//! the elements to a pair that has one, and take its results on to B. From `i64` to a swapped `f32`, with a beta:
//!
//! ```text
//!   before    A   -> to f32 ---+
//!                              +-> the writer for f32 -> swap -> B       after
//!   old       B   -> swap   ---+
//! ```

use super::transfer::Transfer;
use super::write::to_line;
use crate::machine::cpu::Cpu;
use crate::machine::simd::{Job, Simd};
use arrayvec::ArrayVec;
use bytemuck::{Pod, Zeroable};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::slice::{from_raw_parts, from_raw_parts_mut};
use ttc_plan::Pair;

/// What a [`Cast`] does to one element.
pub trait CastRule {
    /// The type that it reads.
    type From: Pod;
    /// The type that it writes.
    type To: Pod;
    /// Whether it reads the destination's old value too. If not, it is given a zero.
    const UPDATE: bool = false;

    /// The new value. `numbers` are those that the cast was made with.
    fn apply(value: Self::From, old: Self::To, numbers: [i64; 2]) -> Self::To;
}

/// The job. The transfer meets its contract, and for an update its destination is initialised.
struct CastRows<R>(PhantomData<R>);

/// An element that needs no alignment.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Unaligned<T>(T);

/// A shorter row does not repay the start of a vector loop.
const VECTORISED_ROW: usize = 8;

/// A row of this many bytes goes in two parts, so that the stores of the second start at cache lines.
const ALIGNED_ROW: usize = 2 << 10;

/// As slices, the two are known not to overlap, and the loop is vectorised.
#[inline(always)]
fn cast_apart<R: CastRule>(from: &[Unaligned<R::From>], to: &mut [MaybeUninit<Unaligned<R::To>>], numbers: [i64; 2]) {
    for (value, result) in from.iter().zip(to) {
        // SAFETY: an update's destination is initialised.
        let old = if R::UPDATE { unsafe { result.assume_init().0 } } else { R::To::zeroed() };
        result.write(Unaligned(R::apply(value.0, old, numbers)));
    }
}

/// # Safety
/// They are one element of a [`CastRows`].
#[inline(always)]
unsafe fn cast_one<R: CastRule>(from: *const u8, to: *mut u8, numbers: [i64; 2]) {
    // SAFETY: both accesses are to the element, and any bits are a value.
    unsafe {
        let old = if R::UPDATE { to.cast::<R::To>().read_unaligned() } else { R::To::zeroed() };
        to.cast::<R::To>().write_unaligned(R::apply(from.cast::<R::From>().read_unaligned(), old, numbers));
    }
}

impl<R: CastRule> Job for CastRows<R> {
    type Args<'a> = (&'a Transfer<'a>, &'a [i64; 2]);

    #[inline(always)]
    unsafe fn run<S: Simd>(&(transfer, &numbers): &Self::Args<'_>) {
        let (&Transfer { ref from, ref to, rows, len }, size) = (transfer, size_of::<R::To>());
        // SAFETY: the loops keep to the transfer's elements, and a row that is not its own source overlaps none.
        unsafe {
            if (from.stride as usize, to.stride as usize) != (size_of::<R::From>(), size) || len < VECTORISED_ROW {
                return transfer.each(
                    #[inline(always)]
                    |from, to| cast_one::<R>(from, to, numbers),
                );
            }
            for k in 0..rows {
                let mut from = from.row(k);
                let mut to = to.row(k);
                let mut left = len;
                let mut count = if len * size >= ALIGNED_ROW { to_line(to) / size } else { len };
                while left > 0 {
                    if size == size_of::<R::From>() && from == to {
                        for j in 0..count {
                            cast_one::<R>(to.add(j * size), to.add(j * size), numbers);
                        }
                    } else {
                        cast_apart::<R>(
                            from_raw_parts(from.cast(), count),
                            from_raw_parts_mut(to.cast(), count),
                            numbers,
                        );
                    }
                    from = from.add(count * size_of::<R::From>());
                    to = to.add(count * size);
                    left -= count;
                    count = left;
                }
            }
        }
    }
}

/// A [`CastRule`], compiled for one instruction set.
#[derive(Clone, Copy)]
pub struct Cast {
    code: for<'a, 'b> unsafe fn(&'b (&'a Transfer<'a>, &'a [i64; 2])),
    numbers: [i64; 2],
    size: usize,
    pub(crate) update: bool,
}

impl Cast {
    /// The rule gets `numbers` with each element.
    pub fn new<R: CastRule>(cpu: Cpu, numbers: [i64; 2]) -> Self {
        const { assert!(size_of::<R::From>() <= WIDEST && size_of::<R::To>() <= WIDEST) };
        Self { code: cpu.entry::<CastRows<R>>(), numbers, size: size_of::<R::To>(), update: R::UPDATE }
    }

    /// The bytes of an element that it writes.
    pub fn result_size(&self) -> usize {
        self.size
    }

    /// # Safety
    /// The transfer meets its contract for the rule's types, and for an update its destination is initialised.
    #[inline(always)]
    pub(crate) unsafe fn run(&self, transfer: &Transfer<'_>) {
        // SAFETY: `new` has chosen the code for an instruction set that the CPU has.
        unsafe { (self.code)(&(transfer, &self.numbers)) }
    }
}

/// The most bytes in an element that is cast.
const WIDEST: usize = 16;

/// Casts that follow one another.
pub type Casts = ArrayVec<Cast, 4>;

/// The casts around a call's arithmetic, which is its op's or else `sum`. A call that has neither has only `after`.
///
/// The contract: each cast reads the type that the step before it writes, and only `sum` is an update.
#[derive(Clone)]
pub struct Conversion {
    /// The bytes of an element of A and of B.
    pub sizes: Pair<usize>,
    /// From A to the type that the arithmetic reads.
    pub before: Casts,
    /// From B to the type that the arithmetic writes, for an update.
    pub old: Casts,
    /// Arithmetic that no writer does.
    pub sum: Option<Cast>,
    /// From the type that the arithmetic writes, to B.
    pub after: Casts,
}

impl Conversion {
    /// One that has no casts yet.
    pub const fn new(sizes: Pair<usize>) -> Self {
        Self { sizes, before: Casts::new_const(), old: Casts::new_const(), sum: None, after: Casts::new_const() }
    }

    /// Whether A's elements meet a cast first, which takes them at any stride. `scaled` says whether there is a writer.
    pub(crate) fn gathers(&self, scaled: bool) -> bool {
        !self.before.is_empty() || self.sum.is_some() || (!scaled && !self.after.is_empty())
    }

    /// Its cast, if it has just one for an overwrite and for an update alike.
    #[inline(always)]
    pub(crate) fn only_cast(&self) -> Option<&Cast> {
        match (&self.before[..], &self.sum, &self.after[..]) {
            ([], Some(only), []) | ([], None, [only]) => Some(only),
            _ => None,
        }
    }
}
