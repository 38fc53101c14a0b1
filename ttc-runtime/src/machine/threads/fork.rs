//! Tells a child of `fork` from its parent.
//!
//! A child has only the thread that forked. Every pool that it inherits has lost its threads, and any of that pool's
//! locks may be taken for ever. That goes for rayon's global pool too, even if only the program itself has used it, so
//! forks are counted from the moment that the library is loaded.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static FORKS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static HAS_FORKED: Cell<bool> = const { Cell::new(false) };
}

#[cfg(all(unix, not(target_os = "emscripten")))]
#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static ON_LOAD: extern "C" fn() = {
    type Handler = Option<extern "C" fn()>;
    unsafe extern "C" {
        fn pthread_atfork(before: Handler, in_parent: Handler, in_child: Handler) -> std::ffi::c_int;
    }
    extern "C" fn in_child() {
        FORKS.fetch_add(1, Relaxed);
        HAS_FORKED.set(true);
    }
    extern "C" fn on_load() {
        // SAFETY: the handler takes no lock. The C library forgets it if this library is unloaded.
        unsafe { pthread_atfork(None, None, Some(in_child)) };
    }
    on_load
};

/// The forks between the process that loaded the library and this one.
pub fn count() -> usize {
    // A linker takes from a static library only the objects that are named.
    #[cfg(all(unix, not(target_os = "emscripten")))]
    std::hint::black_box(&ON_LOAD);
    FORKS.load(Relaxed)
}

/// Whether this thread came from the parent, so that any pool which it belongs to did too.
pub fn is_inherited_thread() -> bool {
    HAS_FORKED.get()
}
