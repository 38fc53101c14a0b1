//! Does what NumPy would, if that is surely a reordering copy. Each function gives `None` as soon as anything is in doubt.

use super::arguments::{Arguments, Order, allows_safe_casts, dtype, flag, new_shape, order};
use super::{Known, tally};
use crate::array::{self, Array, Dtype};
use crate::copy::between;
use crate::copy_to::{broadcast, is_plain};
use crate::memory::View;
use crate::number::number_type;
use crate::python::{Object, call};
use crate::reordering::{has_view, reorders};
use crate::threads::Running;
use numpy::npyffi::{NPY_ORDER, PY_ARRAY_API};
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::ffi;
use pyo3::prelude::*;
use std::cmp::Reverse;
use std::time::Instant;
use ttc::__bindings::{Arithmetic, Converter, Copying, NumberType, OwnedView, PerAxis, Sharing};

/// What is served.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Function {
    Copy,
    AsType,
    Reshape,
    Ravel,
    Flatten,
    ToBytes,
    Array,
    AsArray,
    AsAnyArray,
    AsContiguousArray,
    AsFortranArray,
    CopyTo,
}

pub(super) enum Outcome<T> {
    /// NumPy gets the call as it came.
    Declined,
    /// This is its result.
    Done(T),
    /// NumPy gets the call on this copy, of which it then gives a view.
    Copied(T),
}

impl<T> Outcome<T> {
    pub fn map<U>(self, function: impl FnOnce(T) -> U) -> Outcome<U> {
        match self {
            Self::Declined => Outcome::Declined,
            Self::Done(result) => Outcome::Done(function(result)),
            Self::Copied(copy) => Outcome::Copied(function(copy)),
        }
    }
}

/// What holds a copy.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// An array of the source's shape.
    Shaped,
    /// An array of one axis.
    Flat,
    Bytes,
}

/// A copy into new memory.
struct NewCopy<'py> {
    form: Form,
    order: Order,
    dtype: Dtype<'py>,
    keeps_class: bool,
}

/// Whether each number of one type is exactly one of the other. NumPy's cast then never warns, and never rounds.
fn is_exact(from: NumberType, to: NumberType) -> bool {
    match (from.range(), to.range()) {
        _ if from.native() == to.native() => true,
        (Some(own), Some(its)) => its.contains(own.start()) && its.contains(own.end()),
        (Some(_), None) => to.kind == b'f' && to.width > from.width,
        (None, _) => false,
    }
}

fn converter(from: &Dtype<'_>, to: &Dtype<'_>) -> Option<Converter> {
    (is_plain(from) && is_plain(to)).then_some(())?;
    if from.is(to) {
        return Some(Converter::moving(to.itemsize()));
    }
    let (from, to) = number_type(from).zip(number_type(to)).filter(|&(from, to)| is_exact(from, to))?;
    Converter::new(from, to, &Arithmetic::NONE).ok()?
}

/// Whether the core has made the copy. Otherwise nothing is written.
///
/// # Safety
/// Both views stay alive, and have the converter's types. `to` is writable.
unsafe fn fill(known: &Known, py: Python<'_>, from: &OwnedView, to: &OwnedView, converter: &Converter) -> bool {
    let start = Instant::now();
    let copying = &Copying { sharing: Sharing::REFUSED, ..between(from.raw(), to.raw()) };
    // NumPy's own copy is never left half done.
    let running = Running { is_interruptible: false, ..Running::new(copying.bytes(), None) };
    // SAFETY: this is the function's contract.
    let is_done = running.run(py, || unsafe { copying.convert(converter, None) }).is_ok();
    if is_done {
        tally::count(known, py, to.raw().elements() * to.width, start.elapsed());
    }
    is_done
}

fn has_order(array: &Array<'_>, order: Order) -> bool {
    (order != Order::Fortran && array.is_c_contiguous()) || (order != Order::C && array.is_fortran_contiguous())
}

impl<'py> NewCopy<'py> {
    fn of(array: &Array<'py>, form: Form, order: Order) -> Self {
        Self { form, order, dtype: array.dtype(), keeps_class: true }
    }

    /// Where the elements will lie, from the first on.
    fn layout(&self, from: &OwnedView) -> OwnedView {
        let mut slowest_first = PerAxis::from_iter(0..from.size.len());
        match self.order {
            Order::C => {}
            Order::Fortran => slowest_first.reverse(),
            Order::Kept => slowest_first.sort_by_key(|&k| Reverse(from.strides[k].unsigned_abs())),
        }
        let mut to = OwnedView { first: std::ptr::null_mut(), width: self.dtype.itemsize(), ..from.clone() };
        let mut next = to.width;
        for &axis in slowest_first.iter().rev() {
            to.strides[axis] = next as isize;
            next = next.wrapping_mul(to.size[axis]);
        }
        to
    }

