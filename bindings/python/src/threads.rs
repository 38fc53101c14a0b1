//! Releases the GIL, and gives a forked child threads of its own: its parent's do not exist there.

use pyo3::prelude::*;
use rayon_core::{ThreadPool, ThreadPoolBuilder};
use std::sync::{Mutex, PoisonError};

/// Below this many bytes, taking the GIL back can take far longer than the copy. No plan uses threads there.
const RELEASING_BYTES: usize = 64 << 10;

/// The process that last ran a large copy, and its pool, unless that is rayon's global one. It is
/// locked only under the GIL, and so never during a fork.
static OWNER: Mutex<Option<(u32, Option<&ThreadPool>)>> = Mutex::new(None);

/// The pool to run in, or `None` for the global one.
fn pool() -> Option<&'static ThreadPool> {
    let (mut owner, process) = (OWNER.lock().unwrap_or_else(PoisonError::into_inner), std::process::id());
    if owner.is_none_or(|(known, _)| known != process) {
        // A parent's pool is never dropped: that would wait for threads that are not there.
        let own = owner.and_then(|_| ThreadPoolBuilder::new().build().ok()).map(|pool| &*Box::leak(Box::new(pool)));
        *owner = Some((process, own));
    }
    owner.and_then(|(_, pool)| pool)
}

/// Runs `work`, which moves this many bytes.
pub fn run<T: Send>(py: Python<'_>, bytes: usize, work: impl FnOnce() -> T + Send) -> T {
    if bytes < RELEASING_BYTES {
        return work();
    }
    match pool() {
        Some(pool) => py.detach(|| pool.install(work)),
        None => py.detach(work),
    }
}
