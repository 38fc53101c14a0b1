//! What the macro expands to.

#![expect(missing_docs, reason = "only generated code names these items")]

use crate::error::or_panic;
use crate::kernel::TypedSource;
use crate::untyped::choose::{Intent, choose};
use crate::untyped::plan::UntypedPlan;
use crate::untyped::plan::list::List;
use crate::untyped::plan::route::Compiled;
use crate::untyped::plan::source::{Candidates, Source};
use crate::untyped::planned::huge;
use crate::{Error, Kernel, Scale};
use ttc_plan::sizes::HUGE_BYTES;
use ttc_plan::tuning::{FILE_NAME, TuningFile};
use ttc_plan::{Call, Code, Isa, Length, Pair, Scaling, Work};
use ttc_runtime::{Cpu, Engine, IsaError, MacroOp, Op, Operands, RawOp, ScaleTiny, Tiny};

/// A transposition from [`transpose!`](crate::transpose). It is `Copy`, `Send` and `Sync`, and its
/// methods are [`Kernel`]'s.
///
/// ```
/// use ttc::{Transpose, transpose};
///
/// const TO_PLANAR: Transpose<u8, f32> =
///     transpose!(perm = [1, 0], size = [2, 3], order = row_major, dtype = u8, out_dtype = f32);
/// assert_eq!(TO_PLANAR.to_vec(&[1, 2, 3, 4, 5, 6]), [1.0, 4.0, 2.0, 5.0, 3.0, 6.0]);
/// ```
pub type Transpose<A, B = A> = Kernel<A, B, Expansion<A, B>>;

/// Straight-line code for one call site, with the contract of [`MacroOp::run_tiny`].
pub type TinyFn<A, B> = unsafe fn(&MacroOp<A, B>, &Tiny, *const A, *mut B);

impl Compiled {
    const fn fits<A, B>(&self, Pair { a, b }: Pair<Length>) -> bool {
        let sizes = self.sizes.a == size_of::<A>() && self.sizes.b == size_of::<B>();
        sizes && self.spans.a == a.span as u64 && self.spans.b == b.span as u64
    }
}

