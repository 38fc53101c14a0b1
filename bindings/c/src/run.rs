//! The functions of `ttc.h` that take no plan.

use crate::lists::Lists;
use crate::plan::Plan;
use crate::problem::Problem;
use crate::status::{Failure, Status, guarded, null};
use crate::tensors::{Located, locate};
use std::ffi::{c_char, c_void};
use ttc_runtime::Caller;

/// # Safety
/// The problem is well formed. `a` and `b` are null, or hold its tensors.
#[inline(never)]
pub unsafe fn run(problem: &Problem, a: *const c_void, b: *mut c_void) -> Result<(), Failure> {
    let (types, mut lists) = (problem.types()?, Lists::new());
    let op = types.op(problem.scalars())?;
    // SAFETY: these are the problem's tensors, which `locate` finds aligned and apart.
    unsafe {
        // A plan words any mistake, finds that there is nothing to move, or reads the tuning file.
        let Some(extents) = problem.measure_out(&mut lists, types, &op).filter(|_| !problem.is_tuned()) else {
            return Plan::new(problem, None)?.run(None, a, b);
        };
        let Located { a, b, interleaved } = locate(&lists, extents, &op, a, b)?;
        let threads = problem.threads()?;
        let _caller = Caller::Native { threads }.enter();
        Ok(lists.strided(threads, interleaved).run(&op, a, b, None)?)
    }
}

/// # Safety
/// `problem` is null or well formed. `a` and `b` are null, or hold its tensors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_run(problem: *const Problem, a: *const c_void, b: *mut c_void) -> Status {
    // SAFETY: `ttc.h` has the user pass a well-formed problem and its tensors.
    guarded(|| unsafe { run(problem.as_ref().ok_or_else(|| null("problem"))?, a, b) })
}

#[unsafe(no_mangle)]
pub extern "C" fn ttc_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
