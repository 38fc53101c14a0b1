//! The micro-tiles of panel schedules. They move bytes, and so depend on a cell's width but not on its type.

mod bands;
mod cells;
mod moves;
mod square;

pub use bands::Fused;
pub use moves::Moves;
pub use square::transpose_in_lanes;

use crate::cpu::Cpu;
use crate::simd::Entry;
use square::Square;
use ttc_plan::{Geometry, Mover};

/// A micro-tile compiled for one instruction set.
pub type TileFn = Entry<cells::Cells>;

/// The geometry's micro-tile.
pub fn select(cpu: Cpu, geometry: &Geometry) -> TileFn {
    match (&geometry.mover, geometry.cell.0) {
        (Mover::Square, 1) => cpu.entry::<Square<16, false>>(),
        (Mover::Square, 2) => cpu.entry::<Square<8, false>>(),
        (Mover::Square, 3) => cpu.entry::<Square<4, true>>(),
        (Mover::Square, 4) => cpu.entry::<Square<4, false>>(),
        (Mover::Square, 5..8) => cpu.entry::<Square<2, true>>(),
        (Mover::Square, 8) => cpu.entry::<Square<2, false>>(),
        (Mover::Square, 9..16) => cpu.entry::<Square<1, true>>(),
        (Mover::Square, 16) => cpu.entry::<Square<1, false>>(),
        _ => cpu.entry::<cells::Cells>(),
    }
}

/// Whether the geometry has a micro-tile, which writes its cells and nothing else.
pub fn is_exact(geometry: &Geometry) -> bool {
    match geometry.mover {
        Mover::Square => geometry.cell.0.is_power_of_two(),
        Mover::Rows => false,
        Mover::Cells => true,
    }
}
