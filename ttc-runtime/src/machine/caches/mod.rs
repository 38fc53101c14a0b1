//! What the CPU or the system says about the caches and the pages.
//!
//! | file | asks | on |
//! | --- | --- | --- |
//! | `cpuid` | the CPU | x86-64 |
//! | `sysfs` | Linux | other CPUs |
//! | `sysctl` | macOS | other CPUs |
//!
//! None of them allocates. What is not reported stays as in the cautious profile.

#[cfg(target_arch = "x86_64")]
mod cpuid;
#[cfg(all(target_vendor = "apple", not(target_arch = "x86_64")))]
mod sysctl;
#[cfg(all(any(target_os = "linux", target_os = "android"), any(test, not(target_arch = "x86_64"))))]
mod sysfs;

use crate::machine::threads::expected_threads;
#[cfg(target_arch = "x86_64")]
use cpuid::caches;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
#[cfg(all(target_vendor = "apple", not(target_arch = "x86_64")))]
use sysctl::caches;
#[cfg(all(any(target_os = "linux", target_os = "android"), not(target_arch = "x86_64")))]
use sysfs::caches;
use ttc_plan::{Cache, Code, Isa, LINE, Machine, Profile};

/// The variable that overrides the cache's size, in MiB.
const CACHE_VARIABLE: &str = "TTC_CACHE_MIB";

/// The cache of a CPU that does not say.
const USUAL_CACHE: usize = 16 << 20;

/// The lowest level that is taken for the last. An Arm server's last level often belongs to its interconnect, and Linux
/// then lists only each core's own L2. An x86 CPU lists all that it has, and Apple's cores share a large L2.
const LEAST_LAST_LEVEL: usize = if cfg!(any(target_arch = "x86_64", target_vendor = "apple")) { 2 } else { 3 };

/// A virtual machine may report a last-level cache for each of its cores, although they share one.
const LEAST_SHARERS: usize = 8;

/// No cache line is longer. A report that says so is wrong.
const LONGEST_LINE: usize = 256;

/// One cache for data, as it is reported.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Reported {
    level: usize,
    /// The bytes that one program can count on.
    bytes: usize,
    ways: Option<usize>,
    line: Option<usize>,
    /// The hardware's threads that share it.
    sharers: Option<usize>,
}

#[cfg(not(any(target_arch = "x86_64", target_vendor = "apple", target_os = "linux", target_os = "android")))]
fn caches() -> impl Iterator<Item = Reported> {
    std::iter::empty()
}

/// This machine, for a call that is planned as the program runs, and that may use up to `limit` threads.
pub fn machine(isa: Isa, code: Code, limit: usize) -> Machine {
    let threads = expected_threads(limit);
    Machine { isa, cache: cache_of(threads), threads, cold: false, code, profile: profile(isa) }
}

/// The bytes of last-level cache that a call with up to `limit` threads can count on.
#[inline]
pub fn cache_of_call(limit: usize) -> usize {
    if limit > sharers() { cache_of(expected_threads(limit)) } else { cache_bytes() }
}

/// The same for this many threads.
fn cache_of(threads: usize) -> usize {
    joined_caches(cache_bytes(), threads.div_ceil(sharers()))
}

/// The bytes that several caches of one size hold of a call's tensors. Each further one counts half, since a thread's lines
/// of A stay in the cache of the thread that wrote them too.
fn joined_caches(bytes: usize, caches: usize) -> usize {
    bytes.saturating_mul(caches.max(1) + 1) / 2
}

/// The threads that share one last-level cache. All do if that is not reported, or if a variable gives the cache's size.
#[inline]
fn sharers() -> usize {
    static SHARERS: AtomicUsize = AtomicUsize::new(0);
    #[cold]
    fn find() -> usize {
        let reported = last_level(caches(), LEAST_LAST_LEVEL).and_then(|cache| cache.sharers);
        let sharers = reported.filter(|_| given_cache().is_none()).map_or(usize::MAX, |it| it.max(LEAST_SHARERS));
        SHARERS.store(sharers, Relaxed);
        sharers
    }
    Some(SHARERS.load(Relaxed)).filter(|&sharers| sharers > 0).unwrap_or_else(find)
}

fn given_cache() -> Option<usize> {
    Some(std::env::var(CACHE_VARIABLE).ok()?.parse::<usize>().ok()?.saturating_mul(1 << 20))
}

/// The largest of these caches from some level on.
fn last_level(reports: impl Iterator<Item = Reported>, least_level: usize) -> Option<Reported> {
    reports.filter(|cache| cache.level >= least_level).max_by_key(|cache| cache.bytes)
}

