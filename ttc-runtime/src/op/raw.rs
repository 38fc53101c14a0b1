//! A call's arithmetic with its element types erased, so that all that runs it is compiled once.

use crate::arithmetic::{ChannelLists, ChannelWriters, Coefficients, Conversion, Scalars};
use crate::engines::direct::{self, Axes};
use crate::engines::in_place::{SelectExchange, exchange};
use crate::engines::plain::{InnerFn, Plain};
use crate::engines::{Engine, EntryPoint, Generated};
use crate::engines::{generated, panels};
use crate::machine::cpu::Cpu;
use crate::machine::float_mode::DefaultFloatMode;
use crate::machine::new_code;
use crate::op::routines::{Routines, mover};
use crate::writer::{Operands, Task};
use ttc_plan::{Call, Destination, DirectOptions, Dtype, Exchange, MacroTile, Pair, Scaling, Work};

/// B = alpha * A + beta * B, on elements that are known by their [`Work`].
#[derive(Clone, Copy)]
pub struct RawOp {
    pub(crate) scalars: Scalars,
    /// `None` for a move.
    pub(crate) routines: Option<&'static Routines>,
    /// The writer for a scale and an offset by channel, which take the place of alpha and beta.
    pub(crate) per_channel: Option<fn(Cpu) -> ChannelWriters>,
    /// A's type, or at least its size.
    pub(crate) element: Dtype,
    /// What names a Rust type, which a constant cannot do.
    pub(crate) name: Option<fn() -> Dtype>,
    /// The plain loops of a move, where there are any.
    pub(crate) copy: Option<InnerFn>,
}

impl RawOp {
    /// A move of elements of this type, which need no alignment.
    #[inline(always)]
    pub const fn moving(element: Dtype) -> Self {
        Self { scalars: Scalars::NEUTRAL, routines: None, per_channel: None, element, name: None, copy: None }
    }

    /// Arithmetic on a pair of types. The scalars are rounded to its precision, and a real pair drops their
    /// imaginary parts.
    #[inline]
    pub fn scaling_with(routines: &'static Routines, Scalars { alpha, beta, conj }: Scalars) -> Self {
        let (complex, single) = (routines.scalar.is_complex(), routines.scalar.real() == Dtype::F32);
        let fitted = |[re, im]: [f64; 2]| {
            [re, if complex { im } else { 0.0 }].map(|part| if single { f64::from(part as f32) } else { part })
        };
        let scalars = Scalars { alpha: fitted(alpha), beta: fitted(beta), conj: conj && complex };
        Self::moving(routines.dtypes.a).with(scalars, Some(routines))
    }

    /// The same with a scale and an offset by channel, which the call gives.
    ///
    /// # Safety
    /// The routines and the writer are those of one pair of types, whose A is this one's.
    pub const unsafe fn by_channel(self, routines: &'static Routines, writer: fn(Cpu) -> ChannelWriters) -> Self {
        Self { per_channel: Some(writer), routines: Some(routines), ..self }
    }

    /// A move of A's elements.
    pub const fn without_arithmetic(self) -> Self {
        Self { scalars: Scalars::NEUTRAL, routines: None, per_channel: None, ..self }
    }

    /// The same with beta 0, so that B is not read.
    #[inline(always)]
    pub const fn overwriting(self) -> Self {
        self.with(Scalars { beta: [0.0; 2], ..self.scalars }, self.routines)
    }

    #[inline(always)]
    pub(crate) const fn with(self, scalars: Scalars, routines: Option<&'static Routines>) -> Self {
        let neutral = scalars.alpha[0] == 1.0
            && scalars.alpha[1] == 0.0
            && !scalars.update()
            && !scalars.conj
            && self.per_channel.is_none();
        let routines = match routines {
            Some(Routines { dtypes: Pair { a, b }, .. }) if neutral && a.same(*b) => None,
            other => other,
        };
        Self { scalars, routines, ..self }
    }

