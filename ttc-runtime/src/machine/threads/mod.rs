//! Divides a nest's steps among threads. The thread that makes a call always works on it, and the others are its *helpers*.
//!
//! | file | its job |
//! | --- | --- |
//! | `caller` | note which language a call comes from |
//! | `source` | choose how many threads it gets, and from where |
//! | `parts` | give each thread its part of the steps, and let those that finish help the others |
//! | `helpers` | wake the threads of a pool, and wait only for those that come |
//! | `rayon_pool`, `own_pool`, `openmp` | the three places that helpers come from |
//! | `alone` | stands in for all those in a build without threads |
//! | `cores`, `fork` | what the process may use, and whether its threads are still there |

#[cfg(not(feature = "rayon"))]
mod alone;
mod caller;
#[cfg(feature = "rayon")]
mod cores;
#[cfg(feature = "rayon")]
mod fork;
#[cfg(feature = "rayon")]
mod helpers;
#[cfg(all(feature = "rayon", target_os = "linux"))]
mod openmp;
#[cfg(feature = "rayon")]
mod own_pool;
#[cfg(feature = "rayon")]
mod parts;
#[cfg(feature = "rayon")]
mod rayon_pool;
#[cfg(feature = "rayon")]
mod source;

#[cfg(not(feature = "rayon"))]
use alone::Threads;
pub use caller::{Caller, InCall};
#[cfg(feature = "rayon")]
use source::Threads;
#[cfg(feature = "rayon")]
pub use source::{default_threads, set_default_threads};
use std::ops::Range;
use ttc_plan::{Division, NestLoop};

/// A stretch of a nest's innermost steps, counted across all its loops.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    start: usize,
    end: usize,
}

/// The shares that one thread takes, one after another.
pub type Shares<'a> = &'a mut dyn Iterator<Item = Share>;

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

/// The threads of a call with this limit, which are started if need be. `None` if the caller works alone.
#[inline]
fn threads(limit: usize) -> Option<Threads> {
    if limit > 1 { Threads::for_call(limit) } else { None }
}

/// The number of threads that a call with this limit would use here.
#[inline]
pub fn available_threads(limit: usize) -> usize {
    threads(limit).map_or(limit.min(1), |threads| threads.count())
}

/// The same if all can be started. It starts none, so a plan that is only built leaves rayon's pool to the program.
pub fn expected_threads(limit: usize) -> usize {
    if limit > 1 { Threads::expected(limit) } else { 1 }
}

/// Where the helpers of a call with this limit would come from, in words. `None` if it would have none.
pub fn source_of_helpers(limit: usize) -> Option<&'static str> {
    threads(limit).map(|threads| threads.source())
}

/// Calls `work` with shares that together cover `steps` once, on as many threads as `limit` allows.
#[inline]
pub fn share_out(steps: usize, limit: usize, work: &(dyn Fn(Shares<'_>) + Sync)) {
    match threads(limit.min(steps)) {
        Some(threads) => threads.divide(&Division::new(std::iter::once(NestLoop::even(steps)), 1), work),
        None => work(&mut std::iter::once(Share::all(steps))),
    }
}

/// The same for a nest whose loops may run in any order. They are listed innermost first. `work` is given them in the
/// order that suits the number of threads, and each is `described` for that choice.
#[inline]
pub(crate) fn share_out_nest<L: Copy + Sync>(
    loops: &[L],
    described: &dyn Fn(&L) -> NestLoop,
    steps: usize,
    limit: usize,
    work: &(dyn Fn(&[L], Shares<'_>) + Sync),
) {
    /// It is a call of its own, so that a thread which works alone keeps none of this on its stack.
    #[inline(never)]
    fn try_with_helpers<L: Copy + Sync>(
        loops: &[L],
        described: &dyn Fn(&L) -> NestLoop,
        limit: usize,
        work: &(dyn Fn(&[L], Shares<'_>) + Sync),
    ) -> Option<()> {
        let threads = threads(limit)?;
        let division = Division::new(loops.iter().map(described), threads.count());
        let loops = Vec::from_iter(division.order().map(|place| loops[place]));
        threads.divide(&division, &|shares| work(&loops, shares));
        Some(())
    }
    let limit = limit.min(steps);
    if limit < 2 || try_with_helpers(loops, described, limit, work).is_none() {
        work(loops, &mut std::iter::once(Share::all(steps)));
    }
}
