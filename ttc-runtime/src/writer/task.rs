//! One call, with its element types erased, so that the walks are compiled only once.

use crate::arithmetic::{
    ChannelLists, ChannelWriters, Conversion, RowChannels, Scalars, StridedFn, Transfer, WriteFn, Writes,
};
use crate::machine::cpu::Cpu;
use ttc_plan::{Dtype, Offsets, Pair, Work};

/// The two tensors, from their lowest addresses.
#[derive(Clone, Copy)]
pub struct Operands {
    /// The input.
    pub a: *const u8,
    /// A may be read up to here, beyond its elements.
    pub a_end: *const u8,
    /// The output.
    pub b: *mut u8,
}

impl Operands {
    /// A may be read for `readable` bytes, gaps included.
    #[inline(always)]
    pub fn new(a: *const u8, readable: usize, b: *mut u8) -> Self {
        Self { a, a_end: a.wrapping_add(readable), b }
    }

    /// The places at these offsets.
    #[inline(always)]
    pub fn at(&self, offsets: Offsets) -> (*const u8, *mut u8) {
        (self.a.wrapping_offset(offsets.a), self.b.wrapping_offset(offsets.b))
    }
}

// SAFETY: threads only read A, and each byte of B belongs to one step of a walk, which one thread claims.
unsafe impl Sync for Operands {}

/// The code that applies one arithmetic.
#[derive(Clone, Copy)]
pub struct Writers {
    pub write: WriteFn,
    /// `None` for a move.
    pub strided: Option<StridedFn>,
}

/// What all threads of a call have in common.
pub struct Task<'a> {
    pub cpu: Cpu,
    pub operands: Operands,
    pub work: Work,
    pub scalars: &'a Scalars,
    pub writers: Writers,
    /// The writer that takes the place of `writers`, and its coefficients.
    pub channels: Option<(ChannelWriters, ChannelLists<'a>)>,
    /// The casts around the work, if A or B has another type than it. Only the direct engine takes them.
    pub conversion: Option<&'a Conversion>,
}

impl Task<'_> {
    /// The bytes of an element of A and of B.
    #[inline(always)]
    pub fn sizes(&self) -> Pair<usize> {
        self.conversion.map_or(self.work.sizes(), |it| it.sizes)
    }

    /// Runs the writer. For channels, row `k` has `first + indices[k]` elements of B at lower addresses.
    ///
    /// # Safety
    /// `writes` meets its contract.
    #[inline(always)]
    pub unsafe fn write(&self, writes: &Writes<'_>, first: usize, indices: &[isize]) {
        // SAFETY: `RawOp::task` has picked the writers for the detected instruction set.
        unsafe {
            match &self.channels {
                Some((writers, lists)) => {
                    assert!(indices.len() >= writes.rows.len(), "the schedule was lowered for channels");
                    (writers.write)(&(writes, &RowChannels { lists, first, indices }));
                }
                None => (self.writers.write)(writes),
            }
        }
    }

    /// The same for elements at any distance.
    ///
    /// # Safety
    /// The transfer meets its contract for the work's types, and for an update its destination is initialised.
    #[inline(always)]
    pub unsafe fn write_strided(&self, transfer: &Transfer<'_>, first: usize, indices: &[isize]) {
        // SAFETY: `RawOp::task` has picked the writers for these types and the detected instruction set.
        unsafe {
            match &self.channels {
                Some((writers, lists)) => {
                    (writers.strided)(transfer, &RowChannels { lists, first, indices }, self.scalars.conj)
                }
                None => self.writers.strided.expect("only arithmetic is written so")(transfer, self.scalars),
            }
        }
    }
}

/// Whether [`Task::write_strided`] is faster on this work than a way through buffers. It is not where a conversion takes
/// many instructions, which a vector's elements share.
pub fn suits_single_elements(work: Work) -> bool {
    work.scaled && work.b.size() >= 4 && work.a != Dtype::F16
}
