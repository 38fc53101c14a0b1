//! A few messages in flight, each with a buffer of its own.
//!
//! A rank on which a message fails still plays its part to the end, so that no other waits for ever. It
//! sends an empty message in place of each chunk that is left, and receives the others' chunks into nothing.

use crate::status::check;
use mpi::ffi;
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;
use std::ffi::c_int;
use std::mem::MaybeUninit;

/// The receives, and also the sends, that are in flight at once.
pub(crate) const WINDOW: usize = 3;

/// The plan's communicator is its own, so one tag serves. Messages between two ranks keep their order.
const TAG: c_int = 0;

/// Room for a chunk, which is allocated on first use and then kept.
pub(crate) struct Buffer<T>(Vec<MaybeUninit<T>>);

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Buffer<T> {
    pub fn room(&mut self, len: usize) -> *mut T {
        if self.0.capacity() < len {
            // The old buffer goes first, so that the two never add up.
            self.0 = Vec::new();
            self.0.reserve_exact(len);
        }
        self.0.as_mut_ptr().cast()
    }
}

/// Why a rank stops exchanging chunks.
pub(crate) enum Fault {
    /// An MPI call has failed here.
    Own(String),
    /// A peer has sent an empty message, and will report its own failure.
    Peer,
}

impl From<String> for Fault {
    fn from(message: String) -> Self {
        Self::Own(message)
    }
}

/// The receives' slots, and then the sends'.
pub(crate) struct Requests<'c> {
    world: &'c SimpleCommunicator,
    requests: [ffi::MPI_Request; 2 * WINDOW],
    /// The length of each slot's message.
    bytes: [c_int; 2 * WINDOW],
}

impl<'c> Requests<'c> {
    pub fn new(world: &'c SimpleCommunicator) -> Self {
        // SAFETY: the static is a constant of the MPI library.
        Self { world, requests: [unsafe { ffi::RSMPI_REQUEST_NULL }; 2 * WINDOW], bytes: [0; 2 * WINDOW] }
    }

    pub fn is_free(&self, slot: usize) -> bool {
        // SAFETY: the static is a constant of the MPI library.
        self.requests[slot] == unsafe { ffi::RSMPI_REQUEST_NULL }
    }

    /// Starts a receive or, in a slot from [`WINDOW`] on, a send. After an error the slot is still free.
    ///
    /// # Safety
    /// The slot is free. Until it is free again, the elements stay valid and nothing else writes
    /// them, or for a receive reads them.
    pub unsafe fn post<T>(&mut self, slot: usize, peer: usize, data: *const T, len: usize) -> Result<(), String> {
        let bytes = c_int::try_from(len * size_of::<T>()).expect("the builder bounds a chunk");
        let (mut request, world, peer) = (self.requests[slot], self.world.as_raw(), peer as c_int);
        // SAFETY: `Plan::exchange` ends every message before it returns or reuses a buffer, so the elements outlive
        // this one.
        unsafe {
            let (data, kind) = (data.cast_mut().cast(), ffi::RSMPI_UINT8_T);
            if slot < WINDOW {
                check("MPI_Irecv", ffi::MPI_Irecv(data, bytes, kind, peer, TAG, world, &mut request))?;
            } else {
                check("MPI_Isend", ffi::MPI_Isend(data, bytes, kind, peer, TAG, world, &mut request))?;
            }
        }
        (self.requests[slot], self.bytes[slot]) = (request, bytes);
        Ok(())
    }

    /// Frees a slot whose message is done. With `wait`, it gives `None` only if all are free.
    pub fn finish_one(&mut self, wait: bool) -> Result<Option<usize>, Fault> {
        let (count, requests, mut slot, mut done) = (self.requests.len() as c_int, self.requests.as_mut_ptr(), -1, 1);
        let mut status = MaybeUninit::uninit();
        // SAFETY: each request is null or active, and MPI writes only to them, the two numbers and the status.
        unsafe {
            if wait {
                check("MPI_Waitany", ffi::MPI_Waitany(count, requests, &mut slot, status.as_mut_ptr()))?;
            } else {
                check("MPI_Testany", ffi::MPI_Testany(count, requests, &mut slot, &mut done, status.as_mut_ptr()))?;
            }
        }
        let slot = usize::try_from(slot).ok().filter(|&slot| done != 0 && slot < self.requests.len());
        if let Some(slot) = slot.filter(|&slot| slot < WINDOW) {
            let mut bytes = 0;
            // SAFETY: the receive that has just finished has filled the status in.
            check("MPI_Get_count", unsafe { ffi::MPI_Get_count(status.as_ptr(), ffi::RSMPI_UINT8_T, &mut bytes) })?;
            if bytes != self.bytes[slot] {
                return Err(Fault::Peer);
            }
        }
        Ok(slot)
    }

    /// Ends the exchange after a fault, given the peer of each send that has not been posted, and the peer
    /// and the bytes of each such receive. When it returns, MPI owns none of the buffers.
    pub fn wind_down(
        &mut self,
        sends: impl Iterator<Item = usize>,
        mut receives: impl Iterator<Item = (usize, usize)>,
    ) {
        let (world, mut sink) = (self.world.as_raw(), Buffer::<u8>::default());
        // SAFETY: an empty message has no buffer, the sink has room for each receive, and each request is null or active.
        let result = unsafe {
            let (kind, ignore) = (ffi::RSMPI_UINT8_T, ffi::RSMPI_STATUS_IGNORE);
            // A blocking send may wait for its receive, and the peer may be sending first too.
            let send = |peer| {
                let mut request = ffi::RSMPI_REQUEST_NULL;
                let code = ffi::MPI_Issend(std::ptr::null(), 0, kind, peer as c_int, TAG, world, &mut request);
                check("MPI_Issend", code).map(|()| request)
            };
            let receive = |(peer, bytes)| {
                let data = sink.room(bytes).cast();
                check("MPI_Recv", ffi::MPI_Recv(data, bytes as c_int, kind, peer as c_int, TAG, world, ignore))
            };
            sends.map(send).collect::<Result<Vec<_>, String>>().and_then(|mut sent| {
                receives.try_for_each(receive)?;
                self.requests.iter_mut().chain(&mut sent).try_for_each(|request| {
                    let code = ffi::MPI_Wait(request, ignore);
                    // A message that has failed is over too.
                    if *request == ffi::RSMPI_REQUEST_NULL { Ok(()) } else { check("MPI_Wait", code) }
                })
            })
        };
        if let Err(message) = result {
            eprintln!("ttc-mpi: {message}, after an earlier failure; MPI may still use A and B, so the job ends");
            mpi::traits::Communicator::abort(self.world, 1);
        }
    }
}

/// Ends the job if it is dropped, which only a panic in the middle of an exchange does. Messages may then
/// point into memory that is about to be freed, and the other ranks would wait for ever.
pub(crate) struct AbortOnDrop<'c>(pub &'c SimpleCommunicator);

impl Drop for AbortOnDrop<'_> {
    fn drop(&mut self) {
        mpi::traits::Communicator::abort(self.0, 1);
    }
}
