//! Who holds what, checked and cut into chunks. Nothing here calls MPI, and everything is in A's axis order.

use crate::boxes::{extents, intersection, volume};
use std::ops::Range;

/// One rank's box of A and of B.
#[derive(Clone)]
pub struct Boxes {
    /// Its box of A.
    pub a: Vec<Range<usize>>,
    /// Its box of B, in A's axis order.
    pub b: Vec<Range<usize>>,
    /// The extents of the array that holds its box of A, ghost cells included.
    pub lda: Vec<usize>,
    /// The same for B, in A's axis order.
    pub ldb: Vec<usize>,
}

impl Boxes {
    /// Boxes without ghost cells.
    pub fn dense(a: Vec<Range<usize>>, b: Vec<Range<usize>>) -> Self {
        Self { lda: extents(&a), ldb: extents(&b), a, b }
    }

    /// How they lie in memory, given each tensor's axes from the fastest to the slowest.
    pub(crate) fn storage(&self, [a_order, b_order]: &[Vec<usize>; 2]) -> [Storage; 2] {
        [Storage::within(&self.a, &self.lda, a_order), Storage::within(&self.b, &self.ldb, b_order)]
    }
}

/// A box in memory.
pub(crate) struct Storage {
    origin: Vec<usize>,
    pub strides: Vec<isize>,
}

impl Storage {
    /// A dense box. `order` lists the axes, fastest first.
    pub fn new(region: &[Range<usize>], order: &[usize]) -> Self {
        Self::within(region, &extents(region), order)
    }

    /// A box within an array of the extents `outer`. Only an empty box can have strides that overflow.
    fn within(region: &[Range<usize>], outer: &[usize], order: &[usize]) -> Self {
        let (mut strides, mut stride) = (vec![0; region.len()], 1usize);
        for &axis in order {
            strides[axis] = stride as isize;
            stride = stride.wrapping_mul(outer[axis]);
        }
        Self { origin: region.iter().map(|range| range.start).collect(), strides }
    }

    /// The place of a part's first element.
    pub fn offset(&self, part: &[Range<usize>]) -> usize {
        part.iter()
            .zip(&self.origin)
            .zip(&self.strides)
            .map(|((range, origin), &stride)| (range.start - origin) * stride as usize)
            .sum()
    }

    /// The elements from a part's first to its last, gaps included.
    pub fn span(&self, part: &[Range<usize>]) -> usize {
        let reaches = part.iter().zip(&self.strides).map(|(range, &stride)| (range.len() - 1) * stride as usize);
        if volume(part) == 0 { 0 } else { reaches.sum::<usize>() + 1 }
    }

    /// Whether a part has no gaps.
    pub fn is_contiguous(&self, part: &[Range<usize>]) -> bool {
        self.span(part) == volume(part)
    }
}

/// What one rank passes to another, or to itself.
pub(crate) struct Transfer {
    pub peer: usize,
    region: Vec<Range<usize>>,
    /// A whole chunk's extents.
    chunk: Vec<usize>,
    /// Whether it travels as B, in B's order: the sender then does all the work, and it lands in place.
    pub finished: bool,
    /// Whether it travels as A, and is sent from where it lies.
    pub unpacked: bool,
}

impl Transfer {
    pub fn chunks(&self) -> usize {
        self.region.iter().zip(&self.chunk).map(|(range, &extent)| range.len().div_ceil(extent)).product()
    }

    /// Chunk number `number`, with the axes counting up in this order.
    pub fn chunk(&self, mut number: usize, order: &[usize]) -> Vec<Range<usize>> {
        let mut part = self.region.clone();
        for &axis in order {
            let (range, extent) = (&self.region[axis], self.chunk[axis]);
            let (count, start) =
                (range.len().div_ceil(extent), range.start + number % range.len().div_ceil(extent) * extent);
            (part[axis], number) = (start..range.end.min(start + extent), number / count);
        }
        part
    }

