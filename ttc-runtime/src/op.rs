//! The arithmetic of a call: its scalars, and the routines that apply them to its types.

use crate::arithmetic::{ChannelFn, ChannelLists, Coefficient, Coefficients, Scalar, Scalars, parts};
use crate::cpu::Cpu;
use crate::engine::{Engine, Generated, Whole};
use crate::micro_tile::exchange::select;
use crate::pairs::{Permute, Scale, dtype_of};
use crate::plain::{self, Plain};
use crate::routines::{Routines, mover};
use crate::tiny::Tiny;
use crate::walk::{Operands, Task, blocks, exchange, panels};
use crate::zeroable::is_zeroable;
use num_complex::{Complex32, Complex64};
use std::mem::ManuallyDrop;
use ttc_plan::{Call, Channels, Destination, Dtype, Exchange, List, MacroTile, Pair, Scaling, Shape, Tiling, Work};

/// B = alpha * A + beta * B for one pair of types. Holding one proves that both types are plain
/// data, and that they are the same type unless there is arithmetic.
pub struct Op<A, B> {
    pub(crate) scalars: Scalars,
    /// `None` for a move.
    routines: Option<Routines<A, B>>,
    /// The writer for a scale and an offset by channel, which take the place of alpha and beta.
    per_channel: Option<fn(Cpu) -> ChannelFn>,
    /// [`dtype_of`] and [`is_zeroable`], for A.
    traits: fn() -> (Dtype, bool),
}

impl<A, B> Clone for Op<A, B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A, B> Copy for Op<A, B> {}

impl<A, B> Op<A, B> {
    /// A move or a conversion.
    #[inline(always)]
    pub const fn plain() -> Self
    where
        A: Permute<B>,
    {
        Self {
            scalars: Scalars::NEUTRAL,
            routines: A::CONVERSION,
            per_channel: None,
            traits: || (dtype_of::<A>(), is_zeroable::<A>()),
        }
    }

    /// The same with another alpha.
    #[inline(always)]
    pub const fn alpha<C: Coefficient<A::Scalar>>(self, alpha: C) -> Self
    where
        A: Scale<B>,
    {
        self.with(Scalars { alpha: parts(alpha, A::Scalar::SINGLE), ..self.scalars }, Some(A::ROUTINES))
    }

    /// The same with another beta.
    #[inline(always)]
    pub const fn beta<C: Coefficient<A::Scalar>>(self, beta: C) -> Self
    where
        A: Scale<B>,
    {
        self.with(Scalars { beta: parts(beta, A::Scalar::SINGLE), ..self.scalars }, Some(A::ROUTINES))
    }

    /// The same, with A conjugated or not. A real number is its own conjugate.
    #[inline(always)]
    pub const fn conj(self, conj: bool) -> Self
    where
        A: Scale<B>,
    {
        self.with(Scalars { conj: conj && A::Scalar::COMPLEX, ..self.scalars }, Some(A::ROUTINES))
    }

    /// The same with a scale and an offset by channel, which the call's [`Channels`] give.
    pub const fn per_channel(self) -> Self
    where
        A: Scale<B>,
    {
        Self { per_channel: Some(A::CHANNEL_WRITER), routines: Some(A::ROUTINES), ..self }
    }

    /// `value` in the type of the arithmetic.
    pub const fn scalar<C: Coefficient<A::Scalar>>(value: C) -> A::Scalar
    where
        A: Scale<B>,
    {
        /// A real number is the first half of a complex one.
        #[repr(C)]
        union Either<T> {
            single: Complex32,
            double: Complex64,
            scalar: ManuallyDrop<T>,
        }
        let [re, im] = parts(value, A::Scalar::SINGLE);
        let either = match A::Scalar::SINGLE {
            true => Either { single: Complex32::new(re as f32, im as f32) },
            false => Either { double: Complex64::new(re, im) },
        };
        // SAFETY: `Scale` is sealed, so the scalar is one of the two complex types or its real part.
        ManuallyDrop::into_inner(unsafe { either.scalar })
    }

