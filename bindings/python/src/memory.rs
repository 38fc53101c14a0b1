//! An array's place in memory, noted at one moment. Another thread may reshape the array itself at any later time.

use crate::array::{self, Array, Dtype};
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use ttc::__bindings::{OwnedView, PerAxis};

/// An array's elements and their type. It keeps the array alive.
pub struct View<'py> {
    pub memory: OwnedView,
    pub dtype: Dtype<'py>,
    pub array: Array<'py>,
}

impl<'py> View<'py> {
    /// The array with its axes in this order. `None` if it has another number of them.
    pub fn permuted(array: &Array<'py>, perm: impl ExactSizeIterator<Item = usize>) -> Option<Self> {
        let dtype = array.dtype();
        let shape = array.shape();
        let strides = array.strides();
        let mut memory = OwnedView {
            first: array::data(array),
            width: dtype.itemsize(),
            size: PerAxis::new(),
            strides: PerAxis::new(),
        };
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
