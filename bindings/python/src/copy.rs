//! Copies one array into another of the same shape, through a cached plan.

use crate::array::{self, Dtype};
use crate::memory::{Memory, View};
use crate::options::Options;
use crate::threads;
use numpy::PyArrayDescrMethods;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use ttc::__private::{Op, Strided};
use ttc::{Complex32, Complex64, Plan, Scale, Swapped, f16};

/// A type that arithmetic is done in.
trait Scalar: Sized {
    /// `None` if it is real and the number is not.
    fn new(number: Complex64) -> Option<Self>;
}

macro_rules! scalars {
    ($($type:ty: |$number:ident| $value:expr;)*) => {$(
        impl Scalar for $type {
            fn new($number: Complex64) -> Option<Self> {
                $value
            }
        }
    )*};
}

scalars! {
    f32: |it| (it.im == 0.0).then_some(it.re as f32);
    f64: |it| (it.im == 0.0).then_some(it.re);
    Complex32: |it| Some(Complex32::new(it.re as f32, it.im as f32));
    Complex64: |it| Some(it);
}

/// Two arrays of one shape, which are not empty, do not overlap, and are kept alive by the caller.
struct Pair<'a> {
    py: Python<'a>,
    from: &'a Memory,
    to: &'a Memory,
    options: &'a Options,
}

impl Pair<'_> {
    /// `false` if the arrays' layouts have no plan. `plan` makes one for a layout.
    fn run<A, B>(&self, plan: impl FnOnce(Strided<'_>) -> Result<Plan<A, B>, ttc::Error>) -> PyResult<bool> {
        let Self { py, from, to, options } = *self;
        let (Some(a), Some(b)) = (from.strides_of::<A>(), to.strides_of::<B>()) else { return Ok(false) };
        let bytes = from.elements().saturating_mul(size_of::<A>() + size_of::<B>());
        let crew = threads::crew(py, bytes, options.threads);
        let layout = Strided {
            perm: None,
            size: &from.size,
            a: &a,
            b: &b,
            threads: Some(crew.threads),
            private_gaps: from.skips_pages(),
        };
        // SAFETY: the plan addresses just the arrays' elements, which are aligned and apart, and the
        // caller's references keep both alive. Racing with another Python thread is the user's
        // affair, as it is when NumPy releases the GIL.
        let run = |plan: Plan<A, B>| crew.run(py, || unsafe { plan.run_raw(from.start().cast(), to.start().cast()) });
        match plan(layout).and_then(run) {
            Err(ttc::Error::Argument(_)) => Ok(false),
            other => other.map(|()| true).map_err(|error| PyRuntimeError::new_err(error.to_string())),
        }
    }

    fn scaled<A: Scale<B, Scalar: Scalar>, B>(&self) -> PyResult<bool> {
        let Options { alpha, beta, conj, ref channels, .. } = *self.options;
        let Some(channels) = channels else {
            let Some((alpha, beta)) = A::Scalar::new(alpha).zip(A::Scalar::new(beta)) else { return Ok(false) };
            return self.run(|layout| layout.plan(Op::<A, B>::plain().alpha(alpha).beta(beta).conj(conj)));
        };
        let list = |list: &[Complex64]| list.iter().copied().map(A::Scalar::new).collect::<Option<Vec<_>>>();
        let Some((scale, offset)) = list(&channels.scale).zip(list(&channels.offset)) else { return Ok(false) };
        self.run(|Strided { size, a, b, threads, private_gaps, .. }| {
            let builder = Plan::<A, B>::builder(&Vec::from_iter(0..size.len()), size).a_strides(a).b_strides(b);
            let builder = builder.threads(threads.unwrap_or(1)).private_gaps(private_gaps).conj(conj);
            builder.per_channel(channels.axis, &scale, &offset).build_cached()
        })
    }

    /// An element of any type is one more axis, of bytes. If it is made of this many `swapped` numbers, the
    /// bytes of each are reversed.
    fn moved(&self, swapped: Option<usize>) -> PyResult<bool> {
        let (mut from, mut to) = (self.from.clone(), self.to.clone());
        for (memory, backwards) in [(&mut from, swapped.is_some()), (&mut to, false)] {
            swapped.inspect(|&numbers| memory.split(numbers, false));
            memory.split(memory.width, backwards);
        }
        Pair { from: &from, to: &to, ..*self }.run(|layout| layout.plan(Op::<u8, u8>::plain()))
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
                    return self.scaled::<$a, $b>();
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
    if from.memory.meets(&to.memory) {
        let held = View::of(&array::empty(&from.memory.size, from.dtype.clone(), false)?);
        return Ok(
            copy(from, &held, &Options::moving(options.threads), Padding::Own)? && copy(&held, to, options, padding)?
        );
    }
    let pair = Pair { py, from: &from.memory, to: &to.memory, options };
    if same && padding == Padding::Shared && to.dtype.has_fields() {
        return pair
            .moved_in_parts(&array::general(py)?.call_method1("field_bytes", (&to.dtype,))?.extract::<Vec<_>>()?);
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
