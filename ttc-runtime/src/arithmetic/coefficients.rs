//! The table from which a generated micro-kernel reads a call's scalars.

use super::number::Scalar;
use super::scalars::Scalars;
use std::mem::MaybeUninit;
use ttc_plan::coefficients::{ALPHA, BETA, LEN, OFFSETS, SCALES};
use ttc_plan::{Arithmetic, Call, Factor, Precision};

/// Real numbers in the precision of the arithmetic, laid out as [`ttc_plan::coefficients`] says. Only the entries
/// that the arithmetic uses are filled in.
#[repr(C, align(8))]
pub struct Coefficients([MaybeUninit<u32>; 2 * LEN]);

impl Coefficients {
    pub(crate) const EMPTY: Self = Self([MaybeUninit::uninit(); 2 * LEN]);

    /// # Safety
    /// The word is part of an entry that has been filled in.
    #[cfg(vectors)]
    #[inline(always)]
    pub(crate) unsafe fn word(&self, word: usize) -> u32 {
        // SAFETY: `fill` has written the entry: it and the micro-kernel follow the same `Arithmetic`.
        unsafe { self.0[word].assume_init() }
    }

    #[inline(always)]
    fn set<T: Scalar>(&mut self, entry: usize, value: T) {
        let words: &[u32] = bytemuck::cast_slice(std::slice::from_ref(&value));
        for (place, &word) in self.0[entry * words.len()..].iter_mut().zip(words) {
            place.write(word);
        }
    }

    #[inline(always)]
    fn fill_as<T: Scalar>(&mut self, arithmetic: &Arithmetic, scalars: &Scalars, call: &Call) {
        if arithmetic.per_channel {
            return self.fill_channels::<T>(call);
        }
        let real = |value: f64| T::from_parts(&[value, 0.0]);
        for (entry, factor, [re, im]) in
            [(ALPHA, arithmetic.scaling.alpha, scalars.alpha), (BETA, arithmetic.scaling.beta, scalars.beta)]
        {
            self.set(entry, real(re));
            if factor == Factor::Complex {
                self.set(entry + 2, real(-im));
                self.set(entry + 3, real(im));
            }
        }
    }

    #[inline(never)]
    fn fill_channels<T: Scalar>(&mut self, call: &Call) {
        let channels = call.channels.as_ref().expect("arithmetic by channel comes with its lists");
        let lists = super::ChannelLists::new(channels, &call.shape);
        for place in 0..call.shape.size[channels.axis] {
            let [scale, offset] = lists.get::<T>(place);
            self.set(SCALES + place, scale);
            self.set(OFFSETS + place, offset);
        }
    }

    /// Fills in what a micro-kernel with this arithmetic reads.
    #[inline(always)]
    pub(crate) fn fill(&mut self, arithmetic: &Arithmetic, scalars: &Scalars, call: &Call) {
        match arithmetic.precision() {
            Precision::Single => self.fill_as::<f32>(arithmetic, scalars, call),
            Precision::Double => self.fill_as::<f64>(arithmetic, scalars, call),
        }
    }
}
