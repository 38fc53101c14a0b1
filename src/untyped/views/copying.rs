//! The arguments of a copy from one view into another, and their check.

use super::{Base, Distances, Located, RawView};
use crate::{Error, Operand};
use std::sync::{Mutex, PoisonError};
use ttc_plan::sizes::LEAST_PAGE;
use ttc_plan::{Argument, Call, Channels, Dtype, InvalidArgument, Layout, Pair, Shape, Work};
use ttc_runtime::{Conversion, Operands, RawOp};

/// What lies between A's elements.
#[derive(Clone, Copy)]
pub enum Gaps {
    /// It may be read.
    Readable,
    /// It may be read unless it has a whole page, which may be unmapped.
    PerhapsUnmapped,
    /// It is someone else's.
    Private,
}

/// Runs a copy whose views span a common byte.
type OnMeeting = unsafe fn(&Copying<'_>, &Placed, Operation<'_>) -> Result<(), Error>;

/// What is done about views that may share memory. It holds a function, so that a program compiles only the choice that it names.
#[derive(Clone, Copy)]
pub struct Sharing(pub(crate) Option<OnMeeting>);

impl Sharing {
    /// The caller knows that they share none.
    pub const APART: Self = Self(None);
}

/// The descriptions of a call's passes over memory.
#[derive(Default)]
pub struct Notes(Mutex<Vec<String>>);

impl Notes {
    pub(crate) fn add(&self, description: String) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(description);
    }

    /// All of them. The text is empty if there is nothing to move.
    pub fn joined(&self) -> String {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).join("\n\n")
    }
}

/// What a copy does to each element. It knows both types.
pub struct Operation<'a> {
    /// The arithmetic, or a move.
    pub op: &'a RawOp,
    /// The casts around that, if a view has another type than the op.
    pub conversion: Option<&'a Conversion>,
    /// The lists of an op that goes by channel.
    pub channels: Option<Channels>,
}

impl<'a> Operation<'a> {
    /// One without casts or channels.
    #[inline(always)]
    pub const fn of(op: &'a RawOp) -> Self {
        Self { op, conversion: None, channels: None }
    }

    #[inline(always)]
    pub(crate) fn only_moves(&self) -> bool {
        !self.op.work().scaled && self.conversion.is_none()
    }
}

/// `to[i] = from[i]` for each index `i`, with some [`Operation`] on the way. Both views have the same extents.
#[derive(Clone, Copy)]
pub struct Copying<'a> {
    /// A.
    pub from: RawView<'a>,
    /// B.
    pub to: RawView<'a>,
    /// What lies between A's elements.
    pub gaps: Gaps,
    /// What is done if the two may share memory.
    pub sharing: Sharing,
    /// The most threads to use.
    pub threads: Option<usize>,
    /// With these, each pass is only described, and nothing is written.
    pub notes: Option<&'a Notes>,
}

/// Where both views lie, and the elements that each has.
#[derive(Clone, Copy)]
pub struct Placed {
    pub a: Located,
    pub b: Located,
    pub elements: usize,
}

impl<'a> Copying<'a> {
    /// One between views that lie apart, with all threads.
    #[inline(always)]
    pub const fn new(from: RawView<'a>, to: RawView<'a>, gaps: Gaps) -> Self {
        Self { from, to, gaps, sharing: Sharing::APART, threads: None, notes: None }
    }

