//! How a call uses threads, and whether it releases the GIL.

use pyo3::prelude::*;
use ttc::__bindings::{Caller, interruptible};

/// Below this many bytes, taking the GIL back can take far longer than the copy.
pub const RELEASING_BYTES: usize = 64 << 10;

/// The most threads of a call that names no number. `threadpoolctl` knows this library by the symbol.
#[unsafe(export_name = "ttc_python_threads")]
pub extern "C" fn limit() -> usize {
    ttc::__bindings::default_threads()
}

/// Runs the handlers of the signals that have come. If one raises an exception, that is left set.
fn has_signal() -> bool {
    Python::try_attach(|py| py.check_signals().map_err(|error| error.restore(py)).is_err()).unwrap_or(false)
}

/// How one call runs.
#[derive(Clone, Copy)]
pub struct Running {
    pub caller: Caller,
    pub may_use_threads: bool,
    pub releases_the_gil: bool,
    /// Whether a signal's exception ends a huge copy between two sections.
    pub is_interruptible: bool,
}

impl Running {
    /// For moving this many bytes of NumPy's arrays, with the number of threads that the call names, if any.
    pub fn new(bytes: usize, threads: Option<usize>) -> Self {
        let is_large = bytes >= RELEASING_BYTES;
        Self {
            caller: Caller::NumPy { threads },
            may_use_threads: is_large,
            releases_the_gil: is_large,
            is_interruptible: true,
        }
    }

    #[inline(always)]
    pub fn run<T: Send>(self, py: Python<'_>, work: impl FnOnce() -> T + Send) -> T {
        // Noting the caller takes as long as a tiny copy, and only threads depend on it.
        let _caller = self.may_use_threads.then(|| self.caller.enter());
        if !self.releases_the_gil {
            return work();
        }
        py.detach(|| if self.is_interruptible { interruptible(has_signal, work) } else { work() })
    }
}
