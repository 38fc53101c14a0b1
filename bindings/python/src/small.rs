//! Copies a small array with plain loops, in less time than it takes to look its plan up.

use crate::array::{self, Array};
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;

/// A plan's lookup takes about as long as these many elements do in plain loops.
const MOST_ELEMENTS: usize = 400;
const MOST_AXES: usize = 8;

/// Fills `to` in C order, and gives the place after the last element.
///
/// # Safety
/// `from` has the elements that `size` and `strides` address, at least one, and `to` has room for them.
unsafe fn fill<const WIDTH: usize>(from: *const u8, mut to: *mut u8, size: &[usize], strides: &[isize]) -> *mut u8 {
    let at = |from: *const u8, k: usize, stride: isize| from.wrapping_offset((k as isize).wrapping_mul(stride));
    // SAFETY: each index lies within `size`, and `to` moves on by one element for each.
    unsafe {
        if size.len() > 2 {
            return (0..size[0])
                .fold(to, |to, k| fill::<WIDTH>(at(from, k, strides[0]), to, &size[1..], &strides[1..]));
        }
        for row in (0..size[0]).map(|k| at(from, k, strides[0])) {
            for k in 0..size[1] {
                to.cast::<[u8; WIDTH]>().write(at(row, k, strides[1]).cast::<[u8; WIDTH]>().read());
                to = to.add(WIDTH);
            }
        }
    }
    to
}

/// A new C-ordered array with `a`'s axes in this order. `None` unless `a` is small, and its elements are plain bytes.
pub fn permuted<'py>(a: &Array<'py>, perm: &[usize]) -> PyResult<Option<Array<'py>>> {
    let (dtype, shape, own_strides) = (a.dtype(), a.shape(), a.strides());
    let fill = match dtype.itemsize() {
        _ if perm.len() != shape.len() || perm.len() > MOST_AXES || dtype.has_object() => return Ok(None),
        1 => fill::<1>,
        2 => fill::<2>,
        4 => fill::<4>,
        8 => fill::<8>,
        16 => fill::<16>,
        _ => return Ok(None),
    };
    // The lists end with the axes, and start with axes of one element.
    let (mut size, mut strides, first, mut elements) = ([1; MOST_AXES], [0; MOST_AXES], MOST_AXES - perm.len(), 1usize);
    for (place, &axis) in (first..).zip(perm) {
        (size[place], strides[place]) = (shape[axis], own_strides[axis]);
        elements = elements.saturating_mul(shape[axis]);
    }
    if !(1..=MOST_ELEMENTS).contains(&elements) {
        return Ok(None);
    }
    let (from, loops) = (array::data(a), first.min(MOST_AXES - 2));
    let result = array::empty(&size[first..], dtype, false)?;
    // SAFETY: the extents and strides are `a`'s own, and the new array has the same elements.
    unsafe { fill(from, array::data(&result), &size[loops..], &strides[loops..]) };
    Ok(Some(result))
}
