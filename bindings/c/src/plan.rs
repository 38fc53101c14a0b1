//! The life of a `ttc_plan`.

use crate::problem::{Erased, Extent, Problem};
use crate::status::{Failure, Status, budget, guarded, invalid, null};
use std::ffi::{CString, c_char, c_void};
use std::ops::Range;
use std::sync::OnceLock;

/// `ttc_plan`.
pub struct Plan {
    erased: Box<dyn Erased>,
    extents: [Extent; 2],
    explanation: OnceLock<CString>,
}

/// The addresses of a tensor that is not empty, given its first element's.
fn addresses(first: *const c_void, extent: Extent, name: &str) -> Result<Range<usize>, Failure> {
    let start = first.addr().wrapping_sub(extent.before);
    match start.checked_add(extent.len) {
        _ if first.is_null() => Err(null(name)),
        _ if !start.is_multiple_of(extent.alignment) => {
            Err(invalid(format!("`{name}` is not aligned to {} bytes", extent.alignment)))
        }
        Some(end) if start <= first.addr() => Ok(start..end),
        _ => Err(invalid(format!("`{name}` reaches past the ends of memory; check its strides"))),
    }
}

/// # Safety
/// `plan` is null or writable. `problem` is null, or its lists have `rank` items and its file's name ends with a zero.
unsafe fn create(plan: *mut *mut Plan, problem: *const Problem, seconds: Option<f64>) -> Status {
    // SAFETY: each pointer is checked for null before its use, and `ttc.h` has the user pass valid ones otherwise.
    guarded(|| unsafe {
        if plan.is_null() {
            return Err(null("plan"));
        }
        plan.write(std::ptr::null_mut());
        let budget = seconds.map(budget).transpose()?;
        let (erased, extents) = problem.as_ref().ok_or_else(|| null("problem"))?.build(budget)?;
        plan.write(Box::into_raw(Box::new(Plan { erased, extents, explanation: OnceLock::new() })));
        Ok(())
    })
}

/// # Safety
/// As for [`create`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_plan_create(plan: *mut *mut Plan, problem: *const Problem) -> Status {
    // SAFETY: `ttc.h` has the user pass a writable `plan`, and lists of `rank` items.
    unsafe { create(plan, problem, None) }
}

/// # Safety
/// As for [`create`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_plan_measure(plan: *mut *mut Plan, problem: *const Problem, seconds: f64) -> Status {
    // SAFETY: `ttc.h` has the user pass a writable `plan`, and lists of `rank` items.
    unsafe { create(plan, problem, Some(seconds)) }
}

/// # Safety
/// `plan` is null, or is from `ttc_plan_create` or `ttc_plan_measure` and has not been destroyed. `a` and `b` are null,
/// or hold the problem's tensors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_plan_run(plan: *const Plan, a: *const c_void, b: *mut c_void) -> Status {
    guarded(|| {
        // SAFETY: a plan that is not null comes from `ttc_plan_create`.
        let Plan { erased, extents: [of_a, of_b], .. } = unsafe { plan.as_ref() }.ok_or_else(|| null("plan"))?;
        if of_b.len == 0 {
            return Ok(());
        }
        let (from, to) = (addresses(a, *of_a, "a")?, addresses(b, *of_b, "b")?);
        if from.start < to.end && to.start < from.end {
            return Err(Failure(Status::Overlap, "`a` and `b` overlap; give B memory of its own".into()));
        }
        // SAFETY: `ttc.h` has the user pass tensors of the problem's extents, and the checks above found them aligned
        // and apart.
        Ok(unsafe { erased.run(a.with_addr(from.start).cast(), b.with_addr(to.start).cast()) }?)
    })
}

/// # Safety
/// `plan` is null, or is from `ttc_plan_create` or `ttc_plan_measure` and has not been destroyed. `text` is null or
/// writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_plan_explain(plan: *const Plan, text: *mut *const c_char) -> Status {
    // SAFETY: both pointers are checked for null, and `ttc.h` has the user pass a live plan and a writable `text`
    // otherwise.
    guarded(|| unsafe {
        let plan = plan.as_ref().ok_or_else(|| null("plan"))?;
        if text.is_null() {
            return Err(null("text"));
        }
        text.write(plan.explanation.get_or_init(|| CString::new(plan.erased.explain()).unwrap_or_default()).as_ptr());
        Ok(())
    })
}

/// # Safety
/// `plan` is null, or is from `ttc_plan_create` or `ttc_plan_measure` and has not been destroyed. No other call is
/// using it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_plan_destroy(plan: *mut Plan) {
    // SAFETY: a plan that is not null comes from `ttc_plan_create`, and is not used again.
    drop((!plan.is_null()).then(|| unsafe { Box::from_raw(plan) }));
}
