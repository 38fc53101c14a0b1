//! Which instruction set runs: detection, the `TTC_ISA` cap, and dispatch.

use crate::machine::simd::{self, Entry, Job, Simd};
use std::fmt;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use ttc_plan::Isa;

/// An instruction set was asked for, by `TTC_ISA` or in code, and cannot be had.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IsaError {
    /// `TTC_ISA` holds this word, which names no instruction set.
    Unknown(String),
    /// The CPU lacks this instruction set.
    Missing(Isa),
}

impl fmt::Display for IsaError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unknown(word) => write!(f, "TTC_ISA is `{word}`, which is not avx512, avx2, neon or portable")?,
            Self::Missing(isa) => write!(f, "this CPU lacks the instruction set `{isa}`")?,
        }
        let usable: Vec<&str> = Cpu::all().map(|cpu| cpu.0.name()).collect();
        write!(f, "; unset TTC_ISA, or choose one that this CPU has: {}", usable.join(", "))
    }
}

impl std::error::Error for IsaError {}

/// An instruction set that this CPU has. Holding the value is the proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cpu(Isa);

/// Evaluates `$body` with `$simd` as the [`Simd`] type for `$isa`, or `$other` on a foreign target.
macro_rules! dispatch {
    ($isa:expr, $simd:ident => $body:expr, $other:expr) => {
        match $isa {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => dispatch!(simd::avx512::Avx512 as $simd, $body),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => dispatch!(simd::avx2::Avx2 as $simd, $body),
            #[cfg(all(target_arch = "aarch64", target_endian = "little", target_feature = "neon"))]
            Isa::Neon => dispatch!(simd::neon::Neon as $simd, $body),
            Isa::Portable => dispatch!(simd::portable::Portable as $simd, $body),
            _ => $other,
        }
    };
    ($type:ty as $simd:ident, $body:expr) => {{
        type $simd = $type;
        $body
    }};
}

/// The current instruction set's place in [`Isa::ALL`]; out of range until it is known to be good.
static CURRENT: AtomicU8 = AtomicU8::new(u8::MAX);

impl Cpu {
    /// `isa`, if the CPU has it.
    pub fn new(isa: Isa) -> Result<Self, IsaError> {
        dispatch!(isa, S => S::detected(), false).then_some(Self(isa)).ok_or(IsaError::Missing(isa))
    }

    /// Every instruction set that the CPU has, the best first.
    pub fn all() -> impl Iterator<Item = Self> {
        Isa::ALL.into_iter().filter_map(|isa| Self::new(isa).ok())
    }

    /// The one that `TTC_ISA` names, or else the best. Once that is known, the variable is not read again.
    #[inline(always)]
    pub fn current() -> Result<Self, IsaError> {
        match Isa::ALL.get(usize::from(CURRENT.load(Relaxed))) {
            Some(&isa) => Ok(Self(isa)),
            None => Self::detect(),
        }
    }

    /// Threads that race here get the same answer. A lock could be left taken by a `fork`.
    #[cold]
    fn detect() -> Result<Self, IsaError> {
        let cpu = match std::env::var_os("TTC_ISA").filter(|word| !word.is_empty()) {
            None => Self::all().next().unwrap_or(Self(Isa::Portable)),
            Some(word) => {
                let word = word.to_string_lossy();
                Self::new(Isa::from_name(&word).ok_or_else(|| IsaError::Unknown(word.into()))?)?
            }
        };
        if let Some(place) = Isa::ALL.iter().position(|&isa| isa == cpu.0) {
            CURRENT.store(place as u8, Relaxed);
        }
        Ok(cpu)
    }

    /// The instruction set.
    #[inline(always)]
    pub fn isa(self) -> Isa {
        self.0
    }

    /// Whether it includes AVX2.
    #[inline(always)]
    pub(crate) fn has_avx2(self) -> bool {
        matches!(self.0, Isa::Avx2 | Isa::Avx512)
    }

    /// Whether it has a shuffle of bytes by a table: AVX2's, or NEON's.
    #[inline(always)]
    pub(crate) fn shuffles_bytes(self) -> bool {
        self.has_avx2() || self.0 == Isa::Neon
    }

    /// `J`, compiled for this instruction set.
    #[inline]
    pub(crate) fn entry<J: Job>(self) -> Entry<J> {
        dispatch!(self.0, S => S::enter::<J>, unreachable!("a `Cpu` holds a detected instruction set"))
    }
}
