//! The merged problem: what is left of a shape once unit axes are dropped and neighbours joined.

use super::channels::ChannelOrder;
use super::dtype::Work;
use super::shape::Shape;
use crate::common::pairs::Pair;
use crate::common::sizes::BYTES_PER_THREAD;
use crate::common::sort::sort_short;
use std::fmt;

/// The most threads that A and B of this many bytes together may use, under a call's `threads`.
#[inline]
pub(crate) fn thread_limit(bytes: usize, threads: Option<usize>) -> usize {
    (bytes / BYTES_PER_THREAD).min(threads.unwrap_or(usize::MAX)).max(1)
}

/// One merged axis. Strides count elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Axis {
    /// The number of steps.
    pub extent: usize,
    /// The stride in A.
    pub a: isize,
    /// The stride in B.
    pub b: isize,
}

impl Axis {
    /// Whether `next` carries on, in A, where this axis ends.
    pub(crate) fn continues_in_a(&self, next: &Self) -> bool {
        self.a.checked_mul(self.extent as isize) == Some(next.a)
    }

    /// Whether `next` carries on, in B, where this axis ends.
    pub(crate) fn continues_in_b(&self, next: &Self) -> bool {
        self.b.checked_mul(self.extent as isize) == Some(next.b)
    }
}

/// A transposition in canonical form. Shapes that move the same elements give equal axes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// The axes, by rising stride in A. An empty tensor has one axis, of extent 0.
    pub axes: Vec<Axis>,
    /// The types and the arithmetic.
    pub work: Work,
    /// A's elements may be read, but not the gaps between them, which belong to someone else.
    pub private_gaps: bool,
    /// How the channels lie along B, if the arithmetic differs from one to the next.
    pub channels: Option<ChannelOrder>,
    /// The position of the first element in A and in B: not 0 where an axis runs backwards.
    pub start: Pair<isize>,
    /// For each axis, the call's fastest axis that went into it.
    pub(crate) origins: Vec<usize>,
    /// The axes by rising stride in B.
    pub(crate) b_order: Vec<usize>,
}

impl Problem {
    /// Merges a shape that has passed [`Shape::check`].
    pub fn new(shape: &Shape, work: Work) -> Self {
        if shape.elements() == 0 || work.b.size() == 0 {
            return Self::merge(vec![(0, Axis { extent: 0, a: 1, b: 1 })], Pair::default(), work);
        }
        let Pair { a, b } = shape.strides();
        let mut start = Pair::default();
        let mut axes = Vec::with_capacity(shape.size.len());
        for (k, &extent) in shape.size.iter().enumerate().filter(|(_, extent)| **extent > 1) {
            // An axis can be walked from either end. B goes forwards, unless that costs A its
            // unit stride.
            let reverse = if a[k].abs() == 1 && b[k].abs() != 1 { a[k] < 0 } else { b[k] < 0 };
            let sign = if reverse { -1 } else { 1 };
            let axis = Axis { extent, a: a[k] * sign, b: b[k] * sign };
            start.a -= axis.a.min(0) * (extent as isize - 1);
            start.b -= axis.b.min(0) * (extent as isize - 1);
            axes.push((k, axis));
        }
        Self::merge(axes, start, work)
    }

    fn merge(mut given: Vec<(usize, Axis)>, start: Pair<isize>, work: Work) -> Self {
        sort_short(&mut given, |(_, axis)| axis.b.unsigned_abs());
        given.dedup_by(|(_, next), (_, axis)| {
            let joins = axis.continues_in_a(next) && axis.continues_in_b(next);
            if joins {
                axis.extent *= next.extent;
            }
            joins
        });
        if given.is_empty() {
            given.push((0, Axis { extent: 1, a: 1, b: 1 }));
        }
        // Broadcast axes go last: they have no run in A to offer.
        sort_short(&mut given, |(_, axis)| axis.a.unsigned_abs().wrapping_sub(1));
        let (origins, axes): (Vec<_>, Vec<_>) = given.into_iter().unzip();
        let mut b_order: Vec<usize> = (0..axes.len()).collect();
        sort_short(&mut b_order, |&k| axes[k].b.unsigned_abs());
        Self { axes, work, private_gaps: false, channels: None, start, origins, b_order }
    }

    /// The number of elements moved.
    pub fn elements(&self) -> usize {
        self.axes.iter().map(|axis| axis.extent).product()
    }

    /// The bytes of A and B together.
    pub fn bytes(&self) -> usize {
        self.elements().saturating_mul(self.work.a.size().saturating_add(self.work.b.size()))
    }

    /// The bytes that they take in a cache, where a broadcast A has each of its elements once.
    pub fn cached_bytes(&self) -> usize {
        let in_a: usize = self.axes.iter().filter(|axis| axis.a != 0).map(|axis| axis.extent).product();
        in_a.saturating_mul(self.work.a.size()).saturating_add(self.elements().saturating_mul(self.work.b.size()))
    }

    /// The bytes that a call reads and writes. An update moves B twice.
    pub fn traffic(&self) -> usize {
        self.bytes().saturating_add(self.elements() * self.work.b.size() * usize::from(self.work.update))
    }

    /// The most threads that this problem may use under a call's `threads`.
    pub fn thread_limit(&self, threads: Option<usize>) -> usize {
        thread_limit(self.bytes(), threads)
    }

    /// The permutation of the merged axes, column-major.
    pub fn perm(&self) -> &[usize] {
        &self.b_order
    }

    /// Whether the stride-1 axis stays in place: the paper's case 1.
    pub fn keeps_first_axis(&self) -> bool {
        (self.axes[0].a, self.axes[0].b) == (1, 1)
    }

    /// How many of B's leading axes form one contiguous run.
    pub(crate) fn contiguous_in_b(&self) -> usize {
        let mut previous = Axis { extent: 1, a: 1, b: 1 };
        let continues = |k: &&usize| std::mem::replace(&mut previous, self.axes[**k]).continues_in_b(&self.axes[**k]);
        self.b_order.iter().take_while(continues).count()
    }

    /// For each axis, the elements of B that one step along it passes.
    pub(crate) fn indices(&self) -> Vec<usize> {
        let (mut indices, mut index) = (vec![0; self.axes.len()], 1);
        for &k in &self.b_order {
            indices[k] = index;
            index *= self.axes[k].extent;
        }
        indices
    }

    /// An order of the call's axes, as an order of the merged ones.
    pub(crate) fn merged_order(&self, order: &[usize]) -> Vec<usize> {
        let mut merged: Vec<usize> = (0..self.axes.len()).collect();
        sort_short(&mut merged, |&k| order.iter().position(|&axis| axis == self.origins[k]));
        merged
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size: Vec<usize> = self.axes.iter().map(|axis| axis.extent).collect();
        write!(f, "perm {:?} size {size:?}", self.b_order)?;
        let dense_a = self.axes[0].a == 1 && self.axes.windows(2).all(|pair| pair[0].continues_in_a(&pair[1]));
        if !dense_a || self.contiguous_in_b() < size.len() {
            let (a, b): (Vec<_>, Vec<_>) = self.axes.iter().map(|axis| (axis.a, axis.b)).unzip();
            write!(f, " strides {a:?} -> {b:?}")?;
        }
        write!(f, " {}", self.work.a)?;
        if self.work.a != self.work.b {
            write!(f, " -> {}", self.work.b)?;
        }
        write!(f, " {}", self.work.mode())
    }
}
