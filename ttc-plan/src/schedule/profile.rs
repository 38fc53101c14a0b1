//! What the planner knows of a CPU's cores, in one place.

use crate::common::isa::Isa;

/// Bytes in a page, and so in one way of L1: lines this far apart share a set.
pub(crate) const PAGE: usize = 4096;

/// The fewest ways that an L1 has.
pub(crate) const WAYS: usize = 8;

/// A and B of up to this many bytes together count as lying in L1: the size of the largest L1 in common use.
pub(crate) const L1_BYTES: usize = 48 << 10;

/// A and B of up to this many bytes together count as lying in a core's own caches.
pub(crate) const PRIVATE_BYTES: usize = 1 << 20;

/// Up to this many bytes of A and B, the hardware's own prefetch from L3 beats software's on narrow vectors.
pub const UNPREFETCHED_BYTES: usize = 14 << 20;

/// The geometry of one cache. A line has [`LINE`](crate::LINE) bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cache {
    /// Its size.
    pub bytes: usize,
    /// The lines that one set holds.
    pub ways: usize,
}

/// The facts about a core that differ between CPUs, and that schedules depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Profile {
    /// The first level, for data.
    pub l1: Cache,
    /// The second level.
    pub l2: Cache,
    /// Whether square micro-tiles do best in wide panels, along B, and not in narrow ones, along A.
    pub follows_b: bool,
}

impl Profile {
    /// The smallest caches of CPUs in common use. The macro plans with them, since it cannot see the machine.
    ///
    /// With AVX-512 a micro-tile's row is a whole line, so a narrow panel reads and writes each line only once.
    pub const fn cautious(isa: Isa) -> Self {
        let (l1, l2) = (Cache { bytes: WAYS * PAGE, ways: WAYS }, Cache { bytes: 512 << 10, ways: 8 });
        Self { l1, l2, follows_b: !matches!(isa, Isa::Avx512) }
    }
}
