//! When planning a shape has paid: once the time that a plan would have saved is about the time that it takes to make.
//!
//! A shape that never comes back then costs nothing, and any other takes at most about twice the best time in hindsight.

use crate::untyped::plan::route::{best_code, machine};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use ttc_plan::sizes::{BYTES_PER_NANOSECOND, PLANNING, PRIVATE_BYTES, SET_UP};
use ttc_plan::{Call, Space, Work};
use ttc_runtime::Cpu;

/// The nanoseconds that a plan saves in one call, if A and B have this many bytes together. It is at most [`PLANNING`].
#[inline]
pub fn saving(bytes: usize) -> usize {
    (SET_UP + bytes / BYTES_PER_NANOSECOND).min(PLANNING)
}

/// Whether a call with these bytes repays its plan by itself. It does if it gets a walk, which needs no search and no code.
#[inline]
pub fn pays_at_once(bytes: usize, call: impl FnOnce() -> Call, work: Work, cpu: Cpu) -> bool {
    #[inline(never)]
    fn gets_a_walk(call: &Call, work: Work, cpu: Cpu) -> bool {
        let space = |problem| Space::new(problem, &call.search, machine(call, work, cpu, best_code(cpu)));
        call.check(work).is_ok() && space(&call.problem(work)).winning_walk().is_some()
    }
    bytes >= PRIVATE_BYTES && !work.scaled && gets_a_walk(&call(), work, cpu)
}

/// A shape may be in any way of one set. A way holds half of its digest and then its count, or else is 0.
const SETS: usize = 1024;
const WAYS: usize = 4;

/// What plans would have saved the shapes that have none. Threads that race here only count too little.
static FORGONE: [[AtomicU64; WAYS]; SETS] = [const { [const { AtomicU64::new(0) }; WAYS] }; SETS];

/// The state of a linear congruential generator, which each eviction advances.
static EVICTIONS: AtomicU64 = AtomicU64::new(0);

/// Counts nanoseconds for the shape with this digest, and gives its count before them. Once the sum reaches
/// [`PLANNING`], the shape is forgotten.
#[inline]
pub fn count(digest: u64, nanoseconds: usize) -> usize {
    const COUNT: u64 = u32::MAX as u64;
    let (set, tag) = (&FORGONE[digest as usize % SETS], digest & !COUNT);
    let ways = set.each_ref().map(|way| way.load(Relaxed));
    let own = ways.iter().position(|&way| way != 0 && way & !COUNT == tag);
    // A full set gives up a random way, so that no two shapes evict each other for ever.
    let other = || {
        let turn = EVICTIONS.load(Relaxed).wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
        EVICTIONS.store(turn, Relaxed);
        (turn >> 60) as usize % WAYS
    };
    let place = own.or_else(|| ways.iter().position(|&way| way == 0)).unwrap_or_else(other);
    let before = own.map_or(0, |own| (ways[own] & COUNT) as usize);
    set[place].store(if before + nanoseconds < PLANNING { tag | (before + nanoseconds) as u64 } else { 0 }, Relaxed);
    before
}
