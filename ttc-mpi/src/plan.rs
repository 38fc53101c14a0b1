//! Runs one rank's exchange.

use crate::agree;
use crate::boxes::{extents, volume};
use crate::error::Error;
use crate::exchange::Exchange;
use crate::layout::Transfer;
use crate::slots::{AbortOnDrop, Buffer, Fault, Requests, WINDOW};
use mpi::topology::{Communicator, SimpleCommunicator};
use std::collections::HashMap;
use std::fmt;
use std::iter::Peekable;
use std::ops::Range;

/// A distributed transposition that is ready to run. [`Plan::builder`] starts one.
///
/// It holds a communicator, so it must be dropped before MPI is finalised.
pub struct Plan<A, B = A> {
    world: SimpleCommunicator,
    exchange: Exchange<A, B>,
    buffers: Buffers<A, B>,
    /// For A and B: whether it was given outer extents, so that its slice may go on past its box.
    padded: [bool; 2],
}

/// For each slot: a chunk that has arrived, one that is packed, and one that is finished.
struct Buffers<A, B> {
    arrived: [Buffer<A>; WINDOW],
    packed: [Buffer<A>; WINDOW],
    finished: [Buffer<B>; WINDOW],
}

impl<A, B> fmt::Debug for Plan<A, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan").field("lengths", &self.lengths()).field("messages", &self.exchange.messages()).finish()
    }
}

/// Runs the plan for `chunk`'s extents.
///
/// # Safety
/// The pointers are as [`ttc::Plan::run_raw`] requires.
unsafe fn run_on<A, B>(plans: &HashMap<Vec<usize>, ttc::Plan<A, B>>, chunk: &[Range<usize>], a: *const A, b: *mut B) {
    let plan = &plans[&extents(chunk)];
    // SAFETY: the plan was built for this chunk's extents, and `exchange` passes the chunk's place in a box or in a
    // buffer that holds it.
    unsafe { plan.run_raw(a, b) }.expect("a plan that has been built has its instruction set");
}

impl<A, B> Plan<A, B> {
    pub(crate) fn new(world: SimpleCommunicator, exchange: Exchange<A, B>, padded: [bool; 2]) -> Self {
        let buffers = Buffers { arrived: Default::default(), packed: Default::default(), finished: Default::default() };
        Self { world, exchange, buffers, padded }
    }

    /// The elements in this rank's box of A and of B. With `lda` or `ldb`, it is the least length of that slice:
    /// from the box's first element to its last.
    pub fn lengths(&self) -> [usize; 2] {
        self.exchange.lengths
    }

    /// B = alpha * perm(A) + beta * B. Every rank calls it, with slices that hold just its boxes, densely. With
    /// `lda` or `ldb`, that slice starts at the box's first element, and may go on past its last.
    ///
    /// # Panics
    /// On every rank, where [`try_run`](Self::try_run) gives an error.
    #[track_caller]
    pub fn run(&mut self, a: &[A], b: &mut [B]) {
        if let Err(error) = self.try_run(a, b) {
            panic!("{error}");
        }
    }

    /// [`run`](Self::run), with an error in place of a panic.
    ///
    /// # Errors
    /// On every rank, if a slice has the wrong length on any; nothing is then written. Also on every rank,
    /// if a message fails on any and the communicator's error handler returns; B is then incomplete.
    pub fn try_run(&mut self, a: &[A], b: &mut [B]) -> Result<(), Error> {
        let mut slices = [("A", a.len()), ("B", b.len())].into_iter().zip(self.lengths()).zip(self.padded);
        let wrong = slices.find(|&(((_, len), wanted), padded)| len < wanted || (len > wanted && !padded));
        let message = |(((name, len), wanted), padded)| {
            format!("{name} has {len} elements, but this rank's box {} {wanted}", if padded { "spans" } else { "has" })
        };
        agree::verdict(&self.world, wrong.map(message).map_or(Ok(()), Err))?;
        let Self { world, exchange, buffers, .. } = self;
        let (guard, mut requests) = (AbortOnDrop(world), Requests::new(world));
        let [mut sends, mut receives] = [&exchange.sends, &exchange.receives].map(|it| exchange.chunks(it).peekable());
        // SAFETY: the verdict above showed that every rank's slices hold its boxes. After a fault,
        // `wind_down` ends every message before the slices and the buffers are used again.
        let result = unsafe {
            buffers.exchange(exchange, &mut requests, [&mut sends, &mut receives], a.as_ptr(), b.as_mut_ptr())
        };
        if result.is_err() {
            let width = |transfer: &Transfer| if transfer.finished { size_of::<B>() } else { size_of::<A>() };
            let receives = receives.map(|(transfer, chunk)| (transfer.peer, volume(&chunk) * width(transfer)));
            requests.wind_down(sends.map(|(transfer, _)| transfer.peer), receives);
        }
        std::mem::forget(guard);
        agree::verdict(world, if let Err(Fault::Own(message)) = &result { Err(message.clone()) } else { Ok(()) })?;
        // An empty message without a failure at its sender can only come from a faulty MPI.
        result.map_err(|_| Error { rank: world.rank() as usize, message: "a message arrived incomplete".into() })
    }
}

