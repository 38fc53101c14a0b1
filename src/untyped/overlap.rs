//! Runs a copy whose two views span a common byte. B becomes what it would if A had been copied first.
//!
//! | the views | the copy |
//! | --- | --- |
//! | are one | does its arithmetic where the elements lie |
//! | are one tensor, with axes flipped or exchanged in pairs | runs [in place](super::in_place) |
//! | share no byte, as a matrix's odd and even rows do | runs as any other, and reads no gap |
//! | have the same strides | goes piece by piece through a small buffer, in the order that `memmove` would |
//! | are any other | goes through a temporary tensor |

use super::in_place::{Scratch, is_own_inverse, run_in_place};
use super::planned::Request;
use super::planned::explain::explain;
use super::views::{Base, Copying, Gaps, Located, Operation, OwnedView, PerAxis, Placed, RawView, Sharing};
use crate::Error;
use ttc_plan::sizes::{LEAST_EXCHANGED_BYTES, LEAST_EXCHANGED_SIDE, PIECE_BYTES};
use ttc_plan::{Call, Dtype, Footprint, Overlap, Shape};
use ttc_runtime::RawOp;

impl Sharing {
    /// Views that share a byte are an error, and so are those for which a bounded search cannot tell.
    pub const REFUSED: Self = Self(Some(refuse));

    /// They may share any bytes.
    pub const ALLOWED: Self = Self(Some(allow));
}

/// # Safety
/// As for [`Copying::run`].
unsafe fn refuse(copying: &Copying<'_>, placed: &Placed, operation: Operation<'_>) -> Result<(), Error> {
    match copying.overlap(placed) {
        // SAFETY: they share no byte.
        Overlap::Apart => unsafe { copying.between_the_gaps().run_out_of_line(operation) },
        found => Err(Error::Overlap { is_certain: found == Overlap::Shared }),
    }
}

/// # Safety
/// As for [`Copying::run`].
#[inline] // Only a program that names it pays for compiling every exchange.
unsafe fn allow(copying: &Copying<'_>, placed: &Placed, operation: Operation<'_>) -> Result<(), Error> {
    // SAFETY: each branch has found the views to lie as its function needs them.
    unsafe {
        let Some(call) = copying.as_own_inverse(placed, &operation) else {
            return copying.run_meeting(placed, operation);
        };
        let plan = Request::new(call).build_cached(operation.op)?;
        match copying.notes {
            Some(notes) => notes.add(explain(&plan, operation.op) + "\nnote:     a call in place runs instead of this"),
            None => run_in_place(&plan, operation.op, placed.b.start, placed.b.len / copying.to.width)?,
        }
        Ok(())
    }
}

