//! The one way into the core for a call that keeps no plan: check, overlap, choose, engine.

use super::choose::{Way, way_of};
use super::plan::UntypedPlan;
use super::planned::explain::explain;
use super::planned::{Planned, Request};
use super::views::bytes::MOVING_BYTES;
use super::views::{Copying, Notes, Operation, OwnedView, Placed, RawView, Sharing};
use crate::Error;
use std::sync::Arc;
use ttc_plan::{Axis, Call, Channels, DirectOptions, Pair};
use ttc_runtime::{Axes, Cpu, available_threads, source_of_helpers};

impl Copying<'_> {
    /// Runs it, or with notes describes it.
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
    pub unsafe fn run(&self, operation: Operation<'_>) -> Result<(), Error> {
        let cpu = Cpu::current()?;
        let Some(placed) = self.place() else { return self.refusal() };
        if let Sharing(Some(on_meeting)) = self.sharing
            && placed.a.meets(placed.b)
        {
            // SAFETY: the arguments are passed on as they came.
            return unsafe { on_meeting(self, placed, operation) };
        }
        let way = way_of(self, placed, &operation, cpu)?;
        // SAFETY: the views are valid and lie apart, and the way was chosen for them. Each way that does not check B's
        // strides itself was given only nested ones.
        unsafe {
            match (way, self.notes) {
                (Way::InBytes, _) => return self.run_in_bytes(placed),
                (way, Some(notes)) => return self.describe(way, &operation, cpu, notes),
                (Way::OneRun, _) => placed.a.start.copy_to_nonoverlapping(placed.b.start, placed.b.len),
                (Way::Loops(loops), _) => loops.run(self.to.width, placed.a.first, placed.b.first),
                (Way::Direct(options), _) => return self.run_directly(placed, operation, options, cpu),
                (Way::ByChannel, _) => return self.run_by_channel(placed, operation),
                (Way::Planned(plan), _) => {
                    let operands = self.operands(placed, plan.call.private_gaps);
                    Planned::new(operation.op, plan).run(operation.op, operation.op, operands);
                }
            }
        }
        Ok(())
    }

    /// # Safety
    /// As for [`run`](Self::run), with views that lie apart, or that are one if the options say so.
    #[inline(never)]
    unsafe fn run_directly(
        &self,
        placed: Placed,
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

    /// # Safety
    /// As for [`run`](Self::run) with a move, and views that lie apart.
    #[inline(never)]
    unsafe fn run_in_bytes(&self, placed: Placed) -> Result<(), Error> {
        let mut from = OwnedView::squeezed(&self.from, placed.a);
        let mut to = OwnedView::squeezed(&self.to, placed.b);
        from.split(from.width);
        to.split(to.width);
        // SAFETY: the views have the same bytes as before.
        unsafe { Copying { from: from.raw(), to: to.raw(), ..*self }.run(Operation::of(&MOVING_BYTES)) }
    }

    fn plan_without_lists(&self, operation: &Operation<'_>) -> Result<Planned, Error> {
        let unlisted = |&Channels { axis, width, .. }: &Channels| Channels { axis, width, scale: None, offset: None };
        let channels = operation.channels.as_ref().map(unlisted);
        Request::new(Call { channels, ..self.call() }).build_cached(operation.op)
    }

    /// # Safety
    /// As for [`run`](Self::run), with views that lie apart and suit a plan.
    #[inline(never)]
    unsafe fn run_by_channel(&self, placed: Placed, operation: Operation<'_>) -> Result<(), Error> {
        let plan = self.plan_without_lists(&operation)?;
        let channels = operation.channels.expect("only a copy with channels goes this way");
        // SAFETY: the plan is for these views, and for the axis of these channels.
        unsafe { plan.run_by_channel(operation.op, channels, placed.a.start, placed.b.start) };
        Ok(())
    }

    #[cold]
    fn describe(&self, way: Way<'_>, operation: &Operation<'_>, cpu: Cpu, notes: &Notes) -> Result<(), Error> {
        let op = operation.op;
        let in_place_of_a_plan = |what: &str| -> Result<String, Error> {
            if !self.from.has_whole_strides() || !self.to.has_whole_strides() {
                return Ok(format!("threads:  1\nengine:   {what}"));
            }
            let plan = Planned::new(op, Arc::new(UntypedPlan::new(self.call(), op.named_work(), cpu, None)?));
            Ok(format!("{}\nnote:     {what} in place of all this", explain(&plan, op)))
        };
        notes.add(match way {
            Way::OneRun => in_place_of_a_plan("one plain copy")?,
            Way::Loops(_) => in_place_of_a_plan("plain loops")?,
            Way::InBytes => unreachable!("the copy of the bytes is described"),
            Way::ByChannel => explain(&self.plan_without_lists(operation)?, op),
            Way::Planned(plan) => explain(&Planned::new(op, plan), op),
            Way::Direct(_) if !self.to.is_nested() => return self.refusal(),
            Way::Direct(DirectOptions { threads, .. }) => {
                let how = if operation.conversion.is_some() { ", with casts" } else { "" };
                let helpers = source_of_helpers(threads).map_or(String::new(), |it| format!("\nhelpers:  {it}"));
                format!("threads:  {}\nengine:   direct{how}{helpers}", available_threads(threads))
            }
        });
        Ok(())
    }
}
