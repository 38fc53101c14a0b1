//! Where a tensor lies in memory. A *view* is its first element, that element's width, its extents and its strides.

pub mod bytes;
mod copying;
mod owned;

pub use copying::{Copying, Gaps, Notes, Operation, Placed, Sharing};
pub use owned::{OwnedView, PerAxis};

use ttc_plan::MAX_RANK;

/// What a view's strides count.
#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    /// Bytes. A stride need then be no whole number of elements.
    Bytes,
    /// Elements.
    Elements,
}

/// Where a view starts.
#[derive(Clone, Copy)]
pub enum Base {
    /// At the element whose indices are all 0.
    First(*mut u8),
    /// Its lowest address is the start of a slice, whose length is checked.
    Slice {
        /// The slice's address.
        start: *mut u8,
        /// Its elements.
        len: usize,
    },
}

impl Base {
    /// That of a slice.
    #[inline(always)]
    pub fn of<T>(slice: *const [T]) -> Self {
        Self::Slice { start: slice.cast_mut().cast(), len: slice.len() }
    }
}

/// A view whose lists are borrowed.
#[derive(Clone, Copy)]
pub struct RawView<'a> {
    /// Where it starts.
    pub base: Base,
    /// The bytes in an element.
    pub width: usize,
    /// The extents.
    pub size: &'a [usize],
    /// The strides, which may be negative or 0.
    pub strides: &'a [isize],
    /// What the strides count.
    pub unit: Unit,
}

// SAFETY: it is only numbers. Whoever accesses its elements does so in `unsafe` code, under a contract of its own.
unsafe impl Sync for RawView<'_> {}

/// How far a view that is not empty reaches, in bytes.
#[derive(Clone, Copy)]
pub struct Reach {
    /// From its lowest address to its first element, and to its end.
    before: usize,
    len: usize,
}

/// The stretch of memory that a view spans.
#[derive(Clone, Copy)]
pub struct Located {
    /// The element whose indices are all 0.
    pub first: *mut u8,
    /// The lowest address.
    pub start: *mut u8,
    /// The bytes from there to the view's end.
    pub len: usize,
}

/// The sums over some axes of the distance from the first element to the last, in the strides' unit.
#[derive(Clone, Copy, Default)]
struct Distances {
    all: usize,
    /// That over the axes with negative strides.
    backwards: usize,
}

impl Distances {
    /// `None` if it overflows.
    #[inline(always)]
    fn add(&mut self, steps: usize, stride: isize) -> Option<()> {
        let distance = stride.unsigned_abs().checked_mul(steps)?;
        self.all = self.all.checked_add(distance)?;
        self.backwards += if stride < 0 { distance } else { 0 };
        Some(())
    }
}

impl Reach {
    /// The view's place, given that of its first element. `None` if it would pass either end of memory.
    #[inline(always)]
    pub fn around(self, first: *mut u8) -> Option<Located> {
        first.addr().checked_sub(self.before)?.checked_add(self.len)?;
        Some(Located { first, start: first.wrapping_sub(self.before), len: self.len })
    }
}

impl Located {
    /// Whether two stretches have a byte in common. The views may still share none.
    #[inline(always)]
    pub fn meets(self, other: Self) -> bool {
        self.start.addr() < other.start.addr() + other.len && other.start.addr() < self.start.addr() + self.len
    }
}

impl<'a> RawView<'a> {
    /// One of elements of the type `T`, whose strides count those.
    #[inline(always)]
    pub fn typed<T>(base: Base, size: &'a [usize], strides: &'a [isize]) -> Self {
        Self { base, width: size_of::<T>(), size, strides, unit: Unit::Elements }
    }

    /// The bytes that one step of a stride stands for.
    #[inline(always)]
    pub(crate) fn unit_bytes(&self) -> usize {
        match self.unit {
            Unit::Bytes => 1,
            Unit::Elements => self.width,
        }
    }

    /// `None` if it has no bytes, if its lists differ in length or are too long, or if its span overflows.
    #[inline(always)]
    pub(crate) fn reach(&self) -> Option<Reach> {
        if self.size.len() != self.strides.len() {
            return None;
        }
        let mut distances = Distances::default();
        for (&extent, &stride) in self.size.iter().zip(self.strides) {
            distances.add(extent.checked_sub(1)?, stride)?;
        }
        self.reach_of(distances)
    }

    #[inline(always)]
    fn reach_of(&self, distances: Distances) -> Option<Reach> {
        let len = distances.all.checked_mul(self.unit_bytes())?.checked_add(self.width)?;
        let is_valid = isize::try_from(len).is_ok() && self.size.len() <= MAX_RANK && self.width > 0;
        is_valid.then(|| Reach { before: distances.backwards * self.unit_bytes(), len })
    }

