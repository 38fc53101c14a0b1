//! The kinds of step and of vector that micro-kernels are made of.

use crate::common::isa::Isa;

/// The kinds of step that a micro-kernel may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Synthesis {
    /// Whichever the cost model prefers, on vectors of up to 32 bytes.
    Cheapest,
    /// Butterflies wherever they fit.
    Butterflies,
    /// Each vector on its own.
    Singles,
    /// No shuffles: one copy for each piece that is contiguous in both tensors.
    Copies,
    /// AVX-512's masked loads, permutes and masked stores, on 64-byte vectors.
    Permutes,
}

impl Synthesis {
    /// Every kind.
    pub const ALL: [Self; 5] = [Self::Cheapest, Self::Butterflies, Self::Singles, Self::Copies, Self::Permutes];
}

/// What a micro-kernel's vectors are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vectors {
    /// There are none, and it only copies.
    None,
    /// NEON's, of 16 bytes.
    Neon,
    /// AVX2's, of 32 bytes.
    Avx2,
    /// AVX-512's, of 64 bytes, with masks and with permutes across all lanes.
    Avx512,
}

impl Vectors {
    /// Those whose shuffles keep within lanes. AVX-512 has AVX2's.
    pub const fn of(isa: Isa) -> Self {
        match isa {
            Isa::Avx512 | Isa::Avx2 => Self::Avx2,
            Isa::Neon => Self::Neon,
            Isa::Portable => Self::None,
        }
    }

    /// Those of a micro-kernel of this synthesis. Without AVX-512, permutes stand for the cheapest other steps.
    pub const fn for_synthesis(isa: Isa, synthesis: Synthesis) -> Self {
        if matches!((isa, synthesis), (Isa::Avx512, Synthesis::Permutes)) { Self::Avx512 } else { Self::of(isa) }
    }

    /// The lanes in one.
    pub const fn lanes(self) -> usize {
        match self {
            Self::None => 0,
            Self::Neon => 1,
            Self::Avx2 => 2,
            Self::Avx512 => 4,
        }
    }
}
