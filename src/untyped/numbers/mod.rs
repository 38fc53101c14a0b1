//! Copies between any two of NumPy's types of numbers, with NumPy's results (feature `casts`).
//!
//! What reaches the table of pairs or the casts is `inline`, so that only a program that calls it pays for compiling those.

mod choice;
mod stacking;

pub use choice::Arithmetic;

use super::in_place::Scratch;
use super::views::bytes::MOVING_BYTES;
use super::views::{Copying, Gaps, Operation, OwnedView, Placed, RawView};
use crate::Error;
use choice::{Steps, steps};
use ttc_plan::sizes::{CAST_ONCE_ELEMENTS, CAST_ONCE_REPEATS, LEAST_CAST_ONCE};
use ttc_plan::{Channels, Dtype, Pair};
use ttc_runtime::cast_rules::NumberType;
use ttc_runtime::{Casts, Conversion, Cpu, RawOp, channel_writer_of, routines_of};

/// What takes one type of numbers to another, with some arithmetic.
pub struct Converter {
    widths: Pair<usize>,
    op: RawOp,
    conversion: Option<Conversion>,
    /// The type that a writer computes in.
    scalar: Option<Dtype>,
    /// The numbers in an element, if all that happens to them is that their bytes are reversed.
    reversed: Option<usize>,
}

/// The conversion, unless it has no casts.
fn if_any(conversion: &Conversion) -> Option<&Conversion> {
    Some(conversion).filter(|it| !it.before.is_empty() || it.sum.is_some() || !it.after.is_empty())
}

impl Converter {
    /// One that moves elements of any type.
    pub const fn moving(width: usize) -> Self {
        let op = RawOp::moving(Dtype::Pod(width));
        Self { widths: Pair { a: width, b: width }, op, conversion: None, scalar: None, reversed: None }
    }

    /// `None` if NumPy would refuse the call, or if it needs what the library lacks.
    ///
    /// # Errors
    /// `TTC_ISA` cannot be honoured.
    #[inline]
    pub fn new(from: NumberType, to: NumberType, arithmetic: &Arithmetic) -> Result<Option<Self>, Error> {
        let only_moves = !(arithmetic.scales() || arithmetic.scalars.conj && from.is_complex());
        // Unless it saturates, an unsigned integer keeps its bits as a signed one.
        let has_same_bits = from.kind == to.kind || (!arithmetic.saturate && [from.kind, to.kind] == *b"ui");
        let keeps_bits = only_moves && from.width == to.width && has_same_bits;
        let mut converter = Self::moving(to.width);
        if keeps_bits && from.swapped == to.swapped {
            return Ok(Some(converter));
        }
        converter.widths.a = from.width;
        converter.reversed = keeps_bits.then_some(if from.is_complex() { 2 } else { 1 });
        Ok(match steps(Cpu::current()?, from, to, arithmetic) {
            Some(Steps::Written(dtypes)) => converter.with_writer(dtypes, arithmetic),
            Some(Steps::CastAround(dtypes, casts)) => {
                Self { conversion: Some(casts), ..converter }.with_writer(dtypes, arithmetic)
            }
            Some(Steps::Cast(casts)) => Some(Self { conversion: Some(casts), ..converter }),
            None => None,
        })
    }

    /// `None` if the types are real, and a scalar is not.
    #[inline]
    fn with_writer(mut self, dtypes: Pair<Dtype>, arithmetic: &Arithmetic) -> Option<Self> {
        let (routines, scalars) = (routines_of(dtypes)?, arithmetic.scalars);
        self.scalar = Some(routines.scalar());
        self.op = RawOp::scaling_with(routines, scalars);
        if arithmetic.by_channel {
            // SAFETY: the op was made from these routines, and the writer is that of the same pair.
            self.op = unsafe { self.op.by_channel(routines, channel_writer_of(dtypes)?) };
        }
        // Scalars that change nothing leave only the casts.
        if let Some(casts) = self.conversion.as_mut().filter(|_| !self.op.work().scaled) {
            let after = casts.before.iter().chain(&casts.after).copied().collect();
            *casts = Conversion { after, ..Conversion::new(casts.sizes) };
        }
        (routines.scalar().is_complex() || [scalars.alpha[1], scalars.beta[1]] == [0.0; 2]).then_some(self)
    }

    /// The type that the lists of its channels must have, if it goes by channel.
    pub fn scalar(&self) -> Option<Dtype> {
        self.scalar
    }
}

