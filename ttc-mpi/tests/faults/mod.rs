//! Failed messages, unwinding and intercommunicators. MPI's profiling interface lets a program define an MPI
//! function itself, and reach the real one under a name with a P before it.

use std::ffi::{c_int, c_void};
use std::sync::Mutex;
use ttc_mpi::mpi::ffi::{self, MPI_Comm, MPI_Datatype, MPI_Request, MPI_Status};
use ttc_mpi::mpi::raw::{AsRaw, FromRaw};
use ttc_mpi::mpi::topology::{Color, InterCommunicator, SimpleCommunicator};
use ttc_mpi::mpi::traits::*;
use ttc_mpi::{Plan, slab};

/// The function that fails, and how many more of its calls succeed first.
static FAILING: Mutex<(&str, usize)> = Mutex::new(("", 0));

macro_rules! failing {
    ($($name:ident = $real:ident($($argument:ident: $type:ty),*);)*) => {$(
        /// # Safety
        /// As for MPI's function of this name.
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $type),*) -> c_int {
            match &mut *FAILING.lock().unwrap() {
                (stringify!($name), 0) => return ffi::MPI_ERR_OTHER as c_int,
                (stringify!($name), left) => *left -= 1,
                _ => {}
            }
            // SAFETY: the arguments are the caller's.
            unsafe { ffi::$real($($argument),*) }
        }
    )*};
}

failing! {
    MPI_Irecv = PMPI_Irecv(data: *mut c_void, len: c_int, kind: MPI_Datatype, peer: c_int, tag: c_int, world: MPI_Comm, request: *mut MPI_Request);
    MPI_Isend = PMPI_Isend(data: *const c_void, len: c_int, kind: MPI_Datatype, peer: c_int, tag: c_int, world: MPI_Comm, request: *mut MPI_Request);
    MPI_Waitany = PMPI_Waitany(count: c_int, requests: *mut MPI_Request, slot: *mut c_int, status: *mut MPI_Status);
    MPI_Testany = PMPI_Testany(count: c_int, requests: *mut MPI_Request, slot: *mut c_int, done: *mut c_int, status: *mut MPI_Status);
}

/// The standard lets any blocking send wait for its receive, so here every one does.
///
/// # Safety
/// As for MPI's function of this name.
#[unsafe(no_mangle)]
unsafe extern "C" fn MPI_Send(
    data: *const c_void,
    len: c_int,
    kind: MPI_Datatype,
    peer: c_int,
    tag: c_int,
    world: MPI_Comm,
) -> c_int {
    // SAFETY: the arguments are the caller's.
    unsafe { ffi::PMPI_Ssend(data, len, kind, peer, tag, world) }
}

/// A plan with several chunks for each peer, too large for MPI to buffer, and its A and expected B.
fn matrix(world: &SimpleCommunicator) -> (Plan<u32>, Vec<u32>, Vec<u32>) {
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);
    let size = [300 * ranks; 2];
    let own = slab(&size, 0, ranks, rank);
    let plan = Plan::builder(world, &[1, 0], &size).row_major().boxes(&own, &own).chunk_bytes(80_000).build().unwrap();
    let fill = |row_step: usize, column_step: usize| {
        let rows = own[0].clone();
        rows.flat_map(|row| (0..size[1]).map(move |column| (row * row_step + column * column_step) as u32)).collect()
    };
    (plan, fill(size[1], 1), fill(1, size[1]))
}

/// Every rank gets the failing rank's error, and no stray message disturbs the next run.
pub fn failed_messages(world: &SimpleCommunicator) {
    let ((mut plan, a, expected), last) = (matrix(world), world.size() - 1);
    let later = [("MPI_Irecv", 4), ("MPI_Isend", 4)];
    for failure in [("MPI_Irecv", 0), ("MPI_Isend", 0), ("MPI_Waitany", 0), ("MPI_Testany", 0)].into_iter().chain(later)
    {
        let mut b = vec![0; a.len()];
        *FAILING.lock().unwrap() = if world.rank() == last { failure } else { ("", 0) };
        let error = plan.try_run(&a, &mut b).unwrap_err();
        *FAILING.lock().unwrap() = ("", 0);
        assert!(error.rank == last as usize && error.message.starts_with(failure.0), "{error}");
        plan.run(&a, &mut b);
        assert!(b == expected);
    }
}

pub fn a_run_during_unwinding(world: &SimpleCommunicator) {
    struct OnDrop<F: FnMut()>(F);
    impl<F: FnMut()> Drop for OnDrop<F> {
        fn drop(&mut self) {
            self.0();
        }
    }
    let (mut plan, a, expected) = matrix(world);
    let mut b = vec![0; a.len()];
    let unwound = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        let _last_words = OnDrop(|| plan.run(&a, &mut b));
        std::panic::resume_unwind(Box::new(()));
    }));
    assert!(unwound.is_err() && b == expected);
}

pub fn an_intercommunicator(world: &SimpleCommunicator) {
    let side = world.rank() % 2;
    let half = world.split_by_color(Color::with_value(side)).unwrap();
    // SAFETY: ranks 0 and 1 lead the two halves, and the new handle is an intercommunicator that nothing else owns.
    let both = unsafe {
        let mut handle = ffi::RSMPI_COMM_NULL;
        ffi::MPI_Intercomm_create(half.as_raw(), 0, world.as_raw(), 1 - side, 7, &mut handle);
        InterCommunicator::from_raw(handle)
    };
    let error = Plan::<u8>::builder(&both, &[], &[]).boxes(&[], &[]).build().unwrap_err();
    assert!(error.message.contains("intercommunicator"), "{error}");
}
