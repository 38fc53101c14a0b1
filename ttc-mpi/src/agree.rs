//! Collectives by which the ranks reach one verdict, so that none goes on while another has stopped.
//! If a collective itself fails, the ranks cannot agree, and those that see the failure report it as their own.

use crate::error::Error;
use crate::status::check;
use mpi::ffi;
use mpi::raw::{AsRaw, FromRaw};
use mpi::topology::{Communicator, SimpleCommunicator};
use std::ffi::c_int;

/// The result of a collective on this rank.
fn checked(world: &dyn Communicator, function: &str, code: c_int) -> Result<(), Error> {
    check(function, code).map_err(|message| Error { rank: world.rank() as usize, message })
}

/// A communicator of the plan's own, with the ranks of `world`.
pub(crate) fn duplicate(world: &dyn Communicator) -> Result<SimpleCommunicator, Error> {
    if world.test_inter() {
        let message = "the communicator is an intercommunicator; pass one of its groups, or merge the two".into();
        return Err(Error { rank: 0, message });
    }
    // SAFETY: the handle is valid. After a success the new one is an intracommunicator that nothing else owns.
    unsafe {
        let mut own = ffi::RSMPI_COMM_NULL;
        checked(world, "MPI_Comm_dup", ffi::MPI_Comm_dup(world.as_raw(), &mut own))?;
        Ok(SimpleCommunicator::from_raw(own))
    }
}

/// The `root` rank's text.
fn broadcast(world: &SimpleCommunicator, root: c_int, own: String) -> Result<String, Error> {
    let share = |bytes: &mut [u8]| {
        let (data, len) = (bytes.as_mut_ptr().cast(), bytes.len() as c_int);
        // SAFETY: MPI reads or writes just the slice.
        checked(world, "MPI_Bcast", unsafe { ffi::MPI_Bcast(data, len, ffi::RSMPI_UINT8_T, root, world.as_raw()) })
    };
    let (mut len, mut text) = ((own.len() as u32).to_le_bytes(), own.into_bytes());
    share(&mut len)?;
    text.resize(u32::from_le_bytes(len) as usize, 0);
    share(&mut text)?;
    Ok(String::from_utf8_lossy(&text).into())
}

/// This rank's value if every rank has one, or else the lowest failing rank's message.
pub(crate) fn verdict<T>(world: &SimpleCommunicator, own: Result<T, String>) -> Result<T, Error> {
    let (failing, mut lowest) = (if own.is_ok() { i32::MAX } else { world.rank() }, 0i32);
    let (from, to) = ((&raw const failing).cast(), (&raw mut lowest).cast());
    // SAFETY: each pointer has one number of the named type.
    let code = unsafe { ffi::MPI_Allreduce(from, to, 1, ffi::RSMPI_INT32_T, ffi::RSMPI_MIN, world.as_raw()) };
    checked(world, "MPI_Allreduce", code)?;
    match own {
        Ok(value) if lowest == i32::MAX => Ok(value),
        other => {
            Err(Error { rank: lowest as usize, message: broadcast(world, lowest, other.err().unwrap_or_default())? })
        }
    }
}

/// Fails unless each named value is written as on rank 0.
pub(crate) fn same_as_first(world: &SimpleCommunicator, values: &[(&str, String)]) -> Result<(), Error> {
    let first = broadcast(world, 0, values.iter().flat_map(|(_, value)| [value, "\n"]).collect())?;
    let differing = values.iter().zip(first.lines()).find(|((_, own), theirs)| own != theirs);
    let message = |((name, own), theirs): (&(&str, String), &str)| {
        format!("the ranks disagree on {name}: it is {own} here, and {theirs} on rank 0; give every rank the same")
    };
    verdict(world, differing.map(message).map_or(Ok(()), Err))
}

/// Every rank's numbers, one rank after another. All ranks have equally many.
pub(crate) fn gather(world: &SimpleCommunicator, own: &[u64]) -> Result<Vec<u64>, Error> {
    let mut all = vec![0u64; own.len() * world.size() as usize];
    if !own.is_empty() {
        let (from, to, len) = (own.as_ptr().cast(), all.as_mut_ptr().cast(), own.len() as c_int);
        // SAFETY: `own` has `len` numbers, and `all` as many for each rank.
        let code =
            unsafe { ffi::MPI_Allgather(from, len, ffi::RSMPI_UINT64_T, to, len, ffi::RSMPI_UINT64_T, world.as_raw()) };
        checked(world, "MPI_Allgather", code)?;
    }
    Ok(all)
}
