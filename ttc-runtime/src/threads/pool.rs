//! Which of rayon's pools a call's helpers come from, in a process that may have forked or be unable to start threads.
//!
//! | the caller | its pool |
//! | --- | --- |
//! | belongs to a pool of this process | that one |
//! | is in a child of `fork`, or in a process that has called [`use_own_pool`] | one that this file starts |
//! | is any other | rayon's global pool |

use super::fork;
use rayon_core::{ThreadPool, ThreadPoolBuilder};
use std::error::Error;
use std::panic::catch_unwind;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicPtr, AtomicU8, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError};

const UNKNOWN: u8 = 0;
const RUNNING: u8 = 1;
const FAILED: u8 = 2;

/// What is known of rayon's global pool. Rayon tries only once to start it.
static GLOBAL: AtomicU8 = AtomicU8::new(UNKNOWN);

/// The most threads that [`use_own_pool`] has been asked for.
static WANTED: AtomicUsize = AtomicUsize::new(0);

/// The latest [`Own`] that this process or a forebear has made. None is ever freed.
static OWN: AtomicPtr<Own> = AtomicPtr::new(std::ptr::null_mut());

/// One process's own pool. A child makes another, and so never meets this lock.
struct Own {
    forks: usize,
    started: Mutex<Option<Started>>,
}

struct Started {
    wanted: usize,
    /// `None` if the system has refused the threads.
    pool: Option<Arc<ThreadPool>>,
}

/// Where helpers come from.
pub enum Pool {
    /// Nowhere: the caller works alone.
    None,
    /// The caller's own pool, or else the global one.
    Current,
    Own(Arc<ThreadPool>),
}

/// From now on, callers outside any pool get their helpers from one with at least this many threads. It leaves
/// rayon's global pool alone, which cannot grow.
pub fn use_own_pool(threads: usize) {
    WANTED.fetch_max(threads, Relaxed);
}

/// Starts the global pool as rayon would, but without its panic if the system refuses a thread.
#[cold]
fn start_global() -> u8 {
    // Where there are no threads at all, rayon's own start makes a pool of the caller alone.
    let refused = !cfg!(target_family = "wasm")
        && ThreadPoolBuilder::new().build_global().is_err_and(|error| error.source().is_some());
    // The other error says that someone has tried before. Only a panic tells whether they failed.
    let state = if refused || catch_unwind(rayon_core::current_num_threads).is_err() { FAILED } else { RUNNING };
    GLOBAL.store(state, Relaxed);
    state
}

fn own(forks: usize) -> &'static Own {
    loop {
        let known = OWN.load(Acquire);
        // SAFETY: the pointer is null or from a leaked box.
        if let Some(own) = unsafe { known.as_ref() }.filter(|own| own.forks == forks) {
            return own;
        }
        // Dropping a parent's pool would signal threads that are not there.
        let new = Box::into_raw(Box::new(Own { forks, started: Mutex::new(None) }));
        let _ = OWN.compare_exchange(known, new, AcqRel, Acquire);
    }
}

impl Pool {
    /// This thread's, which is started if need be.
    pub fn get() -> Self {
        let (forks, wanted) = (fork::count(), WANTED.load(Relaxed));
        if rayon_core::current_thread_index().is_some() && !fork::is_inherited_thread() {
            return Self::Current;
        }
        if forks == 0 && wanted == 0 {
            let state = Some(GLOBAL.load(Relaxed)).filter(|&state| state != UNKNOWN).unwrap_or_else(start_global);
            return if state == RUNNING { Self::Current } else { Self::None };
        }
        let mut started = own(forks).started.lock().unwrap_or_else(PoisonError::into_inner);
        // Building a pool waits for none of its threads, so one that meets a lock of the parent's only never helps.
        let start =
            || Started { wanted, pool: ThreadPoolBuilder::new().num_threads(wanted).build().ok().map(Arc::new) };
        let current = started.take().filter(|started| started.wanted >= wanted).unwrap_or_else(start);
        started.insert(current).pool.clone().map_or(Self::None, Self::Own)
    }

    /// The threads that can work on a call.
    pub fn threads(&self) -> usize {
        match self {
            Self::None => 1,
            Self::Current => rayon_core::current_num_threads(),
            Self::Own(pool) => pool.current_num_threads(),
        }
    }

    /// Has one of its threads run `job`, some time.
    pub fn spawn(&self, job: impl FnOnce() + Send + 'static) {
        match self {
            Self::None => job(),
            Self::Current => rayon_core::spawn(job),
            Self::Own(pool) => pool.spawn(job),
        }
    }
}
