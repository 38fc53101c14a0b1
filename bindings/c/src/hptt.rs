//! HPTT's four C functions, and those that the C++ class in `hptt.h` calls.

use crate::status::{Failure, budget, caught, counts, invalid, items, null, rank};
use std::ffi::{CStr, c_char, c_int, c_void};
use ttc::__private::{Op, Strided};
use ttc::{Complex32, Complex64, Plan, PlanBuilder, Scale};

/// `ttc_hptt_call`. It is *well formed* if each list that is not null has `dim` items, the scalars have the type that
/// `letter` names, and the schedule is null or ends with a zero. `hptt.h` makes only such calls of HPTT's arguments.
#[repr(C)]
pub struct Call {
    /// `perm`, `sizeA`, `outerSizeA` and `outerSizeB`.
    lists: [*const c_int; 4],
    alpha: *const c_void,
    beta: *const c_void,
    a: *const c_void,
    b: *mut c_void,
    /// A measured schedule, or null.
    schedule: *const c_char,
    /// `s`, `d`, `c` or `z`.
    letter: c_int,
    dim: c_int,
    threads: c_int,
    row_major: c_int,
    conj: c_int,
}

/// A call of up to this many axes finds its plan without allocating.
const USUAL_RANK: usize = 16;

/// Writes the strides of a tensor that is the corner of `outer`. `None` if it does not fit that, or overflows.
fn strides(extents: &[usize], outer: Option<&[c_int]>, row_major: bool, strides: &mut [isize]) -> Option<()> {
    let mut stride = 1isize;
    for k in (0..extents.len()).map(|k| if row_major { extents.len() - 1 - k } else { k }) {
        let length = outer.map_or(Some(extents[k]), |outer| usize::try_from(outer[k]).ok())?;
        strides[k] = Some(stride).filter(|_| length >= extents[k])?;
        stride = stride.checked_mul(length as isize)?;
    }
    Some(())
}

impl Call {
    fn threads(&self) -> usize {
        self.threads.max(1) as usize
    }

    /// # Safety
    /// The call is well formed, with scalars of the type `T`.
    unsafe fn builder<T: Scale<T, Scalar = T>>(&self) -> Result<PlanBuilder<'static, T>, Failure> {
        let rank = rank(self.dim.into(), "dim")?;
        // SAFETY: `hptt.h` passes lists of `dim` items, scalars of the type `T`, and a schedule that ends with a zero.
        let ([perm, size, lda, ldb], [alpha, beta], schedule) = unsafe {
            let schedule = (!self.schedule.is_null()).then(|| CStr::from_ptr(self.schedule).to_string_lossy());
            (self.lists.map(|list| items(list, rank)), [self.alpha, self.beta].map(|it| *it.cast::<T>()), schedule)
        };
        let (perm, size) = (perm.ok_or_else(|| null("perm"))?, size.ok_or_else(|| null("sizeA"))?);
        let mut builder = Plan::<T>::builder(&counts(perm, "perm")?, &counts(size, "sizeA")?);
        builder = if self.row_major == 0 { builder } else { builder.row_major() };
        if let Some(lda) = lda {
            builder = builder.lda(&counts(lda, "outerSizeA")?);
        }
        if let Some(ldb) = ldb {
            builder = builder.ldb(&counts(ldb, "outerSizeB")?);
        }
        builder = schedule.as_deref().into_iter().fold(builder, PlanBuilder::schedule);
        Ok(builder.alpha(alpha).beta(beta).conj(self.conj != 0).threads(self.threads()))
    }

    /// The plan for a usual call, found quickly. Any other call, and any mistake, is left to the builder.
    ///
    /// # Safety
    /// The call is well formed, with scalars of the type `T`.
    unsafe fn usual_plan<T: Scale<T>>(&self) -> Option<Plan<T>> {
        let usual = self.schedule.is_null() && !std::ptr::eq(self.a, self.b);
        let rank = usize::try_from(self.dim).ok().filter(|&rank| usual && rank <= USUAL_RANK)?;
        // SAFETY: `hptt.h` passes lists of `dim` items, and scalars of the type `T`.
        let ([given_perm, given_size, lda, ldb], [alpha, beta]) = unsafe {
            (self.lists.map(|list| items(list, rank)), [self.alpha, self.beta].map(|it| *it.cast::<T::Scalar>()))
        };
        let ([mut perm, mut size, mut permuted], [mut a, mut b]) = ([[0; USUAL_RANK]; 3], [[0; USUAL_RANK]; 2]);
        for k in 0..rank {
            (perm[k], size[k]) = (given_perm?[k].try_into().ok()?, given_size?[k].try_into().ok()?);
            permuted[k] = (*given_size?.get(perm[k])?).try_into().ok()?;
        }
        strides(&size[..rank], lda, self.row_major != 0, &mut a)?;
        strides(&permuted[..rank], ldb, self.row_major != 0, &mut b)?;
        let (perm, threads) = (Some(&perm[..rank]), Some(self.threads()));
        let call = Strided { perm, size: &size[..rank], a: &a[..rank], b: &b[..rank], threads, private_gaps: false };
        call.plan(Op::<T, T>::plain().alpha(alpha).beta(beta).conj(self.conj != 0)).ok()
    }

    /// # Safety
    /// The call is well formed, with scalars of the type `T`. Its tensors are as [`Plan::run_raw`] requires, except
    /// that `a` may be `b`.
    unsafe fn run<T: Scale<T, Scalar = T>>(&self) -> Result<(), Failure> {
        let (a, b) = (self.a.cast::<T>(), self.b.cast::<T>());
        // SAFETY: HPTT's interface has the user pass tensors of the stated extents, and the plan addresses just those.
        // If `a` is `b`, both spans start there.
        unsafe {
            let plan = match self.usual_plan::<T>() {
                Some(plan) => plan,
                None => self.builder()?.build_cached()?,
            };
            match plan.spans() {
                [_, 0] => Ok(()),
                _ if a.is_null() => Err(null("A")),
                _ if b.is_null() => Err(null("B")),
                _ if a == b => run_in_place(&plan, b),
                _ => Ok(plan.run_raw(a, b)?),
            }
        }
    }

    /// # Safety
    /// The call is well formed, with scalars of the type `T`.
    unsafe fn measure<T: Scale<T, Scalar = T>>(
        &self,
        seconds: f64,
        candidates: isize,
    ) -> Result<Option<String>, Failure> {
        // SAFETY: `ttc_hptt_measure` has picked `T` by the call's letter.
        let builder = unsafe { self.builder::<T>() }?.max_implementations(candidates);
        Ok(builder.measure(budget(seconds)?).build_cached()?.measured_schedule())
    }
}

