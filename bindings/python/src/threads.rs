//! How many threads a call uses, and whether it releases the GIL.

use pyo3::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Below this many bytes, taking the GIL back can take far longer than the copy.
pub const RELEASING_BYTES: usize = 64 << 10;

/// Below this many bytes no plan uses a second thread.
pub const THREADED_BYTES: usize = 512 << 10;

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

/// The most threads that are ever started: one for each core, or more if the environment asks for them.
fn most() -> usize {
    static MOST: AtomicUsize = AtomicUsize::new(0);
    if MOST.load(Relaxed) == 0 {
        MOST.store(cores().max(from_environment().unwrap_or(0)), Relaxed);
    }
    MOST.load(Relaxed)
}

/// How one call runs.
pub struct Crew {
    pub threads: usize,
    releases: bool,
}

/// The crew for moving this many bytes. Threads are started only when a call first needs them.
pub fn crew(bytes: usize, given: Option<usize>) -> Crew {
    let threads = if bytes < THREADED_BYTES { 1 } else { given.unwrap_or_else(|| limit()).min(most()) };
    if threads > 1 {
        ttc_runtime::use_own_pool(threads.max(limit()).min(most()));
    }
    Crew { threads, releases: bytes >= RELEASING_BYTES }
}

impl Crew {
    /// The same, for work that must hold the GIL.
    pub fn holding_the_gil(self) -> Self {
        Self { releases: false, ..self }
    }

    pub fn run<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> T + Send) -> T {
        if self.releases { py.detach(work) } else { work() }
    }
}
