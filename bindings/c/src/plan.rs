//! The life of a `ttc_plan`.

use crate::problem::Problem;
use crate::status::{Failure, Status, budget, guarded, invalid, null};
use crate::types::{Types, check_pointer, check_pointers};
use once_cell::race::OnceBox;
use std::ffi::{CString, c_char, c_void};
use std::time::Duration;
use ttc::__bindings::{Caller, Pair, RawOp, Request, Scalars, ViewPlan};

/// `ttc_plan`.
pub struct Plan {
    core: ViewPlan,
    types: Types,
    alignments: Pair<usize>,
    caller: Caller,
    conj: bool,
    explanations: Texts,
}

/// The different texts that have been handed out. They change with the caller's threads, and each must outlive the next.
/// Adding one takes no lock, which a child of `fork` might find taken.
#[derive(Default)]
struct Texts(OnceBox<(CString, Texts)>);

impl Texts {
    fn keep(&self, text: CString) -> *const c_char {
        let (kept, later) = self.0.get_or_init(|| Box::new((text.clone(), Self::default())));
        if *kept == text { kept.as_ptr() } else { later.keep(text) }
    }
}

impl Plan {
    /// # Safety
    /// The problem is well formed.
    pub unsafe fn new(problem: &Problem, budget: Option<Duration>) -> Result<Self, Failure> {
        let types = problem.types()?;
        let op = types.op(problem.scalars())?;
        let caller = Caller::Native { threads: problem.threads()? };
        let _caller = caller.enter();
        // SAFETY: the problem is well formed.
        let (call, tuning) = unsafe { (problem.call()?, problem.tuning()?) };
        let core = ViewPlan::new(Request { call, isa: None, tuning: tuning.as_ref(), budget }, &op)?;
        Ok(Self {
            core,
            types,
            alignments: types.alignments(),
            caller,
            conj: problem.scalars().conj,
            explanations: Texts::default(),
        })
    }

    /// Runs it, with its own arithmetic unless `op` has other scalars.
    ///
    /// # Safety
    /// `a` and `b` are null, or hold the problem's tensors.
    #[inline]
    pub unsafe fn run(&self, op: Option<&RawOp>, a: *const c_void, b: *mut c_void) -> Result<(), Failure> {
        if self.core.is_empty() {
            return Ok(());
        }
        check_pointers(a, b, self.alignments)?;
        let _caller = self.caller.enter();
        // SAFETY: the pointers are aligned, and are those of the problem's tensors.
        Ok(unsafe { self.core.run(op, a.cast(), b.cast()) }?)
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
        plan.write(Box::into_raw(Box::new(Plan::new(problem.as_ref().ok_or_else(|| null("problem"))?, budget)?)));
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
    // SAFETY: a plan that is not null comes from `ttc_plan_create`, and `ttc.h` has the user pass its tensors.
    guarded(|| unsafe { plan.as_ref().ok_or_else(|| null("plan"))?.run(None, a, b) })
}

/// # Safety
/// As for [`ttc_plan_run`], and each scalar is null or two numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_plan_run_scaled(
    plan: *const Plan,
    alpha: *const [f64; 2],
    a: *const c_void,
    beta: *const [f64; 2],
    b: *mut c_void,
) -> Status {
    // SAFETY: each pointer is checked for null, and `ttc.h` has the user pass valid ones otherwise. The arithmetic is
    // on the plan's own types.
    guarded(|| unsafe {
        let plan = plan.as_ref().ok_or_else(|| null("plan"))?;
        let (alpha, beta) =
            (*alpha.as_ref().ok_or_else(|| null("alpha"))?, *beta.as_ref().ok_or_else(|| null("beta"))?);
        let op = plan.types.op(Scalars { alpha, beta, conj: plan.conj })?;
        plan.run(matches!(plan.types, Types::Scaled(_)).then_some(&op), a, b)
    })
}

/// # Safety
/// `plan` is as for [`ttc_plan_run`]. `data` is null, or holds the problem's A, whose gaps may be another thread's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ttc_plan_run_in_place(plan: *const Plan, data: *mut c_void) -> Status {
    // SAFETY: a plan that is not null comes from `ttc_plan_create`. Its types are one, and `data` is aligned for them
    // and holds A's elements.
    guarded(|| unsafe {
        let plan = plan.as_ref().ok_or_else(|| null("plan"))?;
        if !plan.types.are_one() {
            return Err(invalid("`a_type` and `b_type` differ; a call in place needs one type".into()));
        }
        if plan.core.is_empty() {
            return Ok(());
        }
        check_pointer(data, plan.alignments.a, "data")?;
        let _caller = plan.caller.enter();
        Ok(plan.core.run_in_place(data.cast())?)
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
        let _caller = plan.caller.enter();
        text.write(plan.explanations.keep(CString::new(plan.core.explain()).unwrap_or_default()));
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
