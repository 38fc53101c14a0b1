//! Follows the orbits of single cells, in a shape that maps to itself but cannot be cut into tiles of a useful size. A
//! long cycle of short axes is such a shape: cutting one of its axes cuts them all.
//!
//! Each step along an orbit takes every index to another axis. So the place after `t` steps is a sum with one term for each
//! index, and one table has the terms of the fastest few axes together. With three axes of 2 in a cycle:
//!
//! ```text
//!   steps           0  1  2  3
//!   cell 001        1  2  4  1       its place is the least, so it starts the orbit
//!   cell 010        2  4  1          it does not
//! ```
//!
//! A few orbits at a time are gathered, computed as one dense run, and put back.

use super::passes::{Part, Passes};
use ttc_plan::Shape;
use ttc_runtime::RawOp;

/// The most entries in the table of the fastest axes, unless the orbits are so long that it would have under
/// [`LEAST_INNER`] rows.
const TABLE_ENTRIES: usize = 8 << 10;
const LEAST_INNER: usize = 16;

/// The cells that are gathered at once. Their cache lines should still be there when they are put back.
const BATCH: usize = 192;

/// A wider cell goes in pieces of about this many bytes.
const PIECE_BYTES: usize = 256;

/// One index's term of a place, in bytes.
#[derive(Clone, Copy)]
struct Term {
    at_zero: isize,
    step: isize,
}

/// An axis that is no part of the cell, and its term after each number of steps.
struct Index {
    extent: usize,
    terms: Vec<Term>,
}

/// The bytes in a cell, and the other axes by rising stride. All terms go on until every index is back where it began.
fn indices(shape: &Shape, strides: &[isize], element: usize) -> (usize, Vec<Index>) {
    let mut order = Vec::from_iter((0..strides.len()).filter(|&k| shape.size[k] > 1));
    order.sort_by_key(|&k| strides[k].unsigned_abs());
    let mut cell = 1;
    while let Some(&k) = order.first()
        && (shape.perm[k], strides[k].unsigned_abs()) == (k, cell)
        && !shape.flip.contains(&k)
    {
        cell *= shape.size[order.remove(0)];
    }
    // Each index's axis, and whether it counts backwards there.
    let start = Vec::from_iter(order.iter().map(|&k| (k, false)));
    let next = |now: &Vec<(usize, bool)>| {
        let step = |&(k, flipped): &(usize, bool)| (shape.perm[k], flipped != shape.flip.contains(&shape.perm[k]));
        Some(Vec::from_iter(now.iter().map(step))).filter(|next| *next != start)
    };
    let mut indices = Vec::from_iter(order.iter().map(|&k| Index { extent: shape.size[k], terms: Vec::new() }));
    for now in std::iter::successors(Some(start.clone()), next).chain([start.clone()]) {
        for (index, (k, flipped)) in indices.iter_mut().zip(now) {
            let step = strides[k] * element as isize * if flipped { -1 } else { 1 };
            index.terms.push(Term { at_zero: -step.min(0) * (index.extent as isize - 1), step });
        }
    }
    (cell * element, indices)
}

/// The sum of the terms after `steps` steps, for the indices with these values.
fn place(indices: &[Index], values: &[usize], steps: usize) -> usize {
    let term =
        |(index, &value): (&Index, &usize)| index.terms[steps].at_zero + index.terms[steps].step * value as isize;
    indices.iter().zip(values).map(term).sum::<isize>() as usize
}

/// Calls `visit` with all values of these indices.
fn each_value(indices: &[Index], mut visit: impl FnMut(&[usize])) {
    let mut values = vec![0; indices.len()];
    loop {
        visit(&values);
        let Some(k) = (0..values.len()).find(|&k| values[k] + 1 < indices[k].extent) else { return };
        values[..k].fill(0);
        values[k] += 1;
    }
}

/// Whole orbits that wait to be moved.
struct Batch<'s> {
    /// Each cell's place, and for each orbit the number of cells up to its end. A cell's source is the next in its orbit.
    places: Vec<usize>,
    ends: Vec<usize>,
    cell: usize,
    piece: usize,
    /// Room for a piece of each cell, and of each source.
    targets: &'s mut [u8],
    sources: &'s mut [u8],
    /// It makes all of `targets` from all of `sources`.
    plan: Part,
}

