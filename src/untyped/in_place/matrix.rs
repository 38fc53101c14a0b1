//! Transposes a matrix of any two extents in place.
//!
//! The long side is cut into strips that fit the scratch buffer. Transposing a strip makes each of
//! its rows one wide cell, and cycle-following interleaves the strips' cells. What is left of the
//! long side waits in the scratch buffer while the rows move apart to take it:
//!
//! ```text
//!   a0 b0 a1 b1 | a2 b2 a3 b3 | a4 b4      two strips and a remainder
//!   a0 a1 b0 b1 | a2 a3 b2 b3 | a4 b4      each strip transposed
//!   a0 a1 a2 a3   b0 b1 b2 b3 | a4 b4      cells interleaved
//!   a0 a1 a2 a3 a4   b0 b1 b2 b3 b4        remainder put in
//! ```
//!
//! When the long side is the contiguous one, the same steps run backwards.

use super::passes::Passes;
use ttc_plan::Shape;
use ttc_plan::sizes::{PIECE_BYTES, WIDE_CELL};
use ttc_runtime::cycles;

/// Exchanges the two axes that follow the cell.
const EXCHANGE: [usize; 3] = [0, 2, 1];

impl Passes {
    /// Turns each `[cell, x, y]` into `[cell, y, x]`.
    pub(super) fn transpose_matrices(&mut self, data: &mut [u8], cell: usize, x: usize, y: usize) {
        if cell * x * y <= self.room {
            return self.through_scratch(data, &EXCHANGE, &[cell, x, y]);
        }
        let (short, long) = (x.min(y), x.max(y));
        let bytes = cell * self.element;
        let widest = (PIECE_BYTES / (bytes * short)).max(4 * WIDE_CELL / bytes).min(self.room / (cell * short)).max(1);
        // A width that divides the long side saves the pass for the remainder.
        let width = (widest.div_ceil(2)..=widest).rev().find(|&width| long.is_multiple_of(width)).unwrap_or(widest);
        let (strips, left) = (long / width, long % width);
        // The bytes of a long row that lie in strips, and the others.
        let (head, tail) = (bytes * strips * width, bytes * left);
        let remainder = if x <= y { [cell, x, left] } else { [cell, left, y] };
        let remainder = self.plan(Shape::dense(&EXCHANGE, &remainder));
        for matrix in data.chunks_exact_mut(bytes * x * y) {
            let body = head * short;
            if x <= y {
                self.transpose_strips(&mut matrix[..body], [cell, x, width]);
                cycles::permute(&mut matrix[..body], self.element, &EXCHANGE, &[cell * width, x, strips]);
                let tails = self.scratch.first(tail * short);
                remainder.run(&matrix[body..], tails);
                for (row, end) in tails.chunks(tail.max(1)).enumerate().rev() {
                    matrix.copy_within(row * head..(row + 1) * head, row * (head + tail));
                    matrix[row * (head + tail) + head..][..tail].copy_from_slice(end);
                }
            } else {
                let tails = self.scratch.first(tail * short);
                for (row, end) in tails.chunks_mut(tail.max(1)).enumerate() {
                    end.copy_from_slice(&matrix[row * (head + tail) + head..][..tail]);
                    matrix.copy_within(row * (head + tail)..row * (head + tail) + head, row * head);
                }
                remainder.run(tails, &mut matrix[body..]);
                cycles::permute(&mut matrix[..body], self.element, &EXCHANGE, &[cell * width, strips, y]);
                self.transpose_strips(&mut matrix[..body], [cell, width, y]);
            }
        }
    }

    fn transpose_strips(&mut self, data: &mut [u8], size: [usize; 3]) {
        if !size[1..].contains(&1) {
            self.through_scratch(data, &EXCHANGE, &size);
        }
    }
}
