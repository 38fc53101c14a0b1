//! A call's lists on the stack, so that a call that keeps no plan allocates nothing.

use arrayvec::ArrayVec;
use ttc::__private::Strided;
use ttc_plan::{MAX_RANK, Pair};

pub type List<T> = ArrayVec<T, MAX_RANK>;

/// How a tensor lies in memory.
#[derive(Clone, Copy)]
pub enum Placement<'a, T> {
    Dense,
    /// It is the corner of a dense tensor with these extents.
    Outer(&'a [T]),
    Strides(&'a [T]),
}

/// B's strides are in B's axis order.
#[derive(Clone)]
pub struct Lists {
    pub perm: List<usize>,
    pub size: List<usize>,
    pub strides: Pair<List<isize>>,
}

/// Lists a tensor's strides. `None` if it does not fit its outer extents, or overflows.
#[inline(always)]
fn fill_strides<T: Copy + Into<i64>>(
    strides: &mut List<isize>,
    extents: impl DoubleEndedIterator<Item = usize> + ExactSizeIterator,
    placement: Placement<'_, T>,
    row_major: bool,
) -> Option<()> {
    strides.extend((0..extents.len()).map(|_| 0));
    let mut dense = 1isize;
    let mut extents = extents.enumerate();
    while let Some((k, extent)) = if row_major { extents.next_back() } else { extents.next() } {
        let length = match placement {
            Placement::Strides(given) => {
                strides[k] = given[k].into().try_into().ok()?;
                continue;
            }
            Placement::Outer(outer) => usize::try_from(outer[k].into()).ok().filter(|&length| length >= extent)?,
            Placement::Dense => extent,
        };
        strides[k] = dense;
        dense = dense.checked_mul(length.try_into().ok()?)?;
    }
    Some(())
}

impl Lists {
    /// Room for them. They are filled in where they lie, since they are too large to move quickly.
    #[inline(always)]
    pub const fn new() -> Self {
        Self {
            perm: List::new_const(),
            size: List::new_const(),
            strides: Pair { a: List::new_const(), b: List::new_const() },
        }
    }

    /// Takes lists of one length, which is at most [`MAX_RANK`]. `None` if an item is invalid; a plan's check words that.
    #[inline(always)]
    pub fn fill<T: Copy + Into<i64>>(
        &mut self,
        perm: &[T],
        size: &[T],
        placements: Pair<Placement<'_, T>>,
        row_major: bool,
    ) -> Option<()> {
        let mut seen = 0u64;
        for (&axis, &extent) in perm.iter().zip(size) {
            let axis = usize::try_from(axis.into()).ok().filter(|&axis| axis < perm.len() && seen >> axis & 1 == 0)?;
            seen |= 1 << axis;
            self.perm.push(axis);
            self.size.push(extent.into().try_into().ok()?);
        }
        fill_strides(&mut self.strides.a, self.size.iter().copied(), placements.a, row_major)?;
        fill_strides(&mut self.strides.b, self.perm.iter().map(|&axis| self.size[axis]), placements.b, row_major)
    }

    /// Each tensor's extents and strides.
    pub fn axes(&self) -> Pair<Vec<(usize, isize)>> {
        let permuted = self.perm.iter().map(|&axis| self.size[axis]);
        Pair {
            a: self.size.iter().copied().zip(self.strides.a.iter().copied()).collect(),
            b: permuted.zip(self.strides.b.iter().copied()).collect(),
        }
    }

    #[inline(always)]
    pub fn strided(&self, threads: Option<usize>, private_gaps: bool) -> Strided<'_> {
        let Self { perm, size, strides: Pair { a, b } } = self;
        Strided { perm: Some(perm), size, a, b, threads, private_gaps }
    }
}
