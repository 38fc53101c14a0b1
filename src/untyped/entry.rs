//! The one way into the core for a call that keeps no plan: check, overlap, choose, engine.

use super::choose::{AtOnce, Way, at_once, way_of};
use super::planned::explain::explain;
use super::planned::{Planned, Request};
use super::sections::{Section, Sections, is_interrupted};
use super::views::bytes::MOVING_BYTES;
use super::views::{Base, Copying, Gaps, Operation, OwnedView, PerAxis, Placed, RawView, Sharing};
use crate::Error;
use ttc_plan::sizes::HUGE_BYTES;
use ttc_plan::{Axis, Call, Channels, DirectOptions, Pair};
use ttc_runtime::{Axes, Cpu, available_threads, copy_stretch, source_of_helpers};

impl Copying<'_> {
    /// Runs it, or with notes describes it. Its checks are inlined, since a caller's constants remove most of them.
    ///
    /// # Safety
    /// The operation is for elements of the views' widths. A conversion meets its contract around the op, and the channels
    /// are those of the op, for these extents.
    ///
    /// If the views are valid, A's elements are readable, and so are its gaps as far as [`Gaps`](super::views::Gaps) says, and
    /// all of a slice that it starts. B's elements are writable, and are initialised unless beta is 0. Nothing else writes
    /// either, or reads B, meanwhile. With [`Sharing::APART`], they share no byte that may be read.
    ///
    /// # Errors
    /// A list has the wrong length, B's strides make its elements overlap, a slice is too short, `TTC_ISA` cannot be
    /// honoured, or [`Sharing`] has no way for these views. Nothing is written.
    #[inline(always)]
    pub unsafe fn run(&self, operation: Operation<'_>) -> Result<(), Error> {
        // Loops over the axes would take as long as moving a tiny matrix. In this branch the optimiser writes them out.
        if self.to.size.len() == 2 {
            // SAFETY: the arguments are passed on as they came.
            return unsafe { self.check_and_run(operation) };
        }
        // SAFETY: as above.
        unsafe { self.check_and_run(operation) }
    }

    /// # Safety
    /// As for [`run`](Self::run).
    #[inline(always)]
    unsafe fn check_and_run(&self, operation: Operation<'_>) -> Result<(), Error> {
        let cpu = Cpu::current()?;
        let Some(placed) = &self.place() else { return self.refusal() };
        // SAFETY: the views are valid, and unless they meet they lie apart. `at_once` has found B's elements to be distinct.
        unsafe {
            if let Sharing(Some(on_meeting)) = self.sharing
                && placed.a.meets(placed.b)
            {
                return on_meeting(self, placed, operation);
            }
            let may_run_at_once = operation.only_moves() && self.notes.is_none();
            match if may_run_at_once { at_once(self, placed) } else { None } {
                Some(AtOnce::OneRun) => copy_stretch(placed.a.start, placed.b.start, placed.b.len),
                Some(AtOnce::Loops(loops)) => loops.run(self.to.width, placed.a.first, placed.b.first),
                None => return self.choose_and_run(placed, operation, cpu),
            }
        }
        Ok(())
    }

    /// # Safety
    /// As for [`run`](Self::run), with views that lie apart or are one.
    #[inline(never)]
    unsafe fn choose_and_run(&self, placed: &Placed, operation: Operation<'_>, cpu: Cpu) -> Result<(), Error> {
        if placed.elements.saturating_mul(self.from.width.saturating_add(self.to.width)) >= HUGE_BYTES
            // SAFETY: the arguments are passed on as they came.
            && let Some(done) = unsafe { self.run_in_sections(placed, &operation) }
        {
            return done;
        }
        let way = way_of(self, placed, &operation, cpu)?;
        // SAFETY: the way was chosen for these views. One that does not check B's strides was given only nested ones.
        unsafe {
            match (way, self.notes) {
                (Way::InBytes, _) => return self.run_in_bytes(placed),
                (way, Some(notes)) => return self.describe(way, placed, &operation).map(|text| notes.add(text)),
                (Way::Loops(loops), _) => loops.run(self.to.width, placed.a.first, placed.b.first),
                (Way::Direct(options), _) => return self.run_directly(placed, operation, options, cpu),
                (Way::ByChannel, _) => return self.run_by_channel(placed, operation),
                (Way::Planned(plan), _) => plan.run(operation.op, self.operands(placed, plan.call.private_gaps)),
            }
        }
        Ok(())
    }

    /// # Safety
    /// As for [`run`](Self::run), with views that lie apart, or that are one if the options say so.
    #[inline(never)]
    unsafe fn run_directly(
        &self,
        placed: &Placed,
        operation: Operation<'_>,
        options: DirectOptions,
        cpu: Cpu,
    ) -> Result<(), Error> {
        let strides = self.from.strides.iter().zip(self.to.strides);
        let given = self.to.size.iter().zip(strides).map(|(&extent, (&a, &b))| Axis { extent, a, b });
        let mut axes = Axes::new();
        if axes.merge(given, self.views().map(RawView::unit_bytes), self.views().map(|view| view.width)).is_none() {
            return self.refusal();
        }
        let operands = self.operands(placed, options.private_gaps);
        // SAFETY: the axes are the views', and the operands cover their spans.
        unsafe {
            if operation.only_moves() {
                operation.op.move_directly(cpu, &axes, options, operands);
            } else {
                // Channels need only the extents and the order of B's strides, which any unit keeps.
                let with_channels = |it| Call { channels: Some(it), ..self.call_in(Pair { a: 1, b: 1 }) };
                let call = operation.channels.map(with_channels);
                operation.op.compute_directly(cpu, call.as_ref(), operation.conversion, &axes, options, operands);
            }
        }
        Ok(())
    }

    /// `None` if the copy is to run as a whole, or is invalid.
    ///
    /// # Safety
    /// As for [`run`](Self::run), with views that lie apart or are one.
    #[cold]
    unsafe fn run_in_sections(&self, placed: &Placed, operation: &Operation<'_>) -> Option<Result<(), Error>> {
        let Self { from, to, .. } = *self;
        let axes =
            PerAxis::from_iter((0..to.size.len()).map(|k| Axis { extent: to.size[k], a: from.step(k), b: to.step(k) }));
        let channel_axis = operation.channels.as_ref().map(|channels| channels.axis);
        let is_run = self.notes.is_none() && to.is_nested();
        let sections =
            is_run.then(|| Sections::of_huge_call(&axes, self.views().map(|view| view.width), channel_axis))??;
        // A section's own gaps are the other sections' elements.
        let gaps = if self.has_private_gaps() { Gaps::Private } else { Gaps::Readable };
        let run_section = |Section { at, size }: Section<'_>| {
            let from = RawView { base: Base::First(placed.a.first.wrapping_offset(at.a)), size, ..from };
            let to = RawView { base: Base::First(placed.b.first.wrapping_offset(at.b)), size, ..to };
            let operation = Operation { channels: operation.channels.clone(), ..*operation };
            // SAFETY: these are some of the views' elements, with all of the channels' axis.
            unsafe { Copying { from, to, gaps, sharing: Sharing::APART, ..*self }.run_out_of_line(operation) }
        };
        Some((0..sections.count()).try_for_each(|number| {
            if number > 0 && is_interrupted() { Err(Error::Interrupted) } else { sections.with(number, run_section) }
        }))
    }

    /// [`run`](Self::run) as a call, for those to whom some nanoseconds matter less than the size of their code.
    ///
    /// # Safety
    /// As for that.
    #[inline(never)]
    pub(super) unsafe fn run_out_of_line(&self, operation: Operation<'_>) -> Result<(), Error> {
        // SAFETY: the arguments are passed on as they came.
        unsafe { self.run(operation) }
    }

    /// # Safety
    /// As for [`run`](Self::run) with a move, and views that lie apart.
    #[inline(never)]
    unsafe fn run_in_bytes(&self, placed: &Placed) -> Result<(), Error> {
        let mut from = OwnedView::squeezed(&self.from, placed.a);
        let mut to = OwnedView::squeezed(&self.to, placed.b);
        from.split(from.width);
        to.split(to.width);
        // SAFETY: the views have the same bytes as before.
        unsafe { Copying { from: from.raw(), to: to.raw(), ..*self }.run_out_of_line(Operation::of(&MOVING_BYTES)) }
    }

    fn plan_without_lists(&self, operation: &Operation<'_>) -> Result<Planned, Error> {
        let unlisted = |&Channels { axis, width, .. }: &Channels| Channels { axis, width, scale: None, offset: None };
        let channels = operation.channels.as_ref().map(unlisted);
        Request::new(Call { channels, ..self.call() }).build_cached(operation.op)
    }

    /// # Safety
    /// As for [`run`](Self::run), with views that lie apart and suit a plan.
    #[inline(never)]
    unsafe fn run_by_channel(&self, placed: &Placed, operation: Operation<'_>) -> Result<(), Error> {
        let plan = self.plan_without_lists(&operation)?;
        let channels = operation.channels.expect("only a copy with channels goes this way");
        // SAFETY: the plan is for these views, and for the axis of these channels.
        unsafe { plan.run_by_channel(operation.op, channels, placed.a.start, placed.b.start) };
        Ok(())
    }

    #[cold]
    fn describe(&self, way: Way<'_>, placed: &Placed, operation: &Operation<'_>) -> Result<String, Error> {
        let text = match way {
            Way::InBytes | Way::Loops(_) => unreachable!("a move that is described has a plan, or its bytes have"),
            Way::ByChannel => explain(&self.plan_without_lists(operation)?, operation.op),
            Way::Planned(plan) => explain(&*plan, operation.op),
            Way::Direct(_) if !self.to.is_nested() => return self.refusal().map(|()| String::new()),
            Way::Direct(DirectOptions { threads, .. }) => {
                let how = if operation.conversion.is_some() { ", with casts" } else { "" };
                let helpers = source_of_helpers(threads).map_or(String::new(), |it| format!("\nhelpers:  {it}"));
                format!("threads:  {}\nengine:   direct{how}{helpers}", available_threads(threads))
            }
        };
        Ok(match at_once(self, placed).filter(|_| operation.only_moves()) {
            Some(AtOnce::OneRun) => text + "\nnote:     one plain copy runs in place of all this",
            Some(AtOnce::Loops(_)) => text + "\nnote:     plain loops run in place of all this",
            None => text,
        })
    }
}