impl<A, B> Buffers<A, B> {
    /// Keeps the slots full, unpacks what has arrived, and otherwise gets on with the rank's own part.
    /// After a fault, the two lists hold the chunks that have not been posted.
    ///
    /// # Safety
    /// `a` and `b` hold this rank's boxes, and `b` is exclusive. They and the buffers stay so until no
    /// message is in flight.
    unsafe fn exchange<'e>(
        &mut self,
        exchange: &Exchange<A, B>,
        requests: &mut Requests<'_>,
        [sends, receives]: [&mut Peekable<impl Iterator<Item = (&'e Transfer, Vec<Range<usize>>)>>; 2],
        a: *const A,
        b: *mut B,
    ) -> Result<(), Fault> {
        let Self { arrived, packed, finished } = self;
        let (in_a, in_b) = (
            |chunk: &[_]| a.wrapping_add(exchange.storage[0].offset(chunk)),
            |chunk: &[_]| b.wrapping_add(exchange.storage[1].offset(chunk)),
        );
        let (mut local, mut awaited) =
            (exchange.chunks(exchange.local.as_slice()).peekable(), [const { None }; WINDOW]);
        // SAFETY: each chunk lies within the rank's boxes, no two of them share an element of B, and a
        // slot's buffer is touched only while the slot is free. All ranks have the same element types,
        // so the bytes that arrive are elements.
        unsafe {
            loop {
                for slot in 0..WINDOW {
                    let Some((transfer, chunk)) = receives.peek().filter(|_| requests.is_free(slot)) else { continue };
                    if transfer.finished {
                        requests.post(slot, transfer.peer, in_b(chunk), volume(chunk))?;
                        receives.next();
                    } else {
                        let buffer = arrived[slot].room(volume(chunk));
                        requests.post(slot, transfer.peer, buffer, volume(chunk))?;
                        awaited[slot] = receives.next().map(|(_, chunk)| (buffer, chunk));
                    }
                }
                for (k, slot) in (WINDOW..2 * WINDOW).enumerate() {
                    let Some((transfer, chunk)) = sends.peek().filter(|_| requests.is_free(slot)) else { continue };
                    let len = volume(chunk);
                    if transfer.finished {
                        run_on(&exchange.finish, chunk, in_a(chunk), finished[k].room(len));
                        requests.post(slot, transfer.peer, finished[k].room(len), len)?;
                    } else if transfer.unpacked {
                        requests.post(slot, transfer.peer, in_a(chunk), len)?;
                    } else {
                        run_on(&exchange.pack, chunk, in_a(chunk), packed[k].room(len));
                        requests.post(slot, transfer.peer, packed[k].room(len), len)?;
                    }
                    sends.next();
                }
                if let Some(slot) = requests.finish_one(local.peek().is_none())? {
                    if let Some((buffer, chunk)) = awaited.get_mut(slot).and_then(Option::take) {
                        run_on(&exchange.unpack, &chunk, buffer, in_b(&chunk));
                    }
                } else if let Some((_, chunk)) = local.next() {
                    run_on(&exchange.own, &chunk, in_a(&chunk), in_b(&chunk));
                } else {
                    return Ok(());
                }
            }
        }
    }
}
