//! The routines that apply arithmetic to one pair of types, as function pointers.

use crate::arithmetic::{ChannelFn, Move, Scalar, Scalars, Scaled, Through, Uniform, Write, WriteChannels};
use crate::cpu::Cpu;
use crate::micro_tile::{Fused, MicroTileFn};
use crate::plain::{self, InnerFn};
use crate::tiny::Tiny;
use crate::walk::Writers;
use ttc_plan::{Dtype, Pair};

/// The arithmetic routines of a pair of types. A program holds only the ones that it names.
pub struct Routines<A, B> {
    pub(crate) dtypes: Pair<Dtype>,
    pub(crate) writer: fn(Cpu, bool) -> Writers,
    pub(crate) tiny: unsafe fn(&Tiny, &Scalars, *const A, *mut B),
    pub(crate) innermost: InnerFn<A, B>,
}

impl<A, B> Clone for Routines<A, B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A, B> Copy for Routines<A, B> {}

/// The writers for arithmetic in `T`, with `N` elements of B in a line and `E` in a lane.
pub fn scalers<A: Through<T>, B: Through<T>, T: Scalar, const N: usize, const E: usize>(
    cpu: Cpu,
    update: bool,
) -> Writers {
    fn of<F: Uniform, const E: usize>(cpu: Cpu) -> Writers {
        let fused = (cpu.isa().fuses(F::SIZES)).then(|| cpu.entry::<Fused<E, F>>() as MicroTileFn);
        Writers { write: cpu.entry::<Write<F>>(), fused }
    }
    if update { of::<Scaled<A, B, T, N, true>, E>(cpu) } else { of::<Scaled<A, B, T, N, false>, E>(cpu) }
}

/// The writer for a scale and an offset by channel.
pub fn channel_writer<A: Through<T>, B: Through<T>, T: Scalar, const N: usize>(cpu: Cpu) -> ChannelFn {
    cpu.entry::<WriteChannels<A, B, T, N>>()
}

/// Not inlined, so that the writer for moves is compiled here and not in every user's crate.
#[inline(never)]
pub fn mover(cpu: Cpu) -> Writers {
    Writers { write: cpu.entry::<Write<Move>>(), fused: None }
}

impl<A, B> Routines<A, B> {
    /// For arithmetic in `T`.
    pub(crate) const fn new<T: Scalar>(dtypes: Pair<Dtype>, writer: fn(Cpu, bool) -> Writers) -> Self
    where
        A: Through<T>,
        B: Through<T>,
    {
        Self { dtypes, writer, tiny: Tiny::scale::<A, B, T>, innermost: plain::scale::<A, B, T> }
    }
}
