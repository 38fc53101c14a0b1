//! The life of a `ttc_plan`.

use crate::lists::Lists;
use crate::problem::Problem;
use crate::status::{Failure, Status, budget, guarded, invalid, null};
use crate::tensors::{Extent, Located, locate};
use crate::types::Types;
use once_cell::race::OnceBox;
use std::ffi::{CString, c_char, c_void};
use std::time::Duration;
use ttc::__private::{Planned, Request, explain, run_in_place};
use ttc_plan::{Call, Dtype, Layout, MAX_RANK, Pair};
use ttc_runtime::{Caller, RawOp, Scalars};

/// `ttc_plan`.
pub struct Plan {
    planned: Planned,
    /// The arithmetic on the problem's elements, and on the plan's, which may be their bytes.
    whole: RawOp,
    op: RawOp,
    types: Types,
    lists: Lists,
    threads: Option<usize>,
    conj: bool,
    /// `None` if the tensors are empty.
    extents: Option<Pair<Extent>>,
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

/// Makes each element one more axis, of bytes. That is the problem that a tuning file knows.
fn add_axis_of_bytes(Call { shape, .. }: &mut Call, width: usize) {
    let place = if shape.row_major { shape.size.len() } else { 0 };
    shape.perm.to_mut().iter_mut().for_each(|axis| *axis += usize::from(!shape.row_major));
    shape.perm.to_mut().insert(place, place);
    shape.size.to_mut().insert(place, width);
    for layout in [&mut shape.a, &mut shape.b] {
        if let Layout::Strides(strides) = layout {
            strides.to_mut().iter_mut().for_each(|stride| *stride = stride.saturating_mul(width as isize));
            strides.to_mut().insert(place, 1);
        }
    }
}

impl Plan {
    /// # Safety
    /// The problem is well formed.
    pub unsafe fn new(problem: &Problem, budget: Option<Duration>) -> Result<Self, Failure> {
        let types = problem.types()?;
        let (whole, threads, mut lists) = (types.op(problem.scalars())?, problem.threads()?, Lists::new());
        let (mut op, _caller) = (whole, Caller::Native { threads }.enter());
        // SAFETY: the problem is well formed.
        let (mut call, tuning, extents) =
            unsafe { (problem.call()?, problem.tuning()?, problem.measure_out(&mut lists, types, &op)) };
        // An error should name the axes as the caller counts them.
        call.check(op.work()).map_err(ttc::Error::from)?;
        if let Types::Moved(_, width) = types
            && !matches!(width, 1 | 2 | 4 | 8 | 16)
            && call.shape.size.len() < MAX_RANK
        {
            add_axis_of_bytes(&mut call, width);
            op = RawOp::moving(Dtype::U8);
        }
        let planned = Request { call, isa: None, tuning: tuning.as_ref(), budget }.build(&op)?;
        assert_eq!(extents.is_none(), planned.lengths().b.span == 0, "a valid problem has extents unless it is empty");
        let conj = problem.scalars().conj;
        Ok(Self { planned, whole, op, types, lists, threads, conj, extents, explanations: Texts::default() })
    }

    #[inline]
    fn caller(&self) -> Caller {
        Caller::Native { threads: self.threads }
    }

    /// Runs it, with its own arithmetic unless `op` has other scalars.
    ///
    /// # Safety
    /// `a` and `b` are null, or hold the problem's tensors.
    #[inline]
    pub unsafe fn run(&self, op: Option<&RawOp>, a: *const c_void, b: *mut c_void) -> Result<(), Failure> {
        let Some(extents) = self.extents else { return Ok(()) };
        let _caller = self.caller().enter();
        let Located { a, b, interleaved } = locate(&self.lists, extents, &self.whole, a, b)?;
        // SAFETY: the tensors have the problem's extents, and `locate` has found them aligned and apart.
        unsafe {
            if interleaved {
                // The plan's own code may read what lies between A's elements.
                return Ok(self.lists.strided(self.threads, true).run(op.unwrap_or(&self.whole), a, b, None)?);
            }
            self.planned.run_raw(&self.op, op.unwrap_or(&self.op), a, b);
        }
        Ok(())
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
        let plan @ Plan { planned, op, types, extents, .. } = plan.as_ref().ok_or_else(|| null("plan"))?;
        let _caller = plan.caller().enter();
        if !types.are_one() {
            return Err(invalid("`a_type` and `b_type` differ; a call in place needs one type".into()));
        }
        let Some(extents) = extents else { return Ok(()) };
        let start = extents.a.addresses(data, "data")?.start;
        Ok(run_in_place(planned, op, data.with_addr(start).cast(), planned.lengths().a.span)?)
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
        let _caller = plan.caller().enter();
        text.write(plan.explanations.keep(CString::new(explain(&plan.planned, &plan.op)).unwrap_or_default()));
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