    /// The array that NumPy would make, by the function that it makes it with.
    fn empty(&self, known: &Known, source: &Array<'py>, elements: usize) -> PyResult<Array<'py>> {
        let py = source.py();
        let (order, letter) = match self.order {
            Order::C => (NPY_ORDER::NPY_CORDER, "C"),
            Order::Fortran => (NPY_ORDER::NPY_FORTRANORDER, "F"),
            Order::Kept => (NPY_ORDER::NPY_KEEPORDER, "K"),
        };
        // A subclass finalises its copy in Python.
        if self.keeps_class && array::exact(source).is_none() {
            let (letter, shape) = if self.form == Form::Flat { ("C", Some(elements)) } else { (letter, None) };
            return Ok(call(known.numpy.bind(py), "empty_like", (source, &self.dtype, letter, true, shape), None)?
                .cast_into()?);
        }
        if self.form == Form::Flat {
            return array::empty(&[elements], self.dtype.clone(), false);
        }
        // SAFETY: NumPy takes over the dtype's reference, and gives a new one or null.
        unsafe {
            let new = PY_ARRAY_API.PyArray_NewLikeArray(
                py,
                source.as_array_ptr(),
                order,
                self.dtype.clone().into_dtype_ptr(),
                0,
            );
            Ok(Bound::from_owned_ptr_or_err(py, new)?.cast_into()?)
        }
    }

    /// An exception is the one that NumPy would have raised in making the result.
    fn make(&self, known: &Known, source: &Array<'py>) -> PyResult<Option<Object<'py>>> {
        if has_order(source, self.order) || (self.form != Form::Shaped && self.order == Order::Kept) {
            return Ok(None);
        }
        let (py, from) = (source.py(), View::of(source));
        let mut to = self.layout(&from.memory);
        let elements = from.memory.raw().elements();
        let bytes = elements.checked_mul(to.width).and_then(|bytes| isize::try_from(bytes).ok());
        let converter = reorders(&from.memory, &to).then(|| converter(&from.dtype, &self.dtype)).flatten();
        let Some((converter, bytes)) = converter.zip(bytes) else { return Ok(None) };
        let result = if self.form == Form::Bytes {
            // SAFETY: with no text to copy, Python gives a new reference to bytes that may still be written, or null.
            let new =
                unsafe { Bound::from_owned_ptr_or_err(py, ffi::PyBytes_FromStringAndSize(std::ptr::null(), bytes)) }?;
            // SAFETY: it is a `bytes`.
            to.first = unsafe { ffi::PyBytes_AsString(new.as_ptr()) }.cast();
            new
        } else {
            let new = View::of(&self.empty(known, source, elements)?);
            // Another thread may have reshaped the source while a subclass ran Python code.
            let expected = if self.form == Form::Flat { &[elements][..] } else { &to.size };
            if *new.memory.size != *expected || new.memory.width != to.width {
                return Ok(None);
            }
            to = if self.form == Form::Flat { OwnedView { first: new.memory.first, ..to } } else { new.memory };
            new.array.into_any()
        };
        // SAFETY: `from` keeps the source alive, and the result is new and has these elements.
        Ok(unsafe { fill(known, py, &from.memory, &to, &converter) }.then_some(result))
    }
}

fn in_order<'py>(array: &Array<'py>, arguments: &Arguments<'py>, form: Form) -> Option<NewCopy<'py>> {
    let [given] = arguments.values(0, 1, ["order"])?;
    Some(NewCopy::of(array, form, order(given, Order::C)?))
}

/// The copy of a call that makes one only for another dtype or order, unless it is `forced`.
fn if_needed<'py>(array: &Array<'py>, copy: NewCopy<'py>, forced: bool) -> Option<NewCopy<'py>> {
    let converts = !copy.dtype.is_equiv_to(&array.dtype());
    (forced || converts || copy.order != Order::Kept).then_some(copy)
}

fn as_type<'py>(known: &Known, array: &Array<'py>, arguments: &Arguments<'py>) -> Option<NewCopy<'py>> {
    let [wanted, given, casting, subok, copy] =
        arguments.values(0, 5, ["dtype", "order", "casting", "subok", "copy"])?;
    allows_safe_casts(casting).then_some(())?;
    let order = order(given, Order::Kept)?;
    let new = NewCopy { form: Form::Shaped, order, dtype: dtype(known, wanted?)?, keeps_class: flag(subok, true)? };
    if_needed(array, new, flag(copy, true)?)
}

fn reshape<'py>(array: &Array<'py>, arguments: &Arguments<'py>) -> Option<NewCopy<'py>> {
    let [given, copy] = arguments.values(arguments.positional.len(), 0, ["order", "copy"])?;
    let order =
        order(given, Order::C).filter(|&order| !has_order(array, order) && copy.is_none_or(|it| it.is_none()))?;
    let new = new_shape(&arguments.positional, array.len())?;
    (!has_view(array.shape(), array.strides(), &new, order == Order::Fortran) && order != Order::Kept)
        .then(|| NewCopy::of(array, Form::Shaped, order))
}

/// Any of the five functions that make an array from an object.
fn from_object<'py>(
    function: Function,
    known: &Known,
    array: &Array<'py>,
    arguments: &Arguments<'py>,
) -> Option<NewCopy<'py>> {
    let [wanted, given, copy, subok] = match function {
        Function::Array => arguments.values(1, 1, ["dtype", "order", "copy", "subok"])?,
        Function::AsArray | Function::AsAnyArray => {
            let [wanted, given, copy] = arguments.values(1, 2, ["dtype", "order", "copy"])?;
            // Their `copy` has come in different releases.
            [wanted, given, copy.is_none().then_some(None)?, None]
        }
        _ => [arguments.values(1, 1, ["dtype"])?[0], None, None, None],
    };
    let default = match function {
        Function::AsContiguousArray => Order::C,
        Function::AsFortranArray => Order::Fortran,
        _ => Order::Kept,
    };
    let forced = match copy {
        Some(none) if none.is_none() => known.copies_if_none.then_some(false)?,
        Some(_) => flag(copy, true).filter(|&forced| forced || !known.copies_if_none)?,
        None => function == Function::Array,
    };
    let own = array.dtype();
    // Which of two equivalent dtypes the result has depends on NumPy's release.
    let is_clear = |wanted: &Dtype<'py>| wanted.is(&own) || !wanted.is_equiv_to(&own);
    let dtype = wanted.filter(|it| !it.is_none()).map_or(Some(own.clone()), |it| dtype(known, it)).filter(is_clear)?;
    let keeps_class = flag(subok, function == Function::AsAnyArray)?;
    if_needed(array, NewCopy { form: Form::Shaped, order: order(given, default)?, dtype, keeps_class }, forced)
}

