//! Why a plan could not be built, or a call could not run.

use std::fmt;
use ttc_plan::tuning::TuningError;
use ttc_plan::{InvalidArgument, Length};
use ttc_runtime::IsaError;

/// One of a call's two tensors.
///
/// ```
/// use ttc::{Error, Operand, transpose};
///
/// let error = transpose!(perm = [1, 0], size = [2, 3]).try_run(&[0.0; 6], &mut []).unwrap_err();
/// assert!(matches!(error, Error::Length { operand: Operand::B, .. }));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// The input.
    A,
    /// The output.
    B,
}

/// Why a plan could not be built, or a call could not run. Nothing has been written.
///
/// ```
/// use ttc::{Argument, Error, Plan};
///
/// let error = Plan::<f32>::builder(&[1, 1, 0], &[4, 5, 6]).build().unwrap_err();
/// assert_eq!(error.to_string(), "axis 1 appears twice in `perm`; axis 2 is missing");
/// assert!(matches!(error, Error::Argument(invalid) if invalid.argument == Argument::Perm));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A slice has the wrong length.
    Length {
        /// Which slice.
        operand: Operand,
        /// The elements that it needs.
        expected: usize,
        /// The elements that it has.
        actual: usize,
        /// Whether a longer one would do, as it does for a sub-tensor.
        at_least: bool,
    },
    /// An argument of a plan is invalid.
    Argument(InvalidArgument),
    /// The instruction set that was asked for cannot be had.
    Isa(IsaError),
    /// A tuning file cannot be used.
    Tuning(TuningError),
    /// The method needs this tensor to be dense, and it has gaps.
    NotDense(Operand),
    /// An in-place transposition has a beta, but changes the shape, so there is no old B to add to.
    InPlaceUpdate,
    /// There is no memory for a scratch buffer.
    OutOfMemory {
        /// Its size.
        bytes: usize,
    },
    /// An output array does not have the input's permuted shape.
    Shape {
        /// The permuted shape.
        expected: Vec<usize>,
        /// The output's shape.
        actual: Vec<usize>,
    },
    /// A and B share a byte, or a bounded search cannot rule that out. Rust's borrows leave this to other languages.
    #[doc(hidden)]
    Overlap { is_certain: bool },
    /// A huge copy has been ended between two sections, as Python has asked. Unlike any other error, it leaves B written in part.
    #[doc(hidden)]
    Interrupted,
}

impl Error {
    /// Checks a slice of `actual` elements.
    #[inline(always)]
    pub(crate) fn check_length(operand: Operand, length: Length, actual: usize) -> Result<(), Self> {
        if length.admits(actual) {
            return Ok(());
        }
        Err(Self::Length { operand, expected: length.span, actual, at_least: !length.exact })
    }
}

/// Unwraps, with the error's own words as the panic message.
#[inline(always)]
#[track_caller]
pub(crate) fn or_panic<T>(result: Result<T, Error>) -> T {
    #[cold]
    #[inline(never)]
    #[track_caller]
    fn fail(error: Error) -> ! {
        panic!("{error}")
    }
    match result {
        Ok(value) => value,
        Err(error) => fail(error),
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Length { operand, expected, actual, at_least } => {
                let bound = if *at_least { "at least" } else { "exactly" };
                write!(f, "{operand:?} has {actual} elements, but this transposition needs {bound} {expected}")
            }
            Self::Argument(error) => error.fmt(f),
            Self::Isa(error) => error.fmt(f),
            Self::Tuning(error) => error.fmt(f),
            Self::NotDense(operand) => {
                write!(f, "this method needs a dense {operand:?}; leave out its outer extents or strides, or use `run`")
            }
            Self::InPlaceUpdate => {
                f.write_str("an in-place transposition that changes the shape has no old B to add to; leave out `beta`")
            }
            Self::OutOfMemory { bytes } => {
                write!(f, "there is no memory for {bytes} bytes of scratch; free some, or raise the limit")
            }
            Self::Shape { expected, actual } => {
                write!(f, "the output has shape {actual:?}, but the permuted input has shape {expected:?}")
            }
            Self::Interrupted => f.write_str("the call has been interrupted, and B is written in part"),
            Self::Overlap { is_certain: true } => f.write_str("`a` and `b` overlap; give B memory of its own"),
            Self::Overlap { is_certain: false } => f.write_str(
                "it would take too long to tell whether `a` and `b` share an element; give B memory of its own",
            ),
        }
    }
}

impl std::error::Error for Error {}

impl From<InvalidArgument> for Error {
    fn from(error: InvalidArgument) -> Self {
        Self::Argument(error)
    }
}

impl From<IsaError> for Error {
    fn from(error: IsaError) -> Self {
        Self::Isa(error)
    }
}

impl From<TuningError> for Error {
    fn from(error: TuningError) -> Self {
        Self::Tuning(error)
    }
}
