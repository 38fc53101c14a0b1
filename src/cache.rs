//! Each thread's last few plans, for callers that keep none.

use crate::Error;
use crate::plan::{Blueprint, Effort};
use std::cell::RefCell;
use std::sync::Arc;
use ttc_plan::{Call, Work};
use ttc_runtime::{Cpu, OPTIMISED};

/// The plans that a thread keeps. Each holds some tens of KiB at most.
const CAPACITY: usize = 32;

/// Up to this many elements, choosing the best schedule takes longer than one run with a lesser one.
const QUICK_ELEMENTS: usize = 32 << 10;

/// What a plan depends on, beside its call.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Key {
    pub work: Work,
    pub cpu: Cpu,
}

struct Entry {
    blueprint: Arc<Blueprint>,
    /// Whether it was planned quickly, and should be planned again if it is ever reused.
    provisional: bool,
}

thread_local! {
    /// The most recently used entry comes first.
    static ENTRIES: RefCell<Vec<Entry>> = const { RefCell::new(Vec::new()) };
}

/// The plan for the call that `is_wanted` accepts, which `call` makes.
#[inline]
pub(crate) fn blueprint(
    key: Key,
    is_wanted: impl Fn(&Call) -> bool,
    call: impl Fn() -> Call,
) -> Result<Arc<Blueprint>, Error> {
    let find = |entries: &RefCell<Vec<Entry>>| {
        let entries = &mut *entries.borrow_mut();
        let place = entries.iter().position(|Entry { blueprint, .. }| {
            is_wanted(&blueprint.call) && key == Key { work: blueprint.work, cpu: blueprint.schedules.cpu }
        });
        match place {
            Some(0) if !entries[0].provisional => Ok(Arc::clone(&entries[0].blueprint)),
            _ => refresh(entries, place, key, &call),
        }
    };
    // A thread that is ending has no cache.
    ENTRIES.try_with(find).unwrap_or_else(|_| refresh(&mut Vec::new(), None, key, &call))
}

/// Brings the entry at `place` to the front, planning it if need be.
fn refresh(
    entries: &mut Vec<Entry>,
    place: Option<usize>,
    key: Key,
    call: &dyn Fn() -> Call,
) -> Result<Arc<Blueprint>, Error> {
    let entry = match place.map(|place| entries.remove(place)) {
        Some(entry) if !entry.provisional => entry,
        known => {
            let call = call();
            // Debug builds run plain loops whatever the schedule is.
            let brief = !OPTIMISED || (known.is_none() && call.shape.elements() <= QUICK_ELEMENTS);
            let quick = brief && call.channels.is_none() && call.schedule.is_none();
            let effort = if quick { Effort::Quick } else { Effort::Full(None) };
            let blueprint = Arc::new(Blueprint::new(call, key.work, key.cpu, effort)?);
            Entry { blueprint, provisional: quick && OPTIMISED }
        }
    };
    entries.truncate(CAPACITY - 1);
    entries.insert(0, entry);
    Ok(Arc::clone(&entries[0].blueprint))
}
