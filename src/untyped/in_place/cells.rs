//! Moves single cells along their orbits, in a shape that maps to itself but cannot be cut into tiles of a useful size. A
//! long cycle of short axes is such a shape: cutting one of its axes cuts them all.

use super::passes::Passes;
use super::span::Span;
use ttc_plan::{Call, Shape};
use ttc_runtime::leaders::{Orbits, Place};
use ttc_runtime::{Batch, RawOp};

/// The cells that are gathered at once. Their cache lines should still be there when they are put back.
const BATCH: usize = 256;

/// A wider cell goes in pieces of about this many bytes.
const CELL_PIECE: usize = 256;

/// The bytes that the lists of [`Orbits`] may take beside the scratch buffer, and the share of the tensor on top of that.
const LIST_BYTES: usize = 160 << 10;
const LIST_SHARE: usize = 1024;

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
        let (piece, count) = (cell.min(CELL_PIECE.next_multiple_of(self.element)), BATCH.next_multiple_of(steps));
        if 2 * count * piece > self.room * self.element {
            return false;
        }
        let run = || Call::new(Shape::dense(&[0], &[count * piece / self.element]));
        let plan = op.work().scaled.then(|| self.plan_call(op, run()));
        let (targets, sources) = self.scratch.first(2 * count * piece).split_at_mut(count * piece);
        orbits.list(count, &mut |places| {
            for skipped in (0..cell).step_by(piece) {
                let batch =
                    Batch { data: data.after(skipped).start(), places, width: piece.min(cell - skipped), steps };
                // SAFETY: the piece is a part of its cell, no cell ends past `end`, and `data` is no part of the scratch memory.
                unsafe {
                    batch.gather(targets, sources);
                    let Some(plan) = &plan else {
                        batch.scatter(sources);
                        continue;
                    };
                    // What is left from other batches would be scaled again and again, and could turn into slow subnormal numbers.
                    targets[places.len() * batch.width..].fill(0);
                    plan.run(sources, targets);
                    batch.scatter(targets);
                }
            }
        });
        true
    }
}
