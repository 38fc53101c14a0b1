//! What the planner knows of a CPU's cores, in one place.

use crate::common::LINE;
use crate::common::isa::Isa;
use crate::common::sizes::{LEAST_L1, LEAST_L2, LEAST_PAGE, WAY, WAYS};
use crate::micro_kernel::Vectors;

/// The geometry of one cache.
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
    /// The vectors whose shuffles keep within lanes.
    pub vectors: Vectors,
    /// Whether the instruction set has stores that bypass the caches.
    pub streams: bool,
    /// The bytes that one prefetch fetches: a cache line, and at least [`LINE`].
    pub line: usize,
    /// The bytes in a page, at whose end the hardware's prefetch stops.
    pub page: usize,
    /// The first level, for data.
    pub l1: Cache,
    /// The second level.
    pub l2: Cache,
    /// Whether square micro-tiles do best in wide panels, along B, and not in narrow ones, along A.
    pub follows_b: bool,
}

impl Profile {
    /// The smallest caches and pages of CPUs in common use. The macro plans with them, since it cannot see the machine.
    ///
    /// With AVX-512 a micro-tile's row is a whole line, so a narrow panel reads and writes each line only once.
    pub const fn cautious(isa: Isa) -> Self {
        let (l1, l2) = (Cache { bytes: LEAST_L1, ways: WAYS }, Cache { bytes: LEAST_L2, ways: 8 });
        let (streams, follows_b) = (matches!(isa, Isa::Avx2 | Isa::Avx512), !matches!(isa, Isa::Avx512));
        Self { vectors: Vectors::of(isa), streams, line: LINE, page: LEAST_PAGE, l1, l2, follows_b }
    }

    /// The lines that L1 holds of those that lie a multiple of [`WAY`] apart. Arm's L1s have longer ways, so such lines
    /// spread over several sets. Half of those are counted on.
    pub(crate) fn l1_ways(&self) -> usize {
        self.l1.ways.max(self.l1.bytes / WAY / 2)
    }
}
