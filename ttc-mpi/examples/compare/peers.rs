//! `MPI_Alltoallw` with subarray types, in the two ways that it can transpose a matrix of slabs.

use crate::Routine;
use std::ffi::c_int;
use ttc_mpi::mpi::ffi::{self, MPI_Datatype};
use ttc_mpi::mpi::raw::AsRaw;
use ttc_mpi::mpi::topology::SimpleCommunicator;
use ttc_mpi::mpi::traits::Communicator;

/// The side of a block that stays in L1.
const BLOCK: usize = 32;

/// Makes and commits a type, which is never freed.
fn datatype(make: impl FnOnce(*mut MPI_Datatype) -> c_int) -> MPI_Datatype {
    // SAFETY: `make` writes a new type, which is then committed.
    unsafe {
        let mut new = ffi::RSMPI_DATATYPE_NULL;
        assert_eq!([make(&mut new), ffi::MPI_Type_commit(&mut new)], [0; 2]);
        new
    }
}

/// The square of a slab that starts at this column.
fn subarray(rows: usize, side: usize, column: usize) -> MPI_Datatype {
    let [whole, part, start] = [[rows, side], [rows, rows], [0, column]].map(|pair| pair.map(|it| it as c_int));
    let order = ffi::MPI_ORDER_C as c_int;
    // SAFETY: each list has two items.
    datatype(|new| unsafe {
        ffi::MPI_Type_create_subarray(2, whole.as_ptr(), part.as_ptr(), start.as_ptr(), order, ffi::RSMPI_DOUBLE, new)
    })
}

/// Sends each rank its square, and receives each rank's in the type and at the byte offset that `receive` gives.
fn exchange(world: &SimpleCommunicator, rows: usize, receive: impl Fn(usize) -> (MPI_Datatype, c_int)) -> Routine<'_> {
    let ranks = world.size() as usize;
    let sent = Vec::from_iter((0..ranks).map(|rank| subarray(rows, rows * ranks, rank * rows)));
    let ((received, places), ones, zeros): ((Vec<_>, Vec<_>), _, _) =
        ((0..ranks).map(receive).unzip(), vec![1; ranks], vec![0; ranks]);
    Box::new(move |a, b| {
        assert_eq!([a.len(), b.len()], [rows * rows * ranks; 2]);
        let (a, b) = (a.as_ptr().cast(), b.as_mut_ptr().cast());
        // SAFETY: each list has an item for each rank, and every type lies within a slab.
        unsafe {
            ffi::MPI_Alltoallw(
                a,
                ones.as_ptr(),
                zeros.as_ptr(),
                sent.as_ptr(),
                b,
                ones.as_ptr(),
                places.as_ptr(),
                received.as_ptr(),
                world.as_raw(),
            )
        };
    })
}

/// The receiving type lays each row down as a column.
pub fn transposing(world: &SimpleCommunicator, rows: usize) -> Routine<'_> {
    let (count, side) = (rows as c_int, rows as c_int * world.size());
    // SAFETY: the arguments are numbers and committed types.
    let column = datatype(|new| unsafe { ffi::MPI_Type_vector(count, 1, side, ffi::RSMPI_DOUBLE, new) });
    // SAFETY: the arguments are numbers and committed types.
    let square = datatype(|new| unsafe { ffi::MPI_Type_create_hvector(count, 1, 8, column, new) });
    exchange(world, rows, move |rank| (square, 8 * count * rank as c_int))
}

/// The squares arrive as they are, and each is then transposed in place by blocked loops.
pub fn then_loops(world: &SimpleCommunicator, rows: usize) -> Routine<'_> {
    let side = rows * world.size() as usize;
    let mut exchange = exchange(world, rows, move |rank| (subarray(rows, side, rank * rows), 0));
    Box::new(move |a, b| {
        exchange(a, b);
        let corners = (0..rows).step_by(BLOCK).flat_map(|y| (0..=y).step_by(BLOCK).map(move |x| (x, y)));
        for (first, (left, top)) in (0..side).step_by(rows).flat_map(|first| corners.clone().map(move |it| (first, it)))
        {
            for y in top..rows.min(top + BLOCK) {
                (left..y.min(left + BLOCK)).for_each(|x| b.swap(first + y * side + x, first + x * side + y));
            }
        }
    })
}
