//! Divides a nest's steps among threads.

#[cfg(feature = "rayon")]
mod fork;
#[cfg(feature = "rayon")]
mod helpers;
#[cfg(feature = "rayon")]
mod pool;

#[cfg(feature = "rayon")]
pub use pool::use_own_pool;
use std::ops::Range;

/// A stretch of a nest's innermost steps, counted across all its loops.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    start: usize,
    end: usize,
}

impl Share {
    pub(crate) const fn all(steps: usize) -> Self {
        Self { start: 0, end: steps }
    }

    /// The steps.
    #[inline(always)]
    pub fn steps(self) -> Range<usize> {
        self.start..self.end
    }

    /// The iterations of a loop that meet this share. The loop has `count` iterations of `each`
    /// innermost steps, and `before` steps precede it.
    #[inline(always)]
    pub fn of(self, before: usize, count: usize, each: usize) -> Range<usize> {
        let first = if self.start > before { (self.start - before) / each } else { 0 };
        let last = if self.end < before + count * each { (self.end - before).div_ceil(each) } else { count };
        first..last
    }
}

/// The threads that a call with this limit would use here.
#[inline]
pub fn available_threads(limit: usize) -> usize {
    #[cfg(feature = "rayon")]
    if limit > 1 {
        return limit.min(pool::Pool::get().threads());
    }
    limit.min(1)
}

/// Calls `work` on up to `threads` threads, with shares that together cover `steps` once.
///
/// Each thread starts on an even part, the same one in every call, which keeps its cache warm.
/// Then it helps with the others' parts, so a thread that wakes late, or never because the pool
/// is busy, holds nobody up.
#[cfg(feature = "rayon")]
fn divide(steps: usize, threads: usize, work: &(dyn Fn(&mut dyn Iterator<Item = Share>) + Sync)) {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    /// The pieces that a part is claimed in.
    const PIECES: usize = 16;

    #[repr(align(128))]
    struct Part(AtomicUsize);

    let parts: Vec<Part> = (0..threads).map(|_| Part(AtomicUsize::new(0))).collect();
    let boundary = |piece: usize| (steps as u128 * piece as u128 / (threads * PIECES) as u128) as usize;
    let claims = |part: usize| {
        let parts = &parts;
        let claim = move || Some(parts[part].0.fetch_add(1, Relaxed)).filter(|&piece| piece < PIECES);
        std::iter::from_fn(claim).map(move |piece| part * PIECES + piece)
    };
    let run = |own: usize| {
        let pieces = (own..threads).chain(0..own).flat_map(claims);
        work(
            &mut pieces
                .map(|piece| Share { start: boundary(piece), end: boundary(piece + 1) })
                .filter(|share| share.start < share.end),
        );
    };
    helpers::run(threads, &run);
}

/// Calls `work` with all the steps.
#[cfg(not(feature = "rayon"))]
fn divide(steps: usize, _: usize, work: &(dyn Fn(&mut dyn Iterator<Item = Share>) + Sync)) {
    work(&mut std::iter::once(Share::all(steps)));
}

/// Calls `work` with shares that together cover `steps` once, on as many threads as `limit` allows.
#[inline]
pub fn share_out(steps: usize, limit: usize, work: &(dyn Fn(&mut dyn Iterator<Item = Share>) + Sync)) {
    match available_threads(limit.min(steps)) {
        0 | 1 => work(&mut std::iter::once(Share::all(steps))),
        threads => divide(steps, threads, work),
    }
}
