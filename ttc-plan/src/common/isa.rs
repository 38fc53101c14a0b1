//! The instruction sets, as the planner and the tuning file know them.

use super::pairs::Pair;
use std::fmt;

/// An instruction set that ttc has code for.
///
/// ```
/// # use ttc_plan::Isa;
/// assert_eq!(Isa::from_name("avx2"), Some(Isa::Avx2));
/// assert_eq!("neon".parse(), Ok(Isa::Neon));
/// assert_eq!(Isa::ALL.map(Isa::name), ["avx512", "avx2", "neon", "portable"]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Isa {
    /// AVX-512 with F, BW and VBMI: Ice Lake, Zen 4 and later.
    Avx512,
    /// AVX2 with F16C.
    Avx2,
    /// NEON on little-endian aarch64.
    Neon,
    /// Plain Rust, for every target.
    Portable,
}

impl Isa {
    /// Every instruction set, the preferred ones first.
    pub const ALL: [Self; 4] = [Self::Avx512, Self::Avx2, Self::Neon, Self::Portable];

    /// The word for it in `TTC_ISA` and in the tuning file.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Avx512 => "avx512",
            Self::Avx2 => "avx2",
            Self::Neon => "neon",
            Self::Portable => "portable",
        }
    }

    /// The inverse of [`name`](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|isa| isa.name() == name)
    }

    /// Whether the square micro-tile can do the arithmetic, between elements of these sizes. A line of
    /// A must make one of B. It pays with narrow vectors, where the stage costs the most.
    #[doc(hidden)]
    pub const fn fuses(self, Pair { a, b }: Pair<usize>) -> bool {
        matches!(self, Self::Avx2 | Self::Neon) && a == b && a >= 4
    }
}

impl fmt::Display for Isa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A word that names no [`Isa`].
///
/// ```
/// # use ttc_plan::Isa;
/// let error = "sse2".parse::<Isa>().unwrap_err();
/// assert_eq!(error.to_string(), "`sse2` is no instruction set; use avx512, avx2, neon or portable");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseIsaError(String);

impl fmt::Display for ParseIsaError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` is no instruction set; use avx512, avx2, neon or portable", self.0)
    }
}

impl std::error::Error for ParseIsaError {}

impl std::str::FromStr for Isa {
    type Err = ParseIsaError;

    fn from_str(word: &str) -> Result<Self, ParseIsaError> {
        Self::from_name(word).ok_or_else(|| ParseIsaError(word.into()))
    }
}
