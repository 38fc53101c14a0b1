//! The limit: the fastest plain pass over the same bytes.
//!
//! It is the best of every thread count, and of `memcpy`, a simple loop, and loops over one or four
//! streams with prefetch, whose stores are non-temporal where B is not read. A conversion is given
//! its memory traffic and no arithmetic.

use crate::routine::Routine;
use std::hint::black_box;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};
use ttc_plan::{LINE, Work};
use ttc_runtime::{Share, share_out};

/// How far ahead each stream is prefetched.
const AHEAD: usize = 2048;

type Line = [f32; LINE / 4];

#[derive(Clone, Copy)]
struct Pass {
    work: Work,
    streams: usize,
    prefetch: bool,
    non_temporal: bool,
}

#[cfg(target_arch = "x86_64")]
mod target {
    use super::{Line, Pass};
    use std::arch::x86_64::*;

    #[inline(always)]
    pub fn prefetch<T>(address: *const T) {
        // SAFETY: a prefetch accesses nothing.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(address.wrapping_byte_add(super::AHEAD).cast()) }
    }

    /// # Safety
    /// The CPU has AVX-512.
    #[target_feature(enable = "avx512f")]
    fn avx512(pass: Pass, a: &[Line], b: &mut [Line]) {
        // SAFETY: B's lines are aligned.
        pass.lines(a, b, |to, line| unsafe { _mm512_stream_ps(to.as_mut_ptr(), bytemuck::cast(line)) });
        _mm_sfence();
    }

    /// # Safety
    /// The CPU has AVX2.
    #[target_feature(enable = "avx2")]
    fn avx2(pass: Pass, a: &[Line], b: &mut [Line]) {
        pass.lines(a, b, |to, line| {
            for (k, half) in bytemuck::cast::<_, [__m256; 2]>(line).into_iter().enumerate() {
                // SAFETY: B's lines are aligned.
                unsafe { _mm256_stream_ps(to[8 * k..].as_mut_ptr(), half) }
            }
        });
        _mm_sfence();
    }

