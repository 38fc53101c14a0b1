//! ttc through the C functions of `hptt.h`. The library is loaded at run time, so that it stays
//! optional: from the path in `TTC_LIBRARY`, or else as `libttc.so`.

use crate::case::Case;
use crate::routine::{Routine, routine};
use libloading::Library;
use std::ffi::c_int;
use std::sync::LazyLock;
use ttc::{Complex32, Complex64};
use ttc_plan::{Dtype, Layout};

static LIBRARY: LazyLock<Option<Library>> = LazyLock::new(|| {
    // SAFETY: loading libttc runs only its own initialisers.
    unsafe { Library::new(std::env::var_os("TTC_LIBRARY").unwrap_or("libttc.so".into())).ok() }
});

/// As with HPTT, every call passes the whole problem.
pub fn transpose(case: &Case) -> Option<Routine> {
    type List = *const c_int;
    let list = |items: &[usize]| Vec::from_iter(items.iter().map(|&item| item as c_int));
    let outer = |layout: &Layout, dense: &[usize]| list(if let Layout::Outer(outer) = layout { outer } else { dense });
    let (shape, [alpha, beta], threads) = (&case.shape, case.scalars, rayon::current_num_threads() as c_int);
    let (perm, size, row_major) = (list(&shape.perm), list(&shape.size), c_int::from(shape.row_major));
    let (lda, ldb) = (outer(&shape.a, &shape.size), outer(&shape.b, &case.out_size()));
    macro_rules! call {
        ($name:literal, $type:ty, $real:ty $(, $conj:literal: $flag:ty)?) => {{
            type Function = unsafe extern "C" fn(
                List, c_int, $type, $($flag,)? *const $type, List, List, $type, *mut $type, List, c_int, c_int,
            );
            // SAFETY: that is the function's type in the header.
            let function = *unsafe { LIBRARY.as_ref()?.get::<Function>($name) }.ok()?;
            let [alpha, beta] = [alpha, beta].map(|scalar| <$type>::from(<$real>::from(scalar)));
            // SAFETY: the lists have an item for each axis, and the slices are the case's tensors.
            Some(routine::<$type, $type>(move |a, b| unsafe {
                function(
                    perm.as_ptr(), perm.len() as c_int, alpha, $($conj,)? a.as_ptr(), size.as_ptr(), lda.as_ptr(),
                    beta, b.as_mut_ptr(), ldb.as_ptr(), threads, row_major,
                );
            }))
        }};
    }
    match case.types {
        [Dtype::F32, Dtype::F32] => call!("sTensorTranspose", f32, f32),
        [Dtype::F64, Dtype::F64] => call!("dTensorTranspose", f64, f64),
        [Dtype::C32, Dtype::C32] => call!("cTensorTranspose", Complex32, f32, false: bool),
        [Dtype::C64, Dtype::C64] => call!("zTensorTranspose", Complex64, f64, false: bool),
        _ => None,
    }
}
