//! Copies one array into another of the same shape.

use crate::array::{self, Dtype};
use crate::errors::{exception, room_for};
use crate::memory::{Memory, View};
use crate::options::{Intent, Options};
use crate::python::general;
use crate::threads;
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use std::sync::PoisonError;
use ttc::__private::{Planned, Request, Strided, explain, run_in_place};
use ttc::{Complex32, Complex64, Scale, Swapped, f16};
use ttc_plan::Channels;
use ttc_runtime::{ChannelFn, Cpu, RawOp, Routines, Scalars};

/// A list of numbers as the bytes of this type's. `None` if the type is real, and a number is not.
fn scalar_bytes(numbers: &[Complex64], scalar: ttc_plan::Dtype) -> PyResult<Option<Vec<u8>>> {
    let (mut bytes, parts) = (room_for(numbers.len() * scalar.size())?, 1 + usize::from(scalar.is_complex()));
    for part in numbers.iter().flat_map(|number| [number.re, number.im].into_iter().take(parts)) {
        match scalar.real().size() {
            4 => bytes.extend((part as f32).to_ne_bytes()),
            _ => bytes.extend(part.to_ne_bytes()),
        }
    }
    Ok((scalar.is_complex() || numbers.iter().all(|number| number.im == 0.0)).then_some(bytes))
}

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
        let plan = || -> Result<Planned, ttc::Error> {
            let layout = in_place.map_or(layout, |perm| Strided { perm: Some(perm), a: &b, ..layout });
            Request::new(ttc_plan::Call { channels: channels.clone(), ..layout.call() }).build_cached(op)
        };
        let needs_a_plan = channels.is_some() || in_place.is_some();
        let done = match &options.intent {
            Intent::Explain(passes) => {
                let text = if needs_a_plan { plan().map(|plan| explain(&plan, op)) } else { layout.explain(op) };
                let note =
                    if in_place.is_some() { "\nnote:     an exchange in place runs instead of this" } else { "" };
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
        let lists = scalar_bytes(&channels.scale, scalar)?.zip(scalar_bytes(&channels.offset, scalar)?);
        let Some((scale, offset)) = lists else { return Ok(false) };
        let (axis, width, scale, offset) = (channels.axis, scalar.size(), Some(scale.into()), Some(offset.into()));
        // SAFETY: the op was made from these routines.
        self.run(&unsafe { op.by_channel(routines, writer) }, Some(Channels { axis, width, scale, offset }))
    }

    /// Moves elements of any type. If each is made of this many `swapped` numbers, the bytes of those are reversed.
    fn moved(&self, swapped: Option<usize>) -> PyResult<bool> {
        let moving = |width: usize| RawOp::moving(ttc_plan::Dtype::Pod(width));
        if swapped.is_none() && self.run(&moving(self.from.width), None)? {
            return Ok(true);
        }
        debug_assert!(self.in_place.is_none(), "a contiguous array has whole strides");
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
            ($($a:ty: $kind:literal $swapped:literal => $($b:ty: $b_kind:literal),*;)*) => {$($(
                if from == Number::of::<$a>($kind, $swapped) && to == Number::of::<$b>($b_kind, false) {
                    // SAFETY: the arrays have these types.
                    return unsafe { self.scaled(<$a as Scale<$b>>::ROUTINES, <$a as Scale<$b>>::CHANNEL_WRITER) };
                }
            )*)*};
        }
        pairs! {
            f32: b'f' false => f32: b'f', f64: b'f', f16: b'f', Complex32: b'c';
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

/// What tells NumPy's own types of numbers apart.
#[derive(Clone, Copy, PartialEq)]
struct Number {
    kind: u8,
    width: usize,
    swapped: bool,
}

impl Number {
    const fn of<T>(kind: u8, swapped: bool) -> Self {
        Self { kind, width: size_of::<T>(), swapped }
    }

    /// Another package's type may claim any kind, and `longdouble` has padding.
    fn new(dtype: &Dtype<'_>) -> Option<Self> {
        let own =
            dtype.num() <= numpy::npyffi::NPY_TYPES::NPY_HALF as i32 && b"bBhHiIlLqQefdFD".contains(&dtype.char());
        own.then(|| Self {
            kind: dtype.kind(),
            width: dtype.itemsize(),
            swapped: dtype.is_native_byteorder() == Some(false),
        })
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
        let is_plain = to.array.is_contiguous() && from.dtype.is_equiv_to(&to.dtype) && options.channels.is_none();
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
    match Number::new(&from.dtype).zip(Number::new(&to.dtype)) {
        Some((a, b)) if only_moves && (a.kind, a.width) == (b.kind, b.width) => {
            pair.moved((a.swapped != b.swapped).then_some(if a.kind == b'c' { 2 } else { 1 }))
        }
        Some((a, b)) => pair.converted(a, b),
        None => Ok(false),
    }
}
