//! The micro-tiles. They move bytes, and so depend on a cell's width but not on its type.

mod bands;
mod cells;
mod shuffle;
mod square;
mod sweep;

pub use bands::Fused;
pub use square::transpose_in_lanes;

use crate::Cpu;
use crate::ahead::Ahead;
use crate::op::Scalars;
use crate::simd::Entry;
use shuffle::Shuffle;
use square::Square;
use ttc_plan::{Geometry, LINE, Mover, Network};

/// A rectangle of cells to move: cell (`r`, `c`) goes from `from + r * row_step + columns[c]` to
/// `to + rows[r] + c * cell`.
///
/// The contract: every such cell is readable at its source and writable at its destination, which
/// overlaps no source. Everything between a source and `end` is readable too. With padded cells,
/// each destination row has 64 writable bytes to spare.
#[derive(Clone, Copy)]
pub struct Moves<'a> {
    pub geometry: &'a Geometry,
    pub from: *const u8,
    pub end: *const u8,
    pub columns: &'a [isize],
    /// The index of `rows[0]` among all rows, and of `columns[0]` among all columns.
    pub first: (usize, usize),
    /// The bytes of the last column's cell that are needed. A tile may move all of it.
    pub last_bytes: usize,
    pub to: *mut u8,
    pub rows: &'a [isize],
    /// Whole lines may go past the caches. Each row then starts on a line, unless it
    /// is shorter than one.
    pub stream: bool,
    /// The counterparts of `from` and `columns`, and of `to` and `rows`.
    pub ahead: [Ahead<'a>; 2],
    /// Whether the counterpart's first lines in A have been asked for, as another panel's last.
    pub begun: bool,
    /// For a [`Fused`] tile.
    pub scalars: &'a Scalars,
}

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
        (Mover::Shuffle(Network { width: 16, .. }), _) => cpu.entry::<Shuffle<16>>(),
        (Mover::Shuffle(Network { width: 32, .. }), _) => cpu.entry::<Shuffle<32>>(),
        (Mover::Shuffle(_), _) => cpu.entry::<Shuffle<64>>(),
        _ => cpu.entry::<cells::Cells>(),
    }
}

/// Whether the geometry has a micro-tile, which writes its cells and nothing else.
pub fn is_exact(geometry: &Geometry) -> bool {
    match geometry.mover {
        Mover::Square => geometry.cell.0.is_power_of_two(),
        Mover::Rows => false,
        Mover::Cells | Mover::Shuffle(_) => true,
    }
}

/// Whether the geometry's micro-tile streams nearly all its lines itself, once they are aligned.
pub fn can_stream(geometry: &Geometry) -> bool {
    /// A shuffle cannot stream a panel that has the end of a run in it.
    const PANELS_IN_A_RUN: usize = 16;
    match &geometry.mover {
        Mover::Shuffle(network) => {
            (network.cells * geometry.cell.0).is_multiple_of(LINE) && network.run / PANELS_IN_A_RUN >= geometry.panel.1
        }
        other => matches!(other, Mover::Square),
    }
}
