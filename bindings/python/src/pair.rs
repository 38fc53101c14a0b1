//! One native pass from an array into another of the same shape.

use crate::conversion::{self, Way};
use crate::errors::{exception, room_for};
use crate::library::Writers;
use crate::memory::Memory;
use crate::options::{Intent, Options};
use crate::threads::Running;
use pyo3::prelude::*;
use ttc::__private::{Planned, Request, Strided, explain, run_in_place};
use ttc::Complex64;
use ttc_plan::{Call, Channels, Dtype, Work, threads_for};
use ttc_runtime::cast_rules::NumberType;
use ttc_runtime::{Cast, Casts, Conversion, Cpu, RawOp, Scalars, available_threads, source_of_helpers};

/// How `from` lies to `to`.
#[derive(Clone, Copy)]
pub enum Overlap<'a> {
    Apart,
    /// Each element is its own source.
    Same,
    /// `from` is `to` with its axes in this order.
    Permuted(&'a [usize]),
}

/// Two arrays of one shape, which are not empty, and are kept alive by the caller. Its methods give `false` if the
/// library cannot take the call, and have then written nothing.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    pub py: Python<'a>,
    pub from: &'a Memory,
    pub to: &'a Memory,
    pub options: &'a Options,
    pub overlap: Overlap<'a>,
}

