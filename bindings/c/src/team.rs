//! The caller's place in an OpenMP team, for a file that includes `hptt.h` and is compiled without OpenMP.

use std::ffi::{CStr, c_int};
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

type Query = unsafe extern "C" fn() -> c_int;

/// The address of a function in any library that the process has loaded, or null.
#[cfg(unix)]
fn address(name: &CStr) -> *mut () {
    // SAFETY: the name ends with a zero.
    unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) }.cast()
}

/// Windows looks in one library at a time. These are the runtimes of GCC, MSVC, LLVM and Intel.
#[cfg(windows)]
fn address(name: &CStr) -> *mut () {
    use std::ffi::{c_char, c_void};
    const RUNTIMES: [&CStr; 7] = [
        c"libgomp-1.dll",
        c"vcomp140.dll",
        c"vcomp140d.dll",
        c"libomp140.x86_64.dll",
        c"libomp140.aarch64.dll",
        c"libomp.dll",
        c"libiomp5md.dll",
    ];
    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn GetModuleHandleA(name: *const c_char) -> *mut c_void;
        fn GetProcAddress(module: *mut c_void, name: *const c_char) -> *mut c_void;
    }
    // SAFETY: the names end with a zero, and a handle that is not null is a loaded library's.
    unsafe {
        let loaded = RUNTIMES.into_iter().map(|runtime| GetModuleHandleA(runtime.as_ptr())).find(|it| !it.is_null());
        loaded.map_or(std::ptr::null_mut(), |module| GetProcAddress(module, name.as_ptr()).cast())
    }
}

/// One of OpenMP's functions, if the process has loaded a runtime. A miss is not kept: one may be loaded later.
fn find(name: &CStr, known: &AtomicPtr<()>) -> Option<Query> {
    #[cfg(any(unix, windows))]
    if known.load(Relaxed).is_null() {
        known.store(address(name), Relaxed);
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
