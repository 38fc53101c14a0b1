//! The program's OpenMP runtime, on Linux. ttc links with none, and looks for one that the process has loaded.
//!
//! | file | its job |
//! | --- | --- |
//! | `team` | run a call on the main thread's team |
//! | `safety` | make sure that doing so neither ends the process nor hangs it |
//! | `places` | find the cores that OpenMP has divided among its threads |

mod places;
mod safety;
mod team;

pub use places::{CpuSet, places_of_pinned_caller};
pub use team::Team;

use std::ffi::{CStr, c_int, c_void};

/// A function of OpenMP that gives a number.
type Query = unsafe extern "C" fn() -> c_int;

/// The function with this name in a library, or in any for `RTLD_DEFAULT`.
///
/// # Safety
/// `library` is a handle for `dlsym`, and `F` is the type of a pointer to that function.
unsafe fn function<F: Copy>(library: *mut c_void, name: &CStr) -> Option<F> {
    const { assert!(size_of::<F>() == size_of::<*mut c_void>()) };
    // SAFETY: the name ends with a zero, and an address that is not null is the function's.
    unsafe {
        let address = libc::dlsym(library, name.as_ptr());
        if address.is_null() {
            // The program's own next `dlerror` must not report this miss.
            libc::dlerror();
            return None;
        }
        Some(std::mem::transmute_copy(&address))
    }
}
