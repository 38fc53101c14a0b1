//! Turns errors and panics into a status and a message.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;
use ttc::__bindings::DefaultFloatMode;

/// `ttc_status`.
#[derive(Clone, Copy, PartialEq)]
#[repr(C)]
pub enum Status {
    Ok,
    Null,
    Argument,
    Overlap,
    Tuning,
    Isa,
    Internal,
    Memory,
}

pub struct Failure(pub Status, pub String);

impl From<ttc::Error> for Failure {
    fn from(error: ttc::Error) -> Self {
        let status = match error {
            ttc::Error::Tuning(_) => Status::Tuning,
            ttc::Error::Isa(_) => Status::Isa,
            ttc::Error::OutOfMemory { .. } => Status::Memory,
            ttc::Error::Overlap { .. } => Status::Overlap,
            _ => Status::Argument,
        };
        Self(status, error.to_string())
    }
}

pub fn invalid(message: String) -> Failure {
    Failure(Status::Argument, message)
}

pub fn null(name: &str) -> Failure {
    Failure(Status::Null, format!("`{name}` is a null pointer"))
}

/// The `len` items at `pointer`, or `None` if that is null.
///
/// # Safety
/// A pointer that is not null has that many items, which outlive their use.
pub unsafe fn items<'a, T>(pointer: *const T, len: usize) -> Option<&'a [T]> {
    // SAFETY: the pointer is not null, and both headers have the user pass an item for each axis, which `len` counts.
    (!pointer.is_null()).then(|| unsafe { std::slice::from_raw_parts(pointer, len) }).or((len == 0).then_some(&[]))
}

/// Numbers that must not be negative.
pub fn counts<T: Copy + Into<i64>>(numbers: &[T], name: &str) -> Result<Vec<usize>, Failure> {
    let count = |(k, &number): (usize, &T)| {
        usize::try_from(number.into())
            .map_err(|_| invalid(format!("`{name}[{k}]` is {}; use 0 or more", number.into())))
    };
    numbers.iter().enumerate().map(count).collect()
}

/// A rank, checked before any list of that length is read.
pub fn rank(given: i64, name: &str) -> Result<usize, Failure> {
    let rank = usize::try_from(given).ok().filter(|&rank| rank <= 64);
    rank.ok_or_else(|| invalid(format!("`{name}` is {given}; use 0 to 64")))
}

/// A time to measure for. Infinity is no limit.
pub fn budget(seconds: f64) -> Result<Duration, Failure> {
    let budget = (seconds >= 0.0).then(|| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    budget.ok_or_else(|| invalid(format!("`seconds` is {seconds}; use 0 or more")))
}

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
}

/// Runs `work`, and lets no panic out. The scalars are rounded and compared in the default floating-point mode too.
#[inline]
pub fn caught(work: impl FnOnce() -> Result<(), Failure>) -> Result<(), Failure> {
    let _mode = DefaultFloatMode::enter();
    let panicked = |_| Err(Failure(Status::Internal, "ttc panicked; please report this as a bug".into()));
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(panicked)
}

/// Runs `work`, and keeps the message of its failure.
#[inline]
pub fn guarded(work: impl FnOnce() -> Result<(), Failure>) -> Status {
    let Err(Failure(status, message)) = caught(work) else { return Status::Ok };
    // A thread that is ending has nowhere to keep it.
    let _ = MESSAGE.try_with(|last| last.replace(CString::new(message.replace('\0', " ")).unwrap_or_default()));
    status
}

#[unsafe(no_mangle)]
pub extern "C" fn ttc_last_error() -> *const c_char {
    MESSAGE.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}
