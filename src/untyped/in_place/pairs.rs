//! Runs in place a shape that is its own inverse, such as a bit reversal or a flip. Its tiles trade places in pairs, and no pair
//! depends on another, so threads share them. Each needs scratch memory for one tile:
//!
//! ```text
//!   hold      x -> scratch, as it is
//!   direct    y -> x
//!   make      scratch -> y
//! ```

use super::paired_tiles::{TilePair, Tiling};
use super::passes::{MIN_SCRATCH_BYTES, Part, SCRATCH_SHARE};
use super::scratch::Scratch;
use super::span::Span;
use super::tiles::TilePlans;
use crate::Error;
use crate::untyped::views::PerAxis;
use std::cell::Cell;
use std::sync::Mutex;
use ttc_plan::{Call, Shape, threads_for};
use ttc_runtime::{Cpu, RawOp, share_out};

/// Whether a shape that maps to itself undoes itself.
pub(crate) fn is_own_inverse(perm: &[usize], flip: &[usize]) -> bool {
    perm.iter().enumerate().all(|(k, &partner)| perm[partner] == k) && flip.iter().all(|&k| flip.contains(&perm[k]))
}

/// Whether the tile with this number moves its pair. The lesser and the greater take turns, so that each thread's tiles have
/// about as much work.
fn stands_for_its_pair(own: usize, partner: usize) -> bool {
    const TURN: usize = 4;
    let lesser = own.min(partner);
    own == if (lesser / TURN).is_multiple_of(2) { lesser } else { own.max(partner) }
}

/// A shape's tiles, and their plans.
pub(super) struct Pairs {
    shape: Shape,
    element: usize,
    cpu: Cpu,
    is_move: bool,
    tiling: Tiling,
    /// For tiles that are odd along neither of the cut axes, along the second, along the first, and along both.
    plans: [Option<TilePlans>; 4],
    /// The scratch memory that each thread needs.
    slot: usize,
}

thread_local! {
    /// This thread's last move. Looking its plans up again would take as long as moving 100 KB.
    static LAST: Cell<Option<Box<Pairs>>> = const { Cell::new(None) };
}

impl Pairs {
    /// For a shape that is its own inverse, and has at least one axis and one element. The op has no channels.
    pub fn new(op: &RawOp, shape: &Shape, cpu: Cpu) -> Box<Self> {
        let element = op.work().a.size();
        let tiling = Tiling::new(shape, element);
        let extents = [[false, false], [false, true], [true, false], [true, true]].map(|is_odd| tiling.extents(is_odd));
        let largest = extents.iter().flatten().map(|it| it.iter().product()).max().unwrap_or(1);
        let slot = (largest * element).next_multiple_of(Scratch::period(element));
        // Other threads write the tiles that lie in a tile's gaps.
        let plans = extents.map(|it| it.map(|it| TilePlans::new(*op, shape, None, &it, true, cpu, Some(1))));
        Box::new(Self { shape: shape.clone(), element, cpu, is_move: !op.work().scaled, tiling, plans, slot })
    }

    /// The same with those schedules of its usual tiles that are `wanted`. Each other is made once it has paid.
    ///
    /// # Errors
    /// As for building a plan.
    pub fn planned(self: Box<Self>, wanted: impl Fn(&Part) -> bool) -> Result<Box<Self>, Error> {
        let TilePlans { hold, make, direct } = self.plans_for([false; 2]);
        [hold, make, direct].into_iter().try_for_each(|part| part.plan_if(&wanted))?;
        Ok(self)
    }

    /// Those that this thread ran last, if they are for the same move.
    pub fn kept(op: &RawOp, shape: &Shape, cpu: Cpu) -> Option<Box<Self>> {
        let last = LAST.try_with(Cell::take).ok()??;
        let is_same =
            !op.work().scaled && last.element == op.work().a.size() && last.cpu == cpu && last.shape == *shape;
        if is_same {
            return Some(last);
        }
        LAST.set(Some(last));
        None
    }

    fn plans_for(&self, [first, second]: [bool; 2]) -> &TilePlans {
        self.plans[2 * usize::from(first) + usize::from(second)].as_ref().expect("each tile's extents have plans")
    }

    /// Moves the pair that the tile with this number stands for, if it stands for one.
    ///
    /// # Safety
    /// `data` is the shape's tensor, `held` is a slot of this thread's own, and no other thread is given this number.
    unsafe fn step(&self, number: usize, indices: &mut [usize], data: Span<'_>, held: Span<'_>) {
        let TilePair { own, partner, partner_number, is_odd } = self.tiling.pair(number, indices);
        if !stands_for_its_pair(number, partner_number) {
            return;
        }
        let (x, y) = (data.after(own), data.after(partner));
        let of_y = self.plans_for([is_odd[1], is_odd[0]]);
        // SAFETY: this thread has the slot and both tiles, which share no element unless they are one. Their gaps are private.
        unsafe {
            of_y.hold.run_on_spans(x, held);
            if partner_number != number {
                self.plans_for(is_odd).direct.run_on_spans(y, x);
            }
            of_y.make.run_on_spans(held, y);
        }
    }

    /// Runs the call that they were made for.
    ///
    /// # Errors
    /// There is no scratch memory. Nothing is written.
    pub fn run(self: Box<Self>, call: &Call, data: Span<'_>) -> Result<(), Error> {
        let room = data.len() / SCRATCH_SHARE + MIN_SCRATCH_BYTES;
        let bytes = (2 * self.element).saturating_mul(self.shape.elements());
        let threads = threads_for(bytes, call.threads).min(room / self.slot).max(1);
        let mut scratch = Scratch::beside(data.start(), threads * self.slot, self.element)?;
        // SAFETY: the scratch memory has these bytes, and each tile is written there before it is read.
        let slots = unsafe { Span::new(scratch.start(), threads * self.slot) };
        let locks = PerAxis::from_iter((0..threads).map(|_| Mutex::new(())));
        share_out(self.tiling.count(), threads, &|shares| {
            let mut free = locks.iter().enumerate().filter_map(|(number, lock)| Some((number, lock.try_lock().ok()?)));
            let (slot, _taken) = free.next().expect("there is a slot for each thread");
            let mut indices = PerAxis::from_elem(0, self.shape.size.len());
            for number in shares.flat_map(|share| share.steps()) {
                // SAFETY: this thread has locked the slot, and the shares give each number once.
                unsafe { self.step(number, &mut indices, data, slots.after(slot * self.slot)) };
            }
        });
        if self.is_move {
            _ = LAST.try_with(|last| last.set(Some(self)));
        }
        Ok(())
    }
}