fn copy_to(known: &Known, target: &Array<'_>, arguments: &Arguments<'_>) -> Option<()> {
    let py = target.py();
    let [source, casting, mask] = arguments.values(1, 3, ["src", "casting", "where"])?;
    let is_served = |it: &&Object<'_>| array::exact(it).is_some() || it.get_type().is(&known.memmap);
    let source: &Array<'_> = source.filter(is_served)?.cast().ok()?;
    (allows_safe_casts(casting) && flag(mask, true)?).then_some(())?;
    let (from, to) = broadcast(source, target).filter(|(from, to)| reorders(&from.memory, &to.memory))?;
    let converter = converter(&from.dtype, &to.dtype)?;
    // SAFETY: the views keep their arrays alive, and `broadcast` has found the target to be writable.
    unsafe { fill(known, py, &from.memory, &to.memory, &converter) }.then_some(())
}

impl Function {
    pub const ALL: [Self; 12] = [
        Self::Copy,
        Self::AsType,
        Self::Reshape,
        Self::Ravel,
        Self::Flatten,
        Self::ToBytes,
        Self::Array,
        Self::AsArray,
        Self::AsAnyArray,
        Self::AsContiguousArray,
        Self::AsFortranArray,
        Self::CopyTo,
    ];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Copy => "copy",
            Self::AsType => "astype",
            Self::Reshape => "reshape",
            Self::Ravel => "ravel",
            Self::Flatten => "flatten",
            Self::ToBytes => "tobytes",
            Self::Array => "array",
            Self::AsArray => "asarray",
            Self::AsAnyArray => "asanyarray",
            Self::AsContiguousArray => "ascontiguousarray",
            Self::AsFortranArray => "asfortranarray",
            Self::CopyTo => "copyto",
        }
    }

    #[inline(always)]
    pub const fn is_method(self) -> bool {
        matches!(self, Self::Copy | Self::AsType | Self::Reshape | Self::Ravel | Self::Flatten | Self::ToBytes)
    }

    /// `array` is a method's own, or a function's first argument. It is of a class that is served.
    pub fn run<'py>(
        self,
        known: &Known,
        array: &Object<'py>,
        arguments: &Arguments<'py>,
    ) -> PyResult<Outcome<Object<'py>>> {
        let array: &Array<'py> = array.cast()?;
        let copy = match self {
            Self::Copy => in_order(array, arguments, Form::Shaped),
            Self::Ravel | Self::Flatten => in_order(array, arguments, Form::Flat),
            Self::ToBytes => in_order(array, arguments, Form::Bytes),
            Self::AsType => as_type(known, array, arguments),
            Self::Reshape => reshape(array, arguments),
            Self::CopyTo => {
                let none = || array.py().None().into_bound(array.py());
                return Ok(copy_to(known, array, arguments).map_or(Outcome::Declined, |()| Outcome::Done(none())));
            }
            _ => from_object(self, known, array, arguments),
        };
        Ok(match copy.map_or(Ok(None), |copy| copy.make(known, array))? {
            None => Outcome::Declined,
            Some(copy) if self == Self::Reshape => Outcome::Copied(copy),
            Some(result) => Outcome::Done(result),
        })
    }
}
