//! The cores that OpenMP has divided into *places*, to one of which it pins each of its threads.
//!
//! A runtime takes its places from the cores that the process has when it starts, so they lie within a launcher's choice.

use super::{Query, function};
use std::ffi::{CString, c_int};
use std::os::unix::thread::JoinHandleExt;
use std::thread::JoinHandle;

/// Without one of these, no runtime pins a thread.
const PINNING_VARIABLES: [&str; 4] = ["OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"];

/// How the runtimes' files are named. A Python wheel adds a hash to the name of its copy.
const RUNTIMES: [&str; 3] = ["libgomp", "libomp", "libiomp"];

const MOST_CPUS: usize = 8192;
const WORD: usize = libc::c_ulong::BITS as usize;

/// A set of CPUs, as Linux takes it.
#[derive(Clone, PartialEq)]
pub struct CpuSet([libc::c_ulong; MOST_CPUS / WORD]);

/// Gives this thread its own CPUs back.
pub struct Visit(CpuSet);

impl Drop for Visit {
    fn drop(&mut self) {
        self.0.give_to_caller();
    }
}

impl CpuSet {
    fn of(cpus: &[c_int]) -> Self {
        let mut set = Self([0; MOST_CPUS / WORD]);
        for cpu in cpus.iter().filter_map(|&cpu| usize::try_from(cpu).ok()).filter(|&cpu| cpu < MOST_CPUS) {
            set.0[cpu / WORD] |= 1 << (cpu % WORD);
        }
        set
    }

    fn of_caller() -> Option<Self> {
        let mut set = Self::of(&[]);
        // SAFETY: the call writes at most the set's bytes.
        (unsafe { libc::sched_getaffinity(0, size_of::<Self>(), set.0.as_mut_ptr().cast()) } == 0).then_some(set)
    }

    fn give_to_caller(&self) {
        // SAFETY: the call reads just the set's bytes. If it fails, the thread stays where it is.
        unsafe { libc::sched_setaffinity(0, size_of::<Self>(), self.0.as_ptr().cast()) };
    }

    /// Lets another thread run on these CPUs. If that fails, it stays where it is.
    pub fn give_to<T>(&self, thread: &JoinHandle<T>) {
        // SAFETY: the handle keeps the thread's identifier valid, and the call reads just the set's bytes.
        unsafe { libc::pthread_setaffinity_np(thread.as_pthread_t() as _, size_of::<Self>(), self.0.as_ptr().cast()) };
    }

    /// Lets this thread run on these CPUs for as long as the result lives.
    pub fn visit(&self) -> Option<Visit> {
        let visit = Visit(Self::of_caller()?);
        self.give_to_caller();
        Some(visit)
    }
}

/// The files of the runtimes that the process has loaded. Python loads a library so that `RTLD_DEFAULT` does not find it.
fn loaded_runtimes() -> Vec<CString> {
    let maps = std::fs::read("/proc/self/maps").unwrap_or_default();
    let is_runtime = |path: &&[u8]| {
        let name = path.rsplit(|&byte| byte == b'/').next().unwrap_or_default();
        RUNTIMES.iter().any(|runtime| name.starts_with(runtime.as_bytes()))
    };
    let path = |line| -> Option<&[u8]> { <[u8]>::get(line, line.iter().position(|&byte| byte == b'/')?..) };
    let mut paths = Vec::from_iter(maps.split(|&byte| byte == b'\n').filter_map(path).filter(is_runtime));
    paths.dedup();
    paths.into_iter().filter_map(|path| CString::new(path).ok()).collect()
}

/// The CPUs in each of a runtime's places.
///
/// # Safety
/// `library` is a handle for `dlsym`.
unsafe fn places(library: *mut std::ffi::c_void) -> Option<Vec<Vec<c_int>>> {
    // SAFETY: OpenMP gives the functions these types. The last writes as many numbers as the second gives.
    unsafe {
        let count: Query = function(library, c"omp_get_num_places")?;
        let size: unsafe extern "C" fn(c_int) -> c_int = function(library, c"omp_get_place_num_procs")?;
        let list: unsafe extern "C" fn(c_int, *mut c_int) = function(library, c"omp_get_place_proc_ids")?;
        let cpus = |place: c_int| {
            let mut cpus = vec![-1; usize::try_from(size(place)).unwrap_or(0)];
            list(place, cpus.as_mut_ptr());
            cpus
        };
        Some((0..count()).map(cpus).collect())
    }
}

/// The CPUs of all the places of each runtime that has this thread's CPUs as one of them. `None` if there is none.
#[cold]
pub fn places_of_pinned_caller() -> Option<CpuSet> {
    PINNING_VARIABLES.into_iter().find_map(std::env::var_os)?;
    // A first query sets LLVM's runtime up, which pins the thread that asks.
    let (own, mut all) = (Visit(CpuSet::of_caller()?), Vec::new());
    for path in loaded_runtimes() {
        // SAFETY: the name ends with a zero. No library is loaded or run, and a handle is given back once.
        let places = unsafe {
            let library = libc::dlopen(path.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
            if library.is_null() {
                libc::dlerror();
                continue;
            }
            let places = places(library).unwrap_or_default();
            libc::dlclose(library);
            places
        };
        if places.iter().any(|place| CpuSet::of(place) == own.0) {
            all.extend(places.concat());
        }
    }
    (!all.is_empty()).then(|| CpuSet::of(&all))
}
