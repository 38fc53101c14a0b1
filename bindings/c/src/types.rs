//! A problem's element types and scalars, as the core's arithmetic.

use crate::status::{Failure, invalid};
use std::ffi::c_int;
use ttc::{Complex32, Complex64, Scale, bf16, f16};
use ttc_plan::{Dtype, Pair};
use ttc_runtime::{RawOp, Routines, Scalars};

/// The name and size of each `ttc_type`, in order. The last has the problem's `element_size`.
const TYPES: [(&str, usize); 12] = [
    ("F32", 4),
    ("F64", 8),
    ("C32", 8),
    ("C64", 16),
    ("F16", 2),
    ("BF16", 2),
    ("U8", 1),
    ("I8", 1),
    ("U16", 2),
    ("I16", 2),
    ("I32", 4),
    ("BYTES", 0),
];

/// The Rust type of each `ttc_type` that takes arithmetic, with its number.
macro_rules! pairs {
    ($($a:literal $from:ty => $b:literal $to:ty),*) => {
        #[inline]
        fn routines(numbers: Pair<c_int>) -> Option<&'static Routines> {
            match (numbers.a, numbers.b) {
                $(($a, $b) => Some(<$from as Scale<$to>>::ROUTINES),)*
                _ => None,
            }
        }
    };
}

pairs!(
    0 f32 => 0 f32, 0 f32 => 1 f64, 1 f64 => 0 f32, 1 f64 => 1 f64,
    2 Complex32 => 2 Complex32, 2 Complex32 => 3 Complex64, 3 Complex64 => 2 Complex32, 3 Complex64 => 3 Complex64,
    0 f32 => 2 Complex32, 1 f64 => 3 Complex64,
    4 f16 => 4 f16, 4 f16 => 0 f32, 0 f32 => 4 f16, 5 bf16 => 5 bf16, 5 bf16 => 0 f32, 0 f32 => 5 bf16,
    6 u8 => 0 f32, 7 i8 => 0 f32, 8 u16 => 0 f32, 9 i16 => 0 f32, 10 i32 => 0 f32,
    0 f32 => 6 u8, 0 f32 => 8 u16, 0 f32 => 9 i16
);

/// The types of A and B.
#[derive(Clone, Copy)]
pub enum Types {
    /// A pair that takes scalars.
    Scaled(&'static Routines),
    /// One type that only moves: its name and its size.
    Moved(&'static str, usize),
}

impl Types {
    #[inline]
    pub fn new(numbers: Pair<c_int>, element_size: i64) -> Result<Self, Failure> {
        if let Some(routines) = routines(numbers) {
            return Ok(Self::Scaled(routines));
        }
        let named = |number: c_int, name: &str| {
            let known = usize::try_from(number).ok().and_then(|number| TYPES.get(number).copied());
            known.ok_or_else(|| invalid(format!("`{name}` is {number}, which is no ttc_type")))
        };
        let ((a, width), (b, _)) = (named(numbers.a, "a_type")?, named(numbers.b, "b_type")?);
        match isize::try_from(element_size) {
            _ if a != b => Err(invalid(format!("TTC_{a} cannot be converted to TTC_{b}; ttc.h lists the pairs"))),
            _ if width > 0 => Ok(Self::Moved(a, width)),
            Ok(width @ 1..) => Ok(Self::Moved(a, width as usize)),
            _ => Err(invalid(format!("`element_size` is {element_size}; TTC_BYTES needs 1 or more"))),
        }
    }

    /// The arithmetic with these scalars.
    #[inline(always)]
    pub fn op(self, scalars: Scalars) -> Result<RawOp, Failure> {
        let imaginary = |name: &str| Err(invalid(format!("`{name}` has an imaginary part, but the types are real")));
        match self {
            Self::Scaled(routines) if !routines.scalar().is_complex() && scalars.alpha[1] != 0.0 => imaginary("alpha"),
            Self::Scaled(routines) if !routines.scalar().is_complex() && scalars.beta[1] != 0.0 => imaginary("beta"),
            Self::Scaled(routines) => Ok(RawOp::scaling_with(routines, scalars)),
            Self::Moved(name, _) if (scalars.alpha, scalars.beta) != ([1.0, 0.0], [0.0; 2]) => Err(invalid(format!(
                "TTC_{name} to TTC_{name} takes no `alpha` or `beta`; convert to TTC_F32 to scale"
            ))),
            Self::Moved(_, width) => Ok(RawOp::moving(Dtype::Pod(width))),
        }
    }

    /// What the addresses of A and B must be multiples of.
    #[inline]
    pub fn alignments(self) -> Pair<usize> {
        match self {
            Self::Scaled(routines) => routines.dtypes().map(|dtype| dtype.real().size()),
            Self::Moved(..) => Pair { a: 1, b: 1 },
        }
    }

    /// Whether A and B have one type.
    pub fn are_one(self) -> bool {
        !matches!(self, Self::Scaled(routines) if routines.dtypes().a != routines.dtypes().b)
    }
}
