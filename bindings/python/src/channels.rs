//! Reads the arguments `channel_axis`, `scale` and `offset`.

use crate::array::{self, Array};
use crate::errors::room_for;
use crate::memory::{Memory, View};
use crate::number::Number;
use crate::options::axis_number;
use crate::python::Object;
use numpy::PyUntypedArrayMethods;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use ttc::Complex64;
use ttc_plan::{Dtype, List};

/// Looking up a plan with more channels than this takes longer than the plan would save.
const CACHED_CHANNELS: usize = 128;

/// A number for each channel.
enum Numbers {
    /// A long, contiguous and aligned array of `f32` or `f64`, which is read where it lies. The object keeps it alive.
    Floats {
        memory: Box<Memory>,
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
    fn read(name: &str, given: &Object<'_>, count: usize) -> PyResult<Self> {
        if let Some(list) = array::exact(given).filter(|it| count > CACHED_CHANNELS && it.shape() == [count]) {
            let View { memory, dtype, .. } = View::of(&list);
            let floats = [Number::of::<f32>(b'f', false), Number::of::<f64>(b'f', false)];
            let is_dense = || memory.element_strides(memory.width).is_some_and(|strides| strides[..] == [1]);
            if Number::new(&dtype).is_some_and(|number| floats.contains(&number)) && is_dense() {
                return Ok(Self::Floats { memory: Box::new(memory), _owner: given.clone().unbind() });
            }
        }
        let no_numbers = |_| PyTypeError::new_err(format!("`{name}` must be a number, or a sequence of numbers"));
        let mut numbers = room_for(count)?;
        match given.len() {
            Err(_) => numbers.resize(count, given.extract().map_err(no_numbers)?),
            Ok(len) if len == count => {
                // The room has shown that there is memory for the list.
                drop(numbers);
                numbers = given.extract().map_err(no_numbers)?;
            }
            Ok(len) => {
                let message = format!("`{name}` has {len} numbers; give one for each of the {count} channels");
                return Err(PyValueError::new_err(message));
            }
        }
        Ok(Self::Listed(numbers))
    }

    fn is_real(&self) -> bool {
        !matches!(self, Self::Listed(numbers) if numbers.iter().any(|number| number.im != 0.0))
    }

    /// Its bytes in the type `scalar`. An array that has that type, and lies apart from `written`, is not copied.
    ///
    /// # Safety
    /// The list is dropped before this is.
    unsafe fn bytes(&self, scalar: Dtype, written: &Memory) -> PyResult<List<u8>> {
        let memory = match self {
            Self::Listed(numbers) => return converted(numbers.iter().copied(), scalar),
            Self::Floats { memory, .. } => memory,
        };
        // SAFETY: these are the array's own bytes, and it outlives the list.
        let bytes = unsafe { std::slice::from_raw_parts(memory.first, memory.elements() * memory.width) };
        match memory.width {
            width if width == scalar.size() && !scalar.is_complex() && !memory.meets(written) => Ok(bytes.into()),
            4 => converted(bytemuck::cast_slice(bytes).iter().map(|&it: &f32| f64::from(it).into()), scalar),
            _ => converted(bytemuck::cast_slice(bytes).iter().map(|&it: &f64| it.into()), scalar),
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

    /// Whether no cache may keep a plan with these lists.
    pub fn are_long(&self) -> bool {
        let is_long = |it: &Numbers| !matches!(it, Numbers::Listed(numbers) if numbers.len() <= CACHED_CHANNELS);
        self.scale.iter().chain(&self.offset).any(is_long)
    }

    /// As the library takes them, for a call that writes `written` with arithmetic in the type `scalar`. `None` if that
    /// is real, and a number is not.
    ///
    /// # Safety
    /// If they [are long](Self::are_long), the result is dropped before this is.
    pub unsafe fn in_type(&self, scalar: Dtype, written: &Memory) -> PyResult<Option<ttc_plan::Channels>> {
        if !scalar.is_complex() && !self.scale.iter().chain(&self.offset).all(Numbers::is_real) {
            return Ok(None);
        }
        // SAFETY: only a long list borrows.
        let bytes = |list: &Option<Numbers>| list.as_ref().map(|it| unsafe { it.bytes(scalar, written) }).transpose();
        let (scale, offset) = (bytes(&self.scale)?, bytes(&self.offset)?);
        Ok(Some(ttc_plan::Channels { axis: self.axis, width: scalar.size(), scale, offset }))
    }
}
