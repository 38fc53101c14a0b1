//! HPTT's four C functions. The C++ class in `hptt.h` calls them too.

use crate::status::{Failure, caught, counts, items, null, rank};
use std::ffi::c_int;
use ttc::{Complex32, Complex64, Plan, Scale};

/// The arguments that do not depend on the type.
struct Lists {
    dim: c_int,
    /// `perm`, `sizeA`, `outerSizeA` and `outerSizeB`.
    lists: [*const c_int; 4],
    threads: c_int,
    row_major: c_int,
}

/// # Safety
/// Each list that is not null has `dim` items, and the tensors are as [`Plan::run_raw`] requires, but for
/// the case that `a` is `b`.
unsafe fn transpose<T: Scale<T, Scalar = T>>(
    given: &Lists,
    (alpha, beta, conj): (T, T, bool),
    a: *const T,
    b: *mut T,
) -> Result<(), Failure> {
    let rank = rank(given.dim.into(), "dim")?;
    // SAFETY: the caller vouches for the lists.
    let [perm, size, lda, ldb] = given.lists.map(|list| unsafe { items(list, rank) });
    let (perm, size) = (perm.ok_or_else(|| null("perm"))?, size.ok_or_else(|| null("sizeA"))?);
    let mut builder = Plan::<T>::builder(&counts(perm, "perm")?, &counts(size, "sizeA")?);
    builder = if given.row_major == 0 { builder } else { builder.row_major() };
    if let Some(lda) = lda {
        builder = builder.lda(&counts(lda, "outerSizeA")?);
    }
    if let Some(ldb) = ldb {
        builder = builder.ldb(&counts(ldb, "outerSizeB")?);
    }
    let plan = builder.alpha(alpha).beta(beta).conj(conj).threads(given.threads.max(1) as usize).build_cached()?;
    match plan.spans() {
        [_, 0] => Ok(()),
        _ if a.is_null() => Err(null("A")),
        _ if b.is_null() => Err(null("B")),
        // SAFETY: both tensors start at `b`, so this function's contract covers each one's span there.
        _ if a == b => unsafe { transpose_in_place(&plan, b) },
        // SAFETY: this function's contract is `run_raw`'s.
        _ => Ok(unsafe { plan.run_raw(a, b) }?),
    }
}

/// Runs with A and B at one address, as HPTT's users do to scale a tensor.
///
/// # Safety
/// `data` is initialised for both spans, and nothing else accesses their elements meanwhile.
unsafe fn transpose_in_place<T: Scale<T>>(plan: &Plan<T>, data: *mut T) -> Result<(), Failure> {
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

macro_rules! functions {
    ($($name:ident($type:ty $(, $conj:ident)?);)*) => {$(
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name(
            perm: *const c_int, dim: c_int,
            alpha: $type, $($conj: bool,)? a: *const $type, size: *const c_int, lda: *const c_int,
            beta: $type, b: *mut $type, ldb: *const c_int,
            threads: c_int, row_major: c_int,
        ) {
            let (lists, conj) = (Lists { dim, lists: [perm, size, lda, ldb], threads, row_major }, [$($conj)?].contains(&true));
            // SAFETY: the header has the caller vouch for the lists and the tensors.
            or_exit(|| unsafe { transpose(&lists, (alpha, beta, conj), a, b) });
        }
    )*};
}

// On x86-64 and aarch64, C passes a `_Complex` just as it does a struct of its two parts.
functions! {
    sTensorTranspose(f32);
    dTensorTranspose(f64);
    cTensorTranspose(Complex32, conj);
    zTensorTranspose(Complex64, conj);
}
