//! The commonest call, a permuted copy into C order, with as little as possible to read before the move.

use crate::array::{self, Array};
use crate::copy::{between, is_done};
use crate::memory::View;
use crate::threads::Running;
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use ttc::__bindings::{Base, Dtype, MAX_RANK, Operation, RawOp, RawView, Unit};

type List<T> = arrayvec::ArrayVec<T, MAX_RANK>;

/// An array of plain bytes with its axes in another order, and the strides of that shape in C order.
struct Permuted {
    first: *mut u8,
    width: usize,
    bytes: usize,
    size: List<usize>,
    of_a: List<isize>,
    of_b: List<isize>,
}

impl Permuted {
    /// Room for it. It is filled in where it lies, since it is too large to move quickly.
    #[inline(always)]
    fn new(first: *mut u8, width: usize) -> Self {
        Self { first, width, bytes: 0, size: List::new(), of_a: List::new(), of_b: List::new() }
    }

    /// `false` unless the array has elements, which are plain bytes, and the permutation's number of axes.
    #[inline(always)]
    fn fill(&mut self, a: &Array<'_>, dtype: &array::Dtype<'_>, perm: &[usize]) -> bool {
        let (shape, strides) = (a.shape(), a.strides());
        let is_plain = self.width > 0 && !dtype.has_object() && !a.is_empty();
        is_plain && perm.len() == shape.len() && self.fill_from(shape, strides, perm)
    }

    /// The same from an array's lists. `perm` may leave out axes of one element.
    #[inline(always)]
    fn fill_from(&mut self, shape: &[usize], strides: &[isize], perm: &[usize]) -> bool {
        if perm.len() > MAX_RANK {
            return false;
        }
        for &axis in perm {
            self.size.push(shape[axis]);
            self.of_a.push(if shape[axis] > 1 { strides[axis] } else { 0 });
            self.of_b.push(0);
        }
        let mut next = 1isize;
        for (stride, &extent) in self.of_b.iter_mut().zip(&self.size).rev() {
            *stride = next;
            next = next.wrapping_mul(extent as isize);
        }
        self.bytes = next.cast_unsigned().saturating_mul(self.width);
        true
    }

    /// # Safety
    /// `b` is a writable C-ordered array of this shape and width. The array itself is as it was.
    #[inline(always)]
    unsafe fn copy(&self, py: Python<'_>, b: *mut u8) -> PyResult<bool> {
        let (width, size) = (self.width, &self.size[..]);
        let from = RawView { base: Base::First(self.first), width, size, strides: &self.of_a, unit: Unit::Bytes };
        let to = RawView { base: Base::First(b), width, size, strides: &self.of_b, unit: Unit::Elements };
        let copy = || {
            // SAFETY: the extents and strides are the arrays' own.
            unsafe { between(from, to).run(Operation::of(&RawOp::moving(Dtype::Pod(width)))) }
        };
        let running = Running::new(self.bytes.saturating_mul(2), None);
        is_done(running.run(py, copy))
    }
}

/// A new C-ordered array with `a`'s axes in this order. `None` unless `a` has elements, which are plain bytes.
pub fn permuted<'py>(a: &Array<'py>, perm: &[usize]) -> PyResult<Option<Array<'py>>> {
    let dtype = a.dtype();
    let permuted = &mut Permuted::new(array::data(a), dtype.itemsize());
    if !permuted.fill(a, &dtype, perm) {
        return Ok(None);
    }
    let result = array::empty(&permuted.size, dtype, false)?;
    // SAFETY: the result has just been made for it.
    Ok(unsafe { permuted.copy(a.py(), array::data(&result)) }?.then_some(result))
}

/// The same from a view of numbers, with these of its axes, in a `shape` that has as many elements.
pub fn gathered<'py>(a: &View<'py>, axes: &[usize], shape: &[usize]) -> PyResult<Option<Array<'py>>> {
    let permuted = &mut Permuted::new(a.memory.first, a.memory.width);
    if !permuted.fill_from(&a.memory.size, &a.memory.strides, axes) {
        return Ok(None);
    }
    let result = array::empty(shape, a.dtype.clone(), false)?;
    assert!(result.len() * a.memory.width == permuted.bytes, "the shape has the axes' elements");
    // SAFETY: the result has just been made, with room for it.
    Ok(unsafe { permuted.copy(result.py(), array::data(&result)) }?.then_some(result))
}

/// [`permuted`] into `out`, if that is such an array. Otherwise it gives `false`, and writes nothing.
pub fn permuted_into(a: &Array<'_>, perm: &[usize], out: &Array<'_>) -> PyResult<bool> {
    let dtype = a.dtype();
    if !out.is_c_contiguous() || !array::is_writeable(out) || !out.dtype().is(&dtype) || dtype.has_fields() {
        return Ok(false);
    }
    let permuted = &mut Permuted::new(array::data(a), dtype.itemsize());
    if !permuted.fill(a, &dtype, perm) || !out.shape().iter().eq(&permuted.size) {
        return Ok(false);
    }
    // SAFETY: all that has just been checked.
    unsafe { permuted.copy(a.py(), array::data(out)) }
}
