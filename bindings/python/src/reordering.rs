//! What NumPy does with two layouts: when it copies, and when its loops are slow.

use crate::array::Array;
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;
use ttc::__bindings::sizes::{LONG_RUN, PIECE_BYTES, WAY};
use ttc::__bindings::{LANE, OwnedView, PerAxis};

/// The innermost loop of NumPy's copy. It goes along the target's fastest axes, as far as they continue each other in both arrays.
struct InnerLoop {
    elements: usize,
    /// The bytes that it steps by in the source.
    step: usize,
}

fn inner_loop(from: &OwnedView, to: &OwnedView) -> Option<InnerLoop> {
    let mut axes = PerAxis::from_iter((0..from.size.len()).filter(|&k| from.size[k] > 1));
    axes.sort_unstable_by_key(|&k| to.strides[k].unsigned_abs());
    let first = *axes.first()?;
    let continues = |run: usize, k: usize| {
        [from, to].iter().all(|it| it.strides[k] == it.strides[first].wrapping_mul(run as isize))
    };
    let elements = axes.iter().fold(1, |run, &k| if continues(run, k) { run * from.size[k] } else { run });
    Some(InnerLoop { elements, step: from.strides[first].unsigned_abs() })
}

/// Whether that loop is long, and takes at least every second element of the source. NumPy is then fast.
pub fn shares_a_long_run(from: &OwnedView, to: &OwnedView) -> bool {
    inner_loop(from, to).is_some_and(|it| it.elements >= LONG_RUN && it.step <= 2 * from.width)
}

/// Whether that loop is short, or goes along another axis than the source's fastest. NumPy is then slow.
pub fn reorders(from: &OwnedView, to: &OwnedView) -> bool {
    let Some(InnerLoop { elements, step }) = inner_loop(from, to) else { return false };
    let is_short = elements < LONG_RUN && elements * to.width < LONG_RUN * size_of::<f64>();
    // NumPy moves a wide element as one vector, as ttc does. It falls behind only once the lines that it comes back to are gone.
    let keeps_its_lines = from.raw().elements() * to.width < PIECE_BYTES && step.trailing_zeros() < (WAY / 8).ilog2();
    if to.width >= LANE && elements >= LONG_RUN / 2 && keeps_its_lines {
        return false;
    }
    let is_faster = |stride: &isize| (1..step).contains(&stride.unsigned_abs());
    (is_short && elements < from.raw().elements()) || from.strides.iter().any(is_faster)
}

/// Whether a reshape needs no copy: wherever two axes do not continue each other, the new shape has a cut too.
pub fn has_view(shape: &[usize], strides: &[isize], new: &[usize], fortran: bool) -> bool {
    let fastest_first = |len: usize| (0..len).map(move |k| if fortran { k } else { len - 1 - k });
    let has_cut = |elements: usize| {
        let mut products = fastest_first(new.len()).scan(1usize, |all, k| {
            *all = all.wrapping_mul(new[k]);
            Some(*all)
        });
        products.any(|product| product == elements)
    };
    let mut elements = 1usize;
    let mut expected = None;
    for axis in fastest_first(shape.len()).filter(|&k| shape[k] > 1) {
        if expected.is_some_and(|stride| stride != strides[axis]) && !has_cut(elements) {
            return false;
        }
        elements = elements.wrapping_mul(shape[axis]);
        expected = Some(strides[axis].wrapping_mul(shape[axis] as isize));
    }
    true
}

/// Whether the array can be given this shape, in C's order or in Fortran's, without a copy.
#[pyfunction]
pub fn _has_view(array: &Array<'_>, new: Vec<usize>, fortran: bool) -> bool {
    has_view(array.shape(), array.strides(), &new, fortran)
}
