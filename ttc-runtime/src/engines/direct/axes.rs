//! Checks a call's axes, sorts them and merges them, on the stack.

use arrayvec::ArrayVec;
use ttc_plan::{Axis, MAX_RANK, Offsets, Pair, Shape};

/// The axes of a valid call that is not empty, by rising stride in B. Strides are in bytes, and positive in B.
pub struct Axes {
    pub(super) list: ArrayVec<Axis, MAX_RANK>,
    /// The first element's place, from each tensor's lowest address.
    pub(super) start: Offsets,
    pub(super) sizes: Pair<usize>,
    pub(super) elements: usize,
}

impl Axes {
    /// Room for them. It is filled in where it lies, since it is too large to move quickly.
    #[inline(always)]
    #[expect(clippy::new_without_default, reason = "it is of no use until it is filled in")]
    pub const fn new() -> Self {
        Self { list: ArrayVec::new_const(), start: Offsets { a: 0, b: 0 }, sizes: Pair { a: 0, b: 0 }, elements: 0 }
    }

    /// The bytes of A and B together.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.elements.saturating_mul(self.sizes.a.saturating_add(self.sizes.b))
    }

    /// Takes axes whose strides count these `units` of bytes, for elements of these `sizes`. `None` if there is no byte to
    /// move, if a span overflows, or if B's elements may overlap.
    #[inline]
    pub fn merge(
        &mut self,
        axes: impl ExactSizeIterator<Item = Axis>,
        units: Pair<usize>,
        sizes: Pair<usize>,
    ) -> Option<()> {
        if axes.len() > MAX_RANK || sizes.a == 0 || sizes.b == 0 {
            return None;
        }
        self.list.clear();
        for axis in axes.filter(|axis| axis.extent != 1) {
            let mut place = self.list.len();
            self.list.push(axis);
            while place > 0 && self.list[place - 1].b.unsigned_abs() > axis.b.unsigned_abs() {
                self.list[place] = self.list[place - 1];
                place -= 1;
            }
            self.list[place] = axis;
        }
        self.finish(units, sizes)
    }

    /// The same for a shape that has passed its check.
    #[inline(never)]
    pub fn merge_shape(&mut self, shape: &Shape, sizes: Pair<usize>) -> Option<()> {
        let Pair { a, b } = &shape.strides();
        self.merge(shape.size.iter().enumerate().map(|(k, &extent)| Axis { extent, a: a[k], b: b[k] }), sizes, sizes)
    }

    /// Checks and merges the sorted axes.
    fn finish(&mut self, units: Pair<usize>, sizes: Pair<usize>) -> Option<()> {
        let mut spans = sizes;
        let mut start = Offsets::default();
        let mut elements = 1usize;
        let mut merged = 0;
        let list = &mut self.list[..];
        for k in 0..list.len() {
            let Axis { extent, a, b } = list[k];
            // An axis that goes backwards in B is turned round in both tensors.
            let a = a.checked_mul(b.signum() * units.a as isize)?;
            let b = b.checked_abs()?.checked_mul(units.b as isize)?;
            // Each stride of B must step over all the smaller ones.
            let steps = extent.checked_sub(1).filter(|_| b.unsigned_abs() >= spans.b)?;
            spans.a = spans.a.checked_add(a.unsigned_abs().checked_mul(steps)?)?;
            spans.b = spans.b.checked_add(b.unsigned_abs().checked_mul(steps)?)?;
            // B's elements are distinct, so they are no more than its span. The spans bound the other products below.
            elements *= extent;
            start.a = start.a.wrapping_sub(a.min(0).wrapping_mul(steps as isize));
            let continues = |inner: &&mut Axis| {
                (inner.a.checked_mul(inner.extent as isize), inner.b.checked_mul(inner.extent as isize))
                    == (Some(a), Some(b))
            };
            match list[..merged].last_mut().filter(continues) {
                Some(inner) => inner.extent *= extent,
                None => {
                    list[merged] = Axis { extent, a, b };
                    merged += 1;
                }
            }
        }
        isize::try_from(elements.checked_mul(sizes.a)?.max(spans.a).max(spans.b)).ok()?;
        self.list.truncate(merged);
        self.start = start;
        self.sizes = sizes;
        self.elements = elements;
        Some(())
    }
}
