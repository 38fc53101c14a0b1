//! The cycles of a micro-kernel of 64-byte vectors, on the scale of the narrower ones.
//!
//! The figures were fitted on Zen 5, to timings of 10,000 schedules for 390 cases that `cargo compare` draws with the
//! seeds 11 to 14. Fitted on half of the cases, the choice reached 0.94 of the fastest schedule on the other half in
//! L1, and 0.88 beyond it.

use super::Wide;
use super::windows::Windows;
use crate::common::LANE;
use crate::micro_kernel::operation::Place;

struct Costs {
    /// An access of 16 bytes or less, of 32, and of 64. A buffer from `vec!` is aligned to 16 bytes, so the widest
    /// mostly straddle two cache lines.
    load: [f32; 3],
    store: [f32; 3],
    /// More for a store with a mask.
    mask: f32,
    permute: f32,
    insert: f32,
    /// Loads, stores and other work overlap. The longest counts whole, and the other two by this share.
    overlap: f32,
}

const IN_L1: Costs =
    Costs { load: [0.2, 0.2, 1.9], store: [0.9, 0.95, 1.95], mask: 0.3, permute: 0.75, insert: 0.7, overlap: 0.55 };
const BEYOND_L1: Costs =
    Costs { load: [0.7, 0.7, 1.75], store: [2.0, 1.8, 3.0], mask: 0.15, permute: 1.0, insert: 0.5, overlap: 0.25 };

/// To convert and scale one vector of numbers.
const CONVERSION: f32 = 1.9;

/// In an update, a load of B waits for an earlier masked store that it overlaps.
const MASKED_UPDATE: f32 = 1.5;

/// Each load past this many is likely to be spilled, at this cost.
const HELD_LOADS: usize = 16;
const SPILL: f32 = 0.3;

/// What a micro-kernel's cycles depend on, beside its block.
pub(crate) struct Usage {
    pub in_l1: bool,
    pub updates: bool,
    /// B's bytes for each of A's, and the vectors of numbers that are converted.
    pub growth: f32,
    pub conversions: usize,
}

impl Wide {
    pub fn cycles(&self, Usage { in_l1, updates, growth, conversions }: Usage) -> f32 {
        let (Windows { loads, stores, .. }, costs) = (&self.windows, if in_l1 { &IN_L1 } else { &BEYOND_L1 });
        let class = |bytes: usize| (bytes.next_power_of_two() / LANE).clamp(1, 4).ilog2() as usize;
        let inserts = loads.iter().map(|it| it.inserts.len()).sum::<usize>() as f32;
        let places = loads.iter().map(|it| it.first).chain(stores.iter().filter_map(|store| store.copied));
        let loading = places.map(|place| costs.load[class(place.runs()[0].1)]).sum::<f32>() + inserts * costs.load[0];
        let is_masked = |mask: u64| matches!(Place::exactly(0, mask), Place::Masked { .. });
        let masked = stores.iter().filter(|it| is_masked(it.window.mask)).count() as f32;
        let storing = stores.iter().map(|it| costs.store[class((it.window.span() as f32 * growth) as usize)]);
        let storing = storing.sum::<f32>() + masked * costs.mask;
        let working =
            self.permutes.len() as f32 * costs.permute + inserts * costs.insert + conversions as f32 * CONVERSION;
        let (longest, all) = (loading.max(storing).max(working), loading + storing + working);
        let waits = if updates { masked * MASKED_UPDATE } else { 0.0 };
        longest + costs.overlap * (all - longest) + waits + loads.len().saturating_sub(HELD_LOADS) as f32 * SPILL
    }
}
