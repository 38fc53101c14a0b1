//! What the heuristic assumes of a machine, from its instruction set alone.
//!
//! AVX-512's figures are fitted to timings on Zen 4, and AVX2's on Zen 3. NEON borrows AVX2's.

use crate::{Isa, Problem};

/// Where A and B together fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    /// A typical L1, in which a store that straddles two lines costs little.
    First,
    /// A core's own caches.
    Private,
    /// The last-level cache. Past it the result is evicted anyway, so streaming stores lose nothing.
    Shared,
    Memory,
}

pub(crate) const L1_BYTES: usize = 48 << 10;
const PRIVATE_BYTES: usize = 1 << 20;
pub(crate) const SHARED_BYTES: usize = 28 << 20;

/// Cycles, which need only rank well.
#[derive(Clone, Copy)]
pub(crate) struct Costs {
    /// The bookkeeping for one panel.
    pub panel: f32,
    /// In the square tile: a whole tile, a column's load, a line's step of shuffles, and a row's store.
    pub square: [f32; 4],
    /// What a store of part of a line costs more than a whole one, and one of padded cells.
    pub partial: f32,
    pub padded: f32,
    /// In the tile `cells`: a row, a cell, and a line of a cell.
    pub cells: [f32; 3],
    /// In the tile `rows`: a row, and a line.
    pub rows: [f32; 2],
    /// In a shuffle: a sweep of a panel, a row of that, a run of that, and a pass of that.
    pub sweep: [f32; 4],
    /// A line's worth of windows, of a lane, of two and of four.
    pub load: [f32; 3],
    /// Picking from one load, and storing a line.
    pub pick: f32,
    pub store: f32,
    /// The factor for a network whose loads do not stay in registers.
    pub spilled: f32,
    /// What a shuffle loses on each line from memory, where it prefetches.
    pub far: f32,
    /// In the writer: a row, and a line.
    pub write: [f32; 2],
    /// The start of a run in A and in B, at each level.
    pub miss: [[f32; 2]; 4],
}

const AVX512: Costs = Costs {
    panel: 120.0,
    square: [6.0, 2.0, 0.5, 2.0],
    partial: 1.0,
    padded: 3.0,
    cells: [4.0, 1.0, 1.5],
    rows: [16.0, 1.5],
    sweep: [30.0, 4.0, 2.0, 1.5],
    load: [2.4, 1.3, 1.2],
    pick: 1.0,
    store: 1.6,
    spilled: 1.4,
    far: 4.0,
    write: [6.0, 2.0],
    miss: [[1.0, 1.0], [4.0, 8.0], [10.0, 16.0], [60.0, 60.0]],
};

const AVX2: Costs = Costs {
    panel: 480.0,
    square: [20.0, 8.0, 2.5, 4.0],
    partial: 7.0,
    padded: 6.0,
    cells: [6.0, 2.0, 3.0],
    rows: [24.0, 3.0],
    sweep: [60.0, 10.0, 1.2, 3.0],
    load: [5.0, 3.5, 1.1],
    pick: 2.0,
    store: 4.0,
    spilled: 1.4,
    far: 5.0,
    write: [8.0, 20.0],
    miss: [[1.0, 1.0], [4.0, 8.0], [10.0, 16.0], [60.0, 30.0]],
};

/// Its byte shuffles are loops.
const PORTABLE: Costs = Costs { square: [36.0, 12.0, 3.0, 12.0], pick: 120.0, ..AVX2 };

impl Costs {
    pub fn of(isa: Isa) -> Self {
        match isa {
            Isa::Avx512 => AVX512,
            Isa::Avx2 | Isa::Neon => AVX2,
            Isa::Portable => PORTABLE,
        }
    }
}

/// An instruction set, and where a problem fits in the caches that usually come with it.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub isa: Isa,
    pub level: Level,
}

impl Target {
    pub fn new(problem: &Problem, isa: Isa) -> Self {
        let level = match problem.bytes() {
            bytes if bytes <= L1_BYTES => Level::First,
            bytes if bytes <= PRIVATE_BYTES => Level::Private,
            bytes if bytes <= SHARED_BYTES => Level::Shared,
            _ => Level::Memory,
        };
        Self { isa, level }
    }

    /// Whether square tiles go in wide panels, along B, rather than in narrow ones, along A.
    pub fn follows_b(self) -> bool {
        self.isa != Isa::Avx512
    }
}
