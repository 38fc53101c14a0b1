//! Runs kernels on labels in place of bytes, which needs no instruction set and shows every access.

use super::{Block, Code, MAX_BLOCK_BYTES, Operation, Place, Synthesis, Vectors, ZERO, operations, synthesise};
use crate::common::LANE;
use crate::problem::Axis;
use fastrand::Rng;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Label {
    Zero,
    Garbage,
    A(isize),
    OldB(isize),
}

fn random_block(rng: &mut Rng, elements: &[usize]) -> Block {
    let element = elements[rng.usize(..elements.len())];
    let (mut axes, mut room) = (Vec::new(), (MAX_BLOCK_BYTES >> rng.u8(..4)) / element);
    for _ in 0..rng.usize(1..7) {
        let extent = [rng.usize(1..6), 1 << rng.u8(1..6), rng.usize(1..40)][rng.usize(..3)].min(room);
        room /= extent;
        axes.push(Axis { extent, a: 0, b: 0 });
    }
    for in_a in [true, false] {
        rng.shuffle(&mut axes);
        let mut stride = (element * if rng.u8(..10) == 0 { 3 } else { 1 }) as isize;
        for axis in &mut axes {
            match rng.u8(..20) {
                _ if !in_a => axis.b = stride,
                0 => axis.a = rng.isize(-2..3) * element as isize,
                1..4 => axis.a = -stride,
                _ => axis.a = stride,
            }
            stride *= (axis.extent + if rng.u8(..3) == 0 { rng.usize(1..50) } else { 0 }) as isize;
        }
    }
    let extents: Vec<usize> = axes.iter().map(|axis| axis.extent).collect();
    Block::new(element, &axes, &extents, rng.u8(..5) == 0)
}

/// For each byte of B, its byte of A.
fn expected(block: &Block) -> BTreeMap<isize, isize> {
    let mut pairs: Vec<(isize, isize)> = (0..block.element as isize).map(|k| (k, k)).collect();
    for axis in &block.axes {
        let steps =
            (0..axis.extent as isize).flat_map(|k| pairs.iter().map(move |(b, a)| (b + k * axis.b, a + k * axis.a)));
        pairs = steps.collect();
    }
    pairs.into_iter().collect()
}

fn check(block: &Block, list: &[Operation], lanes: usize, update: bool) {
    let expected = expected(block);
    let own: BTreeSet<isize> = expected.values().copied().collect();
    let read = |at: isize| {
        let inside = (*own.first().unwrap()..=*own.last().unwrap()).contains(&at);
        assert!(if block.private_gaps { own.contains(&at) } else { inside }, "reads {at} of {block:?}");
        Label::A(at)
    };
    let bytes = |place: Place| place.runs().into_iter().flat_map(|(at, bytes)| at..at + bytes as isize);
    let (mut values, mut written) = (Vec::<Vec<Label>>::new(), BTreeSet::new());
    for operation in list {
        let each = |label: &dyn Fn(usize) -> Label| (0..lanes * LANE).map(label).collect();
        let mut value: Vec<Label> = match *operation {
            Operation::Load(place) => bytes(place).map(read).collect(),
            Operation::Repeat { at, bytes } => each(&|k| read(at + (k % bytes) as isize)),
            Operation::Shuffle { of, mask } => each(&|k| {
                if mask[k] == ZERO { Label::Zero } else { values[of][k / LANE * LANE..][..LANE][mask[k] as usize] }
            }),
            Operation::Permute { of, words } => each(&|k| values[of][words[k / 4] as usize * 4 + k % 4]),
            Operation::Blend { of, words } => each(&|k| values[of[usize::from(words >> (k / 4) & 1)]][k]),
            Operation::Or { of } => each(&|k| match of.map(|of| values[of][k]) {
                [Label::Zero, label] | [label, Label::Zero] => label,
                _ => Label::Garbage,
            }),
            Operation::Unpack { of, width, high } => each(&|k| {
                let cell = k % LANE / width;
                values[of[cell % 2]][k / LANE * LANE + usize::from(high) * LANE / 2 + cell / 2 * width + k % width]
            }),
            Operation::Old(place) => {
                assert!(bytes(place).all(|at| expected.contains_key(&at)), "reads a gap of {block:?}");
                bytes(place).map(|at| if written.contains(&at) { Label::Garbage } else { Label::OldB(at) }).collect()
            }
            Operation::Store { of, to, old } => {
                for (k, at) in bytes(to).enumerate() {
                    assert_eq!(Some(values[of][k]), expected.get(&at).map(|&a| Label::A(a)), "{at} of {block:?}");
                    assert_eq!(old.map(|old| values[old][k]), update.then_some(Label::OldB(at)), "{block:?}");
                    written.insert(at);
                }
                Vec::new()
            }
            Operation::Copy { from, to, bytes } => {
                assert!(!update && (0..bytes as isize).all(|k| expected.get(&(to + k)) == Some(&(from + k))));
                written.extend(to..to + bytes as isize);
                Vec::new()
            }
        };
        value.resize(lanes * LANE, Label::Garbage);
        values.push(value);
    }
    assert!(written.iter().eq(expected.keys()), "misses bytes of {block:?}");
}

#[test]
fn every_kernel_moves_each_byte_and_stays_in_bounds() {
    let setting = |name: &str, default: f64| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let (rng, mut kinds) = (&mut Rng::with_seed(setting("TTC_TEST_SEED", 0.0) as u64), Vec::new());
    for _ in 0..(4000.0 * setting("TTC_TEST_SCALE", 1.0)) as usize {
        let update = rng.u8(..4) == 0;
        let block = random_block(rng, if update { &[4, 8, 16] } else { &[1, 1, 2, 3, 4, 4, 6, 8, 12, 16, 20] });
        let code = if rng.u8(..4) == 0 { Code::Table } else { Code::Generated };
        for lanes in usize::from(update)..=2 {
            let synthesis = [Synthesis::Cheapest, Synthesis::Butterflies, Synthesis::Singles][rng.usize(..3)];
            let kernel = synthesise(&block, Vectors { lanes, code }, synthesis);
            let list = operations(&kernel.steps, lanes, update.then_some(true));
            check(&block, &list, lanes, update);
            for kind in list.iter().map(std::mem::discriminant) {
                kinds.extend((!kinds.contains(&kind)).then_some(kind));
            }
        }
    }
    assert_eq!(kinds.len(), 10, "some kind of operation was never made");
}

#[test]
fn a_square_tile_needs_no_shuffles() {
    let axes = [Axis { extent: 4, a: 4, b: 400 }, Axis { extent: 8, a: 400, b: 4 }];
    let vectors = Vectors { lanes: 2, code: Code::Generated };
    let list =
        operations(&synthesise(&Block::new(4, &axes, &[4, 8], false), vectors, Synthesis::Cheapest).steps, 2, None);
    // Four loads, two rounds of four unpacks, and four stores.
    assert_eq!(list.len(), 16, "{list:?}");
}