/// Runs with A and B at one address, as HPTT's users do to scale a tensor.
///
/// # Safety
/// `data` is initialised for both spans, and nothing else accesses their elements meanwhile.
unsafe fn run_in_place<T: Scale<T>>(plan: &Plan<T>, data: *mut T) -> Result<(), Failure> {
    let [a_span, b_span] = plan.spans();
    // SAFETY: the slices keep to the spans, and the first is dead before the second is made.
    unsafe {
        match plan.try_run_in_place(std::slice::from_raw_parts_mut(data, a_span.max(b_span))) {
            Err(ttc::Error::NotDense(_) | ttc::Error::InPlaceUpdate | ttc::Error::Length { .. }) => {
                let copy = std::slice::from_raw_parts(data, a_span).to_vec();
                Ok(plan.run_raw(copy.as_ptr(), data)?)
            }
            result => Ok(result?),
        }
    }
}

/// The functions return nothing, so as in HPTT, a mistake ends the process rather than pass unseen.
fn or_exit(work: impl FnOnce() -> Result<(), Failure>) {
    if let Err(Failure(_, message)) = caught(work) {
        eprintln!("ttc: {message}");
        std::process::exit(255);
    }
}

/// Calls a method of `$call` for the type that its letter names.
macro_rules! typed {
    ($call:ident.$method:ident $arguments:tt) => {
        match u8::try_from($call.letter) {
            Ok(b's') => $call.$method::<f32> $arguments,
            Ok(b'd') => $call.$method::<f64> $arguments,
            Ok(b'c') => $call.$method::<Complex32> $arguments,
            Ok(b'z') => $call.$method::<Complex64> $arguments,
            _ => Err(invalid(format!("`letter` is {}; use 's', 'd', 'c' or 'z'", $call.letter))),
        }
    };
}

/// # Safety
/// The call is well formed, and its tensors have the extents that it states.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_hptt_run(call: &Call) {
    // SAFETY: the class in `hptt.h` has made the call well formed, and `typed!` picks the type by its letter.
    or_exit(|| unsafe { typed!(call.run()) });
}

/// # Safety
/// The call is well formed, and `room` bytes are writable at `schedule`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_hptt_measure(
    call: &Call,
    seconds: f64,
    candidates: c_int,
    schedule: *mut u8,
    room: usize,
) {
    or_exit(|| {
        // SAFETY: the class in `hptt.h` has made the call well formed, and `typed!` picks the type by its letter.
        let text = unsafe { typed!(call.measure(seconds, candidates.max(1) as isize)) }?;
        let text = text.filter(|text| text.len() < room).unwrap_or_default() + "\0";
        // SAFETY: the class in `hptt.h` passes its own array and its length, and no more than that is written.
        unsafe { schedule.copy_from_nonoverlapping(text.as_ptr(), text.len().min(room)) };
        Ok(())
    });
}

macro_rules! functions {
    ($($name:ident($letter:literal, $type:ty $(, $conj:ident)?);)*) => {$(
        /// # Safety
        /// Each list that is not null has `dim` items, and the tensors have the extents that the lists state.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name(
            perm: *const c_int, dim: c_int,
            alpha: $type, $($conj: bool,)? a: *const $type, size: *const c_int, lda: *const c_int,
            beta: $type, b: *mut $type, ldb: *const c_int,
            threads: c_int, row_major: c_int,
        ) {
            let call = Call {
                lists: [perm, size, lda, ldb],
                alpha: (&raw const alpha).cast(), beta: (&raw const beta).cast(), a: a.cast(), b: b.cast(),
                schedule: std::ptr::null(),
                letter: $letter.into(), dim, threads, row_major, conj: [$($conj)?].contains(&true).into(),
            };
            // SAFETY: the scalars above have this type, and HPTT's interface has the user pass lists of `dim` items and
            // tensors of their extents.
            or_exit(|| unsafe { call.run::<$type>() });
        }
    )*};
}

// On x86-64 and aarch64, C passes a `_Complex` just as it does a struct of its two parts.
functions! {
    sTensorTranspose(b's', f32);
    dTensorTranspose(b'd', f64);
    cTensorTranspose(b'c', Complex32, conj);
    zTensorTranspose(b'z', Complex64, conj);
}
