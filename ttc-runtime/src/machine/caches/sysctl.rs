//! The caches of Apple's fastest cores ("Determining system capabilities", in Apple's documentation of the kernel).

use super::Reported;
use std::ffi::{CStr, c_char, c_int, c_void};

unsafe extern "C" {
    fn sysctlbyname(name: *const c_char, old: *mut c_void, len: *mut usize, new: *mut c_void, new_len: usize) -> c_int;
}

/// Some of these numbers have four bytes, and fill only the low half of `value`.
fn number(name: &CStr) -> Option<usize> {
    let (mut value, mut len) = (0u64, size_of::<u64>());
    // SAFETY: the call writes at most `len` bytes to `value`, and sets nothing.
    let status = unsafe { sysctlbyname(name.as_ptr(), (&raw mut value).cast(), &raw mut len, std::ptr::null_mut(), 0) };
    usize::try_from(value).ok().filter(|_| status == 0)
}

/// Systems before macOS 12 have no levels of performance, and report the slowest cores.
pub(super) fn caches() -> impl Iterator<Item = Reported> {
    let names =
        [[c"hw.perflevel0.l1dcachesize", c"hw.l1dcachesize"], [c"hw.perflevel0.l2cachesize", c"hw.l2cachesize"]];
    names.into_iter().zip(1..).filter_map(|(names, level)| {
        let bytes = names.into_iter().find_map(number)?;
        Some(Reported { level, bytes, ways: None, line: number(c"hw.cachelinesize"), sharers: None })
    })
}
