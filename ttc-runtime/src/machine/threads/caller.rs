//! Notes which kind of program is calling on this thread. That decides where the call's helpers come from.

use std::cell::Cell;
use std::marker::PhantomData;

/// A kind of program. `threads` is the number that its call names, if it names one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the type describes the field")]
pub enum Caller {
    /// Rust, whose threads are rayon's.
    Rust,
    /// C, C++, Fortran or PyTorch, whose threads are OpenMP's as a rule.
    Native { threads: Option<usize> },
    /// Python with NumPy. An OpenMP team in such a process is some other package's, and is likely to be asleep.
    NumPy { threads: Option<usize> },
}

thread_local! {
    static CURRENT: Cell<Caller> = const { Cell::new(Caller::Rust) };
}

/// Keeps a [`Caller`] as this thread's while it lives.
pub struct InCall {
    outer: Caller,
    thread: PhantomData<*const ()>,
}

impl Caller {
    /// Makes it this thread's.
    #[inline]
    #[must_use]
    pub fn enter(self) -> InCall {
        InCall { outer: CURRENT.replace(self), thread: PhantomData }
    }

    #[cfg(feature = "rayon")]
    pub(super) fn current() -> Self {
        CURRENT.get()
    }
}

impl Drop for InCall {
    #[inline]
    fn drop(&mut self) {
        CURRENT.set(self.outer);
    }
}
