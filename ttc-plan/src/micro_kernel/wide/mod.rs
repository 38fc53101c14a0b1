//! Makes a micro-kernel of AVX-512's 64-byte vectors, from loads, permutes of two vectors, and stores.
//!
//! That one method serves every element size and every extent. A run that does not fill a vector takes a mask, and so
//! do gaps: a masked store writes beside them without touching them. `windows` cuts the block into vectors, `network`
//! finds the permutes, `cost` counts their cycles, and this file works out their indices.

mod cost;
mod network;
mod windows;

pub(crate) use cost::Usage;

use super::block::Block;
use super::operation::{Operation, Operations, Place};
use network::{Permute, Value, members, permutes};
use windows::{VECTOR, Windows};

/// A load is shared if it is among this many operations before.
const RECENT: usize = 64;

/// A micro-kernel of 64-byte vectors, before its indices are worked out.
pub(crate) struct Wide {
    windows: Windows,
    permutes: Vec<Permute>,
}

/// The same permute in the widest units that it moves whole. `None` stands for a grain that is not needed.
fn widened(mut unit: usize, mut indices: Vec<Option<u8>>) -> (usize, [u8; VECTOR]) {
    let pair = |pair: &[Option<u8>]| match *pair {
        [Some(low), high] if low % 2 == 0 && high.is_none_or(|high| high == low + 1) => Some(Some(low / 2)),
        [None, high] if high.is_none_or(|high| high % 2 == 1) => Some(high.map(|high| high / 2)),
        _ => None,
    };
    while let Some(wider) = indices.chunks(2).map(pair).collect::<Option<Vec<_>>>().filter(|_| unit < 8) {
        (unit, indices) = (2 * unit, wider);
    }
    (unit, std::array::from_fn(|k| indices.get(k).copied().flatten().unwrap_or(0)))
}

impl Wide {
    /// Each store has up to `width` bytes. `None` if the block is too scattered.
    pub fn new(block: &Block, width: usize) -> Option<Self> {
        let windows = Windows::new(block, width)?;
        Some(Self { permutes: permutes(&windows), windows })
    }

    /// The operations that move the block.
    pub fn operations(&self) -> Vec<Operation> {
        let Windows { grain, loads, stores, sources, targets } = &self.windows;
        let (room, mut list) = (VECTOR / grain, Operations::default());
        let store = |list: &mut Operations, of: usize, k: usize| {
            list.push(Operation::Store { of, to: Place::exactly(stores[k].window.at, stores[k].window.mask) });
        };
        // Each permute's number in the list, and each load's latest. Then the grains of each permute, in their order.
        let (mut made, mut loaded, mut layouts) = (Vec::new(), vec![None; loads.len()], Vec::<Vec<usize>>::new());
        let (mut places, mut copied) = (vec![0; sources.len()], 0);
        // Copies keep their turn among the other stores, so that B is written in order.
        let mut copy_up_to = |list: &mut Operations, end: usize| {
            for (k, own) in stores[..end].iter().enumerate().skip(copied) {
                if let Some(place) = own.copied {
                    let of = list.push(Operation::Load(place));
                    store(list, of, k);
                }
            }
            copied = copied.max(end);
        };
        for &Permute { of, demand, is_stored } in &self.permutes {
            let is_in = |loads: u128, grain: usize| loads >> sources[grain].window & 1 == 1;
            let grains = members(demand.stores).flat_map(|k| stores[k].grains.clone());
            let grains = Vec::from_iter(grains.filter(|&grain| is_in(demand.loads, grain)));
            let operands = of.map(|value| match value {
                Value::Permute(k) => made[k],
                Value::Load(k) => {
                    let (load, known) = (&loads[k], loaded[k].filter(|&number| number + RECENT > list.0.len()));
                    *loaded[k].insert(known.unwrap_or_else(|| {
                        let (first, bytes) = (list.push(Operation::Load(load.first)), load.slot);
                        let insert = |of, (&at, k): (&isize, usize)| {
                            list.push(Operation::Insert { of, at, bytes, place: k * bytes })
                        };
                        load.inserts.iter().zip(1..).fold(first, insert)
                    }))
                }
            });
            // A grain that both operands have comes from the first.
            for (side, value) in of.into_iter().enumerate().rev() {
                match value {
                    Value::Permute(k) => {
                        layouts[k].iter().enumerate().for_each(|(place, &it)| places[it] = side * room + place)
                    }
                    Value::Load(k) => {
                        let own = grains.iter().filter(|&&grain| is_in(1 << k, grain));
                        own.for_each(|&grain| places[grain] = side * room + usize::from(sources[grain].place));
                    }
                }
            }
            let mut indices = vec![None; room];
            for (k, &grain) in grains.iter().enumerate() {
                indices[if is_stored { targets[grain].into() } else { k }] = Some(places[grain] as u8);
            }
            let stays = indices.iter().enumerate().all(|(k, index)| index.is_none_or(|index| usize::from(index) == k));
            let (unit, indices) = widened(*grain, indices);
            made.push(if stays { operands[0] } else { list.push(Operation::Select { of: operands, unit, indices }) });
            layouts.push(grains);
            if is_stored {
                let k = demand.stores.trailing_zeros() as usize;
                copy_up_to(&mut list, k);
                store(&mut list, made[made.len() - 1], k);
            }
        }
        copy_up_to(&mut list, stores.len());
        list.0
    }
}
