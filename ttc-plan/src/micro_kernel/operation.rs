//! The operations that a micro-kernel is a list of. Each back end turns one into an instruction or a few.

use super::neon::MOST_IN_A_LIST;
use super::step::{LANES, Mask};
use crate::common::LANE;
use crate::problem::Dtype;

/// The bytes of a tensor that a vector is loaded from or stored to. Offsets count from the block's first element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// A power of two of bytes, at the start of the vector. AVX2's load repeats them to fill the vector.
    Run {
        /// The first byte.
        at: isize,
        /// How many.
        bytes: usize,
    },
    /// A lane at each of two offsets.
    Lanes([isize; LANES]),
    /// Some of 64 bytes, each at its own place in the vector. The others are not accessed, and a load makes them 0.
    Masked {
        /// The first of the 64.
        at: isize,
        /// Which, as a bit set.
        mask: u64,
    },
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

    /// These bytes from `at` on, with a mask only if they need one.
    pub(super) fn exactly(at: isize, mask: u64) -> Self {
        let bytes = mask.count_ones() as usize;
        if bytes.is_power_of_two() && mask.trailing_ones() as usize == bytes {
            Self::Run { at, bytes }
        } else {
            Self::Masked { at, mask }
        }
    }

    /// The bytes of the narrowest vector that has room for a mask. It straddles the fewest cache lines.
    pub fn masked_width(mask: u64) -> usize {
        ((u64::BITS - mask.leading_zeros()) as usize).next_power_of_two().max(LANE)
    }

    /// Each run's offset and bytes. The second may be empty. A mask's run is all of its vector.
    pub(crate) fn runs(self) -> [(isize, usize); LANES] {
        match self {
            Self::Run { at, bytes } => [(at, bytes), (at, 0)],
            Self::Lanes(at) => at.map(|at| (at, LANE)),
            Self::Masked { at, mask } => [(at, Self::masked_width(mask)), (at, 0)],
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

/// The number of a 4-byte word for each word of the widest vector.
pub type Words = [u8; 16];

/// The indices of [`Operation::Select`] as the instructions take them: each in a number of `unit` bytes.
pub fn index_vector(unit: usize, indices: &[u8; 64]) -> [u8; 64] {
    let mut bytes = [0; 64];
    bytes.iter_mut().step_by(unit).zip(indices).for_each(|(byte, index)| *byte = *index);
    bytes
}

/// One operation. Its result is known by its place in the list, and `of` names its operands so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Operation {
    /// Loads from A.
    Load(Place),
    /// Loads from B, for an update. It comes before any store that overlaps it.
    Old(Place),
    /// Its operand, with 16 or 32 `bytes` of A in place of those from `place` on, which is a multiple of their number.
    Insert { of: usize, at: isize, bytes: usize, place: usize },
    /// Loads `ways` lanes of A, and deals their units of 1 to 8 bytes out to as many vectors. It gives the first.
    Split { at: isize, unit: usize, ways: usize },
    /// Another of the vectors that a [`Split`](Self::Split) has loaded.
    Way { of: usize, way: usize },
    /// Stores `ways` vectors to B, taking a unit from each in turn.
    Merge { of: [usize; MOST_IN_A_LIST], at: isize, unit: usize, ways: usize },
    /// Stores to B.
    Store { of: usize, to: Place },
    /// Copies a power of two of bytes from A to B.
    Copy { from: isize, to: isize, bytes: usize },
    /// Prefetches the cache line at this offset. Any address will do.
    Prefetch { line: Prefetched, at: isize },
    /// Moves bytes within each lane.
    Shuffle { of: usize, mask: Mask },
    /// Byte `k` becomes byte `indices[k]` of `count` lanes, one after the other, or 0 if that is past them.
    LookUp { of: [usize; MOST_IN_A_LIST], count: usize, indices: [u8; LANE] },
    /// Moves 4-byte words across the lanes.
    Permute { of: usize, words: [u8; 8] },
    /// Unit `k` becomes unit `indices[k]` of two 64-byte vectors, one after the other. If they are one, it keeps to the
    /// first. A unit has 1, 2, 4 or 8 bytes.
    Select { of: [usize; 2], unit: usize, indices: [u8; 64] },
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
    Coefficients { words: Words },
    /// Converts real numbers, as many as a vector holds of the wider type. They start `skip` bytes into the vector: a
    /// multiple of their bytes with NEON, and otherwise 0.
    Convert { of: usize, from: Dtype, to: Dtype, skip: usize },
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
            Load(_) | Old(_) | Split { .. } | Copy { .. } | Prefetch { .. } | Coefficients { .. } => &mut [],
            Merge { of, ways: count, .. } | LookUp { of, count, .. } => &mut of[..*count],
            Store { of, .. } | Shuffle { of, .. } | Permute { of, .. } | HighLane { of } => std::slice::from_mut(of),
            Insert { of, .. } | Way { of, .. } | Convert { of, .. } | Conjugate { of, .. } => std::slice::from_mut(of),
            Join { of, .. }
            | Select { of, .. }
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

    /// Its operands, if its instruction needs them in neighbouring registers. Otherwise none.
    pub fn list(&self) -> &[usize] {
        match self {
            Self::Merge { of, ways: count, .. } | Self::LookUp { of, count, .. } => &of[..*count],
            _ => &[],
        }
    }

    /// What it loads or stores, if it is a plain load or store.
    pub fn place(&self) -> Option<Place> {
        if let Self::Load(place) | Self::Old(place) | Self::Store { to: place, .. } = *self {
            Some(place)
        } else {
            None
        }
    }

    /// Whether it gives a vector. The others are there for their effect.
    #[inline]
    pub fn has_result(&self) -> bool {
        !matches!(self, Self::Store { .. } | Self::Merge { .. } | Self::Copy { .. } | Self::Prefetch { .. })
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
