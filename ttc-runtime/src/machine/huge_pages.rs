//! Huge pages for large results.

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
