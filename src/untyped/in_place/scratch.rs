//! Scratch memory whose allocation may fail.

use crate::Error;
use crate::untyped::views::{Base, Copying, Gaps, Operation, RawView, Unit};
use ttc_plan::{Dtype, LINE, List, Shape};
use ttc_runtime::{RawOp, advise_huge_pages};

/// Room for elements of one size. It is reserved at once, and touched only as it is used.
pub struct Scratch {
    memory: Vec<u8>,
    /// The bytes before the first element, which align it for any type of its size.
    skipped: usize,
}

impl Scratch {
    /// Room for this many bytes of elements of this size.
    ///
    /// # Errors
    /// There is no memory for it.
    pub fn new(bytes: usize, element: usize) -> Result<Self, Error> {
        Self::beside(std::ptr::null(), bytes, element)
    }

    /// The same, lying in its cache lines as the element at `other` does. On some of AMD's cores, `memcpy` has a tenth of its
    /// speed between places that lie a few bytes apart in their pages.
    ///
    /// # Errors
    /// There is no memory for it.
    pub fn beside(other: *const u8, bytes: usize, element: usize) -> Result<Self, Error> {
        let period = Self::period(element);
        let mut memory = Vec::<u8>::new();
        memory.try_reserve_exact(bytes.saturating_add(period)).map_err(|_| Error::OutOfMemory { bytes })?;
        advise_huge_pages(memory.spare_capacity_mut());
        Ok(Self { skipped: other.addr().wrapping_sub(memory.as_ptr().addr()) % period, memory })
    }

    /// Places this far apart lie alike in their cache lines, and are aligned alike for any type of this size.
    pub(super) fn period(element: usize) -> usize {
        LINE.max(1 << element.max(1).trailing_zeros())
    }

    /// The start of its room, which is not initialised.
    pub fn start(&mut self) -> *mut u8 {
        self.memory.as_mut_ptr().wrapping_add(self.skipped)
    }

    /// Its first bytes.
    pub(super) fn first(&mut self, bytes: usize) -> &mut [u8] {
        let end = self.skipped + bytes;
        assert!(end <= self.memory.capacity(), "a pass asks for more scratch memory than it may have");
        self.memory.resize(end.max(self.memory.len()), 0);
        &mut self.memory[self.skipped..end]
    }

    /// Its first bytes, as a copy of these.
    pub(super) fn holding(&mut self, bytes: &[u8]) -> &[u8] {
        assert!(self.skipped + bytes.len() <= self.memory.capacity(), "it was reserved for fewer bytes");
        self.memory.resize(self.skipped, 0);
        self.memory.extend_from_slice(bytes);
        &self.memory[self.skipped..]
    }

    /// Its first bytes, as a copy of the shape's A, with the same strides. A's gaps are not read.
    ///
    /// # Safety
    /// A spans this many `bytes` from `start`, and its elements of this size are initialised.
    ///
    /// # Errors
    /// `TTC_ISA` cannot be honoured.
    pub(super) unsafe fn holding_tensor(
        &mut self,
        start: *const u8,
        bytes: usize,
        shape: &Shape,
        element: usize,
    ) -> Result<&[u8], Error> {
        if shape.elements() * element == bytes {
            // SAFETY: A has no gaps.
            return Ok(self.holding(unsafe { std::slice::from_raw_parts(start, bytes) }));
        }
        let strides = &Shape { flip: List::default(), ..shape.clone() }.strides().a[..shape.size.len()];
        let copy = self.first(bytes);
        let view = |start| {
            let base = Base::Slice { start, len: bytes / element };
            RawView { base, width: element, size: &shape.size, strides, unit: Unit::Elements }
        };
        let copying = Copying {
            threads: Some(1),
            ..Copying::new(view(start.cast_mut()), view(copy.as_mut_ptr()), Gaps::Private)
        };
        // SAFETY: the copy is as long as A's span, and lies apart from it.
        unsafe { copying.run_out_of_line(Operation::of(&RawOp::moving(Dtype::Pod(element)))) }?;
        Ok(copy)
    }
}
