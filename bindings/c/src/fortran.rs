//! The call of `include/ttc.f90`, whose arrays have their strides in bytes.

use crate::descriptor::{StridePlaces, first_element};
use crate::lists::List;
use crate::problem::Problem;
use crate::run::run;
use crate::status::{Status, guarded, invalid};
use std::sync::atomic::AtomicI32;
use ttc::__bindings::{Pair, Unit};

/// Runs a problem on two arrays.
///
/// # Safety
/// The problem is well formed, and has its elements' size but no strides. `a` and `b` are the descriptors of its tensors, and `learnt` is the
/// module's variable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_fortran_permute(
    problem: &Problem,
    a: *const isize,
    b: *const isize,
    learnt: &AtomicI32,
) -> Status {
    // SAFETY: the module passes descriptors of the problem's rank, and the lists outlive the problem that has them.
    guarded(|| unsafe {
        let unknown = || invalid("this compiler's array descriptors are not understood; call `ttc_run`".into());
        let places = StridePlaces::learnt(learnt).ok_or_else(unknown)?;
        let given = problem.given()?;
        let (mut a_strides, mut b_strides) = (List::new(), List::new());
        for (k, &axis) in given.perm.iter().enumerate() {
            a_strides.push(if given.size[k] > 1 { places.stride(a, k) as i64 } else { 0 });
            b_strides.push(if given.size[axis as usize] > 1 { places.stride(b, k) as i64 } else { 0 });
        }
        let problem = problem.with_strides(Pair { a: &a_strides, b: &b_strides });
        run(&problem, Unit::Bytes, first_element(a), first_element(b))
    })
}
