//! A call's arithmetic: [`Op`] with its element types, and [`RawOp`] without them, which runs any engine.

mod macro_op;
mod pairs;
mod raw;
mod routines;
mod typed;
mod zeroable;

pub use macro_op::MacroOp;
pub use pairs::{Convert, Permute, Scale, channel_writer_of, routines_of};
pub use raw::RawOp;
pub use routines::Routines;
pub use typed::Op;