    /// Constant lists as a call's [`Channels`].
    pub const fn channels(axis: usize, lists: [Option<&'static [A::Scalar]>; 2]) -> Channels
    where
        A: Scale<B>,
    {
        const fn bytes<T: Scalar>(list: Option<&'static [T]>) -> Option<List<u8>> {
            let Some(list) = list else { return None };
            // SAFETY: a scalar is plain data, without padding.
            Some(List::Borrowed(unsafe { std::slice::from_raw_parts(list.as_ptr().cast(), size_of_val(list)) }))
        }
        Channels { axis, width: size_of::<A::Scalar>(), scale: bytes(lists[0]), offset: bytes(lists[1]) }
    }

    /// Whether all zeros are known to be an element of B. Every type that takes arithmetic is `Pod`.
    pub fn has_zero(&self) -> bool {
        self.routines.is_some() || (self.traits)().1
    }

    /// The same with this alpha and beta and no conjugation, unless it is a move.
    pub fn real_scalars(self, scalars: [f32; 2]) -> Self {
        let [alpha, beta] = scalars.map(|real| [real.into(), 0.0]);
        if self.routines.is_some() { self.with(Scalars { alpha, beta, conj: false }, self.routines) } else { self }
    }

    /// The same with beta 0, so that B is not read.
    #[inline(always)]
    pub const fn overwriting(self) -> Self {
        self.with(Scalars { beta: [0.0; 2], ..self.scalars }, self.routines)
    }

    #[inline(always)]
    const fn with(self, scalars: Scalars, routines: Option<Routines<A, B>>) -> Self {
        let neutral = scalars.alpha[0] == 1.0
            && scalars.alpha[1] == 0.0
            && !scalars.update()
            && !scalars.conj
            && self.per_channel.is_none();
        let routines = match routines {
            Some(Routines { dtypes: Pair { a, b }, .. }) if neutral && a.same(b) => None,
            other => other,
        };
        Self { scalars, routines, ..self }
    }

    /// What the planner needs to know. A move's type is known here only by its size.
    #[inline(always)]
    pub const fn work(&self) -> Work {
        match self.routines {
            Some(Routines { dtypes: Pair { a, b }, .. }) => {
                Work { a, b, scaled: true, update: self.scalars.update(), per_channel: self.per_channel.is_some() }
            }
            None => Work::plain(Dtype::Pod(size_of::<A>())),
        }
    }

    /// [`work`](Self::work), with a move's type by name.
    pub fn named_work(&self) -> Work {
        if self.routines.is_some() { self.work() } else { Work::plain((self.traits)().0) }
    }

    /// The kind of its scalars.
    #[inline(always)]
    pub const fn scaling(&self) -> Scaling {
        self.scalars.scaling()
    }

    /// Whether `engine` can do this arithmetic.
    #[inline(always)]
    pub fn suits(&self, engine: &Engine<'_>) -> bool {
        engine.serves(self.work(), &self.scalars)
    }

    #[inline(always)]
    fn task<'a>(&'a self, cpu: Cpu, call: &'a Call, operands: Operands) -> Task<'a> {
        let writers = self.routines.map_or_else(|| mover(cpu), |it| (it.writer)(cpu, self.scalars.update()));
        let channels = self.per_channel.zip(call.channels.as_ref());
        let channels = channels.map(|(writer, channels)| (writer(cpu), ChannelLists::new(channels, &call.shape)));
        Task { cpu, operands, work: self.work(), scalars: &self.scalars, writers, channels }
    }

    /// Runs a schedule.
    ///
    /// # Safety
    /// `engine` was lowered for `call`, `cpu` and elements of these sizes, and [suits](Self::suits)
    /// this arithmetic. `a` and `b` hold every element that it addresses, and do not overlap; B's are
    /// initialised, unless beta is 0. `a` is readable for `readable` elements, gaps included, and that
    /// is its whole span unless the problem has private gaps.
    ///
    /// # Panics
    /// If the engine has no schedule.
    #[inline(always)]
    pub unsafe fn run(&self, cpu: Cpu, call: &Call, engine: Engine<'_>, (a, readable): (*const A, usize), b: *mut B) {
        let operands = Operands { a: a.cast(), a_end: a.wrapping_add(readable).cast(), b: b.cast() };
        // SAFETY: `choose` has picked an engine that was lowered for this call and suits its arithmetic, and `Kernel`
        // has compared the spans with the slices. The writers are those of these types on `cpu`.
        unsafe {
            match engine {
                Engine::Generated(tiling, &Generated { code, destination: Destination::Moved }) => {
                    blocks::generated(tiling, code, operands, &Coefficients::EMPTY);
                }
                Engine::Generated(tiling, Generated { code, destination: Destination::Computed(arithmetic) }) => {
                    let mut coefficients = Coefficients::EMPTY;
                    coefficients.fill(arithmetic, &self.scalars, call);
                    blocks::generated(tiling, *code, operands, &coefficients);
                }
                Engine::Generated(tiling, it) => blocks::staged(tiling, Some(it.code), &self.task(cpu, call, operands)),
                Engine::Tables(tiling @ Tiling { direct: Some(table), .. }) if self.routines.is_none() => {
                    blocks::from_table(tiling, table, operands);
                }
                Engine::Tables(tiling) => blocks::staged(tiling, None, &self.task(cpu, call, operands)),
                Engine::Panels(geometry, loops) => panels::run(geometry, loops, &self.task(cpu, call, operands)),
                Engine::Unrolled | Engine::Plain => unreachable!("these engines have methods of their own"),
            }
        }
    }

    /// Runs a schedule that is one call of its code.
    ///
    /// # Safety
    /// As for [`run`](Self::run) with the engine that `whole` is from, whose code is still alive.
    #[inline(always)]
    pub unsafe fn run_whole(&self, whole: &Whole, call: &Call, a: *const A, b: *mut B) {
        let mut coefficients = Coefficients::EMPTY;
        if let Some(arithmetic) = &whole.arithmetic {
            coefficients.fill(arithmetic, &self.scalars, call);
        }
        let (a, b) = (a.wrapping_byte_offset(whole.start.a), b.wrapping_byte_offset(whole.start.b));
        // SAFETY: `Engine::whole` has checked that the only macro-tile starts here, and goes straight into B.
        unsafe { (whole.code)(a.cast(), b.cast(), &MacroTile::ONLY, &coefficients) }
    }

    /// Runs an exchange in place.
    ///
    /// # Safety
    /// `plan` was made for this arithmetic's [`work`](Self::work). `data` holds every element of its problem,
    /// initialised and exclusive.
    pub unsafe fn exchange(&self, cpu: Cpu, plan: &Exchange, data: *mut B) {
        // SAFETY: holding an `Op` proves that the elements are plain data, and the rest is this function's contract.
        unsafe { exchange::run(select::<B>(cpu, plan, self.work()), plan, &self.scalars, data.cast()) }
    }

    /// Runs plain loops on this thread, with the bits that any schedule gives. It knows no channels.
    ///
    /// # Safety
    /// `shape` has passed its check, and `a` and `b` are its spans. Every element that it addresses in
    /// `a` is readable, and in `b` is exclusive; B's are initialised, unless beta is 0.
    #[inline(never)]
    pub unsafe fn run_plainly(&self, shape: &Shape, a: *const [A], b: *mut [B]) {
        let innermost = self.routines.map_or(plain::copy as _, |routines| routines.innermost);
        // SAFETY: `Kernel` has checked the shape and compared its spans with the slices. Without routines the two types
        // are one.
        unsafe { Plain::execute(shape, &self.scalars, innermost, a, b) }
    }

    /// Runs a tiny transposition. With constant arguments it folds to straight-line code.
    ///
    /// # Safety
    /// `a` and `b` hold every element that `tiny` addresses, and do not overlap. B's are
    /// initialised, unless beta is 0.
    #[inline(always)]
    pub unsafe fn run_tiny(&self, tiny: &Tiny, a: *const A, b: *mut B) {
        // SAFETY: `Kernel` has compared the table's spans with the slices. Without routines the two types are one.
        unsafe {
            match self.routines {
                Some(routines) => (routines.tiny)(tiny, &self.scalars, a, b),
                None => tiny.copy(a, b.cast()),
            }
        }
    }
}
