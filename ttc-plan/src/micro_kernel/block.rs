//! Blocks, and how a box grows until its runs are long enough.

use crate::common::sort::sort_short;
use crate::common::{LANE, offsets};
use crate::problem::Axis;

/// The largest block. It bounds the time to synthesise a micro-kernel, and to compile it.
pub(crate) const MAX_BLOCK_BYTES: usize = 2048;

/// One of the two tensors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    A,
    B,
}

impl Side {
    pub fn stride(self, axis: &Axis) -> usize {
        if self == Self::A { axis.a.unsigned_abs() } else { axis.b.unsigned_abs() }
    }

    /// The axes' numbers, by rising stride. Broadcast axes come last: they have no run to offer.
    pub fn order(self, axes: &[Axis]) -> Vec<usize> {
        let mut order: Vec<usize> = (0..axes.len()).collect();
        sort_short(&mut order, |&k| self.stride(&axes[k]).wrapping_sub(1));
        order
    }
}

/// Enlarges the box `extents` along one tensor's fastest axes, until it has `wanted` elements along
/// them. `round` makes an axis's new extent from the least that will do, given the axis's number and
/// the elements in one step along it.
pub(crate) fn grow(
    extents: &mut [usize],
    axes: &[Axis],
    order: &[usize],
    wanted: usize,
    round: &dyn Fn(usize, usize, usize) -> usize,
) {
    let mut run = 1;
    for &k in order {
        extents[k] = round(k, run, wanted.div_ceil(run)).max(extents[k]).min(axes[k].extent);
        run *= extents[k];
        if extents[k] < axes[k].extent || run >= wanted {
            return;
        }
    }
}

/// A box of the tensor, to be moved by one micro-kernel.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    /// The bytes in an element.
    pub element: usize,
    /// The axes that are longer than 1, by rising stride in B. Strides are in bytes, and positive in B.
    pub axes: Vec<Axis>,
    /// What lies between A's elements may not be read.
    pub private_gaps: bool,
    /// Whether its bytes only move. A store may then run over some that a later store covers.
    pub only_moves: bool,
}

impl Block {
    /// The box with these extents, of a tensor whose strides are in bytes.
    pub fn new(element: usize, tensor: &[Axis], extents: &[usize], private_gaps: bool) -> Self {
        let axes = tensor.iter().zip(extents).map(|(axis, &extent)| Axis { extent, ..*axis });
        let mut axes: Vec<Axis> = axes.filter(|axis| axis.extent > 1).collect();
        sort_short(&mut axes, |axis| axis.b);
        Self { element, axes, private_gaps, only_moves: false }
    }

    pub fn bytes(&self) -> usize {
        self.axes.iter().fold(self.element, |bytes, axis| bytes * axis.extent)
    }

    /// How many leading axes are contiguous in both tensors, and their bytes.
    pub fn cell(&self) -> (usize, usize) {
        let (mut count, mut bytes) = (0, self.element);
        while self.axes.get(count).is_some_and(|axis| axis.a == bytes as isize && axis.b == bytes as isize) {
            (count, bytes) = (count + 1, bytes * self.axes[count].extent);
        }
        (count, bytes)
    }

    /// The offsets in A of the block's lowest byte, and of the byte past its highest.
    pub fn hull(&self) -> std::ops::Range<isize> {
        let reach = |axis: &Axis| axis.a * (axis.extent as isize - 1);
        let lowest: isize = self.axes.iter().map(|axis| reach(axis).min(0)).sum();
        lowest..self.axes.iter().map(|axis| reach(axis).max(0)).sum::<isize>() + self.element as isize
    }

    /// The block's runs in one tensor: their bytes, and where each starts. Elements that are at
    /// most a lane apart count as a run, since they share their cache lines.
    pub fn runs(&self, side: Side) -> (usize, Vec<isize>) {
        let (mut bytes, mut first, mut others) = (self.element, 0, Vec::new());
        for axis in side.order(&self.axes).into_iter().map(|k| &self.axes[k]) {
            let stride = if side == Side::A { axis.a } else { axis.b };
            if stride.unsigned_abs() <= bytes.max(LANE) {
                bytes += (axis.extent - 1) * stride.unsigned_abs();
                first += (axis.extent as isize - 1) * stride.min(0);
            } else {
                others.push((axis.extent, stride));
            }
        }
        let mut starts = offsets(&mut others.into_iter(), usize::MAX);
        starts.iter_mut().for_each(|start| *start += first);
        (bytes, starts)
    }

    /// An offset in each cache line of one tensor, for prefetching. A line has `line` bytes. Without `ends`, it leaves out the
    /// line that a run may share with the block before it.
    pub fn lines(&self, side: Side, line: usize, ends: bool) -> Vec<isize> {
        let (bytes, starts) = self.runs(side);
        let mut lines = Vec::new();
        for start in starts {
            lines.extend((ends && bytes > LANE).then_some(start));
            lines.extend((0..bytes.div_ceil(line)).rev().map(|k| start + (bytes - 1 - k * line) as isize));
        }
        lines
    }
}
