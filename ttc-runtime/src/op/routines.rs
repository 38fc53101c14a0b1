//! The routines that apply arithmetic to one pair of types, as function pointers.

use crate::arithmetic::{
    ChannelWriters, Move, Scalar, Scaled, StridedFn, Through, Uniform, Write, WriteChannels, write_strided,
};
use crate::engines::panels::micro_tile::{Fused, MicroTileFn};
use crate::engines::plain::{self, InnerFn};
use crate::machine::cpu::Cpu;
use crate::writer::Writers;
use ttc_plan::{Dtype, Pair};

/// The arithmetic routines of a pair of types. A program holds only the ones that it names.
#[derive(Clone, Copy)]
pub struct Routines {
    pub(crate) dtypes: Pair<Dtype>,
    /// The type that the arithmetic is done in.
    pub(crate) scalar: Dtype,
    pub(crate) writer: fn(Cpu, bool) -> Scalers,
    pub(crate) innermost: Option<InnerFn>,
}

/// The code that applies alpha and beta on one instruction set, for an overwrite or for an update.
pub struct Scalers {
    pub writers: Writers,
    /// The square micro-tile with the arithmetic in it, where the instruction set has one.
    pub fused: Option<MicroTileFn>,
}

/// The code for arithmetic in `T`, with `N` elements of B in a line and `E` in a lane.
pub fn scalers<A: Through<T>, B: Through<T>, T: Scalar, const N: usize, const E: usize>(
    cpu: Cpu,
    update: bool,
) -> Scalers {
    fn of<F: Uniform, const E: usize>(cpu: Cpu, strided: StridedFn) -> Scalers {
        let fused = (cpu.isa().fuses(F::SIZES)).then(|| cpu.entry::<Fused<E, F>>() as MicroTileFn);
        Scalers { writers: Writers { write: cpu.entry::<Write<F>>(), strided: Some(strided) }, fused }
    }
    if update {
        of::<Scaled<A, B, T, N, true>, E>(cpu, write_strided::<A, B, T, true>)
    } else {
        of::<Scaled<A, B, T, N, false>, E>(cpu, write_strided::<A, B, T, false>)
    }
}

/// The writers for a scale and an offset by channel.
pub fn channel_writer<A: Through<T>, B: Through<T>, T: Scalar, const N: usize>(cpu: Cpu) -> ChannelWriters {
    ChannelWriters { write: cpu.entry::<WriteChannels<A, B, T, N>>(), strided: WriteChannels::<A, B, T, N>::strided }
}

/// Not inlined, so that the writer for moves is compiled here and not in every user's crate.
#[inline(never)]
pub fn mover(cpu: Cpu) -> Writers {
    Writers { write: cpu.entry::<Write<Move>>(), strided: None }
}

impl Routines {
    /// For arithmetic in `T`.
    pub(crate) const fn new<A: Through<T>, B: Through<T>, T: Scalar>(
        dtypes: Pair<Dtype>,
        writer: fn(Cpu, bool) -> Scalers,
    ) -> Self {
        let scalar = [[Dtype::F64, Dtype::F32], [Dtype::C64, Dtype::C32]][T::COMPLEX as usize][T::SINGLE as usize];
        Self { dtypes, scalar, writer, innermost: if plain::COMPILED { Some(plain::scale::<A, B, T>) } else { None } }
    }

    /// The element types of A and B.
    pub const fn dtypes(&self) -> Pair<Dtype> {
        self.dtypes
    }

    /// The type that the arithmetic is done in.
    pub const fn scalar(&self) -> Dtype {
        self.scalar
    }
}