impl Batch<'_> {
    /// Moves `width` bytes of each cell, from `skipped` on.
    #[inline(always)]
    fn move_pieces(&mut self, data: &mut [u8], skipped: usize, width: usize) {
        let used = self.places.len() * width;
        for (target, &place) in self.targets.chunks_exact_mut(width).zip(&self.places) {
            target.copy_from_slice(&data[place + skipped..][..width]);
        }
        self.sources[..used - width].copy_from_slice(&self.targets[width..used]);
        let mut start = 0;
        for &end in &self.ends {
            self.sources[(end - 1) * width..][..width].copy_from_slice(&self.targets[start * width..][..width]);
            start = end;
        }
        // What is left from other batches would be scaled again and again, and could turn into slow subnormal numbers.
        self.targets[used..].fill(0);
        self.plan.run(self.sources, self.targets);
        for (target, &place) in self.targets.chunks_exact(width).zip(&self.places) {
            data[place + skipped..][..width].copy_from_slice(target);
        }
    }

    fn flush(&mut self, data: &mut [u8]) {
        for skipped in (0..self.cell).step_by(self.piece) {
            match self.piece.min(self.cell - skipped) {
                1 => self.move_pieces(data, skipped, 1),
                2 => self.move_pieces(data, skipped, 2),
                4 => self.move_pieces(data, skipped, 4),
                8 => self.move_pieces(data, skipped, 8),
                16 => self.move_pieces(data, skipped, 16),
                width => self.move_pieces(data, skipped, width),
            }
        }
        self.places.clear();
        self.ends.clear();
    }
}

impl Passes {
    /// Runs `op`, which has no channels, on a shape that maps to itself and has these strides. It gives false, and writes
    /// nothing, if an orbit does not fit the scratch memory.
    pub(super) fn follow_cells(&mut self, op: RawOp, shape: &Shape, strides: &[isize], data: &mut [u8]) -> bool {
        let (cell, indices) = indices(shape, strides, self.element);
        let Some(steps) = indices.first().map(|index| index.terms.len()) else { return false };
        let (piece, most) = (cell.min(PIECE_BYTES.next_multiple_of(self.element)), BATCH + steps);
        if 2 * most * piece > self.room * self.element {
            return false;
        }
        let (mut rows, most_rows) = (1, (TABLE_ENTRIES / steps).max(LEAST_INNER));
        let fits = |index: &Index| (rows * index.extent <= most_rows).then(|| rows *= index.extent).is_some();
        let (inner, outer): (Vec<Index>, Vec<Index>) = indices.into_iter().partition(fits);
        let mut table = Vec::with_capacity(rows * steps);
        each_value(&inner, |values| table.extend((0..steps).map(|step| place(&inner, values, step))));
        let greatest =
            Vec::from_iter((0..steps).map(|step| table[step..].iter().step_by(steps).fold(0, |x, &y| x.max(y))));

        let plan = self.plan_call(op, ttc_plan::Call::new(Shape::dense(&[0], &[most * piece / self.element])));
        let (targets, sources) = self.scratch.first(2 * most * piece).split_at_mut(most * piece);
        let mut batch = Batch { places: Vec::new(), ends: Vec::new(), cell, piece, targets, sources, plan };
        let mut bases = Vec::with_capacity(steps);
        each_value(&outer, |values| {
            // Most values of the outer indices start no orbit, since some step takes all their cells to lesser places.
            bases.clear();
            for (step, greatest) in greatest.iter().enumerate() {
                bases.push(place(&outer, values, step));
                if bases[step] + greatest < bases[0] {
                    return;
                }
            }
            for row in table.chunks_exact(steps) {
                let (places, first) = (bases.iter().zip(row).map(|(base, term)| base + term), bases[0] + row[0]);
                let (len, end) =
                    places.clone().enumerate().skip(1).find(|&(_, it)| it <= first).expect("it comes back");
                if end == first {
                    if batch.places.len() >= BATCH {
                        batch.flush(data);
                    }
                    batch.places.extend(places.take(len));
                    batch.ends.push(batch.places.len());
                }
            }
        });
        batch.flush(data);
        true
    }
}