    /// What the planner needs to know. A move's type may be known here only by its size.
    #[inline(always)]
    pub const fn work(&self) -> Work {
        match self.routines {
            Some(&Routines { dtypes: Pair { a, b }, .. }) => {
                Work { a, b, scaled: true, update: self.scalars.update(), per_channel: self.per_channel.is_some() }
            }
            None => Work::plain(self.element),
        }
    }

    /// [`work`](Self::work), with a move's type by name.
    #[inline]
    pub fn named_work(&self) -> Work {
        self.name.filter(|_| self.routines.is_none()).map_or(self.work(), |name| Work::plain(name()))
    }

    /// The kind of its scalars.
    #[inline(always)]
    pub const fn scaling(&self) -> Scaling {
        self.scalars.scaling()
    }

    #[inline(always)]
    fn innermost(&self) -> Option<InnerFn> {
        self.routines.map_or(self.copy, |routines| routines.innermost)
    }

    /// Whether `engine` can do this arithmetic.
    #[inline(always)]
    pub fn suits(&self, engine: &Engine) -> bool {
        engine.serves(self.work(), &self.scalars) && (!matches!(engine, Engine::Plain) || self.innermost().is_some())
    }

    /// Keeps the thread in the default mode if there is arithmetic. A move does not depend on the mode.
    #[inline(always)]
    fn float_mode(&self) -> Option<DefaultFloatMode> {
        self.routines.map(|_| DefaultFloatMode::enter())
    }

    #[inline(always)]
    fn task<'a>(&'a self, cpu: Cpu, call: Option<&'a Call>, operands: Operands) -> Task<'a> {
        let writers = self.routines.map_or_else(|| mover(cpu), |it| (it.writer)(cpu, self.scalars.update()).writers);
        let lists = || call.and_then(|call| Some(ChannelLists::new(call.channels.as_ref()?, &call.shape)));
        let channels = self.per_channel.and_then(|writer| Some((writer(cpu), lists()?)));
        Task { cpu, operands, work: self.work(), scalars: &self.scalars, writers, channels, conversion: None }
    }

    /// Runs an engine.
    ///
    /// # Safety
    /// `engine` was made for `call`, `cpu` and elements of these sizes, and [suits](Self::suits) this arithmetic. The
    /// operands hold every element that `call` addresses, aligned, and share none; B's are initialised, unless beta is
    /// 0. A is readable up to its stated end, which is that of its span unless the call has private gaps. For arithmetic
    /// in plain loops, or in a direct engine that is set [for that](DirectOptions::on_one_tensor), A may be B itself.
    #[inline(always)]
    pub unsafe fn run(&self, cpu: Cpu, call: &Call, engine: &Engine, operands: Operands) {
        if let Engine::Generated(Generated { pages: Some(_), .. }) = engine {
            new_code::synchronise();
        }
        // SAFETY: the arguments are passed on as they came.
        unsafe {
            match engine {
                Engine::Generated(Generated { tiling, code, destination: Destination::Moved, .. }) => {
                    generated::into_b(tiling, *code, operands, &Coefficients::EMPTY);
                }
                Engine::Generated(Generated {
                    tiling, code, destination: Destination::Computed(arithmetic), ..
                }) => {
                    let (_mode, mut coefficients) = (DefaultFloatMode::enter(), Coefficients::EMPTY);
                    coefficients.fill(arithmetic, &self.scalars, call);
                    generated::into_b(tiling, *code, operands, &coefficients);
                }
                _ => self.run_precompiled(cpu, call, engine, operands),
            }
        }
    }

