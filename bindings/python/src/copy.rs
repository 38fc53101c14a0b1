//! Copies one array into another of the same shape.

use crate::array;
use crate::errors::exception;
use crate::memory::{Memory, View};
use crate::number::{BRAIN_FLOAT, Number};
use crate::options::{Intent, Options};
use crate::python::general;
use crate::threads;
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use std::sync::PoisonError;
use ttc::__private::{Planned, Request, Strided, explain, run_in_place};
use ttc::{Complex32, Complex64, Scale, Swapped, bf16, f16};
use ttc_plan::Channels;
use ttc_runtime::{ChannelFn, Cpu, RawOp, Routines, Scalars};

/// Two arrays of one shape, which are not empty, and are kept alive by the caller.
struct Pair<'a> {
    py: Python<'a>,
    from: &'a Memory,
    to: &'a Memory,
    options: &'a Options,
    /// If `from` is `to` with its axes in this order. Otherwise they do not overlap.
    in_place: Option<&'a [usize]>,
}

impl Pair<'_> {
    /// `false` if the library cannot take the arrays' layouts. Their elements have the sizes of the op's.
    fn run(&self, op: &RawOp, channels: Option<Channels>) -> PyResult<bool> {
        let (&Self { py, from, to, options, in_place }, work) = (self, op.work());
        let alignment = |dtype: ttc_plan::Dtype| if work.scaled { dtype.real().size() } else { 1 };
        let (Some(a), Some(b)) = (from.element_strides(alignment(work.a)), to.element_strides(alignment(work.b)))
        else {
            return Ok(false);
        };
        let crew = threads::crew(from.elements().saturating_mul(from.width + to.width), options.threads);
        let (threads, private_gaps) = (Some(crew.threads), from.skips_pages());
        let layout = Strided { perm: None, size: &from.size, a: &a, b: &b, threads, private_gaps };
        let needs_a_plan = channels.is_some() || in_place.is_some();
        let is_kept = !options.channels.as_ref().is_some_and(|it| it.are_long());
        let plan = move || -> Result<Planned, ttc::Error> {
            let layout = in_place.map_or(layout, |perm| Strided { perm: Some(perm), a: layout.b, ..layout });
            let request = Request::new(ttc_plan::Call { channels, ..layout.call() });
            if is_kept { request.build_cached(op) } else { request.build_unplanned(op) }
        };
        let done = match &options.intent {
            Intent::Explain(passes) => {
                let text = if needs_a_plan { plan().map(|plan| explain(&plan, op)) } else { layout.explain(op) };
                let note = if in_place.is_some() { "\nnote:     a call in place runs instead of this" } else { "" };
                text.map(|text| passes.lock().unwrap_or_else(PoisonError::into_inner).push(text + note))
            }
            // SAFETY: the call addresses just the arrays' elements, which are aligned, and apart unless it is in place.
            // The caller's references keep both alive. Racing with another Python thread is the user's affair, as it
            // is when NumPy releases the GIL.
            Intent::Run => crew.run(py, || unsafe {
                match in_place {
                    Some(_) => run_in_place(&plan()?, op, to.start(), to.elements()),
                    None if needs_a_plan => plan().map(|plan| plan.run_raw(op, op, from.start(), to.start())),
                    None => layout.run(op, from.start(), to.start(), None),
                }
            }),
        };
        match done {
            Err(ttc::Error::Argument(_)) => Ok(false),
            other => other.map(|()| true).map_err(exception),
        }
    }

    /// # Safety
    /// The routines and the writer are those of the arrays' types.
    unsafe fn scaled(&self, routines: &'static Routines, writer: fn(Cpu) -> ChannelFn) -> PyResult<bool> {
        let (Options { alpha, beta, conj, channels, .. }, scalar) = (self.options, routines.scalar());
        let scalars = Scalars { alpha: [alpha.re, alpha.im], beta: [beta.re, beta.im], conj: *conj };
        let op = RawOp::scaling_with(routines, scalars);
        let Some(channels) = channels else {
            return Ok((scalar.is_complex() || (alpha.im, beta.im) == (0.0, 0.0)) && self.run(&op, None)?);
        };
        // SAFETY: the op was made from these routines, and `run` keeps no plan with long lists.
        let (op, lists) = unsafe { (op.by_channel(routines, writer), channels.in_type(scalar, self.to)?) };
        Ok(lists.is_some() && self.run(&op, lists)?)
    }

    /// Moves elements of any type. If each is made of this many `swapped` numbers, the bytes of those are reversed.
    fn moved(&self, swapped: Option<usize>) -> PyResult<bool> {
        let moving = |width: usize| RawOp::moving(ttc_plan::Dtype::Pod(width));
        if swapped.is_none() && self.run(&moving(self.from.width), None)? {
            return Ok(true);
        }
        debug_assert!(self.in_place.is_none(), "a dense array has whole strides");
        // Each element becomes one more axis, of bytes.
        let (mut from, mut to) = (self.from.squeezed(), self.to.squeezed());
        for (memory, backwards) in [(&mut from, swapped.is_some()), (&mut to, false)] {
            swapped.inspect(|&numbers| memory.split(numbers, false));
            memory.split(memory.width, backwards);
        }
        Pair { from: &from, to: &to, ..*self }.run(&moving(1), None)
    }

    /// Moves these stretches of each record, given by their first byte and their length.
    fn moved_in_parts(&self, parts: &[(usize, usize)]) -> PyResult<bool> {
        for &(start, width) in parts {
            if width == 0 || start.saturating_add(width) > self.to.width {
                return Ok(false);
            }
            let [from, to] =
                [self.from, self.to].map(|it| Memory { first: it.first.wrapping_add(start), width, ..it.clone() });
            if !(Pair { from: &from, to: &to, ..*self }).moved(None)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The library's pairs of types. Floats go into integers only with `saturate`.
    fn converted(&self, from: Number, to: Number) -> PyResult<bool> {
        macro_rules! pairs {
            ($($a:ty: $kind:tt $swapped:literal => $($b:ty: $b_kind:tt),*;)*) => {$($(
                if from == Number::of::<$a>($kind, $swapped) && to == Number::of::<$b>($b_kind, false) {
                    // SAFETY: the arrays have these types.
                    return unsafe { self.scaled(<$a as Scale<$b>>::ROUTINES, <$a as Scale<$b>>::CHANNEL_WRITER) };
                }
            )*)*};
        }
        pairs! {
            f32: b'f' false => f32: b'f', f64: b'f', f16: b'f', bf16: BRAIN_FLOAT, Complex32: b'c';
            bf16: BRAIN_FLOAT false => f32: b'f';
            f64: b'f' false => f32: b'f', f64: b'f', f16: b'f', Complex64: b'c';
            f16: b'f' false => f32: b'f', f64: b'f', f16: b'f';
            Complex32: b'c' false => Complex32: b'c', Complex64: b'c';
            Complex64: b'c' false => Complex32: b'c', Complex64: b'c';
            u8: b'u' false => f32: b'f', f64: b'f', f16: b'f';
            i8: b'i' false => f32: b'f', f64: b'f';
            u16: b'u' false => f32: b'f', f64: b'f';
            i16: b'i' false => f32: b'f', f64: b'f';
            i32: b'i' false => f32: b'f', f64: b'f';
            u32: b'u' false => f64: b'f';
            i64: b'i' false => f64: b'f';
            u64: b'u' false => f64: b'f';
            Swapped<i16>: b'i' true => f32: b'f', f64: b'f';
            Swapped<u16>: b'u' true => f32: b'f', f64: b'f';
            Swapped<i32>: b'i' true => f32: b'f', f64: b'f';
            Swapped<f32>: b'f' true => f32: b'f', f64: b'f';
            Swapped<f64>: b'f' true => f32: b'f', f64: b'f';
        }
        if self.options.saturate {
            pairs!(f32: b'f' false => u8: b'u', u16: b'u', i16: b'i';);
        }
        Ok(false)
    }
}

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
    let pair = Pair { py, from: &from.memory, to: &to.memory, options, in_place: None };
    if from.memory.meets(&to.memory) {
        let is_plain = to.memory.is_dense() && from.dtype.is_equiv_to(&to.dtype) && options.channels.is_none();
        if let Some((perm, number)) =
            from.memory.as_transposed(&to.memory).filter(|_| is_plain).zip(Number::new(&to.dtype))
        {
            let pair = Pair { in_place: Some(&perm), ..pair };
            if if same { pair.moved(None)? } else { pair.converted(number, number)? } {
                return Ok(true);
            }
        }
        let held = View::of(&array::empty(&from.memory.size, from.dtype.clone(), false)?);
        if let Intent::Explain(passes) = &options.intent {
            let note = "note:     `a` overlaps `out`, and is first copied into a temporary array";
            passes.lock().unwrap_or_else(PoisonError::into_inner).push(note.into());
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
    let wraps = !options.saturate;
    match Number::new(&from.dtype).zip(Number::new(&to.dtype)) {
        Some((a, b))
            if only_moves && a.width == b.width && (a.kind == b.kind || (wraps && [a.kind, b.kind] == *b"ui")) =>
        {
            pair.moved((a.swapped != b.swapped).then_some(if a.kind == b'c' { 2 } else { 1 }))
        }
        Some((a, b)) => pair.converted(a, b),
        None => Ok(false),
    }
}

/// A type that NumPy can cast `from`'s numbers to, after which one native pass makes `to`. It is the type of the
/// arithmetic, or its real part.
pub fn staging_type<'py>(from: &View<'py>, to: &View<'py>) -> Option<array::Dtype<'py>> {
    let (py, own, number) = (from.dtype.py(), Number::new(&from.dtype), Number::new(&to.dtype)?);
    let is_double = |it: Number| matches!((it.kind, it.width), (b'f', 8) | (b'c', 16));
    let (double, complex) = (is_double(number) || own.is_some_and(is_double), own.is_some_and(|it| it.kind == b'c'));
    let is_native = !number.swapped && to.array.is_aligned() && to.memory.element_strides(1).is_some();
    let fits = (number.kind == b'c' || (number.kind == b'f' && !complex))
        && own.map_or(from.dtype.kind() == b'b', |it| it.kind != BRAIN_FLOAT);
    (is_native && fits).then(|| match (double, complex || (double && number.kind == b'c' && !is_double(number))) {
        (false, false) => numpy::dtype::<f32>(py),
        (true, false) => numpy::dtype::<f64>(py),
        (false, true) => numpy::dtype::<Complex32>(py),
        (true, true) => numpy::dtype::<Complex64>(py),
    })
}
