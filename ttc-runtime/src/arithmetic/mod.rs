//! What happens to the elements on their way: conversion, scaling, and the writer that applies them.

mod axpby;
mod channels;
mod coefficients;
mod element;
mod line;
mod number;
mod scalars;
mod swapped;
mod write;

pub use axpby::Axpby;
pub use channels::{ChannelFn, ChannelLists, ChannelWrites, WriteChannels};
pub use coefficients::Coefficients;
pub use element::Through;
pub use line::{LineArithmetic, Move, Scaled, Uniform};
pub use number::Scalar;
pub use scalars::{Coefficient, Number, Scalars, parts};
pub use swapped::Swapped;
pub use write::{Ends, Write, WriteFn, Writes, to_line};
