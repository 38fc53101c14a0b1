//! Alpha and beta, and the types that they can be given in.

use num_complex::{Complex32, Complex64};
use ttc_plan::{Factor, Scaling};

/// A literal, read once in each precision so that it is never rounded twice.
#[derive(Clone, Copy, Debug)]
pub struct Number(pub f32, pub f64);

impl Number {
    /// An operand of a division, as a real number.
    pub const fn real<C: Coefficient<f64>>(operand: C) -> f64 {
        parts(operand, false)[0]
    }

    /// The value of an expression with a division in it: `written`, unless that is an integer, whose
    /// division truncates. Then it is `real`, the same expression with every operand an `f64`.
    pub const fn quotient<C: Coefficient<f64>>(written: C, real: f64) -> Self {
        let value = if matches!(C::FORM, Form::I32) { real } else { parts(written, false)[0] };
        Self(value as f32, value)
    }
}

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

/// The real and imaginary parts of `value`, rounded to `single` precision or not.
#[inline(always)]
pub const fn parts<T, C: Coefficient<T>>(value: C, single: bool) -> [f64; 2] {
    let value = &raw const value;
    // SAFETY: the trait promises that `C` is the type that its form names.
    let [re, im] = unsafe {
        match C::FORM {
            Form::I32 => [*value.cast::<i32>() as f64, 0.0],
            Form::F32 => [*value.cast::<f32>() as f64, 0.0],
            Form::F64 => [*value.cast::<f64>(), 0.0],
            Form::C32 => [(*value.cast::<Complex32>()).re as f64, (*value.cast::<Complex32>()).im as f64],
            Form::C64 => [(*value.cast::<Complex64>()).re, (*value.cast::<Complex64>()).im],
            Form::Number if single => [(*value.cast::<Number>()).0 as f64, 0.0],
            Form::Number => [(*value.cast::<Number>()).1, 0.0],
        }
    };
    if single { [re as f32 as f64, im as f32 as f64] } else { [re, im] }
}

/// The scalars, in a form that holds every type's exactly.
#[derive(Clone, Copy, Debug)]
pub struct Scalars {
    /// The real and the imaginary part.
    pub alpha: [f64; 2],
    /// The real and the imaginary part.
    pub beta: [f64; 2],
    /// Whether A is conjugated.
    pub conj: bool,
}

impl Scalars {
    /// Those that change nothing.
    pub const NEUTRAL: Self = Self { alpha: [1.0, 0.0], beta: [0.0; 2], conj: false };

    /// Their kind.
    #[inline(always)]
    pub(crate) const fn scaling(&self) -> Scaling {
        const fn factor([re, im]: [f64; 2], neutral: f64) -> Factor {
            match (re == neutral, im == 0.0) {
                (_, false) => Factor::Complex,
                (true, true) => Factor::Neutral,
                (false, true) => Factor::Real,
            }
        }
        Scaling { alpha: factor(self.alpha, 1.0), beta: factor(self.beta, 0.0), conj: self.conj }
    }

    #[inline(always)]
    pub(crate) const fn update(&self) -> bool {
        self.beta[0] != 0.0 || self.beta[1] != 0.0
    }
}
