//! Finds the permutes that make the stores from the loads. Each permute takes two vectors and gives one.
//!
//! A *demand* asks for one vector with all that some stores need of some loads. Demands on the same loads are split
//! together, into one on each half of those. The parts on each half then share vectors as far as they fit. With four
//! loads and four stores, where a letter is a load and a number is a store, that makes a butterfly:
//!
//! ```text
//!   a0 a1 a2 a3      a0 b0 a1 b1      a0 b0 c0 d0
//!   b0 b1 b2 b3  ->  a2 b2 a3 b3  ->  a1 b1 c1 d1
//!   c0 c1 c2 c3      c0 d0 c1 d1      a2 b2 c2 d2
//!   d0 d1 d2 d3      c2 d2 c3 d3      a3 b3 c3 d3
//! ```
//!
//! It counts grains and never lists them, so that rating a block is quick.

use super::windows::{Set, VECTOR, Windows};

/// A vector: a load, or a permute by its number.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Value {
    Load(usize),
    Permute(usize),
}

/// What these stores need of these loads.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub stores: Set,
    pub loads: Set,
}

pub(super) struct Permute {
    pub of: [Value; 2],
    pub demand: Demand,
    /// Whether it is a store's own vector, with each grain in its place.
    pub is_stored: bool,
}

/// The numbers in a set, rising.
pub(super) fn members(mut set: Set) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(first)
    })
}

struct Solver {
    /// The grains that each store needs of each load, a row for each store.
    counts: Vec<u8>,
    loads: usize,
    /// The loads that each store needs, and the grains in a vector.
    needs: Vec<Set>,
    room: usize,
    permutes: Vec<Permute>,
}

impl Solver {
    /// The part of a demand on some of the loads, and its grains.
    fn part(&self, demand: Demand, half: Set) -> (Demand, usize) {
        let (mut part, mut grains) = (Demand { stores: 0, loads: 0 }, 0);
        for store in members(demand.stores) {
            let loads = self.needs[store] & demand.loads & half;
            part = Demand { stores: part.stores | Set::from(loads != 0) << store, loads: part.loads | loads };
            grains += members(loads).map(|load| usize::from(self.counts[store * self.loads + load])).sum::<usize>();
        }
        (part, grains)
    }

    /// A vector for each demand's part on one half of the loads, unless it has none there.
    fn half(&mut self, demands: &[Demand], half: Set) -> Vec<Option<Value>> {
        let (mut shared, mut sizes, mut homes) = (Vec::<Demand>::new(), Vec::new(), Vec::with_capacity(demands.len()));
        for &demand in demands {
            let (part, grains) = self.part(demand, half);
            // Parts on other loads would take more permutes together than apart.
            let is_alike = |own: &Demand| [own.loads, part.loads].contains(&(own.loads | part.loads));
            let home = (0..shared.len()).rfind(|&k| sizes[k] + grains <= self.room && is_alike(&shared[k]));
            match home.filter(|_| part.loads.count_ones() > 1) {
                Some(k) => {
                    shared[k] = Demand { stores: shared[k].stores | part.stores, loads: shared[k].loads | part.loads };
                    sizes[k] += grains;
                    homes.push(Some(k));
                }
                None if grains == 0 => homes.push(None),
                None => {
                    homes.push(Some(shared.len()));
                    shared.push(part);
                    sizes.push(if part.loads.count_ones() > 1 { grains } else { self.room });
                }
            }
        }
        let values = self.solve(&shared, false);
        homes.into_iter().map(|home| home.map(|k| values[k])).collect()
    }

    /// A vector for each demand.
    fn solve(&mut self, demands: &[Demand], is_stored: bool) -> Vec<Value> {
        let mut values = vec![None; demands.len()];
        for first in 0..demands.len() {
            let mut loads = demands[first].loads;
            if values[first].is_some() {
                continue;
            } else if loads.count_ones() == 1 && !is_stored {
                values[first] = Some(Value::Load(loads.trailing_zeros() as usize));
                continue;
            }
            // The group is all that is left on the loads of the widest demand that takes in this one.
            let left = Vec::from_iter((first..demands.len()).filter(|&k| values[k].is_none()));
            loads = left
                .iter()
                .map(|&k| demands[k].loads)
                .fold(loads, |loads, own| if own & loads == loads { own } else { loads });
            let group = Vec::from_iter(left.into_iter().filter(|&k| demands[k].loads & !loads == 0));
            let count = (loads.count_ones() as usize).next_power_of_two().div_ceil(2);
            let low = members(loads).take(count).fold(0, |set: Set, load| set | 1 << load);
            let own = Vec::from_iter(group.iter().map(|&k| demands[k]));
            let (lows, highs) = (self.half(&own, low), self.half(&own, loads & !low));
            for ((k, low), high) in group.into_iter().zip(lows).zip(highs) {
                let either = low.or(high).expect("a demand has a grain");
                values[k] = Some(if is_stored || low.and(high).is_some() {
                    self.permutes.push(Permute { of: [either, high.unwrap_or(either)], demand: demands[k], is_stored });
                    Value::Permute(self.permutes.len() - 1)
                } else {
                    either
                });
            }
        }
        values.into_iter().flatten().collect()
    }
}

/// The permutes for all stores that are not copied, each after its operands.
pub(super) fn permutes(windows: &Windows) -> Vec<Permute> {
    let (loads, stores) = (windows.loads.len(), windows.stores.len());
    let (mut counts, mut needs) = (vec![0; stores * loads], vec![0; stores]);
    for (k, store) in windows.stores.iter().enumerate().filter(|(_, store)| store.copied.is_none()) {
        for spot in &windows.sources[store.grains.clone()] {
            counts[k * loads + usize::from(spot.window)] += 1;
            needs[k] |= 1 << spot.window;
        }
    }
    let demands = (0..stores).filter(|&k| needs[k] != 0).map(|k| Demand { stores: 1 << k, loads: needs[k] });
    let demands = Vec::from_iter(demands);
    let mut solver = Solver { counts, loads, needs, room: VECTOR / windows.grain, permutes: Vec::new() };
    solver.solve(&demands, true);
    solver.permutes
}