    pub fn run(pass: Pass, a: &[Line], b: &mut [Line]) {
        // SAFETY: each function runs where its instruction set is detected.
        unsafe {
            match () {
                () if is_x86_feature_detected!("avx512f") => avx512(pass, a, b),
                () if is_x86_feature_detected!("avx2") => avx2(pass, a, b),
                () => pass.lines(a, b, |to, line| *to = line),
            }
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod target {
    use super::{Line, Pass};

    pub fn prefetch<T>(_: *const T) {}

    pub fn run(pass: Pass, a: &[Line], b: &mut [Line]) {
        pass.lines(a, b, |to, line| *to = line);
    }
}

impl Pass {
    /// Each step reads `A` lines and writes `B`.
    #[inline(always)]
    fn steps<const A: usize, const B: usize, const STREAMS: usize>(
        self,
        a: &[Line],
        b: &mut [Line],
        store: impl Fn(&mut Line, Line),
    ) {
        let (a, b) = (a.as_chunks::<A>().0, b.as_chunks_mut::<B>().0);
        let each = a.len().min(b.len()) / STREAMS;
        for first in 0..each {
            for stream in 0..STREAMS {
                let k = stream * each + first;
                // SAFETY: `k` is below `STREAMS * each`.
                let (from, to) = unsafe { (a.get_unchecked(k), b.get_unchecked_mut(k)) };
                let mut line = from[0];
                for other in &from[1..] {
                    line = std::array::from_fn(|lane| f32::from_bits(line[lane].to_bits() | other[lane].to_bits()));
                }
                if self.prefetch {
                    from.iter().for_each(|line| target::prefetch(line));
                }
                for to in to {
                    if self.prefetch && !self.non_temporal {
                        target::prefetch(to);
                    }
                    store(to, line);
                }
                // The barrier keeps the loop from being vectorised again, across lines.
                std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
            }
        }
    }

    #[inline(always)]
    fn streams<const A: usize, const B: usize>(self, a: &[Line], b: &mut [Line], store: impl Fn(&mut Line, Line)) {
        if self.streams == 1 { self.steps::<A, B, 1>(a, b, store) } else { self.steps::<A, B, 4>(a, b, store) }
    }

    #[inline(always)]
    fn ratios(self, a: &[Line], b: &mut [Line], store: impl Fn(&mut Line, Line)) {
        match (self.work.a.size() / self.work.b.size(), self.work.b.size() / self.work.a.size()) {
            (2, _) => self.streams::<2, 1>(a, b, store),
            (4, _) => self.streams::<4, 1>(a, b, store),
            (_, 2) => self.streams::<1, 2>(a, b, store),
            (_, 4) => self.streams::<1, 4>(a, b, store),
            _ => self.streams::<1, 1>(a, b, store),
        }
    }

    #[inline(always)]
    fn lines(self, a: &[Line], b: &mut [Line], stream: impl Fn(&mut Line, Line)) {
        match self {
            Self { non_temporal: true, .. } => self.ratios(a, b, stream),
            Self { work: Work { update: true, .. }, .. } => {
                self.ratios(a, b, |to, line| *to = std::array::from_fn(|lane| 2.0 * line[lane] + to[lane]));
            }
            _ => self.ratios(a, b, |to, line| *to = line),
        }
    }

    fn run(self, a: &[u8], b: &mut [u8]) {
        let (a_start, b_start) =
            (a.as_ptr().align_offset(LINE).min(a.len()), b.as_ptr().align_offset(LINE).min(b.len()));
        let (a, b) = (a[a_start..].as_chunks::<LINE>().0, b[b_start..].as_chunks_mut::<LINE>().0);
        target::run(self, bytemuck::cast_slice(a), bytemuck::cast_slice_mut(b));
    }
}

/// Shares the first `elements` of A and B among `threads`, in the way that the library does.
fn shared(work: Work, elements: usize, threads: usize, pass: impl Fn(&[u8], &mut [u8]) + Sync + 'static) -> Routine {
    let (steps, (a_size, b_size)) = (elements.div_ceil(LINE), (work.a.size(), work.b.size()));
    Box::new(move |a, b, count| {
        let (a, b) = (&a[..elements * a_size], &mut b[..elements * b_size]);
        if threads == 1 {
            return (0..count).for_each(|_| pass(black_box(a), black_box(b)));
        }
        let b = AtomicPtr::new(b.as_mut_ptr());
        let run = |share: Share| {
            let part = share.of(0, steps, 1);
            let (start, len) = (part.start * LINE, elements.min(part.end * LINE) - part.start * LINE);
            // SAFETY: the shares are disjoint parts of B.
            let b = unsafe { std::slice::from_raw_parts_mut(b.load(Relaxed).add(start * b_size), len * b_size) };
            pass(&a[start * a_size..][..len * a_size], b);
        };
        (0..count).for_each(|_| share_out(steps, threads, &|shares| shares.for_each(run)));
    })
}

/// The simple loop alone: `memcpy`, or the paper's SAXPY.
pub fn simple(work: Work, elements: usize, threads: usize) -> Routine {
    if work.update || work.a.size() != work.b.size() {
        let pass = Pass { work, streams: 1, prefetch: false, non_temporal: false };
        return shared(work, elements, threads, move |a, b| pass.run(a, b));
    }
    shared(work, elements, threads, |a, b| b.copy_from_slice(a))
}

/// The other passes. They skip the ragged lines at the ends, so tiny tensors have none.
pub fn tuned(work: Work, elements: usize, threads: usize) -> Vec<Routine> {
    let passes = [(1, false, false), (4, true, !work.update), (1, true, !work.update), (4, true, false)];
    let passes = passes.into_iter().take(if work.update { 3 } else { 4 }).skip(usize::from(work.update));
    let passes = passes.map(|(streams, prefetch, non_temporal)| Pass { work, streams, prefetch, non_temporal });
    let long_enough = |_: &Pass| elements * work.b.size() >= 32 * LINE;
    passes.filter(long_enough).map(|pass| shared(work, elements, threads, move |a, b| pass.run(a, b))).collect()
}
