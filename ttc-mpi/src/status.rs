//! Turns the return code of an MPI call into a result. Under MPI's default error handler every code is success.

use mpi::ffi;
use std::ffi::{CStr, c_int};

/// `Err` with MPI's own words, unless the call to `function` succeeded.
pub(crate) fn check(function: &str, code: c_int) -> Result<(), String> {
    if code == ffi::MPI_SUCCESS as c_int {
        return Ok(());
    }
    let (mut text, mut len) = ([0u8; ffi::MPI_MAX_ERROR_STRING as usize + 1], 0);
    // SAFETY: MPI writes at most `MPI_MAX_ERROR_STRING` bytes, and their number.
    unsafe { ffi::MPI_Error_string(code, text.as_mut_ptr().cast(), &mut len) };
    Err(format!("{function} failed: {}", CStr::from_bytes_until_nul(&text).unwrap_or_default().to_string_lossy()))
}
