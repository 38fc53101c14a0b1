//! The memory of a tensor that may have gaps.

use std::marker::PhantomData;

/// The bytes from a tensor's lowest address to its end. Its elements are aligned, initialised and exclusive. What lies
/// between them may be another thread's, so no reference ever covers it.
#[derive(Clone, Copy)]
pub(super) struct Span<'t> {
    start: *mut u8,
    len: usize,
    tensor: PhantomData<&'t mut [u8]>,
}

// SAFETY: it only names the memory. Each access through it is unsafe, and says why no other thread has those elements.
unsafe impl Sync for Span<'_> {}

impl<'t> Span<'t> {
    /// # Safety
    /// The tensor's elements are as the type says for as long as it is used, and each pass is given that tensor's shape.
    pub unsafe fn new(start: *mut u8, len: usize) -> Self {
        Self { start, len, tensor: PhantomData }
    }

    /// A tensor without gaps.
    pub fn dense(bytes: &'t mut [u8]) -> Self {
        Self { start: bytes.as_mut_ptr(), len: bytes.len(), tensor: PhantomData }
    }

    pub fn start(self) -> *mut u8 {
        self.start
    }

    pub fn len(self) -> usize {
        self.len
    }

    /// What follows its first bytes.
    pub fn after(self, bytes: usize) -> Self {
        let len = self.len.checked_sub(bytes).expect("a part starts within its tensor");
        Self { start: self.start.wrapping_add(bytes), len, ..self }
    }
}
