//! Copies one array into another of the same shape, through a cached plan.

use crate::array::{self, Array, Memory};
use crate::threads;
use numpy::npyffi::NPY_ORDER;
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use ttc::{Complex32, Complex64, Permute, Plan, PlanBuilder, Scale};

#[derive(Clone, Copy, PartialEq)]
pub struct Scalars {
    pub alpha: Complex64,
    pub beta: Complex64,
}

impl Scalars {
    pub const NEUTRAL: Self = Self { alpha: Complex64::ONE, beta: Complex64::ZERO };
}

/// The two arrays, which do not overlap.
struct Pair<'py> {
    py: Python<'py>,
    from: Memory,
    to: Memory,
}

impl Pair<'_> {
    /// `false` if the arrays' layouts have no plan.
    fn run<A: Permute<B>, B>(
        &self,
        options: impl FnOnce(PlanBuilder<'static, A, B>) -> PlanBuilder<'static, A, B>,
    ) -> PyResult<bool> {
        let Self { py, from, to } = self;
        let Some((a_strides, b_strides)) = from.strides_of::<A>().zip(to.strides_of::<B>()) else { return Ok(false) };
        let builder = Plan::builder(&Vec::from_iter(0..from.size.len()), &from.size);
        let builder = builder.private_gaps(from.skips_pages(size_of::<A>()));
        let result = options(builder.a_strides(&a_strides).b_strides(&b_strides)).build_cached().and_then(|plan| {
            let bytes = from.size.iter().product::<usize>().saturating_mul(size_of::<A>() + size_of::<B>());
            // SAFETY: the plan addresses just the arrays' elements, which are aligned and apart, and the
            // caller's references keep both alive. Racing with another Python thread is the user's
            // affair, as it is when NumPy releases the GIL.
            threads::run(*py, bytes, || unsafe { plan.run_raw(from.start().cast(), to.start().cast()) })
        });
        match result {
            Err(ttc::Error::Argument(_)) => Ok(false),
            other => other.map(|()| true).map_err(|error| PyRuntimeError::new_err(error.to_string())),
        }
    }

    fn scaled<A: Scale<B>, B>(&self, scalars: Scalars, convert: fn(Complex64) -> Option<A::Scalar>) -> PyResult<bool> {
        let Some((alpha, beta)) = convert(scalars.alpha).zip(convert(scalars.beta)) else { return Ok(false) };
        self.run::<A, B>(|builder| builder.alpha(alpha).beta(beta))
    }

    /// An element of any type is one more axis, of bytes.
    fn moved(mut self, width: usize) -> PyResult<bool> {
        self.from.size.push(width);
        self.from.strides.push(1);
        self.to.strides.push(1);
        self.run::<u8, u8>(|builder| builder)
    }
}

/// `to = alpha * from + beta * to`, for arrays of plain elements. `false` if NumPy must do it instead.
pub fn copy(from: &Array<'_>, to: &Array<'_>, scalars: Scalars) -> PyResult<bool> {
    let types = [from.dtype(), to.dtype()];
    let moves = scalars == Scalars::NEUTRAL && types[0].is_equiv_to(&types[1]);
    if from.is_empty() || types[0].itemsize() == 0 {
        return Ok(moves);
    }
    let pair = Pair { py: from.py(), from: Memory::of(from), to: Memory::of(to) };
    if pair.from.meets(&pair.to) {
        let held = array::new_like(from, NPY_ORDER::NPY_CORDER)?;
        return Ok(copy(from, &held, Scalars::NEUTRAL)? && copy(&held, to, scalars)?);
    }
    if moves {
        return pair.moved(types[0].itemsize());
    }
    let double = |it: Complex64| (it.im == 0.0).then_some(it.re);
    let single = |it: Complex64| (it.im == 0.0).then_some(it.re as f32);
    match types.map(|it| if it.is_native_byteorder() == Some(false) { 0 } else { it.char() }) {
        [b'f', b'f'] => pair.scaled::<f32, f32>(scalars, single),
        [b'B', b'f'] => pair.scaled::<u8, f32>(scalars, single),
        [b'd', b'd'] => pair.scaled::<f64, f64>(scalars, double),
        [b'f', b'd'] => pair.scaled::<f32, f64>(scalars, double),
        [b'd', b'f'] => pair.scaled::<f64, f32>(scalars, double),
        [b'F', b'F'] => {
            pair.scaled::<Complex32, Complex32>(scalars, |it| Some(Complex32::new(it.re as f32, it.im as f32)))
        }
        [b'D', b'D'] => pair.scaled::<Complex64, Complex64>(scalars, Some),
        [b'F', b'D'] => pair.scaled::<Complex32, Complex64>(scalars, Some),
        [b'D', b'F'] => pair.scaled::<Complex64, Complex32>(scalars, Some),
        _ => Ok(false),
    }
}
