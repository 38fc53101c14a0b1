//! Fills frames from buffers that each have a type of their own, in one pass over memory.

use super::Converter;
use crate::Error;
use crate::untyped::in_place::Scratch;
use crate::untyped::interleaving::Interleaving;
use crate::untyped::views::{Base, Copying, Gaps, RawView, Unit};
use std::ops::Range;
use ttc_plan::sizes::{SHARED_FRAME_BYTES, STREAMED_RUN};
use ttc_plan::threads_for;
use ttc_runtime::{Cpu, ZipFn, Zipping, select_zip, share_out};

/// A piece has at least this many of each buffer's elements, which repay the start of a copy.
const LEAST_PIECE: usize = 512;

impl Interleaving<'_> {
    /// Converts these items of buffer `k` to `to`, where they lie `pitch` items apart.
    ///
    /// # Safety
    /// As for [`convert`](Self::convert). The converter is the buffer's, and no other thread has that room.
    unsafe fn convert_items(
        &self,
        (k, converter): (usize, &Converter),
        items: &Range<usize>,
        (to, pitch): (*mut u8, usize),
        threads: Option<usize>,
    ) -> Result<(), Error> {
        let widths = converter.widths;
        let elements = self.item / widths.b;
        let size = &[items.len(), elements];
        let a_strides = [elements as isize, 1];
        let b_strides = [(pitch * elements) as isize, 1];
        let view =
            |first, width, strides| RawView { base: Base::First(first), width, size, strides, unit: Unit::Elements };
        let from = view(self.buffers[k].wrapping_add(items.start * elements * widths.a), widths.a, &a_strides);
        let copying = Copying { threads, ..Copying::new(from, view(to, widths.b, &b_strides), Gaps::Readable) };
        // SAFETY: the views have just those items, and the converter's types.
        unsafe { copying.convert(converter, None) }
    }

    /// Converts these items of one buffer after another, straight into the frames.
    ///
    /// # Safety
    /// As for [`convert`](Self::convert), and no other thread has these items.
    unsafe fn convert_in_turn(
        &self,
        converters: &[Converter],
        items: &Range<usize>,
        threads: Option<usize>,
    ) -> Result<(), Error> {
        let count = self.buffers.len();
        converters.iter().enumerate().try_for_each(|(k, converter)| {
            let to = self.frames.wrapping_add((items.start * count + k) * self.item);
            // SAFETY: that is the first item's place in the frames.
            unsafe { self.convert_items((k, converter), items, (to, count), threads) }
        })
    }

    /// Converts these items into dense lists in `scratch`, and interleaves those.
    ///
    /// # Safety
    /// As for [`convert_in_turn`](Self::convert_in_turn). `scratch` has room for the items, and `job` is for the frames.
    unsafe fn convert_through(
        &self,
        converters: &[Converter],
        items: &Range<usize>,
        scratch: &mut Scratch,
        job: ZipFn,
    ) -> Result<(), Error> {
        let &Self { item, .. } = self;
        let start = scratch.start();
        let buffers = &Vec::from_iter((0..converters.len()).map(|k| start.wrapping_add(k * items.len() * item)));
        let frames = self.frames.wrapping_add(items.start * buffers.len() * item);
        // SAFETY: each list has room for the items, and is filled before it is read.
        unsafe {
            for (k, converter) in converters.iter().enumerate() {
                self.convert_items((k, converter), items, (buffers[k], 1), Some(1))?;
            }
            job(&Zipping { buffers, frames, item, first: 0, len: items.len() });
        }
        Ok(())
    }

    /// Fills the frames. `item` counts the bytes of an item there, and there is a converter for each buffer.
    ///
    /// # Safety
    /// As for [`run`](Self::run). Each converter takes its buffer's type to that of the frames, and has no arithmetic.
    ///
    /// # Errors
    /// `TTC_ISA` cannot be honoured.
    #[inline]
    pub unsafe fn convert(&self, converters: &[Converter]) -> Result<(), Error> {
        let job = select_zip::<true>(Cpu::current()?, self.buffers.len(), self.item);
        let Some(first) = converters.first().filter(|_| self.len > 0 && self.item > 0) else { return Ok(()) };
        // Long items have their cache lines to themselves, so one buffer after another is one pass too.
        if self.item >= STREAMED_RUN {
            // SAFETY: these are all the items.
            return unsafe { self.convert_in_turn(converters, &(0..self.len), self.threads) };
        }
        let width = first.widths.b;
        let frame = self.buffers.len() * self.item;
        let piece = (SHARED_FRAME_BYTES / frame).max(LEAST_PIECE.div_ceil(self.item / width)).min(self.len);
        let threads = threads_for((self.len * frame).saturating_mul(2), self.threads);
        share_out(self.len.div_ceil(piece), threads, &|shares| {
            let mut scratch = Scratch::new(piece * frame, width);
            for number in shares.flat_map(|share| share.steps()) {
                let items = &(number * piece..self.len.min((number + 1) * piece));
                // SAFETY: the shares cover the items once.
                let done = unsafe {
                    match &mut scratch {
                        Ok(scratch) => self.convert_through(converters, items, scratch, job),
                        Err(_) => self.convert_in_turn(converters, items, Some(1)),
                    }
                };
                done.expect("a part of valid buffers is valid");
            }
        });
        Ok(())
    }
}
