//! A problem's element types and scalars, as the core's arithmetic.

use crate::status::{Failure, invalid, null};
use std::ffi::{c_int, c_void};
use ttc::__bindings::{Dtype, Pair, RawOp, Routines, Scalars, routines_of};

/// The name and the type of each `ttc_type`, in order. That of no bytes has the problem's `element_size`.
const TYPES: [(&str, Dtype); 20] = [
    ("F32", Dtype::F32),
    ("F64", Dtype::F64),
    ("C32", Dtype::C32),
    ("C64", Dtype::C64),
    ("F16", Dtype::F16),
    ("BF16", Dtype::Bf16),
    ("U8", Dtype::U8),
    ("I8", Dtype::I8),
    ("U16", Dtype::U16),
    ("I16", Dtype::I16),
    ("I32", Dtype::I32),
    ("BYTES", Dtype::Pod(0)),
    ("U32", Dtype::U32),
    ("I64", Dtype::I64),
    ("U64", Dtype::U64),
    ("SWAPPED_I16", Dtype::SwappedI16),
    ("SWAPPED_U16", Dtype::SwappedU16),
    ("SWAPPED_I32", Dtype::SwappedI32),
    ("SWAPPED_F32", Dtype::SwappedF32),
    ("SWAPPED_F64", Dtype::SwappedF64),
];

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
        let named = |number: c_int, name: &str| {
            let known = usize::try_from(number).ok().and_then(|number| TYPES.get(number).copied());
            known.ok_or_else(|| invalid(format!("`{name}` is {number}, which is no ttc_type")))
        };
        let (a, a_dtype) = named(numbers.a, "a_type")?;
        let (b, b_dtype) = named(numbers.b, "b_type")?;
        if let Some(routines) = routines_of(Pair { a: a_dtype, b: b_dtype }) {
            return Ok(Self::Scaled(routines));
        }
        let width = a_dtype.size();
        match isize::try_from(element_size) {
            _ if numbers.a != numbers.b => {
                Err(invalid(format!("TTC_{a} cannot be converted to TTC_{b}; ttc.h lists the pairs")))
            }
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
                "TTC_{name} to TTC_{name} takes no `alpha` or `beta`; convert to TTC_F32 or TTC_F64 to scale"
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

/// Checks the first elements of two tensors that are not empty.
#[inline]
pub fn check_pointers(a: *const c_void, b: *const c_void, alignments: Pair<usize>) -> Result<(), Failure> {
    check_pointer(a, alignments.a, "a")?;
    check_pointer(b, alignments.b, "b")
}

/// Checks the first element of a tensor that is not empty. The alignment is a power of two.
#[inline]
pub fn check_pointer(first: *const c_void, alignment: usize, name: &str) -> Result<(), Failure> {
    match first.addr() {
        0 => Err(null(name)),
        address if address & (alignment - 1) != 0 => {
            Err(invalid(format!("`{name}` is not aligned to {alignment} bytes")))
        }
        _ => Ok(()),
    }
}
