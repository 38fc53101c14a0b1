//! Fits a panel schedule to one call: to its arithmetic, and to where its buffers lie in their cache lines.

use super::tile_walk::TileMover;
use crate::arithmetic::{Scalars, WriteFn, to_line};
use crate::engines::panels::micro_tile::{self, MicroTileFn};
use crate::writer::{Task, Writers};
use ttc_plan::{Crowding, Geometry, LINE, Stores, Strategy, TileKind};

/// How cells get from the micro-tile to B.
#[derive(Clone, Copy)]
pub(super) enum Path {
    Direct,
    /// This tile takes whole micro-tiles, with their arithmetic. The edges are staged.
    Fused(MicroTileFn),
    Staged,
}

/// What all threads of a call have in common.
pub(super) struct PanelTask<'a> {
    pub geometry: &'a Geometry,
    pub a: *const u8,
    /// A may be read up to here, beyond its elements.
    pub a_end: *const u8,
    pub b: *mut u8,
    pub tile: MicroTileFn,
    pub write: WriteFn,
    pub scalars: &'a Scalars,
    pub strategy: Strategy,
    pub path: Path,
    /// Panels start this many columns further on, on a line of B.
    pub shift: usize,
    /// Panels start this many rows further down, on a line of A.
    pub row_shift: usize,
    pub stream: bool,
    /// What takes the whole micro-tiles of a move that has a walk. Panels then take only the edges that it leaves.
    pub mover: Option<&'a TileMover<'a>>,
}

// SAFETY: threads only read A, and each byte of B belongs to one panel, which one thread claims.
unsafe impl Sync for PanelTask<'_> {}

impl<'a> PanelTask<'a> {
    pub fn new(geometry: &'a Geometry, task: &Task<'a>, fused: Option<MicroTileFn>) -> Self {
        let Task { cpu, operands, work, scalars, writers: Writers { write, .. }, .. } = *task;
        let (a, b) = operands.at(geometry.start);
        // Arithmetic cannot split an element, as a line does when the element is not aligned to its size.
        let lines_split_elements = work.scaled && b.addr() & (work.b.size() - 1) != 0;
        // Where the grid can shift, a cell narrower than a line is a power of two.
        let cell = geometry.cell.b.min(LINE);
        let strategy = match geometry.alignment.strategy {
            _ if lines_split_elements => Strategy::Fixed,
            Strategy::Shifted if to_line(b) & (cell - 1) != 0 => geometry.alignment.otherwise,
            planned => planned,
        };
        let Crowding { by_lines, shifts_rows, stages, .. } = geometry.crowding;
        let square = geometry.tile == TileKind::Square;
        let from_registers = micro_tile::is_exact(geometry)
            && match (geometry.stores, strategy) {
                (Stores::Direct, _) | (Stores::Aligned, Strategy::Shifted) => true,
                (Stores::Streaming, Strategy::Shifted) => square && !stages,
                _ => false,
            };
        let path = match fused {
            _ if from_registers && !work.scaled => Path::Direct,
            Some(tile) if from_registers && square && geometry.cell.a == work.a.size() && !by_lines => {
                Path::Fused(tile)
            }
            _ => Path::Staged,
        };
        Self {
            geometry,
            a,
            a_end: operands.a_end,
            b,
            tile: micro_tile::select(cpu, geometry),
            write,
            scalars,
            strategy,
            path,
            shift: if strategy == Strategy::Shifted { to_line(b) >> cell.ilog2() } else { 0 },
            row_shift: if shifts_rows { to_line(a) >> geometry.cell.a.ilog2() } else { 0 },
            stream: geometry.stores == Stores::Streaming && !work.update && !lines_split_elements,
            mover: None,
        }
    }

    /// The same for the edges that `mover` leaves. They are written where they lie, straight from the registers.
    pub fn around(&self, mover: &'a TileMover<'a>) -> Self {
        let mover = Some(mover);
        Self { strategy: Strategy::Fixed, path: Path::Direct, shift: 0, row_shift: 0, stream: false, mover, ..*self }
    }
}
