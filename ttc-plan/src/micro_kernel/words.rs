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
//! Where that takes many loads, a few are permuted across their lanes instead. To interleave an odd number of planes,
//! one permute of each plane serves every vector, since each of its words is wanted in another place:
//!
//! ```text
//!   x permuted   x0 x3 x6 x1 x4 x7 x2 x5
//!   first        x0  .  . x1  .  . x2  .
//!   second        . x3  .  . x4  .  . x5
//!   third         .  . x6  .  . x7  .  .
//! ```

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

/// A vector that is loaded and permuted once, for several blends.
struct Shared {
    from: isize,
    indices: [u8; WORDS],
    /// The words whose indices are settled, as a bit set.
    taken: u8,
}

/// Blends that share their permutes, and the number of those. `None` if there would be more of them than outputs.
pub(super) fn shared_permutes(grains: &Grains<'_>, outputs: &[Output]) -> Option<(Vec<Step>, usize)> {
    let last = Some(grains.hull.end - VECTOR).filter(|&last| last >= grains.hull.start)?;
    let (mut shared, mut uses) = (Vec::<Shared>::new(), Vec::with_capacity(outputs.len()));
    for output in outputs {
        let (wanted, mut left, mut parts) = (words(grains, output), u8::MAX, Vec::new());
        while left != 0 {
            let first = left.trailing_zeros() as usize;
            let grain = grains.lane(output, first / (WORDS / 2))[first * WORD as usize % LANE / grains.size];
            let from = (grain.run + grain.place / VECTOR * VECTOR).min(last);
            let serves = |offset: isize| (0..=VECTOR - WORD).contains(&offset) && offset % WORD == 0;
            let words = Some(left & set(|word| serves(wanted[word] - from))).filter(|words| words >> first & 1 == 1)?;
            let place = shared.iter().rposition(|it| it.from == from && it.taken & words == 0).unwrap_or(shared.len());
            if place == shared.len() {
                (place < outputs.len()).then(|| shared.push(Shared { from, indices: [0; WORDS], taken: 0 }))?;
            }
            shared[place].taken |= words;
            for word in (0..WORDS).filter(|word| words >> word & 1 == 1) {
                shared[place].indices[word] = ((wanted[word] - from) / WORD) as u8;
            }
            parts.push((place, words));
            left &= !words;
        }
        uses.push((parts, output.to));
    }
    let part = |(place, words): (usize, u8)| {
        let Shared { from, indices, .. } = shared[place];
        Part { from, bytes: VECTOR as usize, permute: Some(indices), words }
    };
    let steps = uses.into_iter().map(|(parts, to)| Step::Blend { parts: parts.into_iter().map(part).collect(), to });
    Some((steps.collect(), shared.len()))
}