    /// The extents that its chunks have: whole, or cut short along some axes.
    pub fn shapes(&self) -> Vec<Vec<usize>> {
        let mut shapes = vec![self.chunk.clone()];
        for (axis, range) in self.region.iter().enumerate() {
            let (rest, whole) = (range.len() % self.chunk[axis], shapes.len());
            shapes.extend_from_within(..if rest > 0 { whole } else { 0 });
            shapes[whole..].iter_mut().for_each(|shape| shape[axis] = rest);
        }
        shapes
    }
}

/// The whole job.
pub struct Layout {
    /// A's extents.
    pub size: Vec<usize>,
    /// A's axes from the fastest to the slowest in A, and in B.
    pub orders: [Vec<usize>; 2],
    /// Each rank's.
    pub boxes: Vec<Boxes>,
}

impl Layout {
    /// Checks one rank's boxes against all the others. Each lies within the tensor.
    ///
    /// # Errors
    /// They overlap another rank's, or all together leave a gap.
    pub fn check(&self, rank: usize) -> Result<(), String> {
        for (name, side) in [("A", (|it| &it.a) as fn(&Boxes) -> &[Range<usize>]), ("B", |it| &it.b)] {
            let meets = |&other: &usize| {
                other != rank && intersection(side(&self.boxes[rank]), side(&self.boxes[other])).is_some()
            };
            if let Some(other) = (0..self.boxes.len()).find(meets) {
                return Err(format!("its box of {name} overlaps that of rank {other}; give each element to one rank"));
            }
            let covered = self.boxes.iter().map(|it| volume(side(it))).fold(0, usize::saturating_add);
            let all: usize = self.size.iter().product();
            if covered < all {
                return Err(format!("the boxes of {name} leave a gap: they hold {covered} of its {all} elements"));
            }
        }
        Ok(())
    }

    /// The extents of chunks of up to `room` elements. With `order`, each is contiguous in that order.
    /// Otherwise they have long runs in both tensors.
    fn chunk(&self, region: &[Range<usize>], room: usize, order: Option<&[usize]>) -> Vec<usize> {
        let mut chunk = extents(region);
        if let Some(order) = order {
            let mut left = room;
            for &axis in order {
                chunk[axis] = chunk[axis].min(left);
                left = if chunk[axis] < region[axis].len() { 1 } else { left / chunk[axis] };
            }
        }
        let [a, b] = self.orders.each_ref().map(|order| Storage::new(region, order).strides);
        while chunk.iter().product::<usize>() > room {
            let run = |&axis: &usize| a[axis].min(b[axis]) as usize * chunk[axis];
            let axis = (0..chunk.len())
                .filter(|&axis| chunk[axis] > 1)
                .max_by_key(run)
                .expect("there is room for one element");
            // A multiple of 16 elements keeps every chunk's rows alike in their cache lines.
            chunk[axis] =
                if chunk[axis] > 64 { chunk[axis].div_ceil(2).next_multiple_of(16) } else { chunk[axis].div_ceil(2) };
        }
        chunk
    }

    /// What `from` passes to `to`, if anything, as `peer` sees it. Both ends work out the same chunks.
    /// `overwrites` says that B is not read.
    pub(crate) fn transfer(
        &self,
        [from, to]: [usize; 2],
        peer: usize,
        room: usize,
        overwrites: bool,
    ) -> Option<Transfer> {
        let (a, b) = (&self.boxes[from].a, &self.boxes[to].b);
        let region = intersection(a, b)?;
        let (source, target) = (&self.boxes[from].lda, &self.boxes[to].ldb);
        let finished = from != to && overwrites && Storage::within(b, target, &self.orders[1]).is_contiguous(&region);
        let unpacked = from != to && !finished && Storage::within(a, source, &self.orders[0]).is_contiguous(&region);
        let order = (finished || unpacked).then(|| &self.orders[usize::from(finished)][..]);
        Some(Transfer { peer, chunk: self.chunk(&region, room, order), region, finished, unpacked })
    }
}