impl Copying<'_> {
    fn overlap(&self, placed: &Placed) -> Overlap {
        let footprint = |view: &RawView<'_>, located: Located| Footprint {
            start: located.start.addr(),
            element: view.width,
            axes: view.long_axes().collect(),
        };
        footprint(&self.from, placed.a).overlap(&footprint(&self.to, placed.b))
    }

    /// The same for views that share no byte, where B's elements may lie in A's gaps.
    fn between_the_gaps(&self) -> Self {
        Self { sharing: Sharing::APART, gaps: Gaps::Private, ..*self }
    }

    /// Whether B is A, or A moved by some bytes.
    fn lie_alike(&self) -> bool {
        self.from.width == self.to.width && self.from.has_steps_of(&self.to)
    }

    fn note(&self, words: &str) {
        self.notes.inspect(|notes| notes.add(format!("note:     {words}")));
    }

    /// The copy as a call in place, if A is B with axes exchanged in pairs or flipped, and a plan can do the rest.
    fn as_own_inverse(&self, placed: &Placed, operation: &Operation<'_>) -> Option<Call> {
        let (Self { from, to, .. }, work) = (self, operation.op.work());
        let has_one_type = work.a == work.b && operation.channels.is_none() && self.suits_a_plan(placed, operation);
        let moves_far = |k: usize| to.size[k] >= LEAST_EXCHANGED_SIDE && from.step(k).abs() != to.step(k).abs();
        let is_large =
            placed.elements.saturating_mul(to.width) >= LEAST_EXCHANGED_BYTES || (0..to.size.len()).any(moves_far);
        if placed.a.start != placed.b.start || !has_one_type || !is_large || self.lie_alike() || !to.is_nested() {
            return None;
        }
        let axes = 0..to.size.len();
        let has_step_of = |own: usize, k: usize| from.step(own).unsigned_abs() == to.step(k).unsigned_abs();
        let source = |own: usize| match to.size[own] {
            1 => Some(own),
            extent => axes.clone().find(|&k| to.size[k] == extent && has_step_of(own, k)),
        };
        let perm: Vec<usize> = axes.clone().map(source).collect::<Option<_>>()?;
        let is_flipped = |&own: &usize| to.size[own] > 1 && from.step(own) != to.step(perm[own]);
        let flip = Vec::from_iter(axes.filter(is_flipped).map(|own| perm[own]));
        is_own_inverse(&perm, &flip).then(|| {
            let call = self.call();
            Call {
                shape: Shape { perm: perm.into(), flip: flip.into(), a: call.shape.b.clone(), ..call.shape },
                ..call
            }
        })
    }

    /// # Safety
    /// As for [`run`](Self::run).
    unsafe fn run_meeting(&self, placed: &Placed, operation: Operation<'_>) -> Result<(), Error> {
        let lie_alike = self.lie_alike();
        // SAFETY: each branch has found the views to lie as its function needs them.
        unsafe {
            if lie_alike && placed.a.first == placed.b.first {
                self.run_on_one_tensor(operation)
            } else if self.overlap(placed) == Overlap::Apart {
                self.between_the_gaps().run_out_of_line(operation)
            } else if lie_alike && self.to.is_nested() {
                self.shift(placed, operation)
            } else {
                self.with_copy_of_a(placed, |apart| apart.run_out_of_line(operation))
            }
        }
    }

    /// Does the arithmetic on B's own elements.
    ///
    /// # Safety
    /// As for [`run`](Self::run), and both views have one width.
    unsafe fn run_on_one_tensor(&self, operation: Operation<'_>) -> Result<(), Error> {
        if operation.only_moves() {
            return Ok(());
        }
        // SAFETY: the entry finds the views to be one, and runs the only engine that allows that.
        unsafe { Self { from: self.to, sharing: Sharing::APART, ..*self }.run_out_of_line(operation) }?;
        self.note("it runs in place");
        Ok(())
    }

    /// Gives `user` the same copy, from a temporary tensor that has A's elements.
    ///
    /// # Safety
    /// As for [`run`](Self::run).
    unsafe fn with_copy_of_a(
        &self,
        placed: &Placed,
        user: impl FnOnce(&Copying<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let from = OwnedView::distinct(&self.from, placed.a);
        let bytes = if self.notes.is_some() { 0 } else { from.raw().elements().saturating_mul(from.width) };
        let mut scratch = Scratch::new(bytes, from.width)?;
        self.note("`a` overlaps `out`, and is first copied into a temporary array");
        // SAFETY: the scratch memory has room for those elements.
        unsafe { self.through(&from, scratch.start(), user) }
    }

    /// Copies A's distinct elements, which `from` has, to `room`. Then it gives `user` the copy from there.
    ///
    /// # Safety
    /// As for [`run`](Self::run). `room` is writable for those elements, and lies apart.
    unsafe fn through(
        &self,
        from: &OwnedView,
        room: *mut u8,
        user: impl FnOnce(&Copying<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let held = OwnedView::packed(room, from.width, &from.size);
        let apart = Self { sharing: Sharing::APART, ..*self };
        if self.notes.is_none() {
            let moving = RawOp::moving(Dtype::Pod(from.width));
            // SAFETY: this is the function's contract.
            unsafe { Copying { from: from.raw(), to: held.raw(), ..apart }.run_out_of_line(Operation::of(&moving)) }?;
        }
        user(&Copying { from: RawView { size: self.to.size, ..held.raw() }, gaps: Gaps::Readable, ..apart })
    }

    /// # Safety
    /// As for [`run`](Self::run). Both views have one width and the same steps, which are nested.
    unsafe fn shift(&self, placed: &Placed, operation: Operation<'_>) -> Result<(), Error> {
        // SAFETY: B is A moved by some bytes, and each branch reads an element before it writes over it.
        unsafe {
            if self.notes.is_some() {
                self.note("`out` is `a` shifted, and is written in the order that needs no temporary array");
                self.between_the_gaps().run_out_of_line(operation)
            } else if operation.only_moves() && self.to.is_dense() {
                placed.a.start.copy_to(placed.b.start, placed.b.len);
                Ok(())
            } else if operation.channels.is_some() {
                // A piece would need its own part of the lists. Channels have no beta, so B's old elements do not count.
                self.shift_pieces(placed, &Operation::of(&RawOp::moving(Dtype::Pod(self.to.width))))?;
                self.run_on_one_tensor(operation)
            } else {
                self.shift_pieces(placed, &operation)
            }
        }
    }

    /// A piece is the fastest axes whole, and some steps of the next. Pieces follow one another in memory. They go from the
    /// end that B lies towards, so that each is written over no element of a later one.
    ///
    /// # Safety
    /// As for [`shift`](Self::shift), and the operation has no channels.
    unsafe fn shift_pieces(&self, placed: &Placed, operation: &Operation<'_>) -> Result<(), Error> {
        let width = self.to.width;
        let mut axes = PerAxis::from_iter(self.to.long_axes());
        axes.sort_unstable_by_key(|&(_, step)| step);
        let mut steps = (PIECE_BYTES / width).max(1);
        let mut scratch = Scratch::new(steps.min(self.to.elements()) * width, width)?;
        let mut whole = 0;
        while let Some(&(extent, _)) = axes.get(whole).filter(|&&(extent, _)| extent <= steps) {
            steps /= extent;
            whole += 1;
        }
        let (cut_extent, cut_step) = axes.get(whole).copied().unwrap_or((1, 0));
        let outer = axes.get(whole + 1..).unwrap_or_default();
        let cuts = cut_extent.div_ceil(steps);
        let pieces = outer.iter().fold(cuts, |pieces, (extent, _)| pieces * extent);
        let slowest_first = [(steps, cut_step)].into_iter().chain(axes[..whole].iter().copied().rev());
        let (size, strides) = slowest_first.map(|(extent, step)| (extent, step as isize)).unzip();
        let mut from = OwnedView { first: placed.a.start, width, size, strides };
        for turn in 0..pieces {
            let number = if placed.b.start < placed.a.start { turn } else { pieces - 1 - turn };
            let done = number % cuts * steps;
            let mut offset = done * cut_step;
            let mut rest = number / cuts;
            for (extent, step) in outer {
                offset += rest % extent * step;
                rest /= extent;
            }
            from.first = placed.a.start.wrapping_add(offset);
            from.size[0] = steps.min(cut_extent - done);
            let to = RawView { base: Base::First(placed.b.start.wrapping_add(offset)), ..from.raw() };
            let on_piece = Operation { channels: None, ..*operation };
            // SAFETY: these are elements of the two views, and the scratch memory has room for a piece.
            unsafe {
                Copying { from: from.raw(), to, ..*self }
                    .through(&from, scratch.start(), |apart| apart.run_out_of_line(on_piece))
            }?;
        }
        Ok(())
    }

    /// Moves these stretches of each element, given by their first byte and their length. The views may share any bytes.
    ///
    /// # Safety
    /// As for [`run`](Self::run) with a move of those bytes, which lie within an element.
    ///
    /// # Errors
    /// As for that.
    pub unsafe fn move_parts(&self, parts: &[(usize, usize)]) -> Result<(), Error> {
        let Some(placed) = &self.place() else { return self.refusal() };
        if placed.a.first == placed.b.first && self.lie_alike() {
            return Ok(());
        }
        let move_each = |apart: &Copying<'_>| {
            let placed = &apart.place().expect("a copy of A is as valid as A");
            parts.iter().try_for_each(|&(start, width)| {
                let mut from = OwnedView::squeezed(&apart.from, placed.a);
                let mut to = OwnedView::squeezed(&apart.to, placed.b);
                for view in [&mut from, &mut to] {
                    view.first = view.first.wrapping_add(start);
                    view.width = width;
                }
                let part = Copying { from: from.raw(), to: to.raw(), sharing: Sharing::APART, ..*apart };
                // SAFETY: the part's bytes are among the views', which lie apart.
                unsafe { part.run_out_of_line(Operation::of(&RawOp::moving(Dtype::Pod(width)))) }
            })
        };
        // SAFETY: the arguments are passed on as they came.
        if placed.a.meets(placed.b) { unsafe { self.with_copy_of_a(placed, move_each) } } else { move_each(self) }
    }
}
