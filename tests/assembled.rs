//! What assembling at run time does to its process: executable memory, the cache of plans, `fork`, and `measure`.
//!
//! The tests look at the whole process's memory, so each runs in a process of its own.

#![cfg(all(feature = "jit", target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]

mod again;

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use ttc::{Isa, Plan, transpose};
use ttc_plan::Code;

/// Whether the caller is the test's own process. If not, that process has been run, and has passed.
fn is_alone(variables: &[(&str, &str)]) -> bool {
    if std::env::var_os("ALONE").is_some() {
        LazyLock::force(&EXECUTABLE_AT_THE_START);
        return ttc_runtime::Cpu::current().unwrap().isa() != Isa::Portable;
    }
    let mut child = again::this_program();
    child.args([std::thread::current().name().unwrap(), "--exact", "--nocapture"]).env("ALONE", "1");
    let output = child.env_remove("TTC_JIT").env_remove("TTC_ISA").envs(variables.iter().copied()).output().unwrap();
    let [report, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(report.contains("ok. 1 passed") && errors.is_empty(), "{report}{errors}");
    false
}

/// An emulator maps a page of its own, for returns from signal handlers.
static EXECUTABLE_AT_THE_START: LazyLock<usize> = LazyLock::new(anonymous_executable_bytes);

/// The bytes of executable memory that the test has added.
fn executable_bytes() -> usize {
    anonymous_executable_bytes() - *EXECUTABLE_AT_THE_START
}

/// The bytes of executable memory that belong to no file. No mapping may be writable and executable.
fn anonymous_executable_bytes() -> usize {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    assert!(!maps.contains(" rwx"), "{maps}");
    let anonymous =
        maps.lines().map(|line| Vec::from_iter(line.split_whitespace())).filter(|it| it[1] == "r-xp" && it.len() == 5);
    let address = |text: &str| usize::from_str_radix(text, 16).unwrap();
    anonymous.map(|it| it[0].split_once('-').map(|(start, end)| address(end) - address(start)).unwrap()).sum()
}

fn resident_bytes() -> usize {
    let fields = std::fs::read_to_string("/proc/self/statm").unwrap();
    fields.split(' ').nth(1).unwrap().parse::<usize>().unwrap()
        * ttc_runtime::machine(Isa::Portable, Code::Generated, 1).profile.page
}

/// The sides of a small matrix. No two numbers give the same.
fn sides(number: usize) -> [usize; 2] {
    [2 + number % 150, 2 + number / 150]
}

fn matrix(size: [usize; 2]) -> Plan<u16> {
    Plan::builder(&[1, 0], &size).build().unwrap()
}

fn check([rows, columns]: [usize; 2], run: impl FnOnce(&[u16], &mut [u16])) {
    let (a, mut b) = (Vec::from_iter((0..rows * columns).map(|k| k as u16)), vec![0; rows * columns]);
    run(&a, &mut b);
    assert!(b.iter().enumerate().all(|(k, &value)| value == a[k % columns * rows + k / columns]));
}

fn copy(size @ [rows, columns]: [usize; 2]) {
    check(size, |a, b| ttc::copy_strided(&size, a, &[1, rows as isize], b, &[columns as isize, 1]).unwrap());
}

#[test]
fn dropped_plans_leave_no_memory_behind() {
    if is_alone(&[]) {
        drop(matrix([9, 9]));
        let before = resident_bytes();
        for first in (0..20_000).step_by(100) {
            let plans = Vec::from_iter((first..first + 100).map(|number| matrix(sides(number % 3000))));
            assert!(plans[0].explain().contains("assembled") && executable_bytes() > 0);
        }
        assert_eq!(executable_bytes(), 0);
        assert!(resident_bytes() < before + (4 << 20));
    }
}

#[test]
fn small_plans_share_pages_while_others_run_there() {
    if is_alone(&[]) {
        let done = AtomicBool::new(false);
        let plans = std::sync::RwLock::new(vec![std::sync::Arc::new(matrix([4, 4]))]);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while !done.load(Relaxed) {
                    let newest = plans.read().unwrap().last().cloned().unwrap();
                    (0..100).for_each(|_| check([4, 4], |a, b| newest.run(a, b)));
                }
            });
            (0..2000).map(|_| matrix([4, 4]).into()).for_each(|plan| plans.write().unwrap().push(plan));
            done.store(true, Relaxed);
        });
        assert!(executable_bytes() <= 2000 * 512, "{}", executable_bytes());
        plans.read().unwrap().iter().for_each(|plan| check([4, 4], |a, b| plan.run(a, b)));
    }
}