    /// # Safety
    /// As for [`run`](Self::run).
    #[inline(never)]
    unsafe fn run_precompiled(&self, cpu: Cpu, call: &Call, engine: &Engine, operands: Operands) {
        let (_mode, task) = (self.float_mode(), || self.task(cpu, Some(call), operands));
        // SAFETY: the engine was made for this call, whose spans the operands hold. The writers are those of these
        // types on `cpu`.
        unsafe {
            match engine {
                Engine::Generated(Generated { tiling, code, .. }) => generated::staged(tiling, *code, &task()),
                Engine::Panels(geometry, loops) => {
                    let fused = self.routines.and_then(|it| (it.writer)(cpu, self.scalars.update()).fused);
                    panels::run(geometry, loops, &task(), fused);
                }
                Engine::KeptDirect(direct) => direct.run(&task()),
                Engine::Direct(options) => direct::run_shape(&call.shape, *options, &task()),
                Engine::Unrolled => unreachable!("its kernel runs it"),
                Engine::Plain if self.element.size() == 0 => {}
                Engine::Plain => {
                    let innermost = self.innermost().expect("plain loops suit only an op that has them");
                    Plain::execute(&call.shape, &self.scalars, innermost, operands.a, operands.b);
                }
            }
        }
    }

    /// Runs the direct engine on a move.
    ///
    /// # Safety
    /// It has no arithmetic. The axes were merged for elements of its size, and the operands are as [`run`](Self::run) requires for them.
    #[inline]
    pub unsafe fn move_directly(&self, cpu: Cpu, axes: &Axes, options: DirectOptions, operands: Operands) {
        // SAFETY: the arguments are passed on as they came, and the writers are those of these types on `cpu`.
        unsafe { direct::run_move(axes, options, cpu, operands, || self.task(cpu, None, operands)) }
    }

    /// Runs the direct engine on elements that need no alignment, with any casts around the arithmetic. `call` gives
    /// only its channels.
    ///
    /// # Safety
    /// The axes were merged for the conversion's sizes, or without one for the op's. A conversion meets its contract
    /// around this op. Otherwise the operands are as [`run`](Self::run) requires, and a cast counts as arithmetic.
    #[inline]
    pub unsafe fn compute_directly(
        &self,
        cpu: Cpu,
        call: Option<&Call>,
        conversion: Option<&Conversion>,
        axes: &Axes,
        options: DirectOptions,
        operands: Operands,
    ) {
        let _mode = DefaultFloatMode::enter();
        // SAFETY: the arguments are passed on as they came, and the writers are those of these types on `cpu`.
        unsafe { direct::run(axes, options, &Task { conversion, ..self.task(cpu, call, operands) }) }
    }

    /// Runs an engine that is one call of its code.
    ///
    /// # Safety
    /// As for [`run`](Self::run) with the engine that `entry` is from, which is still alive.
    #[inline(always)]
    pub unsafe fn enter(&self, entry: &EntryPoint, call: &Call, a: *const u8, b: *mut u8) {
        let (a, b) = (a.wrapping_offset(entry.start.a), b.wrapping_offset(entry.start.b));
        new_code::synchronise();
        // SAFETY: `Engine::entry_point` has checked that the only macro-tile starts here, and goes straight into B.
        unsafe {
            let Some(arithmetic) = &entry.arithmetic else {
                return (entry.code)(a, b, &MacroTile::ONLY, &Coefficients::EMPTY);
            };
            let (_mode, mut coefficients) = (DefaultFloatMode::enter(), Coefficients::EMPTY);
            coefficients.fill(arithmetic, &self.scalars, call);
            (entry.code)(a, b, &MacroTile::ONLY, &coefficients);
        }
    }

    /// Runs an exchange in place.
    ///
    /// # Safety
    /// `plan` was made for this arithmetic's [`work`](Self::work), and `select` is for elements of its size. `data`
    /// holds every element of the plan's problem, initialised and exclusive.
    pub unsafe fn exchange(&self, cpu: Cpu, plan: &Exchange, select: SelectExchange, data: *mut u8) {
        let _mode = self.float_mode();
        // SAFETY: the job is selected for the plan, and the rest is this function's contract.
        unsafe { exchange::run(select(cpu, plan, self.work()), plan, &self.scalars, data) }
    }
}
