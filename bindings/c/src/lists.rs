//! A call's lists on the stack, so that a call that keeps no plan allocates nothing.

use arrayvec::ArrayVec;
use std::ffi::c_void;
use ttc::__bindings::{Base, Copying, Gaps, MAX_RANK, Pair, RawView, Unit};

pub type List<T> = ArrayVec<T, MAX_RANK>;

/// How a tensor lies in memory.
#[derive(Clone, Copy)]
pub enum Placement<'a, T> {
    Dense,
    /// It is the corner of a dense tensor with these extents.
    Outer(&'a [T]),
    Strides(&'a [T]),
}

/// The extents and both tensors' strides, all in B's axis order.
pub struct Lists {
    pub size: List<usize>,
    pub strides: Pair<List<isize>>,
}

/// Lists a tensor's strides. `places` has the place in B's order of each of its own axes. `None` if it does not fit its outer
/// extents, or overflows.
#[inline(always)]
fn fill_strides<T: Copy + Into<i64>>(
    strides: &mut List<isize>,
    size: &[usize],
    places: impl DoubleEndedIterator<Item = usize> + ExactSizeIterator,
    placement: Placement<'_, T>,
    row_major: bool,
) -> Option<()> {
    strides.extend((0..size.len()).map(|_| 0));
    let mut dense = 1isize;
    let mut places = places.enumerate();
    while let Some((k, place)) = if row_major { places.next_back() } else { places.next() } {
        let length = match placement {
            Placement::Strides(given) => {
                strides[place] = given[k].into().try_into().ok()?;
                continue;
            }
            Placement::Outer(outer) => usize::try_from(outer[k].into()).ok().filter(|&length| length >= size[place])?,
            Placement::Dense => size[place],
        };
        strides[place] = dense;
        dense = dense.checked_mul(length.try_into().ok()?)?;
    }
    Some(())
}

impl Lists {
    /// Room for them. They are filled in where they lie, since they are too large to move quickly.
    #[inline(always)]
    pub const fn new() -> Self {
        Self { size: List::new_const(), strides: Pair { a: List::new_const(), b: List::new_const() } }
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
        let mut places = [0u8; MAX_RANK];
        for (place, &axis) in perm.iter().enumerate() {
            let axis = usize::try_from(axis.into()).ok().filter(|&axis| axis < perm.len() && seen >> axis & 1 == 0)?;
            seen |= 1 << axis;
            places[axis] = place as u8;
            self.size.push(size[axis].into().try_into().ok()?);
        }
        let places_of_a = places[..perm.len()].iter().map(|&place| usize::from(place));
        fill_strides(&mut self.strides.a, &self.size, places_of_a, placements.a, row_major)?;
        fill_strides(&mut self.strides.b, &self.size, 0..perm.len(), placements.b, row_major)
    }

    /// The copy between tensors that have these first elements and these widths of an element. They are taken to lie apart.
    #[inline(always)]
    pub fn copying(&self, a: *const c_void, b: *mut c_void, widths: Pair<usize>, unit: Unit) -> Copying<'_> {
        let view = |first: *const c_void, width, strides| RawView {
            base: Base::First(first.cast_mut().cast()),
            width,
            size: &self.size,
            strides,
            unit,
        };
        Copying::new(view(a, widths.a, &self.strides.a), view(b, widths.b, &self.strides.b), Gaps::Readable)
    }
}