    /// `None` if it has no [reach](Self::reach), or does not fit its slice or the memory.
    #[inline(always)]
    pub(crate) fn locate(&self) -> Option<Located> {
        self.located_by(self.reach()?)
    }

    #[inline(always)]
    fn located_by(&self, reach: Reach) -> Option<Located> {
        match self.base {
            Base::First(first) => reach.around(first),
            Base::Slice { start, len } => {
                let located = Located { first: start.wrapping_add(reach.before), start, len: reach.len };
                (reach.len <= len * self.width).then_some(located)
            }
        }
    }

    /// Whether the spans of two views have a byte in common.
    pub fn meets(&self, other: &Self) -> bool {
        self.locate().zip(other.locate()).is_some_and(|(own, its)| own.meets(its))
    }

    /// Its elements, repeats included.
    #[inline(always)]
    pub fn elements(&self) -> usize {
        self.size.iter().fold(1, |elements, &extent| elements.saturating_mul(extent))
    }
}

/// What follows is for views that have a [reach](RawView::reach), which bounds every sum and product here.
impl RawView<'_> {
    /// An axis's stride in bytes. That of an axis of one element means nothing, and is given as 0.
    #[inline(always)]
    pub(crate) fn step(&self, axis: usize) -> isize {
        if self.size[axis] > 1 { self.strides[axis] * self.unit_bytes() as isize } else { 0 }
    }

    /// The extent and the size of the step of each axis that has several elements.
    #[inline(always)]
    pub(crate) fn long_axes(&self) -> impl Iterator<Item = (usize, usize)> {
        let unit = self.unit_bytes();
        let long = self.size.iter().zip(self.strides).filter(|&(&extent, _)| extent > 1);
        long.map(move |(&extent, stride)| (extent, stride.unsigned_abs() * unit))
    }

    /// The bytes that the axes span whose steps are shorter than `limit`.
    #[inline(always)]
    fn span_below(&self, limit: usize) -> usize {
        let shorter = self.long_axes().filter(|&(_, step)| step < limit);
        shorter.fold(self.width, |span, (extent, step)| span + step * (extent - 1))
    }

    /// Whether this many bytes, or more, lie between two of its elements.
    #[inline]
    pub(crate) fn has_gap_of(&self, bytes: usize) -> bool {
        self.long_axes().any(|(_, step)| step >= self.width + bytes && step >= self.span_below(step) + bytes)
    }

    /// Whether each step is past all the shorter ones, which keeps the elements apart.
    #[inline(always)]
    pub(crate) fn is_nested(&self) -> bool {
        // The axes are in order as a rule, one way or the other.
        let rises = self.strides.first().map(|it| it.unsigned_abs()) < self.strides.last().map(|it| it.unsigned_abs());
        let (rank, mut span) = (self.size.len(), self.width);
        for turn in 0..rank {
            let axis = if rises { turn } else { rank - 1 - turn };
            let step = self.step(axis).unsigned_abs();
            if step < span && self.size[axis] > 1 {
                return self.is_nested_in_any_order();
            }
            span += step * (self.size[axis] - 1);
        }
        true
    }

    fn is_nested_in_any_order(self) -> bool {
        self.long_axes().all(|(extent, step)| self.span_below(step + 1) <= step * extent)
    }

    /// Whether its elements fill their span, each place once.
    pub(crate) fn is_dense(&self) -> bool {
        self.is_nested() && !self.has_gap_of(1)
    }

    /// Whether both have the same step along each axis.
    #[inline(always)]
    pub(crate) fn has_steps_of(&self, other: &Self) -> bool {
        let [own_unit, its_unit] = [self.unit_bytes() as isize, other.unit_bytes() as isize];
        for ((&extent, own), its) in self.size.iter().zip(self.strides).zip(other.strides) {
            if extent > 1 && own * own_unit != its * its_unit {
                return false;
            }
        }
        true
    }

    /// Whether each stride is a whole number of elements.
    #[inline(always)]
    pub(crate) fn has_whole_strides(&self) -> bool {
        match self.unit {
            Unit::Elements => true,
            // A division would take as long as moving a small tensor.
            Unit::Bytes if self.width.is_power_of_two() => {
                self.strides.iter().all(|stride| stride.cast_unsigned() & (self.width - 1) == 0)
            }
            Unit::Bytes => self.strides.iter().all(|stride| stride % self.width as isize == 0),
        }
    }

    /// The number in its strides that is one element.
    #[inline(always)]
    pub(crate) fn units_in_element(&self) -> isize {
        match self.unit {
            Unit::Bytes => self.width as isize,
            Unit::Elements => 1,
        }
    }
}
