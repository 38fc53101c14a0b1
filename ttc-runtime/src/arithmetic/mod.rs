//! What happens to the elements on their way: conversion, scaling, and the loops that apply them to rows.

mod axpby;
#[cfg(feature = "casts")]
pub mod cast_rules;
mod casts;
mod channels;
mod coefficients;
mod conjugation;
mod element;
mod line;
mod number;
mod scalars;
mod stretches;
mod strided;
mod swapped;
mod transfer;
mod write;

pub use axpby::Axpby;
pub use casts::{Cast, CastRule, Casts, Conversion};
pub use channels::{ChannelWriters, RowChannels, WriteChannels};
pub use coefficients::Coefficients;
pub use element::Through;
pub use line::{LineArithmetic, Move, Scaled, Uniform};
pub use number::Scalar;
pub use scalars::{Coefficient, Number, Scalars, parts};
pub use stretches::ChannelLists;
pub use strided::{StridedFn, write_strided};
pub use swapped::Swapped;
pub use transfer::{Places, Transfer};
pub use write::{Ends, Write, WriteFn, Writes, to_line};
