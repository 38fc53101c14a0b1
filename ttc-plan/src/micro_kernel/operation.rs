//! The operations that a micro-kernel is a list of. Each back end turns one into an instruction or a few.

use super::step::{LANES, Mask};
use crate::common::LANE;
use crate::problem::Dtype;

/// The bytes of a tensor that a vector is loaded from or stored to. Offsets count from the block's first element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// A power of two of bytes, at the start of the vector. A load repeats them to fill the vector.
    Run {
        /// The first byte.
        at: isize,
        /// How many.
        bytes: usize,
    },
    /// A lane at each of two offsets.
    Lanes([isize; LANES]),
}

impl Place {
    /// The place of a vector of this many lanes.
    pub(super) fn of(at: [isize; LANES], lanes: usize) -> Self {
        match at[1] - at[0] {
            _ if lanes == 1 => Self::Run { at: at[0], bytes: LANE },
            0 => Self::Run { at: at[0], bytes: LANE },
            16 => Self::Run { at: at[0], bytes: 2 * LANE },
            _ => Self::Lanes(at),
        }
    }

    /// Each run's offset and bytes. The second may be empty.
    pub(crate) fn runs(self) -> [(isize, usize); LANES] {
        match self {
            Self::Run { at, bytes } => [(at, bytes), (at, 0)],
            Self::Lanes(at) => at.map(|at| (at, LANE)),
        }
    }
}

/// Whose cache line is prefetched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefetched {
    /// This block's in B, into L1, since it is about to be written.
    B,
    /// The same block's of the next macro-tile in A, into L2.
    NextA,
    /// The same in B.
    NextB,
}

/// The floating-point type of a vector's numbers. A complex number is two of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// `f32`.
    Single,
    /// `f64`.
    Double,
}

impl Precision {
    /// The real type.
    pub const fn dtype(self) -> Dtype {
        match self {
            Self::Single => Dtype::F32,
            Self::Double => Dtype::F64,
        }
    }
}

/// One operation. Its result is known by its place in the list, and `of` names its operands so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Operation {
    /// Loads from A.
    Load(Place),
    /// Loads from B, for an update. It comes before any store that overlaps it.
    Old(Place),
    /// Stores to B.
    Store { of: usize, to: Place },
    /// Copies a power of two of bytes from A to B.
    Copy { from: isize, to: isize, bytes: usize },
    /// Prefetches the cache line at this offset. Any address will do.
    Prefetch { line: Prefetched, at: isize },
    /// Moves bytes within each lane.
    Shuffle { of: usize, mask: Mask },
    /// Moves 4-byte words across the lanes.
    Permute { of: usize, words: [u8; 8] },
    /// Moves the second lane to the first.
    HighLane { of: usize },
    /// The first lane of each operand, or with `high` the second.
    Join { of: [usize; 2], high: bool },
    /// The second operand's `words`, and the first one's others.
    Blend { of: [usize; 2], words: u8 },
    /// The bitwise or.
    Or { of: [usize; 2] },
    /// In each lane, interleaves the `width`-byte cells of both operands' low or `high` halves.
    Unpack { of: [usize; 2], width: usize, high: bool },
    /// These 4-byte words of the call's [table of coefficients](crate::coefficients).
    Coefficients { words: [u8; 8] },
    /// Converts the real numbers at the start of a vector, as many as a vector holds of the wider type.
    Convert { of: usize, from: Dtype, to: Dtype },
    /// Flips the sign of every second number.
    Conjugate { of: usize, precision: Precision },
    /// The products.
    Multiply { of: [usize; 2], precision: Precision },
    /// The sums.
    Add { of: [usize; 2], precision: Precision },
}

impl Operation {
    /// The numbers of its operands.
    #[inline]
    pub fn operands_mut(&mut self) -> &mut [usize] {
        use Operation::*;
        match self {
            Load(_) | Old(_) | Copy { .. } | Prefetch { .. } | Coefficients { .. } => &mut [],
            Store { of, .. } | Shuffle { of, .. } | Permute { of, .. } | HighLane { of } => std::slice::from_mut(of),
            Convert { of, .. } | Conjugate { of, .. } => std::slice::from_mut(of),
            Join { of, .. }
            | Blend { of, .. }
            | Or { of }
            | Unpack { of, .. }
            | Multiply { of, .. }
            | Add { of, .. } => of,
        }
    }

    /// Calls `visit` with the number of each operand.
    #[inline]
    pub fn each_operand(mut self, visit: impl FnMut(usize)) {
        self.operands_mut().iter().copied().for_each(visit);
    }

    /// Whether it gives a vector. The others are there for their effect.
    #[inline]
    pub fn has_result(&self) -> bool {
        !matches!(self, Self::Store { .. } | Self::Copy { .. } | Self::Prefetch { .. })
    }
}

/// A list of operations that is being written.
#[derive(Default)]
pub(crate) struct Operations(pub Vec<Operation>);

impl Operations {
    /// Adds an operation, and gives its number.
    pub fn push(&mut self, operation: Operation) -> usize {
        self.0.push(operation);
        self.0.len() - 1
    }

    /// The same, unless one of the last `recent` is the same. Older results are not kept, since that
    /// would spill registers.
    pub fn shared(&mut self, operation: Operation, recent: usize) -> usize {
        let start = self.0.len().saturating_sub(recent);
        let known = self.0[start..].iter().rposition(|known| *known == operation);
        known.map_or_else(|| self.push(operation), |k| start + k)
    }

    /// The list, without the results that nothing uses.
    pub fn finish(self) -> Vec<Operation> {
        let mut used = vec![false; self.0.len()];
        for (k, operation) in self.0.iter().enumerate().rev() {
            used[k] |= !operation.has_result();
            if used[k] {
                operation.each_operand(|of| used[of] = true);
            }
        }
        let (mut list, mut numbers) = (Vec::with_capacity(used.len()), Vec::with_capacity(used.len()));
        for (mut operation, used) in self.0.into_iter().zip(used) {
            numbers.push(list.len());
            operation.operands_mut().iter_mut().for_each(|of| *of = numbers[*of]);
            list.extend(used.then_some(operation));
        }
        list
    }
}
