//! Checks and swaps the rows of NumPy's tables, and passes on all calls that are small.
//!
//! NumPy's functions may give up the GIL, and a daemon thread that asks for it back during shutdown may be ended by unwinding
//! its stack. So they are called only from frames that allow that, and that have nothing to drop.

use super::arguments::Given;
use super::calls::{Function, Outcome};
use super::{KNOWN, Known};
use numpy::npyffi::{_PyArray_GET_ITEM_DATA, NpyTypes, PyDataType_ELSIZE, get_type_object};
use pyo3::ffi::{self, PyMethodDef, PyObject, PyTypeObject};
use pyo3::prelude::*;
use std::ffi::{CStr, c_int};
use std::io::{Read, Write};
use std::panic::catch_unwind;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::Relaxed};

type WithTuple = unsafe extern "C-unwind" fn(*mut PyObject, *mut PyObject, *mut PyObject) -> *mut PyObject;
type WithArray =
    unsafe extern "C-unwind" fn(*mut PyObject, *const *mut PyObject, isize, *mut PyObject) -> *mut PyObject;

/// The two calling conventions that NumPy uses for these functions. The second is `METH_FASTCALL`.
const WITH_TUPLE: c_int = ffi::METH_VARARGS | ffi::METH_KEYWORDS;
const WITH_ARRAY: c_int = 0x80 | ffi::METH_KEYWORDS;

/// One row. The GIL orders all accesses, to these and to the statics below.
struct Row {
    /// Where it names its function.
    place: AtomicPtr<*mut ()>,
    /// NumPy's function. It is kept for good, since a call may still be on its way when the row is restored.
    original: AtomicPtr<()>,
    replacement: AtomicPtr<()>,
}

static ROWS: [Row; Function::ALL.len()] = [const {
    Row {
        place: AtomicPtr::new(null_mut()),
        original: AtomicPtr::new(null_mut()),
        replacement: AtomicPtr::new(null_mut()),
    }
}; Function::ALL.len()];

/// The two classes that are served.
static CLASSES: [AtomicPtr<PyTypeObject>; 2] = [const { AtomicPtr::new(null_mut()) }; 2];

/// Smaller arrays are NumPy's. Outside all blocks, so is any.
static MIN_BYTES: AtomicUsize = AtomicUsize::new(usize::MAX);

/// Whether the object is an array of a class that is served, and large enough.
///
/// # Safety
/// This thread has the GIL, and the object is alive.
#[inline(always)]
unsafe fn is_large(object: *mut PyObject) -> bool {
    // SAFETY: an object of either class is an array, which has an extent for each of its axes.
    unsafe {
        let class = ffi::Py_TYPE(object);
        if CLASSES.iter().all(|served| served.load(Relaxed) != class) {
            return false;
        }
        let array = &*_PyArray_GET_ITEM_DATA(object.cast());
        let elements =
            (0..array.nd as usize).fold(1usize, |all, k| all.wrapping_mul(*array.dimensions.add(k) as usize));
        let width = PyDataType_ELSIZE(Python::assume_attached(), array.descr) as usize;
        elements.wrapping_mul(width) >= MIN_BYTES.load(Relaxed)
    }
}

/// What becomes of a call on a large array. An exception is left set, with a null result.
///
/// # Safety
/// This thread has the GIL, and the arguments are those of a call of this function that is under way.
#[inline(never)]
unsafe fn take_over(function: Function, array: *mut PyObject, given: Given) -> Outcome<*mut PyObject> {
    let attempt = |py: Python<'_>| {
        // SAFETY: the caller keeps the array and the arguments alive.
        let (array, arguments) = unsafe { (Bound::from_borrowed_ptr(py, array), given.read(py)) };
        match function.run(KNOWN.get()?, &array, &arguments?) {
            Ok(outcome) => Some(outcome.map(Bound::into_ptr)),
            Err(error) => {
                error.restore(py);
                Some(Outcome::Done(null_mut()))
            }
        }
    };
    catch_unwind(|| Python::try_attach(attempt)).ok().flatten().flatten().unwrap_or(Outcome::Declined)
}

/// Gives the call to `original`, with this object as its `self`, unless it is taken over.
///
/// # Safety
/// As for [`take_over`]. `first` is the first positional argument, or null.
#[inline(always)]
unsafe fn diverted(
    function: Function,
    own: *mut PyObject,
    first: *mut PyObject,
    given: Given,
    original: impl Fn(*mut PyObject) -> *mut PyObject + Copy,
) -> *mut PyObject {
    let array = if function.is_method() { own } else { first };
    // SAFETY: the array is one of the call's arguments. A copy is a new reference.
    unsafe {
        if array.is_null() || !is_large(array) {
            return original(own);
        }
        match take_over(function, array, given) {
            Outcome::Declined => original(own),
            Outcome::Done(result) => result,
            Outcome::Copied(copy) => {
                let result = original(copy);
                ffi::Py_DecRef(copy);
                result
            }
        }
    }
}

/// # Safety
/// Python calls it through its row, which has this convention.
unsafe extern "C-unwind" fn with_tuple<const ROW: usize>(
    own: *mut PyObject,
    tuple: *mut PyObject,
    keywords: *mut PyObject,
) -> *mut PyObject {
    // SAFETY: Python calls this as the row's convention says, which `find` has found to be that of NumPy's function too.
    unsafe {
        let function = Function::ALL[ROW];
        let original = std::mem::transmute::<*mut (), WithTuple>(ROWS[ROW].original.load(Relaxed));
        let has_first = !function.is_method() && ffi::PyTuple_Size(tuple) > 0;
        let first = if has_first { ffi::PyTuple_GetItem(tuple, 0) } else { null_mut() };
        diverted(function, own, first, Given::Tuple { tuple, keywords }, move |own| original(own, tuple, keywords))
    }
}