fn assert_runs_directly() {
    const SIDE: usize = 40;
    let (plan, named) = (matrix([40, 30]), transpose!(perm = [1, 0], size = [SIDE, 30], dtype = u16));
    let measured = Plan::<u16>::builder(&[1, 0], &[40, 30]).max_implementations(3).measure(Duration::from_secs(1));
    for text in [plan.explain(), named.explain(), measured.build().unwrap().explain()] {
        assert!(!text.contains("assembled") && (text.contains("direct") || text.contains("panels")), "{text}");
    }
    check([40, 30], |a, b| plan.run(a, b));
    check([40, 30], |a, b| named.run(a, b));
    (0..6000).for_each(|_| copy([30, 40]));
    assert_eq!(executable_bytes(), 0);
}

#[test]
fn the_variable_turns_it_off() {
    if is_alone(&[("TTC_JIT", "0")]) {
        assert_runs_directly();
    }
}

/// A seccomp filter makes this thread's `mprotect` fail for executable memory, as a hardened service's does.
#[test]
fn a_refused_mprotect_falls_back_to_the_direct_engine() {
    if is_alone(&[]) {
        use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W};
        /// In the filter's input: the call's number, and the low half of its third argument.
        const NUMBER: u32 = 0;
        const PROTECTION: u32 = 32;
        let step = |code: u32, k: u32, jf: u8| libc::sock_filter { code: code as u16, jt: 0, jf, k };
        let mut steps = [
            step(BPF_LD | BPF_W | BPF_ABS, NUMBER, 0),
            step(BPF_JMP | BPF_JEQ, libc::SYS_mprotect as u32, 3),
            step(BPF_LD | BPF_W | BPF_ABS, PROTECTION, 0),
            step(BPF_JMP | BPF_JSET, libc::PROT_EXEC as u32, 1),
            step(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EPERM as u32, 0),
            step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
        ];
        let filter = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
        // SAFETY: the filter outlives the call, which copies it.
        unsafe {
            assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1usize, 0usize, 0usize, 0usize), 0);
            assert_eq!(libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER as usize, &raw const filter), 0);
        }
        assert_runs_directly();
    }
}

#[test]
fn a_shape_is_assembled_once_that_has_paid() {
    if is_alone(&[]) {
        (0..2000).map(sides).for_each(copy);
        assert_eq!(executable_bytes(), 0);
        (0..6000).for_each(|_| copy([21, 19]));
        assert!(executable_bytes() > 0);
        let cached = |number| Plan::<u16>::builder(&[1, 0], &sides(number)).build_cached().unwrap();
        let (a, mut b) = ([0; 4000], [0; 4000]);
        for number in (0..30).flat_map(|_| 0..2000) {
            let (plan, len) = (cached(number), sides(number).iter().product());
            (0..200).for_each(|_| plan.run(&a[..len], &mut b[..len]));
            check(sides(number), |a, b| plan.run(a, b));
        }
        assert!((0..2000).all(|number| cached(number).explain().contains("assembled")));
    }
}

