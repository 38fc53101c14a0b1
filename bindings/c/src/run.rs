//! The functions of `ttc.h` that take no plan.

use crate::lists::Lists;
use crate::plan::Plan;
use crate::problem::Problem;
use crate::status::{Failure, Status, guarded, null};
use crate::types::check_pointers;
use std::ffi::{c_char, c_void};
use ttc::__bindings::{Caller, Copying, Operation, Sharing, Unit};

/// Runs a problem whose strides count this unit. With bytes, it is valid but for its strides, and its elements need no
/// alignment.
///
/// # Safety
/// The problem is well formed. `a` and `b` are null, or hold its tensors.
#[inline(never)]
pub unsafe fn run(problem: &Problem, unit: Unit, a: *const c_void, b: *mut c_void) -> Result<(), Failure> {
    let types = problem.types()?;
    let op = types.op(problem.scalars())?;
    let mut lists = Lists::new();
    // SAFETY: these are the problem's tensors.
    unsafe {
        // A plan words any mistake, finds that there is nothing to move, or reads the tuning file.
        if problem.fill(&mut lists).is_none() || problem.is_tuned() {
            return Plan::new(problem, None)?.run(None, a, b);
        }
        if unit == Unit::Elements {
            check_pointers(a, b, types.alignments())?;
        }
        let threads = problem.threads()?;
        let _caller = Caller::Native { threads }.enter();
        let copying = Copying { sharing: Sharing::REFUSED, threads, ..lists.copying(a, b, op.work().sizes(), unit) };
        let done = copying.run(Operation::of(&op));
        if unit == Unit::Elements && matches!(done, Err(ttc::Error::Argument(_))) {
            // The lists are in B's order, and a plan's error counts the axes as the caller does.
            Plan::new(problem, None)?;
        }
        Ok(done?)
    }
}

/// # Safety
/// `problem` is null or well formed. `a` and `b` are null, or hold its tensors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_run(problem: *const Problem, a: *const c_void, b: *mut c_void) -> Status {
    // SAFETY: `ttc.h` has the user pass a well-formed problem and its tensors.
    guarded(|| unsafe { run(problem.as_ref().ok_or_else(|| null("problem"))?, Unit::Elements, a, b) })
}

#[unsafe(no_mangle)]
pub extern "C" fn ttc_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
