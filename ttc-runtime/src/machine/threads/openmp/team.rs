//! Runs a call on the program's OpenMP team.
//!
//! After a parallel region, a team's threads spin on their cores for some milliseconds, and other helpers would find none
//! free. The runtimes of GCC, LLVM and Intel all start a region through `GOMP_parallel`. These rules follow from libgomp's
//! `team.c`:
//!
//! - Each thread that starts a region gets a team of its own. So only the main thread does, and only outside any region.
//! - A smaller team ends the threads that it leaves over. So the region has the whole team, however few threads work.
//! - A team does not survive `fork`, and a child that starts a region waits for it for ever. So no child starts one. And
//!   ttc does not start a team for a program that has none yet, since that program may go on to fork.

use super::{Query, function, safety};
use crate::machine::threads::helpers::{Job, check_helpers, run_as_helper};
use std::cell::Cell;
use std::ffi::{c_uint, c_void};
use std::sync::atomic::Ordering::{Acquire, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr};
use std::time::{Duration, Instant};

type Body = extern "C" fn(*mut c_void);

/// The functions of one runtime.
struct Runtime {
    parallel: unsafe extern "C" fn(Body, *mut c_void, c_uint, c_uint),
    level: Query,
    max_threads: Query,
    thread_limit: Query,
    team_size: Query,
    thread_number: Query,
}

impl Runtime {
    /// The one that the program's own regions use. The C library does not unload a library in which another has found a
    /// function in this way.
    fn loaded() -> Option<&'static Self> {
        /// A search that fails takes a microsecond, so it is not repeated sooner than this. A runtime may be loaded later.
        const RETRY: Duration = Duration::from_millis(10);
        static FOUND: AtomicPtr<Runtime> = AtomicPtr::new(std::ptr::null_mut());
        thread_local! {
            static LAST_SEARCH: Cell<Option<Instant>> = const { Cell::new(None) };
        }
        if FOUND.load(Acquire).is_null() && LAST_SEARCH.get().is_none_or(|last| last.elapsed() >= RETRY) {
            LAST_SEARCH.set(Some(Instant::now()));
            let any = libc::RTLD_DEFAULT;
            // SAFETY: these are the types that libgomp's ABI and OpenMP give the functions.
            let runtime = unsafe {
                Self {
                    parallel: function(any, c"GOMP_parallel")?,
                    level: function(any, c"omp_get_level")?,
                    max_threads: function(any, c"omp_get_max_threads")?,
                    thread_limit: function(any, c"omp_get_thread_limit")?,
                    team_size: function(any, c"omp_get_num_threads")?,
                    thread_number: function(any, c"omp_get_thread_num")?,
                }
            };
            FOUND.store(Box::into_raw(Box::new(runtime)), Release);
        }
        // SAFETY: the pointer is null or from a leaked box.
        unsafe { FOUND.load(Acquire).as_ref() }
    }
}

fn ask(query: Query) -> usize {
    // SAFETY: any thread may call each of a runtime's queries, inside a region or not.
    usize::try_from(unsafe { query() }).unwrap_or(0)
}

/// The team that the caller's next parallel region would have.
pub struct Team {
    runtime: &'static Runtime,
    size: usize,
    /// The threads of the process, the caller among them, that are not ttc's own.
    present: usize,
}

/// One call, on its caller's stack.
struct Region<'a> {
    runtime: &'a Runtime,
    threads: usize,
    job: Job<'a>,
    failed: AtomicBool,
}

/// The part of the team's member with this number, if it has one. Where there are fewer parts than members, they go to
/// members that lie evenly apart. Each then runs near the member that a static loop gives the same stretch of B.
fn part_of(member: usize, members: usize, parts: usize) -> Option<usize> {
    let part = (member * parts).div_ceil(members);
    (part * members < (member + 1) * parts).then_some(part)
}

extern "C" fn work_as_member(region: *mut c_void) {
    // SAFETY: `Team::run` passes its region, and waits for the whole team.
    let Region { runtime, threads, job, failed } = unsafe { &*region.cast::<Region<'_>>() };
    if let Some(part) = part_of(ask(runtime.thread_number), ask(runtime.team_size).max(1), *threads)
        && !run_as_helper(|| job(part))
    {
        failed.store(true, SeqCst);
    }
}

impl Team {
    /// `None` unless the caller may start a region, in a process that has more threads than itself and ttc's `helpers`.
    pub fn of_caller(helpers: usize) -> Option<Self> {
        let runtime = safety::is_original_main_thread().then(Runtime::loaded)??;
        // A first query sets LLVM's runtime up, which may pin this thread. So a program without threads is not asked.
        let present = safety::threads_in_process().saturating_sub(helpers);
        if present < 2 || ask(runtime.level) > 0 {
            return None;
        }
        Some(Self { runtime, size: ask(runtime.max_threads).min(ask(runtime.thread_limit)).max(1), present })
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Whether its threads seem to be there already, and it could do without them if they are some other library's.
    pub fn is_safe_to_run(&self) -> bool {
        self.present >= self.size && safety::can_start_team(self.size)
    }

    /// Runs `job` on up to `threads` of its members, each with its own part. The caller's is 0.
    pub fn run(&self, threads: usize, job: Job<'_>) {
        let region = Region { runtime: self.runtime, threads, job, failed: AtomicBool::new(false) };
        // SAFETY: the function returns once every member has. The zeros ask for the team that the program's regions get.
        unsafe { (self.runtime.parallel)(work_as_member, (&raw const region).cast_mut().cast(), 0, 0) };
        check_helpers(&region.failed);
    }
}

#[test]
fn each_part_goes_to_one_member_and_they_lie_evenly_apart() {
    let owners = |members: usize, parts: usize| {
        Vec::from_iter((0..members).filter_map(|member| Some((member, part_of(member, members, parts)?))))
    };
    assert_eq!(owners(3, 3), [(0, 0), (1, 1), (2, 2)]);
    assert_eq!(owners(192, 4), [(0, 0), (48, 1), (96, 2), (144, 3)]);
    assert_eq!(owners(7, 3), [(0, 0), (2, 1), (4, 2)]);
    // A runtime may give a region fewer threads than it has said. They then take the other parts as they finish.
    assert_eq!(owners(2, 6), [(0, 0), (1, 3)]);
}
