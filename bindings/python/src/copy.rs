//! Gives the core a copy from one array into another of the same shape.

use crate::errors::exception;
use crate::memory::View;
use crate::number::number_type;
use crate::options::{Intent, Options};
use crate::python::general;
use crate::threads::Running;
use numpy::PyArrayDescrMethods;
use pyo3::prelude::*;
use ttc::__bindings::{Converter, Copying, Gaps, RawView, Sharing};

/// Whether `to` holds only bytes of its own. A view of some of a record's fields has the others as its padding.
#[derive(Clone, Copy, PartialEq)]
pub enum Padding {
    Own,
    Shared,
}

/// A copy between any two of NumPy's views.
#[inline(always)]
pub fn between<'a>(from: RawView<'a>, to: RawView<'a>) -> Copying<'a> {
    Copying { sharing: Sharing::ALLOWED, ..Copying::new(from, to, Gaps::PerhapsUnmapped) }
}

/// Whether the core has done a copy. It refuses some strides that NumPy takes, such as those of an `out` that overlaps itself.
#[inline(always)]
pub fn is_done(result: Result<(), ttc::Error>) -> PyResult<bool> {
    match result {
        Ok(()) => Ok(true),
        Err(ttc::Error::Argument(_)) => Ok(false),
        Err(error) => Err(exception(error)),
    }
}

/// Makes `to` from `from`, which has its shape. `false` if NumPy must do it instead, and nothing is written.
pub fn copy(from: &View<'_>, to: &View<'_>, options: &Options, padding: Padding) -> PyResult<bool> {
    if from.dtype.has_object() || to.dtype.has_object() || from.memory.size != to.memory.size {
        return Ok(false);
    }
    let py = from.array.py();
    let conjugates = options.arithmetic.scalars.conj && from.dtype.kind() == b'c';
    let has_one_type = from.dtype.is(&to.dtype) || from.dtype.is_equiv_to(&to.dtype);
    let only_moves =
        !options.arithmetic.scales() && !conjugates && has_one_type && from.memory.width == to.memory.width;
    if from.memory.size.contains(&0) || from.memory.width == 0 {
        return Ok(only_moves);
    }
    let notes = match &options.intent {
        Intent::Run => None,
        Intent::Explain(notes) => Some(notes),
    };
    let copying = &Copying { threads: options.threads, notes, ..between(from.memory.raw(), to.memory.raw()) };
    let running = Running::new(copying.bytes(), options.threads);
    if only_moves && padding == Padding::Shared && to.dtype.has_fields() {
        let parts: Vec<(usize, usize)> = general(py, "field_bytes", (&to.dtype,))?.extract()?;
        if parts.iter().any(|&(start, width)| width == 0 || start.saturating_add(width) > to.memory.width) {
            return Ok(false);
        }
        // SAFETY: the parts lie within an element, and the views keep their arrays alive.
        return is_done(running.run(py, || unsafe { copying.move_parts(&parts) }));
    }
    let converter = match only_moves {
        true => Some(Converter::moving(to.memory.width)),
        false => match number_type(&from.dtype).zip(number_type(&to.dtype)) {
            Some((a, b)) => Converter::new(a, b, &options.arithmetic).map_err(exception)?,
            None => None,
        },
    };
    let Some(converter) = &converter else { return Ok(false) };
    let channels = match options.channels.as_ref().zip(converter.scalar()) {
        // SAFETY: the lists end with this call.
        Some((channels, scalar)) => unsafe { channels.in_type(scalar, &to.memory) }?,
        None => None,
    };
    if channels.is_none() && options.channels.is_some() {
        return Ok(false);
    }
    // SAFETY: the converter is for the arrays' types and these channels, and the views keep both alive. Racing with another
    // Python thread is the user's affair, as it is when NumPy releases the GIL.
    is_done(running.run(py, || unsafe { copying.convert(converter, channels) }))
}
