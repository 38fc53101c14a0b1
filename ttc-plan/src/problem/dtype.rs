//! Element types, and what a call does to the elements that it moves.

use crate::common::pairs::Pair;
use std::fmt;

/// An element type: one that takes part in arithmetic, or any other, known by its size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[expect(missing_docs, reason = "each variant is the type of that name")]
pub enum Dtype {
    F32,
    F64,
    C32,
    C64,
    F16,
    Bf16,
    U8,
    U16,
    I16,
    I8,
    I32,
    U32,
    I64,
    U64,
    SwappedI16,
    SwappedU16,
    SwappedI32,
    SwappedF32,
    SwappedF64,
    /// Plain data of this many bytes.
    Pod(usize),
}

impl Dtype {
    const NAMED: [Self; 19] = [
        Self::F32,
        Self::F64,
        Self::C32,
        Self::C64,
        Self::F16,
        Self::Bf16,
        Self::U8,
        Self::U16,
        Self::I16,
        Self::I8,
        Self::I32,
        Self::U32,
        Self::I64,
        Self::U64,
        Self::SwappedI16,
        Self::SwappedU16,
        Self::SwappedI32,
        Self::SwappedF32,
        Self::SwappedF64,
    ];

    /// The element's size in bytes.
    #[inline]
    pub const fn size(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::F16 | Self::Bf16 | Self::U16 | Self::I16 | Self::SwappedI16 | Self::SwappedU16 => 2,
            Self::F32 | Self::I32 | Self::U32 | Self::SwappedI32 | Self::SwappedF32 => 4,
            Self::F64 | Self::C32 | Self::I64 | Self::U64 | Self::SwappedF64 => 8,
            Self::C64 => 16,
            Self::Pod(size) => size,
        }
    }

    /// `==`, for a `const fn`.
    #[inline(always)]
    pub const fn same(self, other: Self) -> bool {
        use Dtype::*;
        match (self, other) {
            (Pod(size), Pod(other)) => size == other,
            pair => matches!(
                pair,
                (F32, F32)
                    | (F64, F64)
                    | (C32, C32)
                    | (C64, C64)
                    | (F16, F16)
                    | (Bf16, Bf16)
                    | (U8, U8)
                    | (U16, U16)
                    | (I16, I16)
                    | (I8, I8)
                    | (I32, I32)
                    | (U32, U32)
                    | (I64, I64)
                    | (U64, U64)
                    | (SwappedI16, SwappedI16)
                    | (SwappedU16, SwappedU16)
                    | (SwappedI32, SwappedI32)
                    | (SwappedF32, SwappedF32)
                    | (SwappedF64, SwappedF64)
            ),
        }
    }

    /// Whether it is a real or complex floating-point type.
    pub const fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64 | Self::C32 | Self::C64 | Self::F16 | Self::Bf16)
    }

    /// Whether it has an imaginary part.
    pub const fn is_complex(self) -> bool {
        matches!(self, Self::C32 | Self::C64)
    }

    /// The type of a complex number's parts, or else itself.
    pub const fn real(self) -> Self {
        match self {
            Self::C32 => Self::F32,
            Self::C64 => Self::F64,
            real => real,
        }
    }

    /// The number that it holds with its bytes in the other order, if it does.
    pub const fn unswapped(self) -> Option<Self> {
        Some(match self {
            Self::SwappedI16 => Self::I16,
            Self::SwappedU16 => Self::U16,
            Self::SwappedI32 => Self::I32,
            Self::SwappedF32 => Self::F32,
            Self::SwappedF64 => Self::F64,
            _ => return None,
        })
    }

    /// The name in the tuning file, in which `#` stands for the size.
    pub(crate) const fn template(self) -> &'static str {
        match self {
            Self::F32 => "f32",
            Self::F64 => "f64",
            Self::C32 => "c32",
            Self::C64 => "c64",
            Self::F16 => "f16",
            Self::Bf16 => "bf16",
            Self::U8 => "u8",
            Self::U16 => "u16",
            Self::I16 => "i16",
            Self::I8 => "i8",
            Self::I32 => "i32",
            Self::U32 => "u32",
            Self::I64 => "i64",
            Self::U64 => "u64",
            Self::SwappedI16 => "swapped-i16",
            Self::SwappedU16 => "swapped-u16",
            Self::SwappedI32 => "swapped-i32",
            Self::SwappedF32 => "swapped-f32",
            Self::SwappedF64 => "swapped-f64",
            Self::Pod(_) => "pod#",
        }
    }

    /// The inverse of `to_string`.
    pub fn from_name(name: &str) -> Option<Self> {
        match name.strip_prefix("pod") {
            Some(size) => size.parse().ok().map(Self::Pod),
            None => Self::NAMED.into_iter().find(|dtype| dtype.template() == name),
        }
    }

    /// The types of A and B for one of the paper's codes, such as `"sd"`.
    pub fn from_code(code: &str) -> Option<(Self, Self)> {
        Some(match code {
            "s" => (Self::F32, Self::F32),
            "d" => (Self::F64, Self::F64),
            "c" => (Self::C32, Self::C32),
            "z" => (Self::C64, Self::C64),
            "sd" => (Self::F32, Self::F64),
            "ds" => (Self::F64, Self::F32),
            "cz" => (Self::C32, Self::C64),
            "zc" => (Self::C64, Self::C32),
            _ => return None,
        })
    }
}

impl fmt::Display for Dtype {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pod(size) => write!(f, "pod{size}"),
            named => f.write_str(named.template()),
        }
    }
}

/// What happens to each element, as far as it bears on the schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Work {
    /// The element type of A.
    pub a: Dtype,
    /// The element type of B.
    pub b: Dtype,
    /// There is arithmetic or a conversion, not just a move.
    pub scaled: bool,
    /// Beta is not 0, so B is read.
    pub update: bool,
    /// The arithmetic differs from channel to channel.
    pub per_channel: bool,
}

impl Work {
    /// The bytes of an element of A and of B.
    #[inline(always)]
    pub const fn sizes(self) -> Pair<usize> {
        Pair { a: self.a.size(), b: self.b.size() }
    }

    /// A move of `dtype`'s bits.
    #[inline]
    pub const fn plain(dtype: Dtype) -> Self {
        Self { a: dtype, b: dtype, scaled: false, update: false, per_channel: false }
    }

    /// B = alpha * A + beta * B, given whether alpha is 1 and whether beta is 0.
    pub const fn new(a: Dtype, b: Dtype, scales: bool, update: bool) -> Self {
        Self { a, b, scaled: scales || update || !a.same(b), update, per_channel: false }
    }

    /// The word for `update` in the tuning file.
    pub const fn mode(self) -> &'static str {
        if self.update { "update" } else { "overwrite" }
    }

    /// Whether a schedule tuned for one serves the other. A move through an alias or a generic
    /// is known only by its size, so it matches every type of that size.
    pub(crate) fn matches(self, other: Self) -> bool {
        let by_size = |pod: Self, any: Self| pod.a == Dtype::Pod(any.a.size()) && any.a == any.b;
        self.update == other.update
            && ((self.a, self.b) == (other.a, other.b) || by_size(self, other) || by_size(other, self))
    }
}
