//! The cost model's weights, in cycles for each thing counted. `cargo compare --report fit` prints them.
//!
//! These were fitted on Zen 2, with AVX2. `JumpingStores` and `HalfWritten` are not fitted: they follow timings on Zen 5.
//!
//! On Zen 5, the cheapest of 30 random schedules has 0.89 of the best one's speed in the caches, on 72 cases, and 0.92
//! from memory, on 14. That is `cargo compare training --report fit --every 9`, whose cases the fit has not seen.

use super::cost::Term::{self, *};
use super::cost::Terms;

/// The weight of each term, in the terms' order.
pub(super) type Weights = [(Term, f32); Term::ALL.len()];

/// The cost of what has been counted.
pub(super) fn weighed(terms: &Terms, weights: &Weights) -> f32 {
    terms.iter().zip(weights).map(|(count, (_, weight))| count * weight).sum()
}

/// For tensors that fit the caches, but not L1.
pub(super) const IN_CACHE: Weights = [
    (Cycles, 1.00),
    (LongMicroKernel, 0.02),
    (Tiles, 72.65),
    (Lines, 0.74),
    (BlockLines, 0.17),
    (FirstLines, 0.04),
    (JumpingStores, 1.50),
    (TileRuns, 1.43),
    (CrowdedLoads, 2.28),
    (CrowdedStores, 0.55),
    (OvercrowdedA, 5.24),
    (OvercrowdedB, 4.67),
    (CrowdedTogether, 0.32),
    (L1A, 1.88),
    (L1B, 1.56),
    (LongGoneA, 0.72),
    (LongGoneB, 3.06),
    (FewSetsA, 0.64),
    (FewSetsB, 7.82),
    (HalfWritten, 7.82),
    (L2Scattered, 4.28),
    (L2AdjacentA, 2.62),
    (L2AdjacentB, 6.00),
    (Prefetches, 0.58),
    (StagedLines, 6.36),
    (LargeStageLines, 0.86),
    (StagedUpdates, 0.07),
    (StagedRows, 18.11),
    (Borders, 167.33),
    (Imbalance, 0.15),
];

/// For tensors that do not fit the caches.
pub(super) const FROM_MEMORY: Weights = [
    (Cycles, 1.00),
    (LongMicroKernel, 0.91),
    (Tiles, 148.38),
    (Lines, 7.20),
    (BlockLines, 0.01),
    (FirstLines, 1.44),
    (JumpingStores, 0.00),
    (TileRuns, 0.00),
    (CrowdedLoads, 0.09),
    (CrowdedStores, 0.74),
    (OvercrowdedA, 4.43),
    (OvercrowdedB, 22.53),
    (CrowdedTogether, 3.11),
    (L1A, 0.00),
    (L1B, 9.83),
    (LongGoneA, 6.31),
    (LongGoneB, 10.61),
    (FewSetsA, 0.02),
    (FewSetsB, 0.07),
    (HalfWritten, 0.00),
    (L2Scattered, 25.49),
    (L2AdjacentA, 0.88),
    (L2AdjacentB, 2.87),
    (Prefetches, 0.00),
    (StagedLines, 4.34),
    (LargeStageLines, 0.60),
    (StagedUpdates, 1.05),
    (StagedRows, 42.14),
    (Borders, 15.36),
    (Imbalance, 72.35),
];

const _: () = {
    let mut k = 0;
    while k < Term::ALL.len() {
        assert!(IN_CACHE[k].0 as usize == k && FROM_MEMORY[k].0 as usize == k, "the weights are out of order");
        k += 1;
    }
};
