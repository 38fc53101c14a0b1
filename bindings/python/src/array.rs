//! What the copies need to know of a NumPy array.

use numpy::npyffi::{_PyArray_GET_ITEM_DATA, NPY_ARRAY_WRITEABLE, NPY_ORDER, NpyTypes, PY_ARRAY_API, get_type_object};
use numpy::{PyArrayDescrMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

pub type Array<'py> = Bound<'py, PyUntypedArray>;

/// `numpy.asarray(a)`.
pub fn as_array<'py>(a: &Bound<'py, PyAny>) -> PyResult<Array<'py>> {
    static ASARRAY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    Ok(ASARRAY.import(a.py(), "numpy", "asarray")?.call1((a,))?.cast_into()?)
}

/// A view that no other thread has, and whose shape and type therefore stay as they are.
pub fn private_view<'py>(array: &Array<'py>) -> PyResult<Array<'py>> {
    let py = array.py();
    // SAFETY: the array is valid, a null dtype means its own, and the result is a new reference or null.
    let view = unsafe {
        let plain = get_type_object(py, NpyTypes::PyArray_Type);
        let view = PY_ARRAY_API.PyArray_View(py, array.as_array_ptr(), std::ptr::null_mut(), plain);
        Bound::from_owned_ptr_or_err(py, view)?
    };
    Ok(view.cast_into()?)
}

/// A new, uninitialised array with `like`'s shape and type.
pub fn new_like<'py>(like: &Array<'py>, order: NPY_ORDER) -> PyResult<Array<'py>> {
    // SAFETY: the array is valid, a null type means its own, and the result is a new reference or null.
    let new = unsafe {
        let new = PY_ARRAY_API.PyArray_NewLikeArray(like.py(), like.as_array_ptr(), order, std::ptr::null_mut(), 0);
        Bound::from_owned_ptr_or_err(like.py(), new)?
    };
    Ok(new.cast_into()?)
}

/// Whether its elements are just bytes, and hold no references.
pub fn is_plain(array: &Array<'_>) -> bool {
    !array.dtype().has_object()
}

/// Whether it is plain and no record. A view of some of a record's fields has the others as its padding.
pub fn owns_every_byte(array: &Array<'_>) -> bool {
    is_plain(array) && !array.dtype().has_fields()
}

pub fn is_writeable(array: &Array<'_>) -> bool {
    // SAFETY: the pointer is that of a live array.
    unsafe { (*_PyArray_GET_ITEM_DATA(array.as_array_ptr())).flags & NPY_ARRAY_WRITEABLE != 0 }
}

/// An array's memory. Axes of extent 1 are left out, since their strides mean nothing.
pub struct Memory {
    /// The lowest address, and the bytes from there to the end of the highest element.
    start: *mut u8,
    len: usize,
    pub size: Vec<usize>,
    /// In bytes.
    pub strides: Vec<isize>,
}

// SAFETY: it is only numbers. Whoever reads through `start` keeps the array alive.
unsafe impl Sync for Memory {}

impl Memory {
    /// `array` is not empty.
    pub fn of(array: &Array<'_>) -> Self {
        // SAFETY: the pointer is that of a live array.
        let start = unsafe { (*_PyArray_GET_ITEM_DATA(array.as_array_ptr())).data }.cast::<u8>();
        let room = array.ndim() + 1;
        let mut memory = Self {
            start,
            len: array.dtype().itemsize(),
            size: Vec::with_capacity(room),
            strides: Vec::with_capacity(room),
        };
        for (&extent, &stride) in array.shape().iter().zip(array.strides()).filter(|(extent, _)| **extent > 1) {
            memory.start = memory.start.wrapping_offset(stride.min(0).wrapping_mul(extent as isize - 1));
            memory.len = memory.len.saturating_add(stride.unsigned_abs().saturating_mul(extent - 1));
            memory.size.push(extent);
            memory.strides.push(stride);
        }
        memory
    }

    pub fn start(&self) -> *mut u8 {
        self.start
    }

    pub fn meets(&self, other: &Self) -> bool {
        let before = |x: &Self, y: &Self| x.start.addr().saturating_add(x.len) <= y.start.addr();
        !before(self, other) && !before(other, self)
    }

    /// Whether a whole page fits between two of its elements. Such a page may be unmapped.
    pub fn skips_pages(&self, width: usize) -> bool {
        const SMALLEST_PAGE: usize = 4096;
        let axes = || self.size.iter().zip(&self.strides).map(|(extent, stride)| (extent, stride.unsigned_abs()));
        axes().any(|(_, own)| {
            let inner = axes().filter(|&(_, stride)| stride < own);
            own >= inner.fold(width + SMALLEST_PAGE, |sum, (extent, stride)| {
                sum.saturating_add(stride.saturating_mul(extent - 1))
            })
        })
    }

    /// Its strides in elements of `T`, if they are whole numbers and its elements are aligned.
    pub fn strides_of<T>(&self) -> Option<Vec<isize>> {
        let (size, aligned) = (size_of::<T>() as isize, self.start.cast::<T>().is_aligned());
        aligned.then(|| self.strides.iter().map(|stride| (stride % size == 0).then_some(stride / size)).collect())?
    }
}
