//! The size of rayon's current pool, in a process that may be unable to start threads.

use std::error::Error;
use std::panic::catch_unwind;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

const UNKNOWN: u8 = 0;
const RUNNING: u8 = 1;
const FAILED: u8 = 2;

/// What is known of rayon's global pool. Rayon tries only once to start it.
static GLOBAL: AtomicU8 = AtomicU8::new(UNKNOWN);

/// Starts the global pool as rayon would, but without its panic if the system refuses a thread.
#[cold]
fn start_global() -> u8 {
    // Where there are no threads at all, rayon's own start makes a pool of the caller alone.
    let refused = !cfg!(target_family = "wasm")
        && rayon_core::ThreadPoolBuilder::new().build_global().is_err_and(|error| error.source().is_some());
    // The other error says that someone has tried before. Only a panic tells whether they failed.
    let state = if refused || catch_unwind(rayon_core::current_num_threads).is_err() { FAILED } else { RUNNING };
    GLOBAL.store(state, Relaxed);
    state
}

/// The threads of the pool that a job from this thread would go to, or 1 if there is none.
#[inline]
pub fn threads() -> usize {
    let state = GLOBAL.load(Relaxed);
    let has_pool = state == RUNNING
        || rayon_core::current_thread_index().is_some()
        || (state == UNKNOWN && start_global() == RUNNING);
    if has_pool { rayon_core::current_num_threads() } else { 1 }
}
