//! The arithmetic of a call: its scalars, and the routines that apply them to its types.

use crate::axpby::Scalar;
use crate::element::{Through, dtype_of};
use crate::plain::{self, InnerFn};
use crate::tile::{Fused, TileFn};
use crate::write::{Arithmetic, Move, Scaling, Write, WriteFn};
use crate::{Convert, Cpu, Scale, Tiny};
use num_complex::{Complex32, Complex64};
use ttc_plan::{Dtype, Work};

/// A literal, read once in each precision so that it is never rounded twice.
#[derive(Clone, Copy, Debug)]
pub struct Number(pub f32, pub f64);

/// How a coefficient is laid out. Trait methods cannot be `const`, so this is data.
#[derive(Clone, Copy)]
pub enum Form {
    I32,
    F32,
    F64,
    C32,
    C64,
    Number,
}

/// A type that can give `alpha` or `beta` for arithmetic in `T`.
///
/// # Safety
/// `FORM` names the implementing type.
#[diagnostic::on_unimplemented(
    message = "a `{Self}` cannot scale elements of type `{T}`",
    label = "use an f32, an f64 or an i32, or a complex number for a complex type"
)]
pub unsafe trait Coefficient<T>: Copy {
    #[doc(hidden)]
    const FORM: Form;
}

macro_rules! coefficients {
    ($(impl[$($generic:ident)?] $type:ty => $scalar:ty: $form:ident;)*) => {$(
        #[diagnostic::do_not_recommend]
        // SAFETY: each row below pairs a type with its own form.
        unsafe impl<$($generic)?> Coefficient<$scalar> for $type {
            const FORM: Form = Form::$form;
        }
    )*};
}

coefficients! {
    impl[T] i32 => T: I32;
    impl[T] f32 => T: F32;
    impl[T] f64 => T: F64;
    impl[T] Number => T: Number;
    impl[] Complex32 => Complex32: C32;
    impl[] Complex32 => Complex64: C32;
    impl[] Complex64 => Complex32: C64;
    impl[] Complex64 => Complex64: C64;
}

/// The real and imaginary parts of `value`, rounded to `T`'s precision.
#[inline(always)]
const fn parts<T: Scalar, C: Coefficient<T>>(value: C) -> [f64; 2] {
    let value = &raw const value;
    // SAFETY: the trait promises that `C` is the type that its form names.
    let [re, im] = unsafe {
        match C::FORM {
            Form::I32 => [*value.cast::<i32>() as f64, 0.0],
            Form::F32 => [*value.cast::<f32>() as f64, 0.0],
            Form::F64 => [*value.cast::<f64>(), 0.0],
            Form::C32 => [(*value.cast::<Complex32>()).re as f64, (*value.cast::<Complex32>()).im as f64],
            Form::C64 => [(*value.cast::<Complex64>()).re, (*value.cast::<Complex64>()).im],
            Form::Number if T::SINGLE => [(*value.cast::<Number>()).0 as f64, 0.0],
            Form::Number => [(*value.cast::<Number>()).1, 0.0],
        }
    };
    if T::SINGLE { [re as f32 as f64, im as f32 as f64] } else { [re, im] }
}

/// The scalars, in a form that holds every type's exactly.
#[derive(Clone, Copy, Debug)]
pub struct Scalars {
    pub alpha: [f64; 2],
    pub beta: [f64; 2],
    pub conj: bool,
}

impl Scalars {
    const NEUTRAL: Self = Self { alpha: [1.0, 0.0], beta: [0.0; 2], conj: false };

    #[inline(always)]
    pub const fn update(&self) -> bool {
        self.beta[0] != 0.0 || self.beta[1] != 0.0
    }
}

/// The arithmetic routines of a pair of types. A program holds only the ones that it names.
pub struct Routines<A, B> {
    dtypes: (Dtype, Dtype),
    writer: fn(Cpu, bool) -> Writers,
    tiny: unsafe fn(&Tiny, &Scalars, *const A, *mut B),
    innermost: InnerFn<A, B>,
}

impl<A, B> Clone for Routines<A, B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A, B> Copy for Routines<A, B> {}

/// The kernels that apply one arithmetic.
pub struct Writers {
    pub write: WriteFn,
    /// The square tile with the arithmetic in it, where the instruction set has it.
    pub fused: Option<TileFn>,
}

/// The writers for arithmetic in `T`, with `N` elements of B in a line and `E` in a lane.
pub fn scalers<A: Through<T>, B: Through<T>, T: Scalar, const N: usize, const E: usize>(
    cpu: Cpu,
    update: bool,
) -> Writers {
    fn of<F: Arithmetic, const E: usize>(cpu: Cpu) -> Writers {
        let fused = (cpu.isa().fuses(F::SIZES)).then(|| cpu.entry::<Fused<E, F>>() as TileFn);
        Writers { write: cpu.entry::<Write<F>>(), fused }
    }
    if update { of::<Scaling<A, B, T, N, true>, E>(cpu) } else { of::<Scaling<A, B, T, N, false>, E>(cpu) }
}

