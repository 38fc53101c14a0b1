//! Moves single cells along their orbits, in a shape that maps to itself but cannot be cut into tiles of a useful size. A
//! long cycle of short axes is such a shape: cutting one of its axes cuts them all.
//!
//! A few orbits at a time are gathered, computed as one dense run, and put back. A cell's source is the next in its orbit:
//!
//! ```text
//!   targets     a0 a1 a2 | b0 b1 b2
//!   sources     a1 a2 a0 | b1 b2 b0
//! ```

use super::leaders::{Orbits, Place};
use super::passes::{Part, Passes};
use super::span::Span;
use ttc_plan::{Call, Shape};
use ttc_runtime::RawOp;

/// The cells that are gathered at once. Their cache lines should still be there when they are put back.
const BATCH: usize = 256;

/// A wider cell goes in pieces of about this many bytes.
const PIECE_BYTES: usize = 256;

/// The bytes that the lists of [`Orbits`] may take beside the scratch buffer, and the share of the tensor on top of that.
const LIST_BYTES: usize = 160 << 10;
const LIST_SHARE: usize = 1024;

/// What moves a batch of orbits.
struct Batch<'s> {
    steps: usize,
    /// Room for a piece of each cell, and of each source.
    targets: &'s mut [u8],
    sources: &'s mut [u8],
    /// It makes all of `targets` from all of `sources`. A move has none.
    plan: Option<Part>,
}

impl Batch<'_> {
    /// Moves `width` bytes at each of these places.
    ///
    /// # Safety
    /// `data` has that many bytes from each place on.
    #[inline(always)]
    unsafe fn move_pieces<P: Place>(&mut self, data: Span<'_>, places: &[P], width: usize) {
        let (used, orbit, start) = (places.len() * width, self.steps * width, data.start());
        for (target, place) in self.targets.chunks_exact_mut(width).zip(places) {
            // SAFETY: `data` has the piece, and is no part of the scratch memory.
            unsafe { start.add(place.get()).copy_to_nonoverlapping(target.as_mut_ptr(), width) };
        }
        self.sources[..used - width].copy_from_slice(&self.targets[width..used]);
        for (sources, targets) in self.sources[..used].chunks_exact_mut(orbit).zip(self.targets.chunks_exact(orbit)) {
            sources[orbit - width..].copy_from_slice(&targets[..width]);
        }
        if let Some(plan) = &self.plan {
            // What is left from other batches would be scaled again and again, and could turn into slow subnormal numbers.
            self.targets[used..].fill(0);
            plan.run(self.sources, self.targets);
        }
        let results = if self.plan.is_some() { &self.targets } else { &self.sources };
        for (result, place) in results.chunks_exact(width).zip(places) {
            // SAFETY: `data` has the piece, and is no part of the scratch memory.
            unsafe { start.add(place.get()).copy_from_nonoverlapping(result.as_ptr(), width) };
        }
    }
}

impl Passes {
    /// Runs `op`, which has no channels, on a shape that maps to itself and has these strides. It gives false, and writes
    /// nothing, if an orbit does not fit the scratch memory.
    pub(super) fn follow_cells(&mut self, op: RawOp, shape: &Shape, strides: &[isize], data: Span<'_>) -> bool {
        let follow =
            if i32::try_from(data.len()).is_ok() { Self::follow_places::<i32> } else { Self::follow_places::<i64> };
        follow(self, op, shape, strides, data)
    }

    fn follow_places<P: Place>(&mut self, op: RawOp, shape: &Shape, strides: &[isize], data: Span<'_>) -> bool {
        let Some(orbits) = Orbits::<P>::new(shape, strides, self.element, LIST_BYTES + data.len() / LIST_SHARE) else {
            return false;
        };
        let Orbits { cell, steps, end, .. } = orbits;
        assert!(end <= data.len(), "the span covers the shape");
        let (piece, count) = (cell.min(PIECE_BYTES.next_multiple_of(self.element)), BATCH.next_multiple_of(steps));
        if 2 * count * piece > self.room * self.element {
            return false;
        }
        let run = || Call::new(Shape::dense(&[0], &[count * piece / self.element]));
        let plan = op.work().scaled.then(|| self.plan_call(op, run()));
        let (targets, sources) = self.scratch.first(2 * count * piece).split_at_mut(count * piece);
        let mut batch = Batch { steps, targets, sources, plan };
        orbits.list(count, &mut |places| {
            for skipped in (0..cell).step_by(piece) {
                let data = data.after(skipped);
                // SAFETY: the piece is a part of its cell, and no cell ends past `end`.
                unsafe {
                    match piece.min(cell - skipped) {
                        1 => batch.move_pieces(data, places, 1),
                        2 => batch.move_pieces(data, places, 2),
                        4 => batch.move_pieces(data, places, 4),
                        8 => batch.move_pieces(data, places, 8),
                        16 => batch.move_pieces(data, places, 16),
                        width => batch.move_pieces(data, places, width),
                    }
                }
            }
        });
        true
    }
}
