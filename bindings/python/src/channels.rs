//! Reads the arguments `channel_axis`, `scale` and `offset`.

use crate::array::{self, Array};
use crate::errors::{reshaped, room_for};
use crate::memory::View;
use crate::number::number_type;
use crate::python::{Object, call};
use crate::scalars::{self, axis_number};
use numpy::PyUntypedArrayMethods;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use ttc::__bindings::{self, Dtype, List, OwnedView};
use ttc::Complex64;

/// A number for each channel, or one for all.
enum Numbers {
    /// A contiguous and aligned array of `f32`, `f64` or `Complex64`, which is read where it lies.
    /// The object keeps it alive.
    Array {
        memory: Box<OwnedView>,
        _owner: Py<PyAny>,
    },
    Listed(Vec<Complex64>),
}

/// The bytes of these numbers in the type `scalar`, which drops their imaginary parts if it is real.
fn converted(numbers: impl ExactSizeIterator<Item = Complex64>, scalar: Dtype) -> PyResult<List<u8>> {
    fn all<const N: usize>(items: impl ExactSizeIterator<Item = [u8; N]>) -> PyResult<List<u8>> {
        let mut list = room_for(items.len())?;
        list.extend(items);
        Ok(list.into_flattened().into())
    }
    match scalar {
        Dtype::F32 => all(numbers.map(|it| (it.re as f32).to_ne_bytes())),
        Dtype::F64 => all(numbers.map(|it| it.re.to_ne_bytes())),
        Dtype::C32 => all::<8>(numbers.map(|it| bytemuck::cast([it.re as f32, it.im as f32]))),
        _ => all::<16>(numbers.map(bytemuck::cast)),
    }
}

impl Numbers {
    /// `None` unless the array has `count` numbers of one of NumPy's own types.
    fn in_array(list: &Array<'_>, count: usize) -> PyResult<Option<Self>> {
        let (py, mut view) = (list.py(), View::of(list));
        let Some(number) = number_type(&view.dtype).filter(|_| view.memory.size[..] == [count]) else {
            return Ok(None);
        };
        if count > 0 && view.memory.strides[0] == 0 {
            return Ok(Some(Self::Listed(vec![scalars::number(&list.get_item(0)?)?])));
        }
        let is_dense = list.is_c_contiguous() && view.memory.first.addr().is_multiple_of(number.width.min(8));
        if !is_dense || number.swapped || !matches!((number.kind, number.width), (b'f', 4 | 8) | (b'c', 16)) {
            let dtype = if number.is_complex() { numpy::dtype::<Complex64>(py) } else { numpy::dtype::<f64>(py) };
            view = View::of(&call(list, "astype", (dtype,), None)?.cast_into()?);
        }
        Ok(Some(Self::Array { memory: Box::new(view.memory), _owner: view.array.into_any().unbind() }))
    }

    fn read(name: &str, given: &Object<'_>, count: usize) -> PyResult<Self> {
        if let Some(numbers) = array::exact(given).map_or(Ok(None), |list| Self::in_array(&list, count))? {
            return Ok(numbers);
        }
        let no_numbers = |_| PyTypeError::new_err(format!("`{name}` must be a number, or a sequence of numbers"));
        let Ok(mut len) = given.len() else {
            return Ok(Self::Listed(vec![scalars::number(given).map_err(no_numbers)?]));
        };
        let mut numbers = Vec::new();
        if len == count {
            numbers = room_for(count)?;
            let items: Vec<Object<'_>> = given.extract().map_err(no_numbers)?;
            len = items.len();
            for item in items.iter().take(count) {
                numbers.push(scalars::number(item).map_err(no_numbers)?);
            }
        }
        if len != count {
            let message = format!("`{name}` has {len} numbers; give one for each of the {count} channels");
            return Err(PyValueError::new_err(message));
        }
        Ok(Self::Listed(numbers))
    }

    /// Its numbers' bytes, and those in each: 4 for an `f32`, 8 for an `f64` and 16 for a `Complex64`.
    ///
    /// # Safety
    /// They are dropped before this is.
    unsafe fn raw(&self) -> (&'static [u8], usize) {
        let (first, count, width) = match self {
            Self::Listed(numbers) => (numbers.as_ptr().cast(), numbers.len(), size_of::<Complex64>()),
            Self::Array { memory, .. } => (memory.first.cast_const(), memory.raw().elements(), memory.width),
        };
        // SAFETY: these are the list's or the array's own bytes, which this keeps alive.
        (unsafe { std::slice::from_raw_parts(first, count * width) }, width)
    }

