//! Fits a panel schedule to one call: to its arithmetic, and to where its buffers lie in their cache lines.

use crate::arithmetic::{Scalars, WriteFn, to_line};
use crate::tile::{self, TileFn};
use crate::walk::task::{Task, Writers};
use ttc_plan::{Crowding, Geometry, LINE, Mover, Stores, Strategy};

/// How cells get from the micro-tile to B.
#[derive(Clone, Copy)]
pub(super) enum Route {
    Direct,
    /// This tile takes whole micro-tiles, with their arithmetic. The edges are staged.
    Fused(TileFn),
    Staged,
}

/// What all threads of a call have in common.
pub(super) struct PanelTask<'a> {
    pub geometry: &'a Geometry,
    pub a: *const u8,
    /// A may be read up to here, beyond its elements.
    pub a_end: *const u8,
    pub b: *mut u8,
    pub tile: TileFn,
    pub write: WriteFn,
    pub scalars: &'a Scalars,
    pub strategy: Strategy,
    pub route: Route,
    /// Panels start this many columns further on, on a line of B.
    pub shift: usize,
    /// Panels start this many rows further down, on a line of A.
    pub row_shift: usize,
    pub stream: bool,
}

// SAFETY: threads only read A, and each byte of B belongs to one panel, which one thread claims.
unsafe impl Sync for PanelTask<'_> {}

impl<'a> PanelTask<'a> {
    pub fn new(geometry: &'a Geometry, task: &Task<'a>) -> Self {
        let Task { cpu, operands, work, scalars, writers: Writers { write, fused }, .. } = *task;
        let (a, b) = (operands.a.wrapping_offset(geometry.start.0), operands.b.wrapping_offset(geometry.start.1));
        // Arithmetic cannot split an element, as a line does when the element is not aligned to its size.
        let lines_split_elements = work.scaled && b.addr() & (work.b.size() - 1) != 0;
        // Where the grid can shift, a cell narrower than a line is a power of two.
        let cell = geometry.cell.1.min(LINE);
        let strategy = match geometry.alignment.strategy {
            _ if lines_split_elements => Strategy::Fixed,
            Strategy::Shifted if to_line(b) & (cell - 1) != 0 => geometry.alignment.otherwise,
            planned => planned,
        };
        let Crowding { by_lines, shifts_rows, stages, .. } = geometry.crowding;
        let square = geometry.mover == Mover::Square;
        let from_registers = tile::is_exact(geometry)
            && match (geometry.stores, strategy) {
                (Stores::Direct, _) | (Stores::Aligned, Strategy::Shifted) => true,
                (Stores::Streaming, Strategy::Shifted) => square && !stages,
                _ => false,
            };
        let route = match fused {
            _ if from_registers && !work.scaled => Route::Direct,
            Some(tile) if from_registers && square && geometry.cell.0 == work.a.size() && !by_lines => {
                Route::Fused(tile)
            }
            _ => Route::Staged,
        };
        Self {
            geometry,
            a,
            a_end: operands.a_end,
            b,
            tile: tile::select(cpu, geometry),
            write,
            scalars,
            strategy,
            route,
            shift: if strategy == Strategy::Shifted { to_line(b) >> cell.ilog2() } else { 0 },
            row_shift: if shifts_rows { to_line(a) >> geometry.cell.0.ilog2() } else { 0 },
            stream: geometry.stores == Stores::Streaming && !work.update && !lines_split_elements,
        }
    }
}
