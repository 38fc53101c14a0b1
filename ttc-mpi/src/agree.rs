//! Collectives by which the ranks reach one verdict, so that none goes on while another has stopped.

use crate::error::Error;
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;

/// This rank's value if every rank has one, or else the lowest failing rank's message.
pub(crate) fn verdict<T>(world: &SimpleCommunicator, own: Result<T, String>) -> Result<T, Error> {
    let (failing, mut lowest) = (if own.is_ok() { i32::MAX } else { world.rank() }, 0);
    world.all_reduce_into(&failing, &mut lowest, SystemOperation::min());
    let mut message = match own {
        Ok(value) if lowest == i32::MAX => return Ok(value),
        other => other.err().unwrap_or_default().into_bytes(),
    };
    let (root, mut len) = (world.process_at_rank(lowest), message.len() as u64);
    root.broadcast_into(&mut len);
    message.resize(len as usize, 0);
    root.broadcast_into(&mut message[..]);
    Err(Error { rank: lowest as usize, message: String::from_utf8_lossy(&message).into() })
}

/// Fails unless each named value is written as on rank 0.
pub(crate) fn same_as_first(world: &SimpleCommunicator, values: &[(&str, String)]) -> Result<(), Error> {
    let mut first = values.iter().flat_map(|(_, value)| value.bytes().chain(*b"\n")).collect::<Vec<u8>>();
    let (root, mut len) = (world.process_at_rank(0), first.len() as u64);
    root.broadcast_into(&mut len);
    first.resize(len as usize, 0);
    root.broadcast_into(&mut first[..]);
    let first = String::from_utf8_lossy(&first);
    let differing = values.iter().zip(first.lines()).find(|((_, own), theirs)| own != theirs);
    let message = |((name, own), theirs): (&(&str, String), &str)| {
        format!("the ranks disagree on {name}: it is {own} here, and {theirs} on rank 0; give every rank the same")
    };
    verdict(world, differing.map(message).map_or(Ok(()), Err))
}

/// Every rank's numbers, one rank after another. All ranks have equally many.
pub(crate) fn gather(world: &SimpleCommunicator, own: &[u64]) -> Vec<u64> {
    let mut all = vec![0; own.len() * world.size() as usize];
    if !own.is_empty() {
        world.all_gather_into(own, &mut all[..]);
    }
    all
}
