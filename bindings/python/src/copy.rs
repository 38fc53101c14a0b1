//! Copies one array into another of the same shape, in as few native passes as it can.

use crate::array;
use crate::memory::View;
use crate::number::number_type;
use crate::options::{Intent, Options};
use crate::pair::{Overlap, Pair};
use crate::python::general;
use numpy::PyArrayDescrMethods;
use pyo3::prelude::*;
use ttc_runtime::cast_rules::NumberType;

/// Whether `to` holds only bytes of its own. A view of some of a record's fields has the others as its padding.
#[derive(Clone, Copy, PartialEq)]
pub enum Padding {
    Own,
    Shared,
}

/// Makes `to` from `from`, which has its shape. `false` if NumPy must do it instead, and nothing is written.
pub fn copy(from: &View<'_>, to: &View<'_>, options: &Options, padding: Padding) -> PyResult<bool> {
    let (py, conjugates) = (from.array.py(), options.conj && from.dtype.kind() == b'c');
    let only_moves = !options.scales() && !conjugates;
    if from.dtype.has_object() || to.dtype.has_object() || from.memory.size != to.memory.size {
        return Ok(false);
    }
    let same = only_moves
        && (from.dtype.is(&to.dtype) || from.dtype.is_equiv_to(&to.dtype))
        && from.memory.width == to.memory.width;
    if from.memory.elements() == 0 || from.memory.width == 0 {
        return Ok(same);
    }
    let pair = Pair { py, from: &from.memory, to: &to.memory, options, overlap: Overlap::Apart };
    let numbers = || number_type(&from.dtype).zip(number_type(&to.dtype));
    // SAFETY: the pair is of these two arrays.
    let converted = |pair: Pair<'_>| numbers().map_or(Ok(false), |(a, b)| unsafe { pair.converted(a, b) });
    if from.memory.meets(&to.memory) {
        if from.memory.is(&to.memory) && (same || converted(Pair { overlap: Overlap::Same, ..pair })?) {
            return Ok(true);
        }
        let is_plain = to.memory.is_dense() && from.dtype.is_equiv_to(&to.dtype) && options.channels.is_none();
        if let Some(perm) = from.memory.as_transposed(&to.memory).filter(|_| is_plain && numbers().is_some()) {
            let pair = Pair { overlap: Overlap::Permuted(&perm), ..pair };
            if if same { pair.moved(None)? } else { converted(pair)? } {
                return Ok(true);
            }
        }
        let held = View::of(&array::empty(&from.memory.size, from.dtype.clone(), false)?);
        if let Intent::Explain(passes) = &options.intent {
            passes.add("note:     `a` overlaps `out`, and is first copied into a temporary array".into());
        } else if !copy(from, &held, &Options::moving(options.threads), Padding::Own)? {
            return Ok(false);
        }
        return copy(&held, to, options, padding);
    }
    if same && padding == Padding::Shared && to.dtype.has_fields() {
        return pair.moved_in_parts(&general(py, "field_bytes", (&to.dtype,))?.extract::<Vec<_>>()?);
    } else if same {
        return pair.moved(None);
    }
    // Unless it saturates, an unsigned integer keeps its bits as a signed one.
    let keeps_bits = |&(a, b): &(NumberType, NumberType)| {
        only_moves && a.width == b.width && (a.kind == b.kind || (!options.saturate && [a.kind, b.kind] == *b"ui"))
    };
    match numbers().filter(keeps_bits) {
        Some((a, b)) if a.swapped == b.swapped => pair.moved(None),
        // A schedule swaps the bytes of dense arrays within its shuffles. Casts need whole strides.
        Some((a, _)) => Ok((!(from.memory.is_dense() && to.memory.is_dense()) && converted(pair)?)
            || pair.moved(Some(if a.is_complex() { 2 } else { 1 }))?),
        None => converted(pair),
    }
}
