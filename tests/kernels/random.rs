//! Seeded random problems, and random schedules for them.

use crate::naive::{Case, Layout};
use fastrand::Rng;
use itertools::Itertools;
use ttc::{Plan, PlanBuilder};

fn setting<T: std::str::FromStr>(name: &str) -> Option<T> {
    std::env::var(name).ok().map(|value| value.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

/// A generator for one test.
pub fn rng(test: u64) -> Rng {
    Rng::with_seed(setting("TTC_TEST_SEED").unwrap_or(0u64) << 8 | test)
}

/// The rounds of a test that has `quick` of them by default.
pub fn rounds(quick: u64) -> std::ops::Range<u64> {
    0..(quick as f64 * setting("TTC_TEST_SCALE").unwrap_or(1.0)).ceil() as u64
}

pub fn permutation(rng: &mut Rng, rank: usize) -> Vec<usize> {
    let mut perm = (0..rank).collect_vec();
    rng.shuffle(&mut perm);
    perm
}

/// Dense tensors of up to `elements` elements, with short axes and ones near a tile's side.
pub fn dense_case(rng: &mut Rng, elements: usize) -> Case {
    let (mut size, mut room) = (Vec::new(), elements);
    let rank = if rng.u8(..6) == 0 { rng.usize(6..14) } else { rng.usize(1..6) };
    for _ in 0..rank {
        let extent = match rng.u8(..8) {
            _ if rank > 5 => rng.usize(1..4),
            0..3 => rng.usize(1..8),
            3..5 => (4 << rng.u8(..5)) + rng.usize(..3) - 1,
            5..7 => rng.usize(1..40),
            _ => rng.usize(1..300),
        };
        size.push(extent.min(room));
        room /= extent.min(room);
    }
    rng.shuffle(&mut size);
    Case { row_major: rng.bool(), ..Case::new(&permutation(rng, rank), &size) }
}

fn layout(rng: &mut Rng, size: &[usize], broadcasts: bool) -> Layout {
    let odds = size.len().max(2);
    let outer =
        size.iter().map(|extent| extent + if rng.usize(..odds) == 0 { rng.usize(1..6) } else { 0 }).collect_vec();
    match rng.u8(..6) {
        0..3 => Layout::Dense,
        3..5 => Layout::Outer(outer),
        _ => {
            let (mut strides, mut stride) = (vec![0; size.len()], if rng.u8(..4) == 0 { 2 } else { 1 });
            for axis in permutation(rng, size.len()) {
                strides[axis] = match rng.u8(..12) {
                    0 if broadcasts => 0,
                    1 if broadcasts => rng.isize(-3..4),
                    2..5 => -stride,
                    _ => stride,
                };
                stride *= outer[axis] as isize;
            }
            Layout::Strides(strides)
        }
    }
}

/// A case with any layouts, and now and then with flips.
pub fn case(rng: &mut Rng, elements: usize) -> Case {
    let case = dense_case(rng, elements);
    let flips = rng.u8(..4) == 0;
    let flip = (0..case.size.len()).filter(|_| flips && rng.bool()).collect();
    Case { flip, a: layout(rng, &case.size, true), b: layout(rng, &case.out_size(), false), ..case }
}

/// The text of a block schedule for merged axes of these extents. It may be too large.
fn block_schedule(rng: &mut Rng, size: &[usize]) -> String {
    let mut cut = |&extent: &usize| {
        let block = [1, extent, 1 << rng.u8(..6), rng.usize(1..12)][rng.usize(..4)].min(extent).max(1);
        (block, [block, extent, block * rng.usize(1..5)][rng.usize(..3)])
    };
    let (block, blocking): (Vec<_>, Vec<_>) = size.iter().map(&mut cut).unzip();
    format!(
        "tile=block:{} blocking={} loops={} prefetch={} stores={} threaded={} synthesis={} edges={}",
        block.iter().join("x"),
        blocking.iter().join("x"),
        permutation(rng, size.len()).iter().join(","),
        rng.u8(..2),
        ["direct", "direct", "staged", "streaming"][rng.usize(..4)],
        rng.u8(..4) == 0,
        ["permutes", "permutes", "cheapest", "butterflies", "singles", "copies"][rng.usize(..11) / 2],
        ["overlap", "exact"][rng.usize(..2)],
    )
}

/// The text of a panel schedule for `rank` merged axes. It may not fit the problem.
fn panel_schedule(rng: &mut Rng, rank: usize) -> String {
    let tile = match rng.u8(..8) {
        0..4 => "square".into(),
        4..6 => "cells".into(),
        6 => "rows".into(),
        _ => format!("shuffle:{}x{}", rng.usize(..rank), rng.usize(1..=[4, 20, 130][rng.clone().usize(..3)])),
    };
    let mut side = || {
        let panel = [rng.usize(1..8), 4 << rng.u8(..6), rng.usize(1..300)][rng.usize(..3)];
        (rng.usize(..=rank.min(4)), panel * [1, 2, 3, 1000][rng.usize(..4)], panel)
    };
    let (rows, columns) = (side(), side());
    format!(
        "tile={tile} groups={}x{} blocking={}x{} panel={}x{} loops={} prefetch={} stores={} threaded={}",
        rows.0,
        columns.0,
        rows.1,
        columns.1,
        rows.2,
        columns.2,
        permutation(rng, rank).iter().join(","),
        [0, 1, rng.usize(..32)][rng.usize(..3)],
        ["direct", "staged", "aligned", "streaming"][rng.usize(..4)],
        rng.u8(..4) == 0,
    )
}

/// The extents of the merged axes.
pub fn merged_size<A, B>(plan: &Plan<A, B>) -> Vec<usize> {
    let text = plan.explain();
    text.split("size [").nth(1).unwrap().split(']').next().unwrap().split(", ").map(|it| it.parse().unwrap()).collect()
}

/// `builder` with each of up to `count` random schedules that it accepts.
pub fn pinned<'t, A: Clone, B: Clone>(
    rng: &mut Rng,
    builder: &PlanBuilder<'t, A, B>,
    count: usize,
) -> Vec<PlanBuilder<'t, A, B>> {
    let size = merged_size(&builder.clone().build().unwrap());
    let accepts = |text: &String| builder.clone().schedule(text).build().is_ok();
    accepted(rng, &size, count, &accepts).iter().map(|text| builder.clone().schedule(text)).collect()
}

fn accepted(rng: &mut Rng, size: &[usize], count: usize, accepts: &dyn Fn(&String) -> bool) -> Vec<String> {
    let one = |_| {
        let blocks = rng.bool();
        (0..40).map(|_| if blocks { block_schedule(rng, size) } else { panel_schedule(rng, size.len()) }).find(accepts)
    };
    (0..count).filter_map(one).collect()
}
