//! Systematic shapes: every small permutation, every tile boundary, every offset, short axes.

use crate::element::{Element, Pair, for_each_pair, for_each_width};
use crate::naive::{Case, Layout, Trial, check_move, check_scaled, isas, random_scalars, with_scalars};
use crate::random;
use fastrand::Rng;
use itertools::{Itertools, iproduct};
use ttc::{Complex32, Complex64, PlanBuilder};
use ttc_runtime::Cpu;

/// An emulated run would otherwise pass on the portable path alone.
#[test]
fn the_expected_instruction_set_is_used() {
    let best = Cpu::all().next().unwrap().isa();
    let expected = std::env::var("TTC_EXPECT_ISA").or(std::env::var("TTC_ISA")).unwrap_or(best.to_string());
    let kernel = ttc::transpose!(perm = [1, 0], size = [64, 64]);
    assert!(kernel.explain().contains(&format!("isa:      {expected}\n")), "{}", kernel.explain());
    assert_eq!(isas()[0].to_string(), expected);
    assert!(Cpu::new(ttc::Isa::Portable).is_ok());
}

#[test]
fn all_permutations_up_to_rank_four() {
    let rng = &mut random::rng(10);
    for size in [&[37][..], &[19, 35], &[18, 5, 33], &[17, 3, 16, 6]] {
        for (perm, row_major) in iproduct!((0..size.len()).permutations(size.len()), [false, true]) {
            let case = Case { row_major, ..Case::new(&perm, size) };
            for_each_width!(check_move(&case, rng));
            for_each_pair!(check_scaled(&case, rng));
        }
    }
}

#[test]
fn extents_around_each_tile_boundary() {
    fn test<T: Element>(rng: &mut Rng) {
        let side = 64 / size_of::<T>().next_power_of_two().min(16);
        let extents = [side / 4, side / 2, side, 2 * side].into_iter().flat_map(|edge| [edge - 1, edge, edge + 1]);
        for (x, y) in iproduct!(extents.clone(), extents) {
            check_move::<T>(&Case::new(&[1, 0], &[x, y]), rng);
            check_move::<T>(&Case::new(&[0, 2, 1], &[x, y, 3]), rng);
        }
    }
    for_each_width!(test(&mut random::rng(11)));
}

#[test]
fn every_offset_within_a_line_with_every_kind_of_store() {
    fn test<T: Element>(rng: &mut Rng) {
        for case in [Case::new(&[1, 0], &[67, 71]), Case::new(&[0, 2, 1], &[33, 5, 7])] {
            let trial = Trial::<T, T>::moved(&case, rng);
            for (isa, streaming) in iproduct!(isas(), [false, true]) {
                let plan = case.builder().isa(isa).streaming_stores(streaming).build().unwrap();
                for offset in 0..64 / align_of::<T>() {
                    trial.check((offset * 7 + 3, offset), |a, b| plan.run(a, b), || plan.explain());
                }
            }
        }
    }
    for_each_width!(test(&mut random::rng(12)));
}

/// Each kind of store, for a matrix whose square tile has this side.
fn square_schedules(side: usize) -> impl Iterator<Item = String> {
    let (block, wide) = (2 * side, 3 * side);
    ["direct", "staged", "aligned", "streaming"].into_iter().map(move |stores| {
        format!(
            "tile=square groups=1x1 blocking={block}x{wide} panel={side}x{wide} loops=0,1 \
             prefetch=2 stores={stores} threaded=true"
        )
    })
}

/// Panels then move down to A's lines. B's rows are adjacent, so lines run on across the shift.
#[test]
fn columns_that_share_a_cache_set() {
    fn check<T: Element>(trial: &Trial<T, T>, builder: &PlanBuilder<'_, T, T>, rng: &mut Rng) {
        let side = 64 / size_of::<T>().next_power_of_two();
        let pinned = square_schedules(side).map(|text| builder.clone().schedule(&text));
        for (builder, offset) in iproduct!(pinned.chain([builder.clone()]), [0, 1, 63]) {
            trial.check_plan(&builder, (offset, rng.usize(..64)));
        }
    }
    fn case<T>(columns: usize) -> Case {
        let page = 4096 / size_of::<T>().next_power_of_two();
        Case { a: Layout::Outer(vec![page, columns]), ..Case::new(&[1, 0], &[page / 6, columns]) }
    }
    fn moves<T: Element>(columns: usize, rng: &mut Rng) {
        let case = case::<T>(columns);
        check(&Trial::<T, T>::moved(&case, rng), &case.builder(), rng);
    }
    let rng = &mut random::rng(16);
    for columns in [64, 70] {
        for_each_width!(moves(columns, rng): u8, u16, [u8; 3], u32, u64);
        let (case, scalars) = (case::<f32>(columns), (0.5, -3.0, false));
        check(&Trial::<f32, f32>::scaled(&case, rng, scalars), &with_scalars(&case, scalars), rng);
    }
}

