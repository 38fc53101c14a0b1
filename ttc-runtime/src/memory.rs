//! What the system says about its memory: the geometry of its caches, and huge pages.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use ttc_plan::{Cache, Code, Isa, Machine, Profile};

/// The variable that overrides the cache's size, in MiB.
const CACHE_VARIABLE: &str = "TTC_CACHE_MIB";

/// This machine, for schedules that are chosen as the program runs.
pub fn machine(isa: Isa, code: Code) -> Machine {
    Machine { isa, cache: cache_bytes(), cold: false, code, profile: profile(isa) }
}

/// The cache of a CPU that does not say.
const USUAL_CACHE: usize = 16 << 20;

/// The bytes of the last-level cache, within [`Machine::CACHES`]. They are found out once.
#[inline]
pub fn cache_bytes() -> usize {
    static BYTES: AtomicUsize = AtomicUsize::new(0);
    #[cold]
    fn find() -> usize {
        let given = std::env::var(CACHE_VARIABLE).ok().and_then(|text| text.parse::<usize>().ok());
        let bytes = given.map(|mib| mib.saturating_mul(1 << 20)).or_else(reported_cache).unwrap_or(USUAL_CACHE);
        let bytes = bytes.clamp(*Machine::CACHES.start(), *Machine::CACHES.end());
        BYTES.store(bytes, Relaxed);
        bytes
    }
    Some(BYTES.load(Relaxed)).filter(|&bytes| bytes > 0).unwrap_or_else(find)
}

/// The caches for data, each with its level. Intel lists them in leaf 4 of CPUID, and AMD in leaf 0x8000001D.
#[cfg(target_arch = "x86_64")]
fn listed_caches(leaf: u32) -> impl Iterator<Item = (u32, Cache)> {
    const MOST_CACHES: u32 = 8;
    const FOR_INSTRUCTIONS: u32 = 2;
    #[allow(unused_unsafe, reason = "older compilers want it")]
    // SAFETY: every x86-64 CPU has the instruction.
    let cpuid = |leaf: u32, part: u32| unsafe { std::arch::x86_64::__cpuid_count(leaf, part) };
    let parts = 0..if cpuid(leaf & 0x8000_0000, 0).eax >= leaf { MOST_CACHES } else { 0 };
    let caches = parts.map(move |part| cpuid(leaf, part)).take_while(|it| it.eax & 31 != 0);
    caches.filter(|it| it.eax & 31 != FOR_INSTRUCTIONS).map(|it| {
        // The fields are the ways, the partitions, the line's size and the sets, each less one.
        let fields = [it.ebx >> 22, it.ebx >> 12 & 0x3ff, it.ebx & 0xfff, it.ecx].map(|field| field as usize + 1);
        (it.eax >> 5 & 7, Cache { bytes: fields.into_iter().fold(1, usize::saturating_mul), ways: fields[0] })
    })
}

#[cfg(target_arch = "x86_64")]
const AMD_LEAF: u32 = 0x8000_001d;
#[cfg(target_arch = "x86_64")]
const INTEL_LEAF: u32 = 4;

#[cfg(target_arch = "x86_64")]
fn reported_cache() -> Option<usize> {
    /// Intel's cache serves a whole socket. Past this much of it, streaming stores measure faster.
    const SOCKET_SHARE: usize = 32 << 20;
    let largest = |leaf: u32| listed_caches(leaf).map(|(_, cache)| cache.bytes).max();
    largest(AMD_LEAF).or_else(|| Some(largest(INTEL_LEAF)?.min(SOCKET_SHARE)))
}

/// This machine's profile. A cache that the CPU does not report stays as in the cautious one.
fn profile(isa: Isa) -> Profile {
    /// L1's and L2's KiB and ways, in 16 bits each, or 0. Under a hypervisor, asking the CPU takes microseconds.
    static KNOWN: AtomicU64 = AtomicU64::new(0);
    let cautious = Profile::cautious(isa);
    if KNOWN.load(Relaxed) == 0 {
        let [l1, l2] = [(1, cautious.l1), (2, cautious.l2)].map(|(level, cautious)| {
            let cache = reported_level(level).filter(|it| it.bytes >= cautious.bytes / 4).unwrap_or(cautious);
            [cache.bytes >> 10, cache.ways].map(|field| u16::try_from(field).unwrap_or(u16::MAX))
        });
        KNOWN.store(bytemuck::cast([l1, l2]), Relaxed);
    }
    let known: [[u16; 2]; 2] = bytemuck::cast(KNOWN.load(Relaxed));
    let [l1, l2] = known.map(|[kib, ways]| Cache { bytes: usize::from(kib) << 10, ways: ways.into() });
    Profile { l1, l2, ..cautious }
}

#[cfg(target_arch = "x86_64")]
fn reported_level(level: u32) -> Option<Cache> {
    [AMD_LEAF, INTEL_LEAF].into_iter().flat_map(listed_caches).find(|it| it.0 == level).map(|it| it.1)
}

#[cfg(not(target_arch = "x86_64"))]
fn reported_level(_: u32) -> Option<Cache> {
    None
}

/// Linux gives the size as text, such as `32768K`. Reading it into an array allocates nothing.
#[cfg(not(target_arch = "x86_64"))]
fn reported_cache() -> Option<usize> {
    let mut text = [0; 16];
    let mut file = std::fs::File::open("/sys/devices/system/cpu/cpu0/cache/index3/size").ok()?;
    let len = std::io::Read::read(&mut file, &mut text).ok()?;
    std::str::from_utf8(&text[..len]).ok()?.trim_end().strip_suffix('K')?.parse::<usize>().ok()?.checked_mul(1 << 10)
}

/// Asks Linux to back a large new buffer with huge pages, before its first write. Faulting in small
/// pages takes several times as long as a transposition. Nothing changes if the system refuses.
pub fn advise_huge_pages<T>(buffer: &mut [std::mem::MaybeUninit<T>]) {
    /// Below this, glibc may hand out heap memory that outlives the buffer, and so would the advice.
    const LEAST_BYTES: usize = 32 << 20;
    #[cfg(any(target_os = "linux", target_os = "android"))]
    if size_of_val(buffer) >= LEAST_BYTES {
        /// A multiple of every page size.
        const ALIGNMENT: usize = 64 << 10;
        const MADV_HUGEPAGE: std::ffi::c_int = 14;
        unsafe extern "C" {
            fn madvise(start: *mut std::ffi::c_void, len: usize, advice: std::ffi::c_int) -> std::ffi::c_int;
        }
        let start = buffer.as_mut_ptr().cast::<u8>();
        let head = start.addr().wrapping_neg() % ALIGNMENT;
        // SAFETY: the pages lie within the buffer, and this advice never changes their contents.
        unsafe { madvise(start.add(head).cast(), (size_of_val(buffer) - head) / ALIGNMENT * ALIGNMENT, MADV_HUGEPAGE) };
    }
    let _ = (buffer, LEAST_BYTES);
}
