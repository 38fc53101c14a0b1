//! The micro-tiles of panel schedules. They move bytes, and so depend on a cell's width but not on its type.

mod bands;
mod cells;
mod panel_cells;
mod square;

pub use bands::Fused;
pub use panel_cells::PanelCells;

use crate::machine::cpu::Cpu;
use crate::machine::simd::Entry;
use square::Square;
use ttc_plan::{Geometry, TileKind};

/// A micro-tile compiled for one instruction set.
pub type MicroTileFn = Entry<cells::Cells>;

/// The geometry's micro-tile.
pub fn select(cpu: Cpu, geometry: &Geometry) -> MicroTileFn {
    match (&geometry.tile, geometry.cell.a) {
        (TileKind::Square, 1) => cpu.entry::<Square<16, false>>(),
        (TileKind::Square, 2) => cpu.entry::<Square<8, false>>(),
        (TileKind::Square, 3) => cpu.entry::<Square<4, true>>(),
        (TileKind::Square, 4) => cpu.entry::<Square<4, false>>(),
        (TileKind::Square, 5..8) => cpu.entry::<Square<2, true>>(),
        (TileKind::Square, 8) => cpu.entry::<Square<2, false>>(),
        (TileKind::Square, 9..16) => cpu.entry::<Square<1, true>>(),
        (TileKind::Square, 16) => cpu.entry::<Square<1, false>>(),
        _ => cpu.entry::<cells::Cells>(),
    }
}

/// Whether the geometry has a micro-tile, which writes its cells and nothing else.
pub fn is_exact(geometry: &Geometry) -> bool {
    match geometry.tile {
        TileKind::Square => geometry.cell.a.is_power_of_two(),
        TileKind::Rows | TileKind::Shuffle { .. } => false,
        TileKind::Cells => true,
    }
}