/// The bytes of one last-level cache, within [`Machine::CACHES`]. They are found out once.
#[inline]
pub fn cache_bytes() -> usize {
    static BYTES: AtomicUsize = AtomicUsize::new(0);
    #[cold]
    fn find() -> usize {
        let reported = || last_level(caches(), LEAST_LAST_LEVEL).map(|cache| cache.bytes);
        let bytes = given_cache().or_else(reported).unwrap_or(USUAL_CACHE);
        let bytes = bytes.clamp(*Machine::CACHES.start(), *Machine::CACHES.end());
        BYTES.store(bytes, Relaxed);
        bytes
    }
    Some(BYTES.load(Relaxed)).filter(|&bytes| bytes > 0).unwrap_or_else(find)
}

/// The bytes in a page. Arm's systems may have 16 or 64 KiB.
pub(crate) fn page_bytes() -> usize {
    #[cfg(all(unix, not(target_arch = "x86_64")))]
    {
        unsafe extern "C" {
            safe fn getpagesize() -> std::ffi::c_int;
        }
        if let Ok(bytes @ 1..) = usize::try_from(getpagesize()) {
            return bytes;
        }
    }
    Profile::cautious(Isa::Portable).page
}

/// `profile`, with what is plausible of these reports.
fn amended(mut profile: Profile, reports: impl Iterator<Item = Reported>) -> Profile {
    for Reported { level, bytes, ways, line, .. } in reports {
        let cache = match level {
            1 => &mut profile.l1,
            2 => &mut profile.l2,
            _ => continue,
        };
        if bytes >= cache.bytes / 4 {
            *cache = Cache { bytes, ways: ways.filter(|&ways| ways > 0).unwrap_or(cache.ways) };
        }
        if level == 1 {
            profile.line = line.filter(|line| (LINE..=LONGEST_LINE).contains(line)).unwrap_or(profile.line);
        }
    }
    profile
}

/// This machine's profile.
fn profile(isa: Isa) -> Profile {
    /// Asking takes microseconds, so the answers are kept: L1's and L2's KiB and ways in 16 bits each, and the line's
    /// bytes. Each is 0 until it is known.
    static CACHES: AtomicU64 = AtomicU64::new(0);
    static LINE_BYTES: AtomicUsize = AtomicUsize::new(0);
    let cautious = Profile::cautious(isa);
    if CACHES.load(Relaxed) == 0 || LINE_BYTES.load(Relaxed) == 0 {
        let Profile { l1, l2, line, .. } = amended(cautious, caches());
        let fields = [l1.bytes >> 10, l1.ways, l2.bytes >> 10, l2.ways];
        CACHES.store(bytemuck::cast(fields.map(|field| u16::try_from(field).unwrap_or(u16::MAX))), Relaxed);
        LINE_BYTES.store(line, Relaxed);
    }
    let known: [[u16; 2]; 2] = bytemuck::cast(CACHES.load(Relaxed));
    let [l1, l2] = known.map(|[kib, ways]| Cache { bytes: usize::from(kib) << 10, ways: ways.into() });
    Profile { l1, l2, line: LINE_BYTES.load(Relaxed), page: page_bytes(), ..cautious }
}

#[test]
fn only_plausible_reports_change_the_profile() {
    let cautious = Profile::cautious(Isa::Neon);
    let report = |level, bytes, ways, line| Reported { level, bytes, ways, line, sharers: None };
    let apple = [report(1, 128 << 10, None, Some(128)), report(2, 12 << 20, None, Some(128))];
    let Profile { l1, l2, line, .. } = amended(cautious, apple.into_iter());
    assert_eq!((l1.bytes, l1.ways, l2.bytes, line), (128 << 10, cautious.l1.ways, 12 << 20, 128));
    let nonsense = [report(1, 0, Some(0), Some(0)), report(2, cautious.l2.bytes, Some(0), Some(1 << 20))];
    assert_eq!(amended(cautious, nonsense.into_iter()), cautious);
}

#[test]
fn an_arm_server_s_private_l2_is_not_its_last_level() {
    let report = |level, bytes| Reported { level, bytes, ways: None, line: None, sharers: None };
    let listed = [report(1, 64 << 10), report(2, 1 << 20), report(3, 32 << 20)];
    let found = |count: usize| last_level(listed.into_iter().take(count), LEAST_LAST_LEVEL);
    assert_eq!(found(3), Some(listed[2]));
    assert_eq!(found(2).is_none(), cfg!(all(target_arch = "aarch64", not(target_vendor = "apple"))));
}

#[test]
fn threads_on_several_caches_count_on_more_than_one() {
    assert_eq!([1, 2, 3, 12].map(|caches| joined_caches(32, caches)), [32, 48, 64, 208]);
    assert_eq!([cache_of(1), cache_of(LEAST_SHARERS)], [cache_bytes(); 2]);
}