impl Copying<'_> {
    /// [`run`](Self::run) with a converter.
    ///
    /// # Safety
    /// The views have the converter's types, and it has channels just if it was made for them. Otherwise as for `run`.
    ///
    /// # Errors
    /// As for `run`.
    pub unsafe fn convert(&self, converter: &Converter, channels: Option<Channels>) -> Result<(), Error> {
        let conversion = converter.conversion.as_ref().and_then(if_any);
        let operation = Operation { op: &converter.op, conversion, channels };
        let may_do_better = converter.reversed.is_some() || conversion.is_some();
        let placed = may_do_better.then(|| self.place()).flatten().filter(|placed| !placed.a.meets(placed.b));
        // SAFETY: the operation is the converter's, and the views that have been placed lie apart.
        unsafe {
            match (&placed, converter.reversed, conversion) {
                (Some(placed), Some(numbers), _) if self.from.is_dense() && self.to.is_dense() => {
                    self.reverse_bytes(placed, numbers)
                }
                (Some(placed), _, Some(conversion)) if self.repays_casting_once() => {
                    self.cast_once(placed, conversion, operation)
                }
                _ => self.run_out_of_line(operation),
            }
        }
    }

    /// Reverses the bytes of each of an element's `numbers`, as an axis that goes backwards. A schedule does that within its
    /// shuffles.
    ///
    /// # Safety
    /// As for [`run`](Self::run) with a move, and views that lie apart.
    unsafe fn reverse_bytes(&self, placed: &Placed, numbers: usize) -> Result<(), Error> {
        let mut from = OwnedView::squeezed(&self.from, placed.a);
        let mut to = OwnedView::squeezed(&self.to, placed.b);
        let bytes = to.width / numbers;
        for view in [&mut from, &mut to] {
            view.split(numbers);
            view.split(bytes);
        }
        from.first = from.first.wrapping_add(bytes - 1);
        *from.strides.last_mut().expect("it has just been split") = -1;
        // SAFETY: the views have the same bytes as before.
        unsafe { Copying { from: from.raw(), to: to.raw(), ..*self }.run_out_of_line(Operation::of(&MOVING_BYTES)) }
    }

    /// Whether a few elements are broadcast many times.
    fn repays_casting_once(&self) -> bool {
        let all = self.to.elements();
        let distinct =
            || self.from.long_axes().filter(|&(_, step)| step > 0).map(|(extent, _)| extent).product::<usize>();
        self.notes.is_none()
            && (LEAST_CAST_ONCE..usize::MAX).contains(&all)
            && distinct() <= CAST_ONCE_ELEMENTS.min(all / CAST_ONCE_REPEATS)
    }

    /// Runs the casts that A's elements meet first once for each element, and then the rest on their results.
    ///
    /// # Safety
    /// As for [`run`](Self::run), with views that lie apart. The conversion is the operation's.
    unsafe fn cast_once(
        &self,
        placed: &Placed,
        conversion: &Conversion,
        operation: Operation<'_>,
    ) -> Result<(), Error> {
        let computes = operation.op.work().scaled || conversion.sum.is_some();
        let mut rest = conversion.clone();
        let casts: Casts = std::mem::take(if computes { &mut rest.before } else { &mut rest.after });
        let Some(width) = casts.last().map(|last| last.result_size()) else {
            // SAFETY: the arguments are passed on as they came.
            return unsafe { self.run_out_of_line(operation) };
        };
        rest.sizes.a = width;
        let from = OwnedView::distinct(&self.from, placed.a);
        let mut scratch = Scratch::new(from.raw().elements() * width, width)?;
        let held = OwnedView::packed(scratch.start(), width, &from.size);
        let first = Conversion { after: casts, ..Conversion::new(Pair { a: from.width, b: width }) };
        let moving = RawOp::moving(Dtype::Pod(width));
        let op = if computes { operation.op } else { &moving };
        // SAFETY: the first casts take A's type to that of the held elements, and the rest take those on to B.
        unsafe {
            let casting = Operation { conversion: Some(&first), ..Operation::of(&moving) };
            Copying { from: from.raw(), to: held.raw(), ..*self }.run_out_of_line(casting)?;
            let repeated = RawView { size: self.to.size, ..held.raw() };
            let left = Operation { op, conversion: if_any(&rest), channels: operation.channels };
            Copying { from: repeated, gaps: Gaps::Readable, ..*self }.run_out_of_line(left)
        }
    }
}
