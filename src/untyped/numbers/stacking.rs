//! Fills frames from buffers that each have a type of their own, in one pass over memory.

use super::Converter;
use crate::Error;
use crate::untyped::interleaving::Interleaving;
use crate::untyped::views::{Base, Copying, Gaps, RawView, Unit};
use std::ops::Range;
use ttc_plan::sizes::{SHARED_FRAME_BYTES, STREAMED_RUN};
use ttc_plan::threads_for;
use ttc_runtime::{Cpu, share_out};

/// A piece has at least this many of each buffer's elements, which repay the start of a copy.
const LEAST_PIECE: usize = 2048;

impl Interleaving<'_> {
    /// Converts these items of each buffer in turn.
    ///
    /// # Safety
    /// As for [`convert`](Self::convert), and no other thread has these items.
    unsafe fn convert_items(
        &self,
        converters: &[Converter],
        items: Range<usize>,
        threads: Option<usize>,
    ) -> Result<(), Error> {
        let count = self.buffers.len();
        for (k, (buffer, converter)) in self.buffers.iter().zip(converters).enumerate() {
            let elements = self.item / converter.widths.b;
            let size = &[items.len(), elements];
            let view = |first, width, strides| RawView {
                base: Base::First(first),
                width,
                size,
                strides,
                unit: Unit::Elements,
            };
            let (in_buffer, in_frames) = ([elements as isize, 1], [(count * elements) as isize, 1]);
            let from =
                view(buffer.wrapping_add(items.start * elements * converter.widths.a), converter.widths.a, &in_buffer);
            let to =
                view(self.frames.wrapping_add((items.start * count + k) * self.item), converter.widths.b, &in_frames);
            // SAFETY: the views have just those items, and the converter's types.
            unsafe { Copying { threads, ..Copying::new(from, to, Gaps::Readable) }.convert(converter, None) }?;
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
    pub unsafe fn convert(&self, converters: &[Converter]) -> Result<(), Error> {
        Cpu::current()?;
        let Some(first) = converters.first().filter(|_| self.len > 0 && self.item > 0) else { return Ok(()) };
        // Long items have their cache lines to themselves, so one buffer after another is one pass too.
        if self.item >= STREAMED_RUN {
            // SAFETY: these are all the items.
            return unsafe { self.convert_items(converters, 0..self.len, self.threads) };
        }
        let frame = self.buffers.len() * self.item;
        let piece = (SHARED_FRAME_BYTES / frame).max(LEAST_PIECE.div_ceil(self.item / first.widths.b));
        let threads = threads_for((self.len * frame).saturating_mul(2), self.threads);
        share_out(self.len.div_ceil(piece), threads, &|shares| {
            for number in shares.flat_map(|share| share.steps()) {
                let items = number * piece..self.len.min((number + 1) * piece);
                // SAFETY: the shares cover the items once.
                unsafe { self.convert_items(converters, items, Some(1)) }.expect("a part of valid buffers is valid");
            }
        });
        Ok(())
    }
}
