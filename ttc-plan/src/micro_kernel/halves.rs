//! Makes vectors of 4-byte words in two rounds of unpacks, where a butterfly would need a power of two of planes.
//!
//! The first round pairs the words of two windows. Each lane of B is then two such pairs, its *halves*. With six planes:
//!
//! ```text
//!   pairs      a0 b0|a1 b1      c0 d0|c1 d1      e0 f0|e1 f1
//!   lanes      a0 b0|c0 d0      e0 f0|a1 b1      c1 d1|e1 f1
//! ```

use super::outputs::{Grains, Output};
use super::step::{Half, LANES, Step};

const WORD: usize = 4;

/// The half that starts at word `first` of each lane. `None` unless all its words have one place in their windows.
fn half(grains: &Grains<'_>, starts: &[isize], output: &Output, first: usize) -> Option<Half> {
    let grain = |word: usize, lane: usize| output.first[lane] + first + word;
    let place = |grain: usize| (grains.all[grain].offset() - starts[grain]) as usize;
    let own = place(grain(0, 0));
    let alike = (0..2).all(|word| (0..LANES).all(|lane| place(grain(word, lane)) == own));
    let from = [0, 1].map(|word| std::array::from_fn(|lane| starts[grain(word, lane)]));
    (alike && own.is_multiple_of(WORD)).then_some(Half { from, word: own / WORD })
}

/// The steps for `outputs`, whose grains are words and have these windows. `None` if one of them does not fit.
pub(super) fn halves(grains: &Grains<'_>, starts: &[isize], outputs: &[Output]) -> Option<Vec<Step>> {
    let step = |output: &Output| {
        let halves = [half(grains, starts, output, 0)?, half(grains, starts, output, 2)?];
        // No one instruction takes the second pair of one vector and the first of another.
        (halves[0].word % 2 <= halves[1].word % 2).then_some(Step::Halves { halves, to: output.to })
    };
    outputs.iter().map(step).collect()
}
