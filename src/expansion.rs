//! What the macro expands to.

#![expect(missing_docs, reason = "only generated code names these items")]

use crate::schedules::Schedules;
use crate::source::{Route, Selected, Source, TinyFn, applies};
use crate::{Error, Kernel};
use std::sync::OnceLock;
use ttc_plan::tuning::{Coverage, FILE_NAME, TuningFile};
use ttc_plan::{Axis, Call, Isa, Length, Origin, Problem, Work};
use ttc_runtime::{Cpu, IsaError, Op, Program, Tiny, cache_bytes};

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

/// One schedule, as the macro emitted it.
pub struct Variant {
    pub origin: Origin,
    pub schedule: &'static str,
    /// It applies only if the last-level cache has this many bytes.
    pub least_cache: usize,
    pub program: Program<'static>,
}

/// The code for an entry of the tuning file, from a call whose arguments the macro could not read.
pub struct Tuned {
    pub axes: &'static [Axis],
    pub sizes: [usize; 2],
    pub isa: Isa,
    pub variant: &'static Variant,
}

/// The code for a call whose arguments the macro could read.
pub struct Compiled {
    /// The element sizes that the macro took the types' names to mean.
    pub sizes: [usize; 2],
    /// The spans of A and B that it worked out, on a host whose `usize` may be wider.
    pub spans: [u64; 2],
    pub thread_limit: usize,
    pub coverage: Option<Coverage>,
    /// For each of [`Isa::ALL`], the schedules in the order of preference.
    pub variants: [&'static [&'static Variant]; Isa::ALL.len()],
}

/// The code for a call whose shape the macro could read, and whose types or beta it had to guess.
pub struct Guess {
    pub work: Work,
    pub compiled: &'static Compiled,
}

/// The schedules of a call site whose arguments only the compiler knows. They are planned on first
/// use, once for each instantiation and instruction set, and kept in a list that is read without locks.
pub struct Deferred(OnceLock<Box<Instance>>);

struct Instance {
    call: &'static Call,
    work: Work,
    schedules: Schedules,
    next: Deferred,
}

