//! The caches of an x86-64 CPU. Intel lists them in leaf 4 of CPUID, and AMD in leaf 0x8000001D.

use super::Reported;

const AMD_LEAF: u32 = 0x8000_001d;
const INTEL_LEAF: u32 = 4;

/// Intel's last level serves a whole socket. Past this much of it, streaming stores measure faster.
const SOCKET_SHARE: usize = 32 << 20;

const MOST_CACHES: u32 = 8;
const FOR_INSTRUCTIONS: u32 = 2;

fn listed(leaf: u32, most_bytes: usize) -> impl Iterator<Item = Reported> {
    #[allow(unused_unsafe, reason = "older compilers want it")]
    // SAFETY: every x86-64 CPU has the instruction.
    let cpuid = |leaf: u32, part: u32| unsafe { std::arch::x86_64::__cpuid_count(leaf, part) };
    let parts = 0..if cpuid(leaf & 0x8000_0000, 0).eax >= leaf { MOST_CACHES } else { 0 };
    let caches = parts.map(move |part| cpuid(leaf, part)).take_while(|it| it.eax & 31 != 0);
    caches.filter(|it| it.eax & 31 != FOR_INSTRUCTIONS).map(move |it| {
        // Each field holds one less than its number.
        let fields @ [ways, _partitions, line, _sets] =
            [it.ebx >> 22, it.ebx >> 12 & 0x3ff, it.ebx & 0xfff, it.ecx].map(|field| field as usize + 1);
        let bytes = fields.into_iter().fold(1, usize::saturating_mul).min(most_bytes);
        Reported {
            level: it.eax as usize >> 5 & 7,
            bytes,
            ways: Some(ways),
            line: Some(line),
            sharers: Some((it.eax as usize >> 14 & 0xfff) + 1),
        }
    })
}

pub(super) fn caches() -> impl Iterator<Item = Reported> {
    let mut amd = listed(AMD_LEAF, usize::MAX).peekable();
    let intel = amd.peek().is_none().then(|| listed(INTEL_LEAF, SOCKET_SHARE));
    amd.chain(intel.into_iter().flatten())
}
