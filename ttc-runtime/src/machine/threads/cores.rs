//! The cores that ttc's own helpers may run on, and the number of threads that the environment allows.
//!
//! A new thread inherits the cores of the one that starts it, which keeps a process within what its launcher has given it.
//! But OpenMP pins the main thread to one *place* out of those, as soon as it is loaded. Helpers then get all its places.

#[cfg(target_os = "linux")]
use super::openmp::{CpuSet, places_of_pinned_caller};
use std::thread::JoinHandle;

/// No more threads are ever started, whatever a variable says.
const MOST_THREADS: usize = 4096;

/// What the environment and the machine say of the number of threads.
pub struct Allowance {
    /// `RAYON_NUM_THREADS` and `OMP_NUM_THREADS`.
    pub rayon: Option<usize>,
    pub openmp: Option<usize>,
    pub cores: usize,
}

impl Allowance {
    #[cold]
    pub fn of_process() -> Self {
        // OpenMP's variable may list a number for each level of nesting.
        let read = |name| std::env::var(name).ok()?.split(',').next()?.trim().parse().ok().filter(|&count| count > 0);
        Self { rayon: read("RAYON_NUM_THREADS"), openmp: read("OMP_NUM_THREADS"), cores: Cores::of_caller().count() }
    }

    /// The most threads of any call: one for each core, or more if a variable asks for them.
    pub fn most(&self) -> usize {
        self.rayon.or(self.openmp).unwrap_or(0).max(self.cores).min(MOST_THREADS)
    }
}

/// The cores for a caller's helpers.
pub struct Cores {
    /// `None` if they are the caller's own.
    #[cfg(target_os = "linux")]
    places: Option<CpuSet>,
}

impl Cores {
    pub fn of_caller() -> Self {
        Self {
            #[cfg(target_os = "linux")]
            places: places_of_pinned_caller(),
        }
    }

    /// Their number, or less if the process has a quota of time.
    fn count(&self) -> usize {
        // The standard library knows the quota, but counts only this thread's cores.
        #[cfg(target_os = "linux")]
        let _moved = self.places.as_ref().and_then(CpuSet::visit);
        std::thread::available_parallelism().map_or(1, usize::from)
    }

    /// Lets a new thread run on them.
    pub fn give_to<T>(&self, _thread: &JoinHandle<T>) {
        #[cfg(target_os = "linux")]
        self.places.as_ref().inspect(|places| places.give_to(_thread));
    }
}
