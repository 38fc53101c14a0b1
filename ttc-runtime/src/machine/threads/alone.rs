//! What stands in for a call's threads in a build that has none.

use super::{Share, Shares};
use ttc_plan::Division;

pub(super) struct Threads;

impl Threads {
    pub fn for_call(_: usize) -> Option<Self> {
        None
    }

    pub fn expected(_: usize) -> usize {
        1
    }

    pub fn count(&self) -> usize {
        1
    }

    pub fn source(&self) -> &'static str {
        "the caller alone"
    }

    pub fn divide(&self, division: &Division, work: &(dyn Fn(Shares<'_>) + Sync)) {
        work(&mut std::iter::once(Share::all(division.part(1, 0).end)));
    }
}
