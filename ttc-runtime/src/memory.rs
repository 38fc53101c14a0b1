//! What the system says about its memory: the size of the last-level cache, and huge pages.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use ttc_plan::Machine;

/// The variable that overrides the cache's size, in MiB.
const CACHE_VARIABLE: &str = "TTC_CACHE_MIB";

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

/// Intel lists its caches in leaf 4 of CPUID, and AMD in leaf 0x8000001D, in the same form.
#[cfg(target_arch = "x86_64")]
fn reported_cache() -> Option<usize> {
    const MOST_CACHES: u32 = 8;
    /// Intel's cache serves a whole socket. Past this much of it, streaming stores measure faster.
    const SOCKET_SHARE: usize = 32 << 20;
    #[allow(unused_unsafe, reason = "older compilers want it")]
    // SAFETY: every x86-64 CPU has the instruction.
    let cpuid = |leaf: u32, part: u32| unsafe { std::arch::x86_64::__cpuid_count(leaf, part) };
    let largest = |leaf: u32| {
        let parts = (0..MOST_CACHES).filter(|_| cpuid(leaf & 0x8000_0000, 0).eax >= leaf);
        let caches = parts.map(|part| cpuid(leaf, part)).take_while(|it| it.eax & 31 != 0);
        // The fields are the ways, the partitions, the line's size and the sets, each less one.
        let fields = caches.map(|it| [it.ebx >> 22, it.ebx >> 12 & 0x3ff, it.ebx & 0xfff, it.ecx]);
        fields.map(|fields| fields.iter().fold(1usize, |bytes, &field| bytes.saturating_mul(field as usize + 1))).max()
    };
    largest(0x8000_001d).or_else(|| Some(largest(4)?.min(SOCKET_SHARE)))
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
