//! Moves a macro-tile's whole micro-tiles one by one, in the order of the schedule's [walk](ttc_plan::TileWalk).
//!
//! At crowded strides all lines of a micro-tile lie in one or two sets of L1, and a step along either side leaves one tensor
//! in those sets. The *diagonal* order goes one micro-tile along both sides in each step:
//!
//! ```text
//!                 columns
//!           0   3   6   9
//!    rows  10   1   4   7
//!           8  11   2   5
//! ```
//!
//! `strips` says where the micro-tiles lie, `steps` goes through them, and `tile` moves their lines.

mod steps;
mod strips;
mod tile;

use crate::machine::cpu::Cpu;
use crate::machine::simd::Entry;
use crate::machine::threads::available_threads;
use crate::writer::stage::with_stage;
use steps::{Ahead, Route, Steps};
use strips::{Side, Strips};
use ttc_plan::sizes::LAG_BYTES;
use ttc_plan::{Geometry, LINE, Loop, Offsets, Rectangle, WalkGeometry};

/// Even steps train the CPU's prefetcher, which then runs past the macro-tile, into lines that another thread writes. Between
/// two dies of Zen 5 that made two threads slower than one. So with threads, a diagonal skips a column at these rows, which
/// follow no short period. A thread that is alone would lose a tenth by it.
const UNEVEN_SKIPS: u64 = 0x6996_9669_9669_6996;

/// What all threads of a move have in common.
pub(super) struct TileMover<'a> {
    geometry: &'a Geometry,
    walk: &'a WalkGeometry,
    a: *const u8,
    b: *mut u8,
    rows: Side<'a>,
    columns: Side<'a>,
    steps: Entry<Steps<1, 0>>,
    skips: u64,
    /// Whether whole lines of B go past the caches. The caller fences.
    pub stream: bool,
}

impl<'a> TileMover<'a> {
    /// For a move whose first elements are at `a` and `b`.
    pub fn new(
        geometry: &'a Geometry,
        walk: &'a WalkGeometry,
        cpu: Cpu,
        a: *const u8,
        b: *mut u8,
        stream: bool,
    ) -> Self {
        let cell = geometry.cell.a;
        let rows = Side::new(&geometry.rows, cell, walk.lies_alike.a.then_some(a));
        let columns = Side::new(&geometry.columns, cell, walk.lies_alike.b.then_some(b));
        let stream = stream && columns.starts_on_lines;
        let skips = if available_threads(geometry.threads) > 1 { UNEVEN_SKIPS } else { 0 };
        Self { geometry, walk, a, b, rows, columns, steps: steps::select(cpu, cell), skips, stream }
    }

    /// The rows and columns that its micro-tiles cover. Fewer than a micro-tile has are left over each way.
    pub fn covered(&self) -> Rectangle {
        Rectangle::new(self.rows.covered, self.columns.covered)
    }

    /// Moves the whole micro-tiles of the macro-tile at this step of the nest. It prefetches the one at `next`.
    ///
    /// # Safety
    /// `at` is a step of the geometry's nest, which no other thread has, and the tensors are as that nest requires.
    #[inline(never)]
    pub unsafe fn run(&self, at: &Loop, next: Option<&Loop>) {
        let size = self.walk.macro_tile;
        let mut rows = Strips::new();
        let mut columns = Strips::new();
        let ahead = next.map(|next| {
            let (start, count) = self.rows.stretch(next.row, size.rows);
            let (base, offsets) = self.columns.window(next.column, size.columns);
            Ahead { base: self.a.wrapping_offset(next.a + start + base), offsets, lines: count, done: 0 }
        });
        let mut route = Route {
            a: self.a.wrapping_offset(at.a),
            b: self.b.wrapping_offset(at.b),
            rows: self.rows.strips(at.row, size.rows, &mut rows),
            columns: self.columns.strips(at.column, size.columns, &mut columns),
            wraps: Offsets { a: self.rows.wrap_bytes(), b: self.columns.wrap_bytes() },
            walk: *self.walk,
            skips: self.skips,
            distance: self.geometry.prefetch,
            ahead: ahead.unwrap_or(Ahead::NONE),
            stream: self.stream,
            ring: std::ptr::null_mut(),
        };
        if route.rows.is_empty() || route.columns.is_empty() {
            return;
        }
        let mut run = |ring: *mut u8, _: *const u8| {
            route.ring = ring;
            // SAFETY: the strips are those of this macro-tile, and the job was selected for its cell and a detected
            // instruction set. `PanelSchedule::lower` has checked that the lag's ring fits.
            unsafe { (self.steps)(&route) }
        };
        const { assert!(LAG_BYTES.is_multiple_of(LINE)) };
        with_stage::<LAG_BYTES>(0..0, &mut run);
    }
}
