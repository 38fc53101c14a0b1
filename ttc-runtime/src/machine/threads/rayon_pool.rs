//! Rayon's current pool, in a process that may have forked or be unable to start threads.

use super::fork;
use super::own_pool::OwnPool;
use rayon_core::ThreadPoolBuilder;
use std::error::Error;
use std::panic::catch_unwind;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

const UNKNOWN: u8 = 0;
const RUNNING: u8 = 1;
const FAILED: u8 = 2;

/// What is known of rayon's global pool. Rayon tries only once to start it.
static GLOBAL: AtomicU8 = AtomicU8::new(UNKNOWN);

/// This thread's number in its pool, if it belongs to a pool of this process.
pub fn own_number() -> Option<usize> {
    rayon_core::current_thread_index().filter(|_| !fork::is_inherited_thread())
}

/// Whether this thread's current pool has its threads. The global one loses them in a `fork`.
pub fn is_usable() -> bool {
    fork::count() == 0 || own_number().is_some()
}

/// Starts the global pool as rayon would, but without its panic if the system refuses a thread.
#[cold]
fn start_global() {
    // Where there are no threads at all, rayon's own start makes a pool of the caller alone.
    let refused = !cfg!(target_family = "wasm")
        && ThreadPoolBuilder::new().build_global().is_err_and(|error| error.source().is_some());
    // The other error says that someone has tried before. Only a panic tells whether they failed.
    let state = if refused || catch_unwind(rayon_core::current_num_threads).is_err() { FAILED } else { RUNNING };
    GLOBAL.store(state, Relaxed);
}

/// The threads of a usable pool, unless it is the global one and may not have been started.
fn known_threads() -> Option<usize> {
    match if own_number().is_some() { RUNNING } else { GLOBAL.load(Relaxed) } {
        RUNNING => Some(rayon_core::current_num_threads()),
        FAILED => Some(1),
        _ => None,
    }
}

/// The threads of a usable pool, which is started if need be.
pub fn start() -> usize {
    known_threads().unwrap_or_else(|| {
        start_global();
        start()
    })
}

/// The same without starting it, for which rayon's default is taken.
pub fn expected() -> usize {
    known_threads().unwrap_or_else(|| {
        let allowance = &OwnPool::get().allowance;
        allowance.rayon.unwrap_or(allowance.cores)
    })
}
