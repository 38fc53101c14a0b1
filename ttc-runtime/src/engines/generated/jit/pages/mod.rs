//! Executable memory. No page is ever writable and executable at once, and none is written after it has been executable.
//!
//! Each system's `place` puts an image there, at the start of a cache line, and gives its address and the `Pages` that
//! keep it alive. Its error is `PermissionDenied` if the system allows no executable memory.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub(super) use unix::place;
#[cfg(windows)]
pub(super) use windows::place;
