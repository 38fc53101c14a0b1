//! Cuts a call's steps into one even *part* for each thread, and each part into *pieces*.
//!
//! A thread starts on its own part, which is the same in every call, so its cache stays warm. Then it takes the pieces that
//! are left of other parts. So a thread that wakes late, or never because its pool is busy, holds nobody up. A bit for each
//! part says whether it has pieces left, and a thread that finds none has written to no other part's counter.

use super::Share;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use ttc_plan::Division;

const PIECES: usize = 16;

/// The pieces of a part that have been asked for. It has a pair of cache lines to itself.
#[repr(align(128))]
struct Counter(AtomicUsize);

/// A set of parts that only shrinks.
struct Set(Vec<AtomicUsize>);

impl Set {
    const WORD: usize = usize::BITS as usize;

    fn all(parts: usize) -> Self {
        let word = |first: usize| AtomicUsize::new(usize::MAX >> Self::WORD.saturating_sub(parts - first));
        Self((0..parts).step_by(Self::WORD).map(word).collect())
    }

    /// Whether it was this call that removed the part.
    fn remove(&self, part: usize) -> bool {
        #[cfg(test)]
        tests::count_a_write();
        let bit = 1 << (part % Self::WORD);
        self.0[part / Self::WORD].fetch_and(!bit, Relaxed) & bit != 0
    }

    /// The first member from this part on, going round.
    fn first_from(&self, part: usize) -> Option<usize> {
        (0..=self.0.len()).find_map(|turn| {
            let word = (part / Self::WORD + turn) % self.0.len();
            let wanted = if turn == 0 { usize::MAX << (part % Self::WORD) } else { usize::MAX };
            let bits = self.0[word].load(Relaxed) & wanted;
            (bits != 0).then(|| word * Self::WORD + bits.trailing_zeros() as usize)
        })
    }
}

pub struct Parts<'a> {
    division: &'a Division,
    counters: Vec<Counter>,
    /// The parts that no thread has started on, and those that may have pieces left.
    unowned: Set,
    unfinished: Set,
}

impl<'a> Parts<'a> {
    pub fn new(division: &'a Division, parts: usize) -> Self {
        let counters = (0..parts).map(|_| Counter(AtomicUsize::new(0))).collect();
        Self { division, counters, unowned: Set::all(parts), unfinished: Set::all(parts) }
    }

    /// The part that a thread starts on: its own, unless another thread has asked for that one too.
    fn adopt(&self, own: usize) -> usize {
        std::iter::from_fn(|| self.unowned.first_from(own)).find(|&part| self.unowned.remove(part)).unwrap_or(own)
    }

    /// The part's next piece, if it has one left.
    fn claim(&self, part: usize) -> Option<Share> {
        #[cfg(test)]
        tests::count_a_write();
        let piece = self.counters[part].0.fetch_add(1, Relaxed);
        // Whoever sees the part run out says so, in case the thread that took its last piece is held up.
        if piece + 1 >= PIECES {
            self.unfinished.remove(part);
        }
        let steps =
            (piece < PIECES).then(|| self.division.part(self.counters.len() * PIECES, part * PIECES + piece))?;
        Some(Share { start: steps.start, end: steps.end })
    }

    /// The shares of a thread whose own part is this one. They end only when no part has a piece left.
    pub fn shares(&self, own: usize) -> impl Iterator<Item = Share> {
        let mut part = self.adopt(own);
        std::iter::from_fn(move || {
            loop {
                match self.claim(part) {
                    Some(share) if share.start < share.end => return Some(share),
                    Some(_) => {}
                    None => part = self.unfinished.first_from(part)?,
                }
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::Cell;

    thread_local! {
        static WRITES: Cell<usize> = const { Cell::new(0) };
    }

    pub fn count_a_write() {
        WRITES.set(WRITES.get() + 1);
    }

    /// The steps of threads that have these parts as their own, and take turns.
    fn in_turns(steps: usize, parts: usize, own: impl Iterator<Item = usize>) -> Vec<Vec<usize>> {
        let division = Division::new(std::iter::once(ttc_plan::NestLoop::even(steps)), 1);
        let parts = Parts::new(&division, parts);
        let mut threads = Vec::from_iter(own.map(|own| (parts.shares(own).fuse(), Vec::new())));
        loop {
            let turn =
                threads.iter_mut().filter_map(|(shares, taken)| shares.next().map(|it| taken.extend(it.steps())));
            if turn.count() == 0 {
                return threads.into_iter().map(|(_, taken)| taken).collect();
            }
        }
    }

    #[test]
    fn threads_of_one_speed_keep_to_their_own_parts_and_write_little() {
        for threads in [2, 24, 64, 192] {
            WRITES.set(0);
            let taken = in_turns(160 * threads, threads, (0..threads).rev());
            assert!(taken.iter().rev().enumerate().all(|(k, steps)| steps.iter().copied().eq(160 * k..160 * (k + 1))));
            assert!(WRITES.get() <= (PIECES + 4) * threads, "{} writes for {threads} threads", WRITES.get());
        }
    }

    #[test]
    fn any_threads_that_come_take_each_step_once() {
        for (steps, parts, own) in [(1000, 70, &[69][..]), (5, 3, &[0, 1, 2]), (977, 130, &[3, 3, 64, 129, 129])] {
            let mut taken = in_turns(steps, parts, own.iter().copied()).concat();
            taken.sort_unstable();
            assert!(taken.into_iter().eq(0..steps));
        }
    }

    #[test]
    fn two_threads_with_one_number_start_on_two_parts() {
        let taken = in_turns(48, 3, [0, 2, 2].into_iter());
        assert_eq!([taken[0][0], taken[1][0], taken[2][0]], [0, 32, 16]);
    }
}