/// The plans of a call site whose arguments only the compiler knows: one for each instantiation and instruction set.
pub struct SitePlans(List<(&'static Call, UntypedPlan)>);

/// Calls [`SitePlans::get`] on a call site's own list.
pub type PlannedFn = fn(&'static Call, (Work, Scaling), Cpu) -> &'static UntypedPlan;

impl SitePlans {
    #[expect(clippy::new_without_default, reason = "only a `static` is ever made")]
    pub const fn new() -> Self {
        Self(List::new())
    }

    /// The plan, which is made on first use. `tuning` is the text of the tuning file, which the macro has validated.
    #[inline(always)]
    pub fn get(
        &self,
        call: &'static Call,
        (work, scaling): (Work, Scaling),
        cpu: Cpu,
        code: Code,
        tuning: Option<&str>,
    ) -> &UntypedPlan {
        match self.0.iter().find(|(known, plan)| std::ptr::eq(*known, call) && plan.work == work && plan.cpu == cpu) {
            Some((_, plan)) => plan,
            None => self.plan(call, work, scaling, cpu, code, tuning),
        }
    }

    #[cold]
    fn plan(
        &self,
        call: &'static Call,
        work: Work,
        scaling: Scaling,
        cpu: Cpu,
        code: Code,
        tuning: Option<&str>,
    ) -> &UntypedPlan {
        let tuning = tuning.and_then(|text| TuningFile::parse(text, FILE_NAME).ok());
        let plan = UntypedPlan { code, ..or_panic(UntypedPlan::new(call.clone(), work, cpu, tuning.as_ref())) };
        or_panic(plan.plan(work, scaling));
        &self.0.push((call, plan)).1
    }
}

/// A call site's arguments, evaluated once, and the table that is made from them if the tensor is tiny.
pub struct Arguments {
    call: Call,
    pub tiny: Tiny,
}

impl Arguments {
    pub const fn new(call: Call) -> Self {
        Self { tiny: Tiny::new(&call), call }
    }
}

/// Everything that the macro emits for one call site.
pub struct Site<A, B> {
    pub op: MacroOp<A, B>,
    pub arguments: &'static Arguments,
    pub tiny: Option<TinyFn<A, B>>,
    pub compiled: Option<&'static Compiled>,
    pub planned: PlannedFn,
}

/// The source of a [`Transpose`]: those parts of its site that apply. The others are never linked.
pub struct Expansion<A, B> {
    call: &'static Call,
    tiny: Option<(TinyFn<A, B>, &'static Tiny)>,
    scale_tiny: Option<ScaleTiny<A, B>>,
    compiled: Option<&'static Compiled>,
    planned: Option<PlannedFn>,
    cpu: Option<Cpu>,
}

impl<A, B> Clone for Expansion<A, B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A, B> Copy for Expansion<A, B> {}

impl<A, B> Site<A, B> {
    /// Validates the call. It runs at compile time, so a panic is a compile error.
    ///
    /// # Safety
    /// The code is what the macro emits for these arguments.
    #[track_caller]
    pub const unsafe fn kernel(self) -> Transpose<A, B> {
        let (Arguments { call, tiny: table }, work) = (self.arguments, self.op.op.raw().work());
        let lengths = match call.check(work) {
            Ok(lengths) => lengths,
            Err(error) => panic!("{}", error.message().as_str()),
        };
        let none = Expansion { call, tiny: None, scale_tiny: None, compiled: None, planned: None, cpu: None };
        let source = match (self.tiny, self.compiled) {
            (Some(code), _) if call.is_tiny() => {
                Expansion { tiny: Some((code, table)), scale_tiny: self.op.scale, ..none }
            }
            (_, Some(compiled)) if compiled.fits::<A, B>(lengths) => Expansion { compiled: Some(compiled), ..none },
            _ => Expansion { planned: Some(self.planned), ..none },
        };
        Kernel { op: self.op.op, lengths, source }
    }
}

// SAFETY: `Site::kernel` has checked the sizes that the printed code was made for, and a plan is made from `call`.
unsafe impl<A, B> Source for Expansion<A, B> {
    #[inline(always)]
    fn call(&self) -> &Call {
        self.call
    }

    #[inline(always)]
    fn cpu(&self) -> Result<Cpu, IsaError> {
        match self.cpu {
            Some(cpu) => Ok(cpu),
            None => Cpu::current(),
        }
    }

    #[inline(always)]
    fn candidates(&self) -> Candidates<'_> {
        match (self.tiny, self.compiled) {
            (Some(_), _) => Candidates::Unrolled,
            (None, Some(compiled)) => Candidates::Printed(compiled),
            (None, None) => Candidates::Planned,
        }
    }

    #[inline(always)]
    fn plan(&self, cpu: Cpu, own: &RawOp) -> &UntypedPlan {
        self.planned.expect("a call without other code is planned")(self.call, (own.named_work(), own.scaling()), cpu)
    }
}

impl<A, B> TypedSource<A, B> for Expansion<A, B> {
    #[inline(always)]
    unsafe fn run(&self, own: &Op<A, B>, op: &Op<A, B>, operands: Operands) -> Result<(), Error> {
        let cpu = self.cpu()?;
        // SAFETY: the code was made for this call, and `choose` picks an engine for this instruction set that suits the
        // arithmetic.
        unsafe {
            let route = choose(self, cpu, own.raw(), op.raw(), Intent::Run);
            match (&route.engine, self.tiny) {
                (Engine::Unrolled, Some((code, table))) => {
                    code(&MacroOp { op: *op, scale: self.scale_tiny }, table, operands.a.cast(), operands.b.cast());
                }
                _ if self.call.shape.elements() >= HUGE_BYTES / (size_of::<A>() + size_of::<B>()).max(1) => {
                    huge::run(op.raw(), cpu, self.call, route, operands);
                }
                (engine, _) => op.raw().run(cpu, self.call, engine, operands),
            }
        }
        Ok(())
    }

    #[inline(always)]
    unsafe fn run_scaled(&self, own: &Op<A, B>, op: &Op<A, B>, operands: Operands) -> Result<(), Error>
    where
        A: Scale<B>,
    {
        // SAFETY: the arguments are passed on as they came.
        unsafe { Self { scale_tiny: Some(A::TINY), ..*self }.run(own, op, operands) }
    }
}

impl<A, B> Transpose<A, B> {
    /// The same kernel on one instruction set, whatever `TTC_ISA` says.
    ///
    /// ```
    /// let kernel = ttc::transpose!(perm = [1, 0], size = [30, 40]).with_isa(ttc::Isa::Portable)?;
    /// assert!(kernel.explain().contains("portable"));
    /// # Ok::<(), ttc::Error>(())
    /// ```
    ///
    /// # Errors
    /// The CPU lacks it.
    pub fn with_isa(mut self, isa: Isa) -> Result<Self, Error> {
        self.source.cpu = Some(Cpu::new(isa)?);
        Ok(self)
    }
}