/// Streaming stores then go through the stage, though the grid of panels shifts.
#[test]
fn rows_that_share_a_cache_set() {
    fn moves<T: Element>(rng: &mut Rng) {
        let (side, page) = (64 / size_of::<T>(), 4096 / size_of::<T>());
        let case = Case::new(&[1, 0], &[side + 3, page]);
        let trial = Trial::<T, T>::moved(&case, rng);
        for (text, offset) in iproduct!(square_schedules(side), [0, 1]) {
            trial.check_plan(&case.builder().schedule(&text), (rng.usize(..64), offset));
        }
    }
    let rng = &mut random::rng(17);
    for_each_width!(moves(rng): u8, u16, u32, u64);
}

/// Whole micro-tiles do the arithmetic themselves, and their edges go through the stage.
#[test]
fn arithmetic_around_each_tile_boundary() {
    fn test<A: Pair<B>, B: Element>(rng: &mut Rng) {
        let side = 64 / size_of::<A>();
        let extents = [side - 1, side, 2 * side + 1, 4 * side];
        for (x, y) in iproduct!(extents, extents) {
            let (case, scalars) = (Case::new(&[1, 0], &[x, y]), random_scalars(rng));
            let (trial, builder) = (Trial::<A, B>::scaled(&case, rng, scalars), with_scalars(&case, scalars));
            for (text, offset) in iproduct!(square_schedules(side), [0, rng.usize(..64)]) {
                trial.check_plan(&builder.clone().schedule(&text), (rng.usize(..64), offset));
            }
        }
    }
    let rng = &mut random::rng(17);
    for_each_pair!(test(rng): f32 => f32, f64 => f64, Complex32 => Complex32, Complex64 => Complex64);
}

#[test]
fn any_number_of_channels_either_way() {
    let rng = &mut random::rng(13);
    for (channels, pixels) in iproduct!(2..=17, [131, 256]) {
        for case in [
            Case::new(&[1, 0], &[channels, pixels]),
            Case::new(&[1, 0], &[pixels, channels]),
            Case::new(&[0, 2, 1], &[channels, pixels / 8, 19]),
        ] {
            for_each_width!(check_move(&case, rng): u8, u16, u32, u64);
            check_scaled::<u8, f32>(&case, rng);
        }
    }
}

#[test]
fn long_channels_with_streaming_stores() {
    fn test<T: Element>(case: &Case, rng: &mut Rng) {
        let trial = Trial::<T, T>::moved(case, rng);
        for offset in [0, 16 / size_of::<T>(), 3] {
            trial.check_plan(&case.builder().streaming_stores(true), (1, offset));
        }
    }
    let rng = &mut random::rng(15);
    for (channels, pixels) in [(2, 1 << 17), (3, 1 << 17), (4, 100_003)] {
        for size in [[channels, pixels], [pixels, channels]] {
            for_each_width!(test(&Case::new(&[1, 0], &size), rng): u8, u32);
        }
    }
}

#[test]
fn high_ranks_of_short_axes() {
    let rng = &mut random::rng(14);
    for (extent, rank) in [(2, 13), (2, 16), (3, 9)] {
        let reversal = (0..rank).rev().collect_vec();
        for perm in [reversal, random::permutation(rng, rank), random::permutation(rng, rank)] {
            for_each_width!(check_move(&Case::new(&perm, &vec![extent; rank]), rng): u8, u32, u64, u128);
        }
    }
    let size = (0..64).map(|axis| 1 + usize::from(axis % 5 == 3)).collect_vec();
    check_move::<u16>(&Case::new(&random::permutation(rng, 64), &size), rng);
}
