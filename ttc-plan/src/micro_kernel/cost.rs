//! What a step costs, in cycles of a core whose data is in L1. The figures are Zen 3's, and for NEON's own
//! instructions those of Arm's optimisation guides for Neoverse N1 and V2.

use super::neon::MOST_IN_A_LIST;
use super::step::{LANES, Source, Step, ZERO, is_identity};
use super::vectors::Vectors;
use crate::common::LANE;

/// A permute across lanes costs as much as this many shuffles within them.
const PERMUTE_SHUFFLES: f32 = 3.5;

/// A whole vector from an arbitrary place straddles two lines nearly half the time, and then takes two loads.
const VECTOR_LOADS: f32 = 1.4;

/// What a look-up in a table of one to four registers costs, in shuffles.
const LOOK_UP_SHUFFLES: [f32; MOST_IN_A_LIST] = [1.0, 1.0, 2.0, 3.0];

/// The instructions of each kind.
#[derive(Default)]
struct Counts {
    loads: f32,
    shuffles: f32,
    /// Blends, ors and inserts, which any vector unit runs.
    simple: f32,
    stores: f32,
}

impl Counts {
    fn load(&mut self, source: &Source, vectors: Vectors) {
        let [low, high] = source.from;
        let split = vectors.lanes() > 1 && high != low && high != low + LANE as isize;
        self.loads += if split { 2.0 } else { 1.0 };
        self.simple += if split { 1.0 } else { 0.0 };
    }

    /// Many masks do not stay in registers.
    fn shuffle(&mut self) {
        self.shuffles += 1.0;
        self.loads += 0.4;
    }

    /// One vector from this many windows, with a table for each four.
    fn look_up(&mut self, windows: usize) {
        for first in (0..windows).step_by(MOST_IN_A_LIST) {
            self.shuffle();
            self.shuffles += LOOK_UP_SHUFFLES[(windows - first).min(MOST_IN_A_LIST) - 1] - 1.0;
            self.simple += if first > 0 { 1.0 } else { 0.0 };
        }
    }

    /// A buffer from `vec!` is aligned to 16 bytes, so a whole vector often takes two turns.
    fn store(&mut self, [low, high]: [isize; LANES]) {
        self.stores += match high - low {
            0 => 1.0,
            16 => 1.6,
            _ => 2.2,
        };
    }

    fn cycles(&self) -> f32 {
        let Self { loads, shuffles, simple, stores } = *self;
        let busiest = (loads / 2.0).max(shuffles / 2.0).max((shuffles + simple) / 4.0).max(stores);
        busiest + (loads + shuffles + simple + stores) / 10.0
    }
}

pub(super) fn cycles(step: &Step, vectors: Vectors) -> f32 {
    let mut counts = Counts::default();
    match step {
        Step::Copy { bytes, .. } => {
            let width = (1 << bytes.ilog2()).min(vectors.lanes().max(1) * LANE);
            counts.loads = bytes.div_ceil(width) as f32;
            counts.stores = counts.loads * [0.75, 1.0, 1.6][width / LANE];
            return counts.cycles();
        }
        Step::Pick { sources, to } if vectors == Vectors::Neon && sources.len() > 1 => {
            counts.loads = sources.len() as f32;
            counts.look_up(sources.len());
            counts.store(*to);
        }
        Step::Split { ways, to, .. } => {
            (counts.loads, counts.shuffles) = (*ways as f32, *ways as f32);
            counts.stores = to.iter().flatten().count() as f32;
        }
        Step::Merge { ways, .. } => [counts.loads, counts.shuffles, counts.stores] = [*ways as f32; 3],
        Step::Pick { sources, to } => {
            for source in sources {
                counts.load(source, vectors);
                if sources.len() > 1 || !is_identity(&source.mask) {
                    counts.shuffle();
                }
            }
            counts.simple += sources.len() as f32 - 1.0;
            counts.store(*to);
        }
        Step::Blend { parts, to } => {
            let permutes = parts.iter().filter(|part| part.permute.is_some()).count() as f32;
            counts.loads = parts.iter().map(|part| if part.bytes > LANE { VECTOR_LOADS } else { 1.0 }).sum::<f32>();
            (counts.shuffles, counts.simple) = (PERMUTE_SHUFFLES * permutes, parts.len() as f32 - 1.0);
            counts.store(*to);
        }
        Step::Halves { halves, to } => {
            // Each load serves four halves, and each first unpack two.
            let loads = halves.iter().flat_map(|half| half.from);
            loads.for_each(|from| counts.load(&Source { from, mask: [ZERO; LANES * LANE] }, vectors));
            (counts.loads, counts.simple, counts.shuffles) = (counts.loads / 4.0, counts.simple / 4.0, 2.0);
            counts.store(*to);
        }
        Step::Butterfly { side, sources, rows } => {
            let masks = || sources.iter().map(|it| &it.mask).chain(rows.iter().map(|it| &it.mask));
            let shuffles = masks().filter(|mask| !is_identity(mask)).count();
            sources.iter().for_each(|source| counts.load(source, vectors));
            rows.iter().for_each(|row| counts.store(row.to));
            (0..shuffles).for_each(|_| counts.shuffle());
            for joined in (1..=side.ilog2()).map(|round| 1 << round) {
                counts.shuffles += (rows.len().min(joined) * sources.len().div_ceil(joined)) as f32;
            }
            // Sixteen rows do not fit AVX2's registers.
            counts.stores += if *side == LANE && vectors == Vectors::Avx2 { 6.0 } else { 0.0 };
        }
    }
    counts.cycles()
}

/// What blends cost together, if they share this many loads and permutes.
pub(super) fn shared_blend_cycles(steps: &[Step], permutes: usize) -> f32 {
    let (loads, shuffles) = (VECTOR_LOADS * permutes as f32, PERMUTE_SHUFFLES * permutes as f32);
    let mut counts = Counts { loads, shuffles, ..Counts::default() };
    for step in steps {
        if let Step::Blend { parts, to } = step {
            counts.simple += parts.len() as f32 - 1.0;
            counts.store(*to);
        }
    }
    counts.cycles()
}

/// What picks cost together, if they share the loads of one table.
pub(super) fn shared_table_cycles(steps: &[Step]) -> f32 {
    let mut counts = Counts::default();
    for (k, step) in steps.iter().enumerate() {
        if let Step::Pick { sources, to } = step {
            counts.loads += if k == 0 { sources.len() as f32 } else { 0.0 };
            counts.look_up(sources.len());
            counts.store(*to);
        }
    }
    counts.cycles()
}

/// What a lane that is stored exactly, in two pieces, costs more than one that is stored whole.
pub(super) fn exact_lane_cycles() -> f32 {
    Counts { shuffles: 1.5, stores: 1.0, ..Counts::default() }.cycles()
}
