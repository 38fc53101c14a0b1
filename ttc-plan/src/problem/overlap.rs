//! Decides whether two strided tensors share a byte.
//!
//! Count A's bytes up from its lowest one, and B's down from its highest. They share one just if some steps along the axes
//! of both add up to the distance between those two. For the odd and the even rows of an 11 x 5 matrix of 8-byte elements:
//!
//! ```text
//!   distance    431
//!   steps       up to 8 of 88 bytes, up to 8 of 16 bytes, and up to 14 bytes within the two elements
//!   3 x 88 leaves 167, which is over 8 x 16 + 14;  4 x 88 leaves 79, which is 15 past a multiple of 16
//! ```
//!
//! That is a subset sum, for which no quick method is known. A search from the longest stride down has few choices at
//! each step if both tensors are sections of one array. NumPy's `shares_memory` poses the problem alike.

/// The bytes that a tensor's elements take. It has at least one element, and its span fits an `isize`.
pub struct Footprint {
    /// Its lowest address.
    pub start: usize,
    /// The bytes in an element.
    pub element: usize,
    /// Each axis's extent, and the size of its stride in bytes.
    pub axes: Vec<(usize, usize)>,
}

/// How two tensors lie to each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overlap {
    /// They share no byte.
    Apart,
    /// They share at least one.
    Shared,
    /// The search has reached its bound.
    Unknown,
}

/// The search may take this many steps, which is some milliseconds, or else as many as a tensor has elements.
const LEAST_BOUND: usize = 1 << 20;

/// Up to `most` steps of `stride` bytes.
struct Term {
    stride: usize,
    most: usize,
    /// The greatest sum of this term and the shorter ones, and the greatest common divisor of their strides.
    reach: usize,
    divisor: usize,
}

const fn common_divisor(x: usize, y: usize) -> usize {
    if y == 0 { x } else { common_divisor(y, x % y) }
}

/// The terms of these axes, by rising stride.
fn terms(mut axes: Vec<(usize, usize)>) -> Vec<Term> {
    axes.retain(|&(extent, stride)| extent > 1 && stride > 0);
    axes.sort_unstable_by_key(|&(_, stride)| stride);
    let (mut terms, mut reach, mut divisor) = (Vec::<Term>::new(), 0, 0);
    for (extent, stride) in axes {
        reach += (extent - 1) * stride;
        divisor = common_divisor(divisor, stride);
        match terms.last_mut() {
            // Steps that leave no multiple of the last stride out only lengthen that term.
            Some(last) if stride.is_multiple_of(last.stride) && stride / last.stride <= last.most + 1 => {
                last.most += (extent - 1) * (stride / last.stride);
                last.reach = reach;
            }
            _ => terms.push(Term { stride, most: extent - 1, reach, divisor }),
        }
    }
    terms
}

/// Whether the terms add up to `distance`, or to at most `slack` less. Each choice that is tried uses up one of `steps`.
fn search(terms: &[Term], distance: usize, slack: usize, steps: &mut usize) -> Overlap {
    let Some((longest, rest)) = terms.split_last() else {
        return if distance <= slack { Overlap::Shared } else { Overlap::Apart };
    };
    if distance % longest.divisor > slack {
        return Overlap::Apart;
    }
    let fewest = distance.saturating_sub(slack + rest.last().map_or(0, |term| term.reach)).div_ceil(longest.stride);
    for count in fewest..=longest.most.min(distance / longest.stride) {
        let Some(left) = steps.checked_sub(1) else { return Overlap::Unknown };
        *steps = left;
        let found = search(rest, distance - count * longest.stride, slack, steps);
        if found != Overlap::Apart {
            return found;
        }
    }
    Overlap::Apart
}

impl Footprint {
    /// How it lies to another.
    pub fn overlap(&self, other: &Self) -> Overlap {
        let reach: usize = other.axes.iter().map(|(extent, stride)| (extent - 1) * stride).sum();
        let highest = other.start + reach + (other.element - 1);
        let Some(distance) = highest.checked_sub(self.start) else { return Overlap::Apart };
        let elements = other.axes.iter().fold(1usize, |elements, &(extent, _)| elements.saturating_mul(extent));
        let slack = (self.element - 1) + (other.element - 1);
        search(&terms([&self.axes[..], &other.axes].concat()), distance, slack, &mut elements.max(LEAST_BOUND))
    }
}