/// Not inlined, so that the writer for moves is compiled here and not in every user's crate.
#[inline(never)]
fn mover(cpu: Cpu) -> Writers {
    Writers { write: cpu.entry::<Write<Move>>(), fused: None }
}

impl<A, B> Routines<A, B> {
    /// For arithmetic in `T`.
    pub(crate) const fn new<T: Scalar>(dtypes: (Dtype, Dtype), writer: fn(Cpu, bool) -> Writers) -> Self
    where
        A: Through<T>,
        B: Through<T>,
    {
        Self { dtypes, writer, tiny: Tiny::scale::<A, B, T>, innermost: plain::scale::<A, B, T> }
    }
}

/// B = alpha * A + beta * B for one pair of types. Holding one proves that both types are plain
/// data, and that they are the same type unless there is arithmetic.
pub struct Op<A, B> {
    pub(crate) scalars: Scalars,
    /// `None` for a move.
    routines: Option<Routines<A, B>>,
    dtype: fn() -> Dtype,
}

impl<A, B> Clone for Op<A, B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A, B> Copy for Op<A, B> {}

impl<A, B> Op<A, B> {
    /// A move or a conversion.
    #[inline(always)]
    pub const fn plain() -> Self
    where
        A: Convert<B>,
    {
        Self { scalars: Scalars::NEUTRAL, routines: A::CONVERSION, dtype: dtype_of::<A> }
    }

    /// The same with another alpha.
    #[inline(always)]
    pub const fn alpha<C: Coefficient<A::Scalar>>(self, alpha: C) -> Self
    where
        A: Scale<B>,
    {
        self.with(Scalars { alpha: parts(alpha), ..self.scalars }, Some(A::ROUTINES))
    }

    /// The same with another beta.
    #[inline(always)]
    pub const fn beta<C: Coefficient<A::Scalar>>(self, beta: C) -> Self
    where
        A: Scale<B>,
    {
        self.with(Scalars { beta: parts(beta), ..self.scalars }, Some(A::ROUTINES))
    }

    /// The same, with A conjugated or not. A real number is its own conjugate.
    #[inline(always)]
    pub const fn conj(self, conj: bool) -> Self
    where
        A: Scale<B>,
    {
        self.with(Scalars { conj: conj && A::Scalar::COMPLEX, ..self.scalars }, Some(A::ROUTINES))
    }

    /// The same with this alpha and beta and no conjugation, unless it is a move.
    pub fn real_scalars(self, scalars: [f32; 2]) -> Self {
        let [alpha, beta] = scalars.map(|real| [real.into(), 0.0]);
        if self.routines.is_some() { self.with(Scalars { alpha, beta, conj: false }, self.routines) } else { self }
    }

    /// The same with beta 0, so that B is not read.
    #[inline(always)]
    pub const fn overwriting(self) -> Self {
        self.with(Scalars { beta: [0.0; 2], ..self.scalars }, self.routines)
    }

    #[inline(always)]
    const fn with(self, scalars: Scalars, routines: Option<Routines<A, B>>) -> Self {
        let neutral = scalars.alpha[0] == 1.0 && scalars.alpha[1] == 0.0 && !scalars.update() && !scalars.conj;
        let routines = match routines {
            Some(Routines { dtypes: (a, b), .. }) if neutral && a.same(b) => None,
            other => other,
        };
        Self { scalars, routines, ..self }
    }

    /// What the planner needs to know. A move's type is known here only by its size.
    #[inline(always)]
    pub const fn work(&self) -> Work {
        match self.routines {
            Some(Routines { dtypes: (a, b), .. }) => Work { a, b, scaled: true, update: self.scalars.update() },
            None => Work::plain(Dtype::Pod(size_of::<A>())),
        }
    }

    /// [`work`](Self::work), with a move's type by name.
    pub fn named_work(&self) -> Work {
        if self.routines.is_some() { self.work() } else { Work::plain((self.dtype)()) }
    }

    #[inline(always)]
    pub(crate) fn writers(&self, cpu: Cpu) -> Writers {
        match self.routines {
            Some(routines) => (routines.writer)(cpu, self.scalars.update()),
            None => mover(cpu),
        }
    }

    #[inline(always)]
    pub(crate) fn innermost(&self) -> InnerFn<A, B> {
        match &self.routines {
            Some(routines) => routines.innermost,
            None => plain::copy,
        }
    }

    /// Runs a tiny transposition. With constant arguments it folds to straight-line code.
    ///
    /// # Safety
    /// `a` and `b` hold every element that `tiny` addresses, and do not overlap. B's are
    /// initialised, unless beta is 0.
    #[inline(always)]
    pub unsafe fn run_tiny(&self, tiny: &Tiny, a: *const A, b: *mut B) {
        // SAFETY: the same contract, and without routines the two types are one.
        unsafe {
            match self.routines {
                Some(routines) => (routines.tiny)(tiny, &self.scalars, a, b),
                None => tiny.copy(a, b.cast()),
            }
        }
    }
}