    #[inline(always)]
    pub(crate) fn views(&self) -> Pair<&RawView<'a>> {
        Pair { a: &self.from, b: &self.to }
    }

    /// `None` if there is nothing to move or an argument is wrong. Whether B's elements overlap is left to the engine.
    #[inline(always)]
    pub(crate) fn place(&self) -> Option<Placed> {
        debug_assert!(self.from.size == self.to.size, "both views have the same extents");
        let Self { from, to, .. } = self;
        if from.strides.len() != to.size.len() || to.strides.len() != to.size.len() {
            return None;
        }
        let mut distances = Pair::<Distances>::default();
        let mut elements = 1usize;
        for ((&extent, &a), &b) in to.size.iter().zip(from.strides).zip(to.strides) {
            let steps = extent.checked_sub(1)?;
            distances.a.add(steps, a)?;
            distances.b.add(steps, b)?;
            elements = elements.checked_mul(extent)?;
        }
        let a = from.located_by(from.reach_of(distances.a)?)?;
        let b = to.located_by(to.reach_of(distances.b)?)?;
        (self.threads != Some(0)).then_some(Placed { a, b, elements })
    }

    /// Words the error of a copy that cannot run, or finds that it has nothing to move.
    #[cold]
    pub(crate) fn refusal(&self) -> Result<(), Error> {
        let Pair { a, b } = self.views().map(|view| Dtype::Pod(view.unit_bytes()));
        let lengths = self.call_in(Pair { a: 1, b: 1 }).check(Work { b, ..Work::plain(a) })?;
        for (operand, view, length) in [(Operand::A, self.from, lengths.a), (Operand::B, self.to, lengths.b)] {
            if let Base::Slice { len, .. } = view.base {
                Error::check_length(operand, length, len)?;
            }
        }
        if self.to.elements() == 0 || self.to.width == 0 {
            return Ok(());
        }
        const OUTSIDE: &str = "with `@`, the tensor reaches past the ends of memory; check them";
        const OVERLAPPING: &str = "`@` make elements of B overlap; each stride must step over a whole element";
        let (argument, message) = match self.views().map(RawView::locate) {
            Pair { a: None, .. } => (Argument::AStrides, OUTSIDE),
            Pair { b: None, .. } => (Argument::BStrides, OUTSIDE),
            _ => (Argument::BStrides, OVERLAPPING),
        };
        Err(InvalidArgument::new(argument, message, &[]).into())
    }

    /// The bytes of A and B together.
    #[inline(always)]
    pub fn bytes(&self) -> usize {
        self.to.elements().saturating_mul(self.from.width.saturating_add(self.to.width))
    }

    /// Whether A has gaps that may not be read.
    #[inline(always)]
    pub(crate) fn has_private_gaps(&self) -> bool {
        match self.gaps {
            Gaps::Readable => false,
            Gaps::PerhapsUnmapped => self.from.has_gap_of(LEAST_PAGE),
            Gaps::Private => self.from.has_gap_of(1),
        }
    }

    /// The tensors as an engine takes them.
    #[inline(always)]
    pub(crate) fn operands(&self, placed: &Placed, private_gaps: bool) -> Operands {
        let readable = match self.from.base {
            _ if private_gaps => 0,
            Base::Slice { len, .. } => len * self.from.width,
            Base::First(_) => placed.a.len,
        };
        Operands::new(placed.a.start, readable, placed.b.start)
    }

    /// The same as a planner's call, whose strides are the views' divided by these.
    pub(crate) fn call_in(&self, divisors: Pair<isize>) -> Call {
        let layout =
            |strides: &[isize], divisor: isize| Layout::Strides(strides.iter().map(|it| it / divisor).collect());
        let perm = Vec::from_iter(0..self.to.size.len());
        let (a, b) = (layout(self.from.strides, divisors.a), layout(self.to.strides, divisors.b));
        Call { threads: self.threads, ..Call::new(Shape { a, b, ..Shape::dense(&perm, self.to.size) }) }
    }

    /// The call to plan, for views that have been placed and have whole strides.
    pub(crate) fn call(&self) -> Call {
        Call { private_gaps: self.has_private_gaps(), ..self.call_in(self.views().map(RawView::units_in_element)) }
    }

    /// Whether a plan can do this to the elements. It needs whole strides, and aligned elements for its arithmetic.
    #[inline(always)]
    pub(crate) fn suits_a_plan(&self, placed: &Placed, operation: &Operation<'_>) -> bool {
        let work = operation.op.work();
        let is_aligned = |located: Located, dtype: Dtype| located.first.addr() & (dtype.real().size() - 1) == 0;
        (operation.conversion.is_none() && self.from.has_whole_strides() && self.to.has_whole_strides())
            && (!work.scaled || (is_aligned(placed.a, work.a) && is_aligned(placed.b, work.b)))
    }
}

impl RawView<'_> {
    /// Checks it alone, as one of a copy's operands. Its strides count elements.
    #[inline(always)]
    pub(crate) fn check(&self, operand: Operand) -> Result<(), Error> {
        let has_few_elements = self.elements().saturating_mul(self.width) <= isize::MAX as usize;
        let is_valid = self.locate().is_some() && has_few_elements && (operand == Operand::A || self.is_nested());
        if is_valid { Ok(()) } else { self.refusal(operand) }
    }

    #[cold]
    fn refusal(&self, operand: Operand) -> Result<(), Error> {
        let layout = Layout::Strides(self.strides.to_vec().into());
        let dense = Shape::dense(&Vec::from_iter(0..self.size.len()), self.size);
        let length = match operand {
            Operand::A => Shape { a: layout, ..dense }.check(self.width, self.width)?.a,
            Operand::B => Shape { b: layout, ..dense }.check(self.width, self.width)?.b,
        };
        match self.base {
            Base::Slice { len, .. } => Error::check_length(operand, length, len),
            // One that passes an end of memory is refused by each copy.
            Base::First(_) => Ok(()),
        }
    }
}