#[test]
fn the_cache_keeps_to_its_bound_and_an_evicted_plan_still_runs() {
    if is_alone(&[]) {
        /// For a tensor of this size.
        const CALLS_THAT_PAY: usize = 2100;
        let cached = |lda: usize| Plan::<u16>::builder(&[1, 0], &[20, 30]).lda(&[lda, 30]).build_cached().unwrap();
        let (first, a, mut b) = (cached(20), vec![0; 30 * 100_000], [0; 600]);
        (0..CALLS_THAT_PAY).for_each(|_| first.run(&a, &mut b));
        let before = resident_bytes();
        for lda in 21..100_000 {
            let (_, plan) = (cached(lda), cached(lda));
            (0..if lda % 10 == 0 { CALLS_THAT_PAY } else { 0 }).for_each(|_| plan.run(&a, &mut b));
        }
        let kept = (21..10_000).filter(|lda| lda % 10 == 0 && cached(*lda).explain().contains("assembled")).count();
        assert!(kept < 900, "{kept} of the first 997 plans are still kept");
        // The shared zero page behind `a` is not counted. A quarter is left for the allocator's free lists.
        assert!(resident_bytes() < before + (40 << 20), "{} bytes", resident_bytes() - before);
        assert!(first.explain().contains("assembled"));
        check([20, 30], |a, b| first.run(a, b));
    }
}

/// Whether `work` succeeds in a child of `fork`, within some seconds.
fn succeeds_in_a_child(work: impl FnOnce()) -> bool {
    // SAFETY: the child uses only the library and the allocator, and ends without unwinding into the parent's code.
    unsafe {
        let (child, mut status) = (libc::fork(), 0);
        if child == 0 {
            libc::alarm(20);
            libc::_exit(std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).is_err().into());
        }
        libc::waitpid(child, &mut status, 0) == child && status == 0
    }
}

/// Whether `work` succeeds in each of these many children, which are forked while another thread repeats `meanwhile`.
fn children_succeed(count: usize, meanwhile: impl Fn(usize) + Sync, work: impl Fn(usize)) -> bool {
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| (0..).take_while(|_| !done.load(Relaxed)).for_each(&meanwhile));
        let succeeded = (0..count).all(|number| succeeds_in_a_child(|| work(number)));
        done.store(true, Relaxed);
        succeeded
    })
}

fn plans_and_runs(number: usize) {
    let plan = matrix(sides(number));
    assert!(plan.explain().contains("assembled"));
    check(sides(number), |a, b| plan.run(a, b));
}

#[test]
fn a_child_plans_while_its_parent_s_other_thread_did() {
    if is_alone(&[]) {
        let kept = matrix([33, 17]);
        let work = |number| {
            plans_and_runs(number);
            check([33, 17], |a, b| kept.run(a, b));
            (0..100).for_each(|_| copy([21, 19]));
        };
        assert!(children_succeed(100, |number| drop(matrix(sides(number % 500))), work));
        check([33, 17], |a, b| kept.run(a, b));
    }
}

/// Each round has a process in which nothing has been set up yet.
#[test]
fn a_child_plans_while_its_parent_built_its_first_plan() {
    if is_alone(&[]) {
        let round = || assert!(children_succeed(3, plans_and_runs, plans_and_runs));
        assert!((0..100).all(|_| succeeds_in_a_child(round)));
    }
}

#[cfg(feature = "rayon")]
mod threads {
    use super::*;

    fn large(_: usize) {
        copy([1024, 700]);
    }

    /// A child that only used the pool which it has inherited would start none.
    fn starts_threads_and_is_right(_: usize) {
        large(0);
        assert_eq!(std::fs::read_dir("/proc/self/task").unwrap().count(), 3);
    }

    #[test]
    fn a_child_has_its_own_while_its_parent_ran_a_threaded_call() {
        if is_alone(&[("RAYON_NUM_THREADS", "3")]) {
            let grandchild = |_| {
                starts_threads_and_is_right(0);
                assert!(succeeds_in_a_child(|| starts_threads_and_is_right(0)));
            };
            assert!(children_succeed(50, large, grandchild));
        }
    }

    #[test]
    fn a_child_has_its_own_if_only_the_program_has_used_rayon() {
        if is_alone(&[("RAYON_NUM_THREADS", "3")]) {
            assert!(children_succeed(20, |_| _ = rayon::join(|| (), || ()), starts_threads_and_is_right));
            let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
            assert!(pool.install(|| succeeds_in_a_child(|| starts_threads_and_is_right(0))));
        }
    }
}
