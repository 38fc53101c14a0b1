//! The planner behind `ttc-transpose`: plain data, shared by the macro, `Plan` and the tuner.
//!
//! Data flows one way: [`Call`] → merged [`Problem`] → ranked [`Schedule`]s → [`Nest`].
//! Only the items that `ttc` re-exports are a stable interface.

#![forbid(unsafe_code)]

mod call;
mod cost;
mod crowding;
mod dtype;
mod geometry;
mod grouping;
mod heuristic;
mod invalid;
mod isa;
mod nest;
mod network;
mod problem;
mod recipe;
pub mod record;
mod schedule;
mod shape;
mod sort;
mod space;
mod target;
mod text;
pub mod tuning;

pub use call::{Call, Choice, DEFAULT_IMPLEMENTATIONS, Origin, Search, TINY_ELEMENTS};
pub use dtype::{Dtype, Work};
pub use geometry::{Alignment, Crowding, Geometry, Group, Loop, MAX_PANEL_ROWS, Mover, Nest, STAGE_BYTES, Wrap};
pub use invalid::{Argument, InvalidArgument};
pub use isa::Isa;
pub use network::{Indices, Load, MAX_PASS_BYTES, Network, SKIP};
pub use problem::{Axis, Problem};
pub use schedule::{MAX_PREFETCH, Schedule, Stores, Tile};
pub use shape::{Layout, Length, MAX_RANK, Shape};
pub use space::{MAX_CANDIDATES, Space};
pub use text::Text;

/// Bytes in a cache line, which is also the side of a micro-tile on every instruction set.
pub const LINE: usize = 64;

/// Bytes in a lane: the part of a line within which every instruction set can shuffle.
pub const LANE: usize = 16;

/// A list that the macro borrows from constants and that `Plan` owns.
pub type List<T> = std::borrow::Cow<'static, [T]>;

/// Borrows a constant array or slice.
pub const fn list<T: Clone>(items: &'static [T]) -> List<T> {
    List::Borrowed(items)
}

/// A list's items, in a `const fn`, where `Deref` is not available.
pub const fn items<T: Clone>(list: &List<T>) -> &[T] {
    match list {
        List::Borrowed(items) => items,
        List::Owned(items) => items.as_slice(),
    }
}
