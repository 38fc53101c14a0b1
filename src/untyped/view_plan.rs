//! A plan that is given its tensors by their first elements, as a view is, and that refuses tensors which overlap.

use super::in_place::run_in_place;
use super::planned::explain::explain;
use super::planned::{Planned, Request};
use super::views::bytes::split_odd_elements;
use super::views::{Base, Copying, Gaps, Operation, PerAxis, RawView, Reach, Sharing, Unit};
use crate::Error;
use ttc_plan::Pair;
use ttc_runtime::RawOp;

/// A plan, and the views that it is for.
pub struct ViewPlan {
    planned: Planned,
    /// The arithmetic on the views' elements, and on the plan's, which may be their bytes.
    whole: RawOp,
    own: RawOp,
    size: PerAxis<usize>,
    strides: Pair<PerAxis<isize>>,
    /// `None` if the tensors are empty.
    reaches: Option<Pair<Reach>>,
}

impl ViewPlan {
    /// The call has no flips and no channels.
    ///
    /// # Errors
    /// As for [`Request::build`].
    pub fn new(mut request: Request<'_>, op: &RawOp) -> Result<Self, Error> {
        // An error should name the axes as the caller counts them.
        request.call.check(op.work())?;
        let shape = &mut request.call.shape;
        let size = PerAxis::from_slice(&shape.size);
        let strides = shape.strides().map(|strides| PerAxis::from_slice(&strides[..size.len()]));
        let own = split_odd_elements(shape, op);
        let mut plan = Self { planned: request.build(&own)?, whole: *op, own, size, strides, reaches: None };
        let Copying { from, to, .. } = plan.copying(std::ptr::null(), std::ptr::null_mut());
        plan.reaches = from.reach().zip(to.reach()).map(|(a, b)| Pair { a, b });
        Ok(plan)
    }

    /// The same as a copy that keeps no plan.
    fn copying(&self, a: *const u8, b: *mut u8) -> Copying<'_> {
        let widths = self.whole.work().sizes();
        let view = |first, width, strides| RawView {
            base: Base::First(first),
            width,
            size: &self.size,
            strides,
            unit: Unit::Elements,
        };
        let copying = Copying::new(
            view(a.cast_mut(), widths.a, &self.strides.a),
            view(b, widths.b, &self.strides.b),
            Gaps::Readable,
        );
        Copying { sharing: Sharing::REFUSED, threads: self.planned.plan.call.threads, ..copying }
    }

    /// Whether there is nothing to move.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.reaches.is_none()
    }

    /// Runs it, with its own arithmetic unless `op` has other scalars.
    ///
    /// # Safety
    /// `op` is for the plan's types. The pointers are aligned, and the tensors are as [`Copying::run`] requires, with gaps
    /// that are readable.
    ///
    /// # Errors
    /// The tensors overlap, or pass an end of memory. Nothing is written.
    #[inline(always)]
    pub unsafe fn run(&self, op: Option<&RawOp>, a: *const u8, b: *mut u8) -> Result<(), Error> {
        let Some(reaches) = self.reaches else { return Ok(()) };
        // SAFETY: the plan is for these views. Its own code may read A's gaps, so it runs only if B lies in none.
        unsafe {
            match (reaches.a.around(a.cast_mut()), reaches.b.around(b)) {
                (Some(from), Some(to)) if !from.meets(to) => {
                    self.planned.run_raw(&self.own, op.unwrap_or(&self.own), from.start, to.start);
                    Ok(())
                }
                _ => self.copying(a, b).run_out_of_line(Operation::of(op.unwrap_or(&self.whole))),
            }
        }
    }

    /// Runs it with B in A's memory.
    ///
    /// # Safety
    /// Its two types are one. `first` is A's first element, and A's elements are aligned, initialised and exclusive.
    ///
    /// # Errors
    /// As for [`Kernel::try_run_in_place`](crate::Kernel::try_run_in_place).
    #[inline]
    pub unsafe fn run_in_place(&self, first: *mut u8) -> Result<(), Error> {
        let Some(located) = self.reaches.and_then(|reaches| reaches.a.around(first)) else {
            return self.copying(first, first).refusal();
        };
        // SAFETY: that is the lowest address of A's span.
        unsafe { run_in_place(&self.planned, &self.own, located.start, self.planned.lengths().a.span) }
    }

    /// What a run on this thread would do now, in words.
    pub fn explain(&self) -> String {
        explain(&self.planned, &self.own)
    }
}
