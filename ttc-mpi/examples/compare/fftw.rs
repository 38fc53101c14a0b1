//! FFTW's MPI transpose, measured and allowed to destroy its input, which is its fastest way.

use crate::Routine;
use std::ffi::{c_uint, c_void};
use ttc_mpi::mpi::ffi::MPI_Comm;
use ttc_mpi::mpi::raw::AsRaw;
use ttc_mpi::mpi::topology::SimpleCommunicator;

const MEASURE_AND_DESTROY_INPUT: c_uint = 1;

#[link(name = "fftw3_mpi")]
#[link(name = "fftw3")]
unsafe extern "C" {
    fn fftw_mpi_init();
    fn fftw_mpi_plan_transpose(
        rows: isize,
        columns: isize,
        a: *mut f64,
        b: *mut f64,
        world: MPI_Comm,
        flags: c_uint,
    ) -> *mut c_void;
    fn fftw_mpi_execute_r2r(plan: *mut c_void, a: *mut f64, b: *mut f64);
}

/// The routine must be given these same slices: equal slabs of a square matrix.
pub fn transpose(world: &SimpleCommunicator, side: usize, a: &mut [f64], b: &mut [f64]) -> Routine<'static> {
    let planned = [a.as_mut_ptr(), b.as_mut_ptr()];
    // SAFETY: equal slabs need no room beyond their own elements.
    let plan = unsafe {
        fftw_mpi_init();
        fftw_mpi_plan_transpose(
            side as isize,
            side as isize,
            planned[0],
            planned[1],
            world.as_raw(),
            MEASURE_AND_DESTROY_INPUT,
        )
    };
    Box::new(move |a, b| {
        assert!(!plan.is_null() && [a.as_mut_ptr(), b.as_mut_ptr()] == planned);
        // SAFETY: these are the slices that it was planned for.
        unsafe { fftw_mpi_execute_r2r(plan, a.as_mut_ptr(), b.as_mut_ptr()) }
    })
}
