//! Swaps two axes of equal extent in one pass: mirror-image blocks trade places, each transposed.

use super::passes::{Passes, WIDE_CELL};
use crate::Permute;
use ttc_plan::{Layout, Shape};
use ttc_runtime::Op;

/// A block's size. Two of them, and their copies, stay in L2.
const BLOCK_BYTES: usize = 128 << 10;

/// Whether the rows are long enough to be copied one by one.
pub(super) fn pays<A>(cell: usize, extent: usize) -> bool {
    cell * extent * size_of::<A>() >= WIDE_CELL
}

impl<A: Permute<A>> Passes<A> {
    /// Swaps the two axes of extent `n` in each `[cell, n, between, n]`.
    pub(super) fn swap_axes(&mut self, data: &mut [A], cell: usize, n: usize, between: usize) {
        let side = (1 << (BLOCK_BYTES / (cell * size_of::<A>())).isqrt().ilog2()).min(n);
        let pitch = cell * n * between;
        // By whether a block is cut short along each axis.
        let extents = [side, n % side];
        let plans = extents.map(|x| {
            extents.map(|y| {
                let a = Layout::Outer(vec![cell, n * between, n].into());
                self.plan(Op::plain(), Shape { a, ..Shape::dense(&[0, 2, 1], &[cell, x, y]) })
            })
        });
        let (first, second) = self.scratch(2 * cell * side * side).split_at_mut(cell * side * side);
        let short = |start: usize| usize::from(start + side > n);
        let blocks = (0..n).step_by(side).flat_map(|y| (0..=y).step_by(side).map(move |x| (x, y)));
        for slab in data.chunks_exact_mut(pitch * n) {
            for (plane, (x, y)) in (0..between).flat_map(|plane| blocks.clone().map(move |block| (plane, block))) {
                let start = |x: usize, y: usize| (plane * n + x) * cell + y * pitch;
                let len = cell * extents[short(x)] * extents[short(y)];
                let pair = &mut [(x, y, &mut first[..len]), (y, x, &mut second[..len])][..if x == y { 1 } else { 2 }];
                for (x, y, copy) in &mut *pair {
                    plans[short(*x)][short(*y)].run(&slab[start(*x, *y)..], copy);
                }
                for (x, y, copy) in &*pair {
                    for (k, row) in copy.chunks(cell * extents[short(*y)]).enumerate() {
                        slab[start(*y, x + k)..][..row.len()].copy_from_slice(row);
                    }
                }
            }
        }
    }
}
