//! An array's place in memory, noted at one moment. Another thread may reshape the array itself at any later time.

use crate::array::{self, Array, Dtype};
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use smallvec::SmallVec;

/// An item for each axis. The usual ranks allocate nothing.
pub type Axes<T> = SmallVec<[T; 16]>;

/// No system maps memory in smaller units.
pub const SMALLEST_PAGE: usize = 4096;

/// A stride in bytes as a whole number of elements, which are not empty.
#[inline]
pub fn in_elements(stride: isize, width: usize) -> Option<isize> {
    // A division would take as long as moving a small array.
    let count = if width.is_power_of_two() { stride >> width.ilog2() } else { stride / width as isize };
    (count * width as isize == stride).then_some(count)
}

/// The elements of an array.
#[derive(Clone)]
pub struct Memory {
    /// The element whose indices are all 0.
    pub first: *mut u8,
    /// The bytes in an element.
    pub width: usize,
    pub size: Axes<usize>,
    /// In bytes. That of an axis of one element means nothing, and is noted as 0.
    pub strides: Axes<isize>,
}

// SAFETY: it is only numbers. Whoever reads through `first` keeps the array alive.
unsafe impl Sync for Memory {}

/// An array's elements and their type. It keeps the array alive.
pub struct View<'py> {
    pub memory: Memory,
    pub dtype: Dtype<'py>,
    pub array: Array<'py>,
}

impl<'py> View<'py> {
    /// The array with its axes in this order. `None` if it has another number of them.
    pub fn permuted(array: &Array<'py>, perm: impl ExactSizeIterator<Item = usize>) -> Option<Self> {
        let (dtype, shape, strides) = (array.dtype(), array.shape(), array.strides());
        let mut memory =
            Memory { first: array::data(array), width: dtype.itemsize(), size: Axes::new(), strides: Axes::new() };
        (perm.len() == shape.len()).then_some(())?;
        for axis in perm {
            memory.size.push(shape[axis]);
            memory.strides.push(if shape[axis] > 1 { strides[axis] } else { 0 });
        }
        Some(Self { memory, dtype, array: array.clone() })
    }

    pub fn of(array: &Array<'py>) -> Self {
        Self::permuted(array, 0..array.ndim()).expect("it has its own number of axes")
    }
}

impl Memory {
    fn axes(&self) -> impl Iterator<Item = (usize, isize)> {
        self.size.iter().copied().zip(self.strides.iter().copied())
    }

    pub fn elements(&self) -> usize {
        self.size.iter().fold(1, |elements, &extent| elements.saturating_mul(extent))
    }

    /// The lowest address of an array that is not empty.
    pub fn start(&self) -> *mut u8 {
        self.axes().fold(self.first, |at, (extent, stride)| {
            at.wrapping_offset(stride.min(0).wrapping_mul(extent as isize - 1))
        })
    }

    /// The bytes that the axes span whose strides are below `limit`.
    fn span(&self, limit: usize) -> usize {
        let inner = self.axes().filter(|(_, stride)| stride.unsigned_abs() < limit);
        inner.fold(self.width, |sum, (extent, stride)| {
            sum.saturating_add(stride.unsigned_abs().saturating_mul(extent - 1))
        })
    }

    /// Whether the spans of two arrays that are not empty overlap.
    pub fn meets(&self, other: &Self) -> bool {
        let ([own, its], len) = ([self, other].map(|it| it.start().addr()), |it: &Self| it.span(usize::MAX));
        own.saturating_add(len(self)) > its && its.saturating_add(len(other)) > own
    }

    /// Whether each element lies just where the other's of the same index does.
    pub fn is(&self, other: &Self) -> bool {
        (self.first, self.width, &self.size, &self.strides) == (other.first, other.width, &other.size, &other.strides)
    }

