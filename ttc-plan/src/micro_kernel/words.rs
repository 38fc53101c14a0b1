//! Makes one vector of 4-byte words by blends, which are cheaper than shuffles.
//!
//! A load that starts a little early or late puts its words where they belong:
//!
//! ```text
//!   A            x0 y0 x1 y1
//!   load at 0    x0  .
//!   load at 1     . x1          blended: x0 x1
//! ```
//!
//! Where that takes many loads, a few are permuted across their lanes instead.

use super::outputs::{Grains, Output};
use super::step::{Part, Step};
use crate::common::LANE;

const WORD: isize = 4;
const WORDS: usize = 8;
const VECTOR: isize = WORD * WORDS as isize;

/// The offset in A of each word.
fn words(grains: &Grains<'_>, output: &Output) -> [isize; WORDS] {
    std::array::from_fn(|word| {
        let place = word * WORD as usize % LANE;
        grains.lane(output, word / (WORDS / 2))[place / grains.size].offset() + (place % grains.size) as isize
    })
}

fn set(belongs: impl Fn(usize) -> bool) -> u8 {
    (0..WORDS).fold(0, |set, word| set | u8::from(belongs(word)) << word)
}

/// `None` if a load would pass the block's ends.
pub(super) fn shifted_loads(grains: &Grains<'_>, output: &Output) -> Option<Step> {
    let (wanted, mut left, mut parts) = (words(grains, output), u8::MAX, Vec::new());
    let readable = |from: isize, bytes: isize| grains.hull.start <= from && from + bytes <= grains.hull.end;
    while left != 0 {
        let first = left.trailing_zeros() as usize;
        // The load that serves most words, and of those the narrowest, which straddles fewest lines.
        let mut best: Option<Part> = None;
        for bytes in [WORD, 2 * WORD, 4 * WORD, VECTOR] {
            let place = |word: usize| word as isize * WORD % bytes;
            let from = wanted[first] - place(first);
            let words = left & set(|word| wanted[word] == from + place(word));
            if readable(from, bytes) && best.is_none_or(|best| words.count_ones() > best.words.count_ones()) {
                best = Some(Part { from, bytes: bytes as usize, permute: None, words });
            }
        }
        left &= !best?.words;
        parts.extend(best);
    }
    Some(Step::Blend { parts, to: output.to })
}

/// `None` if the block is shorter than a vector.
pub(super) fn permutes(grains: &Grains<'_>, output: &Output) -> Option<Step> {
    let last = Some(grains.hull.end - VECTOR).filter(|&last| last >= grains.hull.start)?;
    let (wanted, mut left, mut parts) = (words(grains, output), u8::MAX, Vec::new());
    while let Some(lowest) = (0..WORDS).filter(|word| left >> word & 1 == 1).map(|word| wanted[word]).min() {
        let from = lowest.min(last);
        let words = left & set(|word| wanted[word] < from + VECTOR);
        let index = |word: usize| if words >> word & 1 == 1 { ((wanted[word] - from) / WORD) as u8 } else { 0 };
        parts.push(Part { from, bytes: VECTOR as usize, permute: Some(std::array::from_fn(index)), words });
        left &= !words;
    }
    Some(Step::Blend { parts, to: output.to })
}