    /// Whether each imaginary part passes the test.
    fn has_only(&self, is_zero: fn(f64) -> bool) -> bool {
        // SAFETY: the bytes end with this call.
        let (bytes, width) = unsafe { self.raw() };
        width < size_of::<Complex64>() || bytemuck::cast_slice(bytes).iter().all(|it: &Complex64| is_zero(it.im))
    }

    /// Its bytes in the type `scalar`. Those that have that type, and lie apart from `written`, are not copied.
    ///
    /// # Safety
    /// The list is dropped before this is.
    unsafe fn bytes(&self, scalar: Dtype, written: &OwnedView) -> PyResult<List<u8>> {
        let is_written = matches!(self, Self::Array { memory, .. } if memory.raw().meets(&written.raw()));
        // SAFETY: only the list keeps the bytes.
        match unsafe { self.raw() } {
            (bytes, width) if width == scalar.size() && scalar != Dtype::C32 && !is_written => Ok(bytes.into()),
            (bytes, 4) => converted(bytemuck::cast_slice(bytes).iter().map(|&it: &f32| f64::from(it).into()), scalar),
            (bytes, 8) => converted(bytemuck::cast_slice(bytes).iter().map(|&it: &f64| it.into()), scalar),
            (bytes, _) => converted(bytemuck::cast_slice(bytes).iter().copied(), scalar),
        }
    }
}

/// A scale and an offset for each index along one axis. Either may be left out.
pub struct Channels {
    /// An axis of the result.
    pub axis: usize,
    scale: Option<Numbers>,
    offset: Option<Numbers>,
}

impl Channels {
    /// `None` if the call has no channels. `perm` is a permutation of `a`'s axes.
    pub fn read(
        a: &Array<'_>,
        perm: &[usize],
        axis: Option<isize>,
        [scale, offset]: [Option<&Object<'_>>; 2],
    ) -> PyResult<Option<Self>> {
        let axis = match (axis, scale.or(offset)) {
            (None, None) => return Ok(None),
            (Some(axis), Some(_)) => axis,
            _ => {
                return Err(PyValueError::new_err(
                    "`channel_axis` goes with `scale` or `offset`; pass it with either, or pass none of them",
                ));
            }
        };
        let outside =
            || PyValueError::new_err(format!("`channel_axis` is {axis}; name one of the {} axes of `a`", perm.len()));
        let place = axis_number(axis, perm.len()).and_then(|axis| perm.iter().position(|&own| own == axis));
        let (axis, count) = place.and_then(|place| Some((place, *a.shape().get(perm[place])?))).ok_or_else(outside)?;
        let list = |name: &str, given: Option<&Object<'_>>| given.map(|it| Numbers::read(name, it, count)).transpose();
        Ok(Some(Self { axis, scale: list("scale", scale)?, offset: list("offset", offset)? }))
    }

    /// As the library takes them, for a call that writes `written` with arithmetic in the type `scalar`. `None` if that
    /// is real, and a number is not.
    ///
    /// # Safety
    /// The result is dropped before this is.
    pub unsafe fn in_type(&self, scalar: Dtype, written: &OwnedView) -> PyResult<Option<__bindings::Channels>> {
        let have_only = |is_zero| self.scale.iter().chain(&self.offset).all(|list| list.has_only(is_zero));
        if !scalar.is_complex() && !have_only(|part| part == 0.0) {
            return Ok(None);
        }
        // The library gives real lists an imaginary part of +0 itself.
        let scalar = if scalar.is_complex() && have_only(|part| part.to_bits() == 0) { scalar.real() } else { scalar };
        // SAFETY: only the result keeps the lists.
        let bytes = |list: &Option<Numbers>| list.as_ref().map(|it| unsafe { it.bytes(scalar, written) }).transpose();
        let (scale, offset) = (bytes(&self.scale)?, bytes(&self.offset)?);
        // The caller's own code may have reshaped `a` since the lists were read.
        if scale.iter().chain(&offset).any(|list| ![1, written.size[self.axis]].contains(&(list.len() / scalar.size())))
        {
            return Err(reshaped());
        }
        Ok(Some(__bindings::Channels { axis: self.axis, width: scalar.size(), scale, offset }))
    }
}
