//! Copies between separate buffers and frames, in which their items take turns.

use crate::Error;
use ttc_plan::sizes::SHARED_FRAME_BYTES;
use ttc_plan::{LINE, threads_for};
use ttc_runtime::{Cpu, ZipFn, Zipping, select_zip, share_out};

/// A piece has at least this many of each buffer's items, unless each is a cache line. They then fill whole vectors.
const LEAST_PIECE: usize = 256;

/// Item `i` of buffer `k` is item `i * buffers.len() + k` of the frames.
pub struct Interleaving<'a> {
    /// Each one's first item.
    pub buffers: &'a [*mut u8],
    /// The first of the interleaved items.
    pub frames: *mut u8,
    /// The items in each buffer.
    pub len: usize,
    /// The bytes in an item.
    pub item: usize,
    /// The most threads to use.
    pub threads: Option<usize>,
}

// SAFETY: threads reach only different items through the pointers, or only read.
unsafe impl Sync for Interleaving<'_> {}

impl Interleaving<'_> {
    /// Whether what would be written overlaps nothing else. `bytes_in` gives the length of the buffer of each number.
    pub fn lies_apart<const INTO_FRAMES: bool>(&self, bytes_in: impl Fn(usize) -> usize) -> bool {
        let frames = self.frames.addr()..self.frames.addr() + self.buffers.len() * self.len * self.item;
        let mut buffers =
            Vec::from_iter(self.buffers.iter().enumerate().map(|(k, it)| it.addr()..it.addr() + bytes_in(k)));
        buffers.sort_unstable_by_key(|buffer| buffer.start);
        buffers.iter().all(|buffer| frames.end <= buffer.start || buffer.end <= frames.start)
            && (INTO_FRAMES || buffers.windows(2).all(|pair| pair[0].end <= pair[1].start))
    }

    /// # Safety
    /// As for [`run`](Self::run), and the job is the one for this call.
    unsafe fn run_with(&self, job: ZipFn) {
        let frame = self.buffers.len() * self.item;
        let piece =
            (SHARED_FRAME_BYTES / frame).next_power_of_two().max(if self.item < LINE { LEAST_PIECE } else { 1 });
        let threads = threads_for((self.len * frame).saturating_mul(2), self.threads);
        share_out(self.len.div_ceil(piece), threads, &|shares| {
            let &Self { buffers, frames, item, .. } = self;
            for share in shares {
                let first = share.steps().start * piece;
                let len = self.len.min(share.steps().end * piece) - first;
                // SAFETY: the shares cover the items once.
                unsafe { job(&Zipping { buffers, frames, item, first, len }) };
            }
        });
    }

    /// Fills the frames from the buffers, or the buffers from the frames.
    ///
    /// # Safety
    /// Each buffer has `len` items, and the frames have them all. What is written overlaps nothing else, and what is
    /// read is initialised.
    ///
    /// # Errors
    /// `TTC_ISA` cannot be honoured.
    #[inline]
    pub unsafe fn run<const INTO_FRAMES: bool>(&self) -> Result<(), Error> {
        let job = select_zip::<INTO_FRAMES>(Cpu::current()?, self.buffers.len(), self.item);
        if self.len > 0 && self.item > 0 && !self.buffers.is_empty() {
            // SAFETY: the job is for these buffers and this direction.
            unsafe { self.run_with(job) };
        }
        Ok(())
    }
}