    /// The permutation, if these are `other`'s elements with two long axes of one extent exchanged.
    pub fn as_transposed(&self, other: &Self) -> Option<Axes<usize>> {
        /// Shorter axes go faster through a temporary array.
        const LEAST_EXTENT: usize = 16;
        let mut differing = (0..self.size.len()).filter(|&k| self.strides[k] != other.strides[k]);
        let mut perm = Axes::from_iter(0..self.size.len());
        let j = differing.next()?;
        let k = differing.next().filter(|&k| self.size[j] == self.size[k] && self.size[j] >= LEAST_EXTENT)?;
        perm.swap(j, k);
        let has_strides = self.strides.iter().zip(&perm).all(|(&own, &axis)| own == other.strides[axis]);
        (self.first == other.first && self.size == other.size && has_strides).then_some(perm)
    }

    /// Whether its elements fill their span, in any order.
    pub fn is_dense(&self) -> bool {
        let mut strides = self.axes().filter(|&(extent, _)| extent > 1).map(|(_, stride)| stride.unsigned_abs());
        self.span(usize::MAX) == self.elements().saturating_mul(self.width) && strides.all(|own| own == self.span(own))
    }

    /// The elements in the run that both arrays have as their fastest, in which this one's lie at most one apart.
    pub fn run_shared_with(&self, other: &Self) -> usize {
        let mut axes = Axes::from_iter((0..self.size.len()).filter(|&k| self.size[k] > 1));
        axes.sort_unstable_by_key(|&k| other.strides[k].unsigned_abs());
        let Some(&first) = axes.first().filter(|&&k| self.strides[k].unsigned_abs() <= 2 * self.width) else {
            return 1;
        };
        let continues = |run: usize, k: usize| {
            [self, other].iter().all(|it| it.strides[k] == it.strides[first].wrapping_mul(run as isize))
        };
        axes.iter().fold(1, |run, &k| if continues(run, k) { run * self.size[k] } else { run })
    }

    /// Whether a whole page fits between two of its elements. Such a page may be unmapped.
    pub fn skips_pages(&self) -> bool {
        let mut strides = self.strides.iter().map(|stride| stride.unsigned_abs());
        strides.any(|own| own > SMALLEST_PAGE && own >= self.span(own).saturating_add(SMALLEST_PAGE))
    }

    /// Its strides in elements, if they are whole numbers.
    #[inline(always)]
    pub fn element_strides(&self) -> Option<Axes<isize>> {
        let mut strides = Axes::from_slice(&self.strides);
        for stride in &mut strides {
            *stride = in_elements(*stride, self.width)?;
        }
        Some(strides)
    }

    /// The same elements without the axes of one element, which leaves room for more axes.
    pub fn squeezed(&self) -> Self {
        let (size, strides) = self.axes().filter(|&(extent, _)| extent != 1).unzip();
        Self { size, strides, ..*self }
    }

    /// The same elements without their repeats along broadcast axes.
    pub fn distinct(&self) -> Self {
        Self {
            size: self.axes().map(|(extent, stride)| if stride == 0 { 1 } else { extent }).collect(),
            ..self.clone()
        }
    }

    /// Elements of another width from `first` on, in C order, that are broadcast as these are.
    pub fn packed(&self, first: *mut u8, width: usize) -> Self {
        let (mut packed, mut next) = (Self { first, width, ..self.clone() }, width as isize);
        for (stride, &extent) in packed.strides.iter_mut().zip(&self.size).rev().filter(|(stride, _)| **stride != 0) {
            (*stride, next) = (next, next * extent as isize);
        }
        packed
    }

    /// Cuts each element into `count` parts, along one more axis. With `backwards` the last part comes first.
    pub fn split(&mut self, count: usize, backwards: bool) {
        self.width /= count;
        self.size.push(count);
        self.strides.push(if backwards { -(self.width as isize) } else { self.width as isize });
        self.first = self.first.wrapping_add(if backwards { (count - 1) * self.width } else { 0 });
    }
}