impl Pair<'_> {
    /// The arrays' elements are those that the conversion takes to `op` and back, or without one the op's own.
    fn run(&self, op: &RawOp, conversion: Option<&Conversion>, channels: Option<Channels>) -> PyResult<bool> {
        let (&Self { py, from, to, options, overlap }, work) = (self, op.work());
        let (Some(a), Some(b)) = (from.element_strides(), to.element_strides()) else { return Ok(false) };
        let is_aligned = |memory: &Memory, dtype: Dtype| memory.first.addr() & (dtype.real().size() - 1) == 0;
        let suits_a_plan =
            conversion.is_none() && (!work.scaled || (is_aligned(from, work.a) && is_aligned(to, work.b)));
        let is_direct = match overlap {
            Overlap::Permuted(_) if !suits_a_plan => return Ok(false),
            Overlap::Same if !work.scaled && conversion.is_none() => return Ok(true),
            Overlap::Same => true,
            _ => !suits_a_plan,
        };
        let running = Running::new(from.elements().saturating_mul(from.width + to.width), options.threads);
        let (threads, private_gaps) = (options.threads, from.skips_pages());
        let layout = Strided { perm: None, size: &from.size, a: &a, b: &b, threads, private_gaps };
        // A plan is kept without its channels' lists, which may be long, and may differ in each call.
        let unlisted =
            channels.as_ref().map(|&Channels { axis, width, .. }| Channels { axis, width, scale: None, offset: None });
        let plan = move || -> Result<Planned, ttc::Error> {
            let layout = if let Overlap::Permuted(perm) = overlap {
                Strided { perm: Some(perm), a: layout.b, ..layout }
            } else {
                layout
            };
            Request::new(Call { channels: unlisted, ..layout.call() }).build_cached(op)
        };
        let done = match &options.intent {
            Intent::Explain(passes) => {
                let _caller = running.caller.enter();
                let text = match overlap {
                    _ if is_direct => layout.call().check(Work::plain(Dtype::Pod(1))).map_err(Into::into).map(|_| {
                        let how = if conversion.is_some() { ", with casts" } else { "" };
                        let limit = threads_for(from.elements().saturating_mul(from.width + to.width), threads);
                        let helpers = source_of_helpers(limit).map_or(String::new(), |it| format!("\nhelpers:  {it}"));
                        format!("threads:  {}\nengine:   direct{how}{helpers}", available_threads(limit))
                    }),
                    Overlap::Apart if channels.is_none() => layout.explain(op),
                    _ => plan().map(|plan| explain(&plan, op)),
                };
                let note = match overlap {
                    Overlap::Apart => "",
                    Overlap::Same => "\nnote:     it runs in place",
                    Overlap::Permuted(_) => "\nnote:     a call in place runs instead of this",
                };
                text.map(|text| passes.add(text + note))
            }
            // SAFETY: the call addresses just the arrays' elements, which overlap as `overlap` says, and are aligned for
            // a plan. The caller's references keep both alive. Racing with another Python thread is the user's affair, as
            // it is when NumPy releases the GIL.
            Intent::Run => running.run(py, || unsafe {
                match (overlap, channels) {
                    (_, channels) if is_direct => {
                        layout.run_converting(op, conversion, channels, (from.start(), to.start()))
                    }
                    (Overlap::Permuted(_), _) => run_in_place(&plan()?, op, to.start(), to.elements()),
                    (_, Some(channels)) => {
                        plan().map(|plan| plan.run_by_channel(op, channels, from.start(), to.start()))
                    }
                    (_, None) => layout.run(op, from.start(), to.start(), None),
                }
            }),
        };
        match done {
            Err(ttc::Error::Argument(_)) => Ok(false),
            other => other.map(|()| true).map_err(exception),
        }
    }

    /// # Safety
    /// The writers are those of the types that the conversion takes the arrays' to, or without one of the arrays' own.
    unsafe fn scaled(
        &self,
        Writers { routines, by_channel }: Writers,
        conversion: Option<&Conversion>,
    ) -> PyResult<bool> {
        let (Options { alpha, beta, conj, channels, .. }, scalar) = (self.options, routines.scalar());
        let scalars = Scalars { alpha: [alpha.re, alpha.im], beta: [beta.re, beta.im], conj: *conj };
        let op = RawOp::scaling_with(routines, scalars);
        let Some(channels) = channels else {
            // Scalars that change nothing leave only the casts.
            let joined = conversion.filter(|_| !op.work().scaled).map(|it| Conversion {
                after: it.before.iter().chain(&it.after).copied().collect(),
                ..Conversion::new(it.sizes)
            });
            let fits = scalar.is_complex() || (alpha.im, beta.im) == (0.0, 0.0);
            return Ok(fits && self.run(&op, joined.as_ref().or(conversion), None)?);
        };
        // SAFETY: the op was made from these routines, and the lists end with this call.
        let (op, lists) = unsafe { (op.by_channel(routines, by_channel), channels.in_type(scalar, self.to)?) };
        Ok(lists.is_some() && self.run(&op, conversion, lists)?)
    }

    /// Converts numbers, and does any arithmetic on them.
    ///
    /// # Safety
    /// The arrays have these types.
    pub unsafe fn converted(&self, from: NumberType, to: NumberType) -> PyResult<bool> {
        let cpu = Cpu::current().map_err(|error| exception(error.into()))?;
        let (writers, mut conversion) = match conversion::choose(cpu, from, to, self.options) {
            // SAFETY: the writers are for these types.
            Some(Way::Written(writers)) => return unsafe { self.scaled(writers, None) },
            Some(Way::CastAround(writers, conversion)) => (Some(writers), conversion),
            Some(Way::Cast(conversion)) => (None, conversion),
            None => return Ok(false),
        };
        let computes = writers.is_some() || conversion.sum.is_some();
        let first = if computes { &mut conversion.before } else { &mut conversion.after };
        let held = self.cast_once(first)?;
        let pair = Pair { from: held.as_ref().map_or(self.from, |(memory, _)| memory), ..*self };
        conversion.sizes.a = pair.from.width;
        let left = Some(&conversion).filter(|it| !it.before.is_empty() || it.sum.is_some() || !it.after.is_empty());
        match writers {
            // SAFETY: what is left of the conversion takes the pair's elements to the writers' types, and back.
            Some(writers) => unsafe { pair.scaled(writers, left) },
            None => pair.run(&RawOp::moving(Dtype::Pod(to.width)), left, None),
        }
    }

    /// If a few elements are broadcast many times, it takes the casts out of their list, and runs them once for each
    /// element. It gives the results, broadcast alike, and their memory.
    fn cast_once(&self, casts: &mut Casts) -> PyResult<Option<(Memory, Vec<Complex64>)>> {
        /// The results stay in L2. A smaller tensor does not repay a second pass.
        const MOST: usize = 16 << 10;
        const LEAST_REPEATS: usize = 8;
        const LEAST_ELEMENTS: usize = 8 << 10;
        let (all, Overlap::Apart, Intent::Run) = (self.from.elements(), self.overlap, &self.options.intent) else {
            return Ok(None);
        };
        let Some(width) = casts.last().filter(|_| all >= LEAST_ELEMENTS).map(Cast::result_size) else {
            return Ok(None);
        };
        let from = self.from.distinct();
        if from.elements() > MOST.min(all / LEAST_REPEATS) {
            return Ok(None);
        }
        let mut room = room_for::<Complex64>(from.elements())?;
        let [to, held] = [&from, self.from].map(|it| it.packed(room.as_mut_ptr().cast(), width));
        let conversion =
            Conversion { after: casts.clone(), ..Conversion::new(ttc_plan::Pair { a: from.width, b: width }) };
        let is_done =
            Pair { from: &from, to: &to, ..*self }.run(&RawOp::moving(Dtype::Pod(width)), Some(&conversion), None)?;
        if is_done {
            casts.clear();
        }
        Ok(is_done.then_some((held, room)))
    }

    /// Moves elements of any type. If each is made of this many `swapped` numbers, the bytes of those are reversed.
    pub fn moved(&self, swapped: Option<usize>) -> PyResult<bool> {
        let moving = |width: usize| RawOp::moving(Dtype::Pod(width));
        if swapped.is_none() && self.run(&moving(self.from.width), None, None)? {
            return Ok(true);
        }
        debug_assert!(matches!(self.overlap, Overlap::Apart), "a dense array has whole strides");
        // Each element becomes one more axis, of bytes.
        let (mut from, mut to) = (self.from.squeezed(), self.to.squeezed());
        for (memory, backwards) in [(&mut from, swapped.is_some()), (&mut to, false)] {
            swapped.inspect(|&numbers| memory.split(numbers, false));
            memory.split(memory.width, backwards);
        }
        Pair { from: &from, to: &to, ..*self }.run(&moving(1), None, None)
    }

    /// Moves these stretches of each record, given by their first byte and their length.
    pub fn moved_in_parts(&self, parts: &[(usize, usize)]) -> PyResult<bool> {
        if parts.iter().any(|&(start, width)| width == 0 || start.saturating_add(width) > self.to.width) {
            return Ok(false);
        }
        for &(start, width) in parts {
            let [from, to] =
                [self.from, self.to].map(|it| Memory { first: it.first.wrapping_add(start), width, ..it.clone() });
            if !(Pair { from: &from, to: &to, ..*self }).moved(None)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