/// # Safety
/// Python calls it through its row, which has this convention.
unsafe extern "C-unwind" fn with_array<const ROW: usize>(
    own: *mut PyObject,
    items: *const *mut PyObject,
    count: isize,
    names: *mut PyObject,
) -> *mut PyObject {
    // SAFETY: Python calls this as the row's convention says, which `find` has found to be that of NumPy's function too.
    unsafe {
        let original = std::mem::transmute::<*mut (), WithArray>(ROWS[ROW].original.load(Relaxed));
        let first = if count > 0 { *items } else { null_mut() };
        let given = Given::Array { items, count: count as usize, names };
        diverted(Function::ALL[ROW], own, first, given, move |own| original(own, items, count, names))
    }
}

/// The function that stands in a row with this convention.
fn replacement(row: usize, flags: c_int) -> Option<*mut ()> {
    macro_rules! rows {
        ($($row:literal)*) => { [$((with_tuple::<$row> as WithTuple, with_array::<$row> as WithArray)),*] };
    }
    let both: [_; Function::ALL.len()] = rows!(0 1 2 3 4 5 6 7 8 9 10 11);
    match flags {
        WITH_TUPLE => Some(both[row].0 as *mut ()),
        WITH_ARRAY => Some(both[row].1 as *mut ()),
        _ => None,
    }
}

/// The row of this name.
///
/// # Safety
/// `table` is null, or ends with a row that has no name.
unsafe fn named(mut table: *mut PyMethodDef, name: &str) -> Option<*mut PyMethodDef> {
    // SAFETY: the loop stops at the last row, and the others have C strings as their names.
    unsafe {
        while !table.as_ref()?.ml_name.is_null() {
            if CStr::from_ptr((*table).ml_name).to_bytes() == name.as_bytes() {
                return Some(table);
            }
            table = table.add(1);
        }
    }
    None
}

/// Has the system write a place's own value into it. In read-only memory that is an error, where a store would crash.
///
/// # Safety
/// The place is readable, and no other thread accesses it.
unsafe fn try_writing(place: *mut *mut ()) -> std::io::Result<()> {
    let (mut reader, mut writer) = std::io::pipe()?;
    let bytes = place.cast::<[u8; size_of::<*mut ()>()]>();
    // SAFETY: this is the function's contract.
    unsafe {
        writer.write_all(&bytes.read())?;
        reader.read_exact(&mut *bytes)
    }
}

/// The tables of `ndarray`'s methods and of the module's functions. Either may be null.
fn tables(py: Python<'_>, known: &Known) -> (*mut PyMethodDef, *mut PyMethodDef) {
    // SAFETY: both objects are alive. Either call may fail, and then gives null with an exception set.
    unsafe {
        let methods = ffi::PyType_GetSlot(get_type_object(py, NpyTypes::PyArray_Type), ffi::Py_tp_methods);
        let module = ffi::PyModule_GetDef(known.multiarray.as_ptr());
        ffi::PyErr_Clear();
        (methods.cast(), module.as_ref().map_or(null_mut(), |module| module.m_methods))
    }
}

/// Finds all the rows, unless that has been done, or says what is wrong with one.
pub(super) fn find(py: Python<'_>, known: &Known) -> Result<(), String> {
    if !CLASSES[0].load(Relaxed).is_null() {
        return Ok(());
    }
    let (methods, functions) = tables(py, known);
    let mut found = Vec::new();
    for (number, function) in Function::ALL.into_iter().enumerate() {
        let name = function.name();
        // SAFETY: Python has both tables as static data, which this thread may access since it has the GIL.
        unsafe {
            let row = named(if function.is_method() { methods } else { functions }, name);
            let row = row.ok_or_else(|| format!("its tables have no `{name}`"))?;
            let own =
                replacement(number, (*row).ml_flags).ok_or_else(|| format!("its `{name}` is called in another way"))?;
            let place = (&raw mut (*row).ml_meth).cast::<*mut ()>();
            try_writing(place).map_err(|error| format!("the row of its `{name}` cannot be written ({error})"))?;
            found.push((place, *place, own));
        }
    }
    for (row, (place, original, replacement)) in ROWS.iter().zip(found) {
        row.place.store(place, Relaxed);
        row.original.store(original, Relaxed);
        row.replacement.store(replacement, Relaxed);
    }
    // SAFETY: NumPy's interface has been set up.
    CLASSES[0].store(unsafe { get_type_object(py, NpyTypes::PyArray_Type) }, Relaxed);
    CLASSES[1].store(known.memmap.as_ptr().cast(), Relaxed);
    Ok(())
}

/// Swaps each row that has `old`. One that another tool has changed is left to that tool.
fn swap(old: fn(&Row) -> &AtomicPtr<()>, new: fn(&Row) -> &AtomicPtr<()>) {
    for row in &ROWS {
        // SAFETY: the place is null, or `find` has found it to be writable. Python reads it only with the GIL.
        if let Some(place) = unsafe { row.place.load(Relaxed).as_mut() }.filter(|it| **it == old(row).load(Relaxed)) {
            *place = new(row).load(Relaxed);
        }
    }
}

/// Takes over copies from this size on.
pub(super) fn divert(min_bytes: usize) {
    MIN_BYTES.store(min_bytes, Relaxed);
    swap(|row| &row.original, |row| &row.replacement);
}

pub(super) fn restore() {
    MIN_BYTES.store(usize::MAX, Relaxed);
    swap(|row| &row.replacement, |row| &row.original);
}
