//! A few messages in flight, each with a buffer of its own.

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

/// The receives' slots, and then the sends'.
pub(crate) struct Requests<'c> {
    world: &'c SimpleCommunicator,
    requests: [ffi::MPI_Request; 2 * WINDOW],
}

impl<'c> Requests<'c> {
    pub fn new(world: &'c SimpleCommunicator) -> Self {
        // SAFETY: the static is a constant of the MPI library.
        Self { world, requests: [unsafe { ffi::RSMPI_REQUEST_NULL }; 2 * WINDOW] }
    }

    pub fn is_free(&self, slot: usize) -> bool {
        // SAFETY: the static is a constant of the MPI library.
        self.requests[slot] == unsafe { ffi::RSMPI_REQUEST_NULL }
    }

    /// Starts a receive or, in a slot from [`WINDOW`] on, a send. MPI's own handler aborts the job on an error.
    ///
    /// # Safety
    /// The slot is free. Until it is free again, the elements stay valid and nothing else writes
    /// them, or for a receive reads them.
    pub unsafe fn post<T>(&mut self, slot: usize, peer: usize, data: *const T, len: usize) {
        let bytes = c_int::try_from(len * size_of::<T>()).expect("the builder bounds a chunk");
        let (request, world) = (&raw mut self.requests[slot], self.world.as_raw());
        // SAFETY: the caller vouches for the elements, and the request outlives the message.
        unsafe {
            if slot < WINDOW {
                ffi::MPI_Irecv(data.cast_mut().cast(), bytes, ffi::RSMPI_UINT8_T, peer as c_int, TAG, world, request);
            } else {
                ffi::MPI_Isend(data.cast(), bytes, ffi::RSMPI_UINT8_T, peer as c_int, TAG, world, request);
            }
        }
    }

    /// Frees a slot whose message is done. With `wait`, it gives `None` only if all are free.
    pub fn finish_one(&mut self, wait: bool) -> Option<usize> {
        let (count, requests, mut slot, mut done) = (self.requests.len() as c_int, self.requests.as_mut_ptr(), -1, 1);
        // SAFETY: each request is null or active, and MPI writes only to them and to the two numbers.
        unsafe {
            if wait {
                ffi::MPI_Waitany(count, requests, &mut slot, ffi::RSMPI_STATUS_IGNORE);
            } else {
                ffi::MPI_Testany(count, requests, &mut slot, &mut done, ffi::RSMPI_STATUS_IGNORE);
            }
        }
        usize::try_from(slot).ok().filter(|&slot| done != 0 && slot < self.requests.len())
    }
}

/// Only a panic leaves messages in flight. They point into memory that is about to be freed, and the
/// other ranks would wait for ever, so the job ends.
impl Drop for Requests<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            mpi::traits::Communicator::abort(self.world, 1);
        }
    }
}
