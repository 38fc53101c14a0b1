//! What must hold before ttc starts a parallel region.
//!
//! No runtime says whether its team is running, and each ends the process if it cannot start one of the team's threads.
//! So ttc counts the process's threads, and once for each size of team tries whether as many more could be started.

use super::function;
use crate::machine::threads::fork;
use std::cell::OnceCell;
use std::os::unix::fs::MetadataExt;
use std::sync::RwLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// A member needs this much stack: what a call uses, with room for the runtime and for thread-local storage.
const LEAST_STACK: usize = 128 << 10;

/// How long Linux is given to stop counting a thread that has ended.
const REAPING: Duration = Duration::from_millis(100);

fn thread_id() -> libc::c_long {
    // SAFETY: the call has no arguments, and cannot fail.
    unsafe { libc::syscall(libc::SYS_gettid) }
}

/// Whether this process has run a program of its own since it was forked. That shows a fork from before the library was
/// loaded. The flag is `PF_FORKNOEXEC`, in the ninth field of `/proc/self/stat` (proc(5)).
#[cold]
fn has_executed() -> Option<bool> {
    const FORKED_WITHOUT_EXEC: u64 = 0x40;
    let status = std::fs::read("/proc/self/stat").ok()?;
    // The second field is the program's name in brackets, which may hold any bytes.
    let later = str::from_utf8(status.rsplit(|&byte| byte == b')').next()?).ok()?;
    Some(later.split_whitespace().nth(6)?.parse::<u64>().ok()? & FORKED_WITHOUT_EXEC == 0)
}

/// Whether this is the main thread of a process that is no child of `fork`.
pub fn is_original_main_thread() -> bool {
    thread_local! {
        static ANSWER: OnceCell<bool> = const { OnceCell::new() };
    }
    let find = || thread_id() == std::process::id() as libc::c_long && has_executed() == Some(true);
    fork::count() == 0 && ANSWER.with(|answer| *answer.get_or_init(find))
}

/// The process's threads, or 0 if Linux does not say. Their folder has a link from each, and two more.
pub fn threads_in_process() -> usize {
    std::fs::metadata("/proc/self/task").map_or(0, |folder| (folder.nlink() as usize).saturating_sub(2))
}

/// The bytes of a size as `OMP_STACKSIZE` has it: a number, and perhaps a unit, which is otherwise KiB.
fn stack_size(text: &str) -> Option<usize> {
    let text = text.trim().to_ascii_uppercase();
    let number = text.trim_end_matches(['B', 'K', 'M', 'G']);
    let shift = match &text[number.len()..] {
        "B" => 0,
        "" | "K" => 10,
        "M" => 20,
        "G" => 30,
        _ => return None,
    };
    number.trim().parse::<usize>().ok()?.checked_mul(1 << shift)
}

/// The bytes of stack that the runtime gives a member.
fn member_stack() -> Option<usize> {
    type SizeQuery = unsafe extern "C" fn() -> usize;
    // SAFETY: LLVM's and Intel's runtimes have this function, with this type.
    let query = unsafe { function::<SizeQuery>(libc::RTLD_DEFAULT, c"kmp_get_stacksize_s") };
    if let Some(ask) = query {
        // SAFETY: any thread may call it.
        return Some(unsafe { ask() });
    }
    let names = ["OMP_STACKSIZE", "GOMP_STACKSIZE", "OMP_STACKSIZE_ALL"];
    names.into_iter().find_map(|name| stack_size(&std::env::var(name).ok()?)).or_else(|| {
        let (mut attributes, mut bytes) = (std::mem::MaybeUninit::uninit(), 0);
        // SAFETY: the attributes are used only between their successful set-up and their end.
        unsafe {
            (libc::pthread_attr_init(attributes.as_mut_ptr()) == 0).then_some(())?;
            libc::pthread_attr_getstacksize(attributes.as_ptr(), &raw mut bytes);
            libc::pthread_attr_destroy(attributes.as_mut_ptr());
        }
        Some(bytes)
    })
}

/// Whether this many more threads with such stacks can be there at once. All have gone again when it returns true.
#[cold]
fn can_start(threads: usize, stack: usize) -> bool {
    let gate = &RwLock::new(());
    let wait = move || {
        drop(gate.read());
        thread_id()
    };
    let ids: Vec<_> = std::thread::scope(|scope| {
        let closed = gate.write();
        let start = |_| std::thread::Builder::new().stack_size(stack).spawn_scoped(scope, wait).ok();
        let started = Vec::from_iter((0..threads).map_while(start));
        drop(closed);
        started.into_iter().filter_map(|thread| thread.join().ok()).collect()
    });
    // A thread counts against the limits for a moment after it has been joined.
    let is_listed = |id: &libc::c_long| std::fs::metadata(format!("/proc/self/task/{id}")).is_ok();
    let start = Instant::now();
    while ids.iter().any(is_listed) && start.elapsed() < REAPING {
        std::thread::yield_now();
    }
    ids.len() == threads && !ids.iter().any(is_listed)
}

/// Whether a team of this size has stacks that serve, and could be started now if it had to be. The answer is kept.
pub fn can_start_team(size: usize) -> bool {
    static LARGEST_GRANTED: AtomicUsize = AtomicUsize::new(1);
    static LEAST_REFUSED: AtomicUsize = AtomicUsize::new(usize::MAX);
    if size > LARGEST_GRANTED.load(Relaxed) && size < LEAST_REFUSED.load(Relaxed) {
        let is_granted = member_stack().is_some_and(|stack| stack >= LEAST_STACK && can_start(size - 1, stack));
        if is_granted { &LARGEST_GRANTED } else { &LEAST_REFUSED }.store(size, Relaxed);
    }
    size <= LARGEST_GRANTED.load(Relaxed)
}

/// The examples are those of the OpenMP specification, under `OMP_STACKSIZE`.
#[test]
fn stack_sizes_are_read_as_openmp_reads_them() {
    let texts = ["2000500B", "3000 k ", "10M", " 10 M ", "20 m ", " 1G", "20000", "", "1KM"];
    let bytes = [2_000_500, 3000 << 10, 10 << 20, 10 << 20, 20 << 20, 1 << 30, 20_000 << 10, 0, 0];
    assert_eq!(texts.map(|text| stack_size(text).unwrap_or(0)), bytes);
}
