//! One call, with its element types erased, so that the walks are compiled only once.

use crate::arithmetic::{ChannelFn, ChannelLists, Scalars, WriteFn};
use crate::cpu::Cpu;
use crate::micro_tile::MicroTileFn;
use ttc_plan::{Offsets, Work};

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
    /// The square tile with the arithmetic in it, where the instruction set has it.
    pub fused: Option<MicroTileFn>,
}

/// What all threads of a call have in common.
pub struct Task<'a> {
    pub cpu: Cpu,
    pub operands: Operands,
    pub work: Work,
    pub scalars: &'a Scalars,
    pub writers: Writers,
    /// The writer that takes the place of `writers`, and its coefficients.
    pub channels: Option<(ChannelFn, ChannelLists<'a>)>,
}