/// Calls [`Deferred::get`] on a call site's own list.
pub type DeferredFn = fn(&'static Call, Work, Cpu) -> &'static Schedules;

impl Deferred {
    #[expect(clippy::new_without_default, reason = "only a `static` is ever made")]
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// `tuning` is the text of the tuning file, which the macro has validated, and `tuned` its code for this site.
    pub fn get(&self, call: &'static Call, work: Work, cpu: Cpu, tuning: Option<&str>, tuned: &[Tuned]) -> &Schedules {
        let instance = self.0.get_or_init(|| {
            let tuning = tuning.and_then(|text| TuningFile::parse(text, FILE_NAME).ok());
            let problem = Problem::new(&call.shape, work);
            let mut schedules = crate::error::or_panic(Schedules::new(call, &problem, cpu, tuning.as_ref()));
            // Generated code is safe on just the axes, the sizes and the instruction set that it was made for.
            let fits = |it: &&Tuned| {
                it.axes == problem.axes && it.sizes == [work.a.size(), work.b.size()] && it.isa == cpu.isa()
            };
            for prepared in &mut schedules.prepared {
                let (origin, text) = (prepared.choice.origin, prepared.choice.schedule.to_string());
                let mut variants = tuned.iter().filter(fits).map(|it| it.variant);
                prepared.generated =
                    variants.find(|it| it.origin == origin && it.schedule == text).map(|it| it.program);
            }
            Box::new(Instance { call, work, schedules, next: Self::new() })
        });
        if std::ptr::eq(instance.call, call) && instance.work == work && instance.schedules.cpu == cpu {
            return &instance.schedules;
        }
        instance.next.get(call, work, cpu, tuning, tuned)
    }
}

enum Code<A, B> {
    Tiny(TinyFn<A, B>, &'static Tiny),
    Compiled(&'static Compiled),
    Deferred(DeferredFn),
    /// The schedules serve other scalars, and entries of the tuning file if there is one.
    Shortcut {
        shortcut: &'static Compiled,
        schedules: DeferredFn,
        has_tuning_file: bool,
    },
}

/// The source of a [`Transpose`].
pub struct Expansion<A, B> {
    call: &'static Call,
    code: Code<A, B>,
    cpu: Option<Cpu>,
}

impl<A, B> Clone for Code<A, B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A, B> Copy for Code<A, B> {}

impl<A, B> Clone for Expansion<A, B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A, B> Copy for Expansion<A, B> {}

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

/// Everything that the macro emits for one call site. The part that is not chosen is never linked.
pub struct Site<A, B> {
    pub op: Op<A, B>,
    pub arguments: &'static Arguments,
    pub tiny: Option<TinyFn<A, B>>,
    pub compiled: Option<&'static Compiled>,
    pub deferred: DeferredFn,
    pub guesses: &'static [Guess],
    pub has_tuning_file: bool,
}

impl<A, B> Site<A, B> {
    const fn shortcut(&self, lengths: [Length; 2]) -> Option<&'static Compiled> {
        let (work, mut guesses) = (self.op.work(), self.guesses);
        while let [Guess { work: guess, compiled }, rest @ ..] = guesses {
            let types = guess.a.same(work.a) && guess.b.same(work.b);
            if types && guess.scaled == work.scaled && guess.update == work.update && compiled.fits::<A, B>(lengths) {
                return Some(compiled);
            }
            guesses = rest;
        }
        None
    }

    /// Validates the call and picks its code. It runs at compile time, so a panic is a compile error.
    ///
    /// # Safety
    /// The code is what the macro emits for `call`.
    #[track_caller]
    pub const unsafe fn kernel(self) -> Transpose<A, B> {
        let Arguments { call, tiny: table } = self.arguments;
        let lengths = match call.check(self.op.work()) {
            Ok(lengths) => lengths,
            Err(error) => panic!("{}", error.message().as_str()),
        };
        let code = match (self.tiny, self.compiled, self.shortcut(lengths)) {
            (Some(tiny), ..) if call.is_tiny() => Code::Tiny(tiny, table),
            (_, Some(compiled), _) if compiled.fits::<A, B>(lengths) => Code::Compiled(compiled),
            (.., Some(shortcut)) => {
                Code::Shortcut { shortcut, schedules: self.deferred, has_tuning_file: self.has_tuning_file }
            }
            _ => Code::Deferred(self.deferred),
        };
        Kernel { op: self.op, lengths, source: Expansion { call, code, cpu: None } }
    }
}

// SAFETY: `Site::kernel` has checked the sizes, and each arm picks by instruction set.
unsafe impl<A, B> Source<A, B> for Expansion<A, B> {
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
    fn tiny(&self) -> Option<Route<'_, A, B>> {
        if let Code::Tiny(code, table) = self.code { Some(Route::Tiny(code, table)) } else { None }
    }

    #[inline(always)]
    fn route(&self, cpu: Cpu, own: &Op<A, B>, op: &Op<A, B>) -> Route<'_, A, B> {
        match self.code {
            Code::Tiny(code, table) => Route::Tiny(code, table),
            Code::Compiled(compiled) => compiled.route(cpu, op),
            Code::Deferred(schedules) => schedules(self.call, own.named_work(), cpu).route(op),
            Code::Shortcut { shortcut, schedules, has_tuning_file } => {
                let deferred = || schedules(self.call, own.named_work(), cpu).route(op);
                let is_tuned = || matches!(deferred(), Route::Program(Selected { origin: Origin::Tuned(_), .. }));
                match shortcut {
                    _ if !op.has_scalars_of(own) || (has_tuning_file && is_tuned()) => deferred(),
                    compiled => match compiled.route(cpu, op) {
                        Route::Plain => deferred(),
                        route => route,
                    },
                }
            }
        }
    }

    fn coverage(&self, cpu: Cpu, own: &Op<A, B>) -> Option<&Coverage> {
        match self.code {
            Code::Tiny(..) => None,
            Code::Compiled(compiled) => compiled.coverage.as_ref(),
            Code::Deferred(schedules) | Code::Shortcut { schedules, .. } => {
                schedules(self.call, own.named_work(), cpu).coverage.as_ref()
            }
        }
    }
}

impl Compiled {
    const fn fits<A, B>(&self, [a, b]: [Length; 2]) -> bool {
        let sizes = self.sizes[0] == size_of::<A>() && self.sizes[1] == size_of::<B>();
        sizes && self.spans[0] == a.span as u64 && self.spans[1] == b.span as u64
    }

    #[inline(always)]
    fn route<A, B>(&self, cpu: Cpu, op: &Op<A, B>) -> Route<'_, A, B> {
        for Variant { origin, schedule, least_cache, program } in self.variants[cpu.isa() as usize].iter().copied() {
            let fits = *least_cache == 0 || *least_cache <= cache_bytes();
            if fits && op.suits(program) && applies(*origin, self.thread_limit) {
                return Route::Program(Selected { program: *program, schedule, origin: *origin });
            }
        }
        Route::Plain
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
