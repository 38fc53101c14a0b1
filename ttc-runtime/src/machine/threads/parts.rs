//! Cuts a call's steps into one even *part* for each thread, and each part into *pieces*.
//!
//! A thread starts on its own part, which is the same in every call, so its cache stays warm. Then it takes the pieces that
//! are left of other parts. So a thread that wakes late, or never because its pool is busy, holds nobody up. A bit for each
//! part says whether it has pieces left, and a thread that finds none has written to no other part's counter.

use super::Share;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use ttc_plan::Division;

const PIECES: usize = 16;

/// The parts whose bits share a word.
const WORD: usize = usize::BITS as usize;

/// What threads write of one part. It has a pair of cache lines to itself.
#[repr(align(128))]
struct Part {
    /// The pieces that have been asked for.
    claimed: AtomicUsize,
    /// In the last of each [`WORD`] of parts, a bit for each of those in each [`Set`]. Another core's cache line takes as
    /// long to fetch as some kilobytes take to move, so these have none of their own.
    sets: [AtomicUsize; 2],
}

/// A set of parts that only shrinks.
#[derive(Clone, Copy)]
enum Set {
    /// The helpers' parts that no helper has started on.
    Unowned,
    /// The parts that may have pieces left.
    Unfinished,
}

pub struct Parts<'a> {
    division: &'a Division,
    parts: Vec<Part>,
}

impl<'a> Parts<'a> {
    pub fn new(division: &'a Division, count: usize) -> Self {
        let part = |number: usize| {
            let up_to_own = usize::MAX >> (WORD - 1 - number % WORD);
            let of_helpers = if number < WORD { up_to_own & !1 } else { up_to_own };
            Part { claimed: AtomicUsize::new(0), sets: [of_helpers, up_to_own].map(AtomicUsize::new) }
        };
        Self { division, parts: (0..count).map(part).collect() }
    }

    fn word(&self, set: Set, number: usize) -> &AtomicUsize {
        &self.parts[((number + 1) * WORD).min(self.parts.len()) - 1].sets[set as usize]
    }

    /// Whether it was this call that removed the part.
    fn remove(&self, set: Set, part: usize) -> bool {
        #[cfg(test)]
        tests::count_a_write();
        let bit = 1 << (part % WORD);
        self.word(set, part / WORD).fetch_and(!bit, Relaxed) & bit != 0
    }

    /// The set's first member from this part on, going round.
    fn first_from(&self, set: Set, part: usize) -> Option<usize> {
        let words = self.parts.len().div_ceil(WORD);
        (0..=words).find_map(|turn| {
            let number = (part / WORD + turn) % words;
            let wanted = if turn == 0 { usize::MAX << (part % WORD) } else { usize::MAX };
            let bits = self.word(set, number).load(Relaxed) & wanted;
            (bits != 0).then(|| number * WORD + bits.trailing_zeros() as usize)
        })
    }

    /// The part that a thread starts on: its own, unless another helper has asked for that one too.
    fn adopt(&self, own: usize) -> usize {
        if own == 0 || self.remove(Set::Unowned, own) {
            return own;
        }
        let mut others = std::iter::from_fn(|| self.first_from(Set::Unowned, own));
        others.find(|&part| self.remove(Set::Unowned, part)).unwrap_or(own)
    }

    /// The number of the part's next piece, if it has one left.
    fn claim(&self, part: usize) -> Option<usize> {
        #[cfg(test)]
        tests::count_a_write();
        let piece = self.parts[part].claimed.fetch_add(1, Relaxed);
        // Whoever sees the part run out says so, in case the thread that took its last piece is held up.
        if piece + 1 >= PIECES {
            self.remove(Set::Unfinished, part);
        }
        (piece < PIECES).then_some(part * PIECES + piece)
    }

    /// The shares of a thread whose own part is this one. They end only when no part has a piece left.
    pub fn shares(&self, own: usize) -> impl Iterator<Item = Share> {
        let mut part = self.adopt(own);
        let pieces = std::iter::from_fn(move || {
            loop {
                match self.claim(part) {
                    None => part = self.first_from(Set::Unfinished, part)?,
                    piece => return piece,
                }
            }
        });
        let steps = pieces.map(|piece| self.division.part(self.parts.len() * PIECES, piece));
        steps.filter(|steps| !steps.is_empty()).map(|steps| Share { start: steps.start, end: steps.end })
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
