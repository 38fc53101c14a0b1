//! The caller's place in an OpenMP team, for a file that includes `hptt.h` and is compiled without OpenMP.

use std::ffi::{CStr, c_int};
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

type Query = unsafe extern "C" fn() -> c_int;

/// One of OpenMP's functions, if the process has loaded a runtime. A miss is not kept: one may be loaded later.
fn find(name: &CStr, known: &AtomicPtr<()>) -> Option<Query> {
    #[cfg(unix)]
    if known.load(Relaxed).is_null() {
        // SAFETY: the name ends with a zero.
        known.store(unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) }.cast(), Relaxed);
    }
    let _ = name;
    // SAFETY: the address is null, which is `None`, or that of a function to which OpenMP gives this type.
    unsafe { std::mem::transmute::<*mut (), Option<Query>>(known.load(Relaxed)) }
}

#[unsafe(no_mangle)]
pub extern "C" fn ttc_hptt_team_size() -> c_int {
    static SIZE: AtomicPtr<()> = AtomicPtr::new(std::ptr::null_mut());
    // SAFETY: any thread may call it, inside a parallel region or not.
    find(c"omp_get_num_threads", &SIZE).map_or(1, |size| unsafe { size() })
}

#[unsafe(no_mangle)]
pub extern "C" fn ttc_hptt_team_thread() -> c_int {
    static NUMBER: AtomicPtr<()> = AtomicPtr::new(std::ptr::null_mut());
    let number = (ttc_hptt_team_size() > 1).then(|| find(c"omp_get_thread_num", &NUMBER)).flatten();
    // SAFETY: any thread may call it, inside a parallel region or not.
    number.map_or(-1, |number| unsafe { number() })
}
