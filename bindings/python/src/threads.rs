//! How many threads a call uses, and in which pool. A forked child gets a pool of its own: its parent's is not there.

use pyo3::prelude::*;
use rayon_core::{ThreadPool, ThreadPoolBuilder};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

/// Below this many bytes, taking the GIL back can take far longer than the copy.
const RELEASING_BYTES: usize = 64 << 10;

/// Below this many bytes no plan uses a second thread.
const THREADED_BYTES: usize = 512 << 10;

/// What `set_num_threads` has set or the environment says, or 0 until either is known.
static LIMIT: AtomicUsize = AtomicUsize::new(0);

/// The threads that the environment asks for. OpenMP's variable may list a number for each level of nesting.
fn from_environment() -> Option<usize> {
    let read = |name| std::env::var(name).ok()?.split(',').next()?.trim().parse().ok().filter(|&count| count > 0);
    read("RAYON_NUM_THREADS").or_else(|| read("OMP_NUM_THREADS"))
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The most threads of a call that names no number. `threadpoolctl` knows this library by the symbol.
#[unsafe(export_name = "ttc_python_threads")]
pub extern "C" fn limit() -> usize {
    if LIMIT.load(Relaxed) == 0 {
        set_limit(from_environment().unwrap_or_else(cores));
    }
    LIMIT.load(Relaxed)
}

pub fn set_limit(threads: usize) {
    LIMIT.store(threads, Relaxed);
}

/// The threads that a process has started.
struct Pool {
    process: u32,
    /// The most that a call has asked for, and how many there are.
    asked: usize,
    threads: usize,
    /// `None` is rayon's global pool, in which the calling thread works too.
    own: Option<Arc<ThreadPool>>,
}

/// It is locked only under the GIL, and so never during a fork.
static POOL: Mutex<Option<Pool>> = Mutex::new(None);

impl Pool {
    /// It has one thread, and runs nothing, if the system refuses more.
    fn start(asked: usize, global: bool) -> Self {
        let threads = asked.min(cores().max(from_environment().unwrap_or(0)));
        let builder = ThreadPoolBuilder::new().num_threads(threads);
        let started =
            if global { builder.build_global().map(|()| None) } else { builder.build().map(|it| Some(Arc::new(it))) };
        let (threads, own) = started.map_or((1, None), |own| (threads, own));
        Self { process: std::process::id(), asked, threads, own }
    }
}

/// Where one call runs.
pub struct Crew {
    pub threads: usize,
    releases: bool,
    pool: Option<Arc<ThreadPool>>,
}

/// The crew for moving this many bytes. It starts threads only when a call first needs them.
pub fn crew(_: Python<'_>, bytes: usize, given: Option<usize>) -> Crew {
    let (wanted, releases) =
        (if bytes < THREADED_BYTES { 1 } else { given.unwrap_or_else(|| limit()) }, bytes >= RELEASING_BYTES);
    if wanted == 1 {
        return Crew { threads: 1, releases, pool: None };
    }
    let mut known = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    let pool = match known.take() {
        None => Pool::start(wanted.max(limit()), true),
        Some(pool) if pool.process != std::process::id() => {
            // Dropping a parent's pool would signal threads that are not there.
            std::mem::forget(pool);
            Pool::start(wanted.max(limit()), false)
        }
        Some(pool) if wanted > pool.asked && pool.threads == pool.asked && pool.threads < cores() => {
            Pool::start(wanted, false)
        }
        Some(pool) => pool,
    };
    let pool = known.insert(pool);
    Crew { threads: wanted.min(pool.threads), releases, pool: pool.own.clone() }
}

impl Crew {
    /// The same, for work that must hold the GIL.
    pub fn holding_the_gil(self) -> Self {
        Self { releases: false, ..self }
    }

    pub fn run<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> T + Send) -> T {
        let in_pool = || match &self.pool {
            Some(pool) => pool.install(work),
            None => work(),
        };
        if self.releases { py.detach(in_pool) } else { in_pool() }
    }
}
