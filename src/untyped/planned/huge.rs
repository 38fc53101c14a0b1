//! Runs a kernel's huge call [section by section](crate::untyped::sections).

use crate::untyped::choose::{Intent, choose};
use crate::untyped::plan::UntypedPlan;
use crate::untyped::plan::route::Route;
use crate::untyped::sections::{Section, Sections};
use crate::untyped::views::PerAxis;
use ttc_plan::{Axis, Call, Layout, List, Offsets, Origin, Pair, Search, Shape, Work};
use ttc_runtime::{Cpu, Operands, RawOp};

/// A's axes, with strides in bytes.
fn axes_of(shape: &Shape, work: Work) -> PerAxis<Axis> {
    let (Pair { a, b }, sizes) = (shape.strides(), work.sizes());
    let axis = |(k, &extent): (usize, &usize)| match extent {
        1 => Axis { extent, a: 0, b: 0 },
        _ => Axis { extent, a: a[k] * sizes.a as isize, b: b[k] * sizes.b as isize },
    };
    shape.size.iter().enumerate().map(axis).collect()
}

/// The bytes from the lowest addresses of a box with these extents to its first elements.
fn to_first(axes: &[Axis], size: &[usize]) -> Offsets {
    let backwards =
        |(axis, &extent): (&Axis, &usize)| Offsets { a: -axis.a.min(0), b: -axis.b.min(0) } * (extent as isize - 1);
    axes.iter().zip(size).map(backwards).fold(Offsets::default(), |sum, each| sum + each)
}

/// `None` if the call runs as a whole. So does any that has been given its schedule, or restrictions on it.
fn sections_of<'a>(axes: &'a [Axis], call: &Call, route: &Route, work: Work) -> Option<Sections<'a>> {
    let is_free = route.origin == Origin::Heuristic && call.search == Search::OPEN;
    Sections::of_huge_call(axes, work.sizes(), call.channels.as_ref().map(|it| it.axis)).filter(|_| is_free)
}

/// The extents of the call's sections, if it has any.
pub(super) fn section_size(call: &Call, route: &Route, work: Work) -> Option<Vec<usize>> {
    let axes = (call.shape.elements() > 0).then(|| axes_of(&call.shape, work))?;
    sections_of(&axes, call, route, work).map(|sections| sections.lengths().to_vec())
}

/// Runs a huge call, for which this route has been chosen.
///
/// # Safety
/// As for [`RawOp::run`] with the route's engine.
#[cold]
pub unsafe fn run(op: &RawOp, cpu: Cpu, call: &Call, route: &Route, operands: Operands) {
    let work = op.named_work();
    let axes = &axes_of(&call.shape, work);
    let Some(sections) = sections_of(axes, call, route, work) else {
        // SAFETY: the arguments are passed on as they came.
        return unsafe { op.run(cpu, call, &route.engine, operands) };
    };
    let layouts = call.shape.strides().map(|strides| Layout::Strides(List::from(strides[..axes.len()].to_vec())));
    let first = to_first(axes, &call.shape.size);
    let mut last: Option<UntypedPlan> = None;
    let mut run_section = |Section { at, size }: Section<'_>| {
        let plan = last.take().filter(|plan| *plan.call.shape.size == *size).unwrap_or_else(|| {
            let Pair { a, b } = layouts.clone();
            let shape = Shape { a, b, ..Shape::dense(&Vec::from_iter(0..size.len()), size) };
            UntypedPlan::new(Call { shape, cold: true, ..call.clone() }, work, cpu, None)
                .expect("a part of a valid call is valid")
        });
        let (a, b) = operands.at(first + at - to_first(axes, size));
        let engine = &choose(&plan, cpu, op, op, Intent::Run).engine;
        // SAFETY: the plan is for a box of the call's elements, whose lowest addresses these are.
        unsafe { op.run(cpu, &plan.call, engine, Operands { a, b, ..operands }) };
        last = Some(plan);
    };
    (0..sections.count()).for_each(|number| sections.with(number, &mut run_section));
}
