//! In-place transposition, on tensors well past the scratch buffer.

use crate::element::{Element, Pair, for_each_width};
use crate::naive::{Case, Layout, Trial, isas, random_scalars, with_scalars};
use crate::random;
use fastrand::Rng;
use ttc::{Complex32, Complex64, Error, Operand, PlanBuilder, transpose};

/// So many elements of 4 bytes are too many to be copied whole.
const LARGE: usize = 120_000;

fn check<T: Element>(case: &Case, rng: &mut Rng) {
    let (mut trial, plan) = (Trial::<T, T>::moved(case, rng), case.builder::<T, T>().build().unwrap());
    let mut data = std::mem::take(&mut trial.a);
    plan.run_in_place(&mut data);
    trial.compare(&data, &|| plan.explain());
}

#[test]
fn matrices_of_every_proportion() {
    let rng = &mut random::rng(40);
    for size in [[3, 5], [701, 701], [512, 512], [631, 751], [751, 631], [2, 240_001], [160_001, 3], [1024, 450]] {
        for_each_width!(check(&Case::new(&[1, 0], &size), rng): u8, [u8; 3], u64);
    }
}

#[test]
fn swaps_of_equal_axes() {
    let rng = &mut random::rng(41);
    for (perm, size) in [([0, 3, 2, 1, 4], [3, 150, 2, 150, 2]), ([2, 1, 0, 3, 4], [70, 30, 70, 1, 1])] {
        check::<u32>(&Case::new(&perm, &size), rng);
    }
}

#[test]
fn cells_larger_than_the_scratch_buffer() {
    let rng = &mut random::rng(42);
    check::<u32>(&Case::new(&[0, 2, 1], &[70_001, 2, 3]), rng);
    check::<[u8; 300]>(&Case::new(&[1, 0], &[37, 43]), rng);
}

#[test]
fn random_permutations() {
    let rng = &mut random::rng(43);
    for _ in random::rounds(25) {
        let large = |case: &Case| case.size.iter().product::<usize>() > LARGE;
        let case = std::iter::repeat_with(|| random::dense_case(rng, 300_000)).find(large).unwrap();
        for_each_width!(check(&case, rng): u32, u128);
    }
}

#[test]
fn many_short_axes() {
    let rng = &mut random::rng(39);
    for _ in random::rounds(4) {
        let mut size = Vec::new();
        while size.iter().product::<usize>() < 4 * LARGE {
            size.push([2, 2, 3, 5][rng.usize(..4)]);
        }
        for_each_width!(check(&Case::new(&random::permutation(rng, size.len()), &size), rng): u8, u32);
    }
}

#[test]
fn alpha_is_applied() {
    let mut trial =
        Trial::<f32, f32>::scaled(&Case::new(&[1, 0], &[301, 499]), &mut random::rng(44), (3.0, 0.0, false));
    let mut data = std::mem::take(&mut trial.a);
    transpose!(perm = [1, 0], size = [301, 499], alpha = 3).run_in_place(&mut data);
    trial.compare(&data, &String::new);
}

#[test]
fn what_cannot_be_done_in_place_is_refused() {
    let mut data = [1.0, 2.0, 3.0, 4.0, 5.0];
    let padded = transpose!(perm = [1, 0], size = [2, 2], lda = [3, 2]);
    assert_eq!(padded.try_run_in_place(&mut data), Err(Error::NotDense(Operand::A)));
    let error = transpose!(perm = [1, 0], size = [2, 2]).try_run_in_place(&mut data);
    assert!(matches!(error, Err(Error::Length { expected: 4, actual: 5, .. })));
    assert_eq!(data, [1.0, 2.0, 3.0, 4.0, 5.0]);
}

/// Extents that `perm` maps to themselves, with at least this many elements.
fn symmetric_case(rng: &mut Rng, elements: usize) -> Case {
    let rank = rng.usize(1..6);
    let (perm, mut size) = (random::permutation(rng, rank), vec![1; rank]);
    while size.iter().product::<usize>() < elements {
        let first = rng.usize(..rank);
        let extent = size[first] + rng.usize(1..=size[first].div_ceil(4));
        std::iter::successors(Some(first), |&k| Some(perm[k]).filter(|&k| k != first)).for_each(|k| size[k] = extent);
    }
    let flip = (0..rank).filter(|_| rng.u8(..4) == 0).collect();
    Case { row_major: rng.bool(), flip, ..Case::new(&perm, &size) }
}

#[test]
fn shapes_that_map_to_themselves_take_a_beta_and_gaps() {
    let rng = &mut random::rng(45);
    for round in random::rounds(40) {
        let mut case = symmetric_case(rng, if round % 4 == 0 { 50 } else { LARGE });
        if rng.bool() {
            case.a = Layout::Outer(case.size.iter().map(|extent| extent + rng.usize(..3)).collect());
            case.b = case.a.clone();
        }
        let (beta, mut trial) = ([0.0, 1.0, -0.5][rng.usize(..3)], Trial::<f32, f32>::moved(&case, rng));
        trial.expected.clone_from(&trial.a);
        for (from, to) in case.positions() {
            trial.expected[to] =
                if beta == 0.0 { 2.0 * trial.a[from] } else { 2.0 * trial.a[from] + beta * trial.a[to] };
        }
        let (plan, mut data) = (case.builder().alpha(2.0).beta(beta).build().unwrap(), trial.a.clone());
        plan.run_in_place(&mut data);
        trial.compare(&data, &|| plan.explain());
    }
    let mut view = *b"12_34";
    transpose!(perm = [1, 0], size = [2, 2], dtype = u8, lda = [3, 2], ldb = [3, 2]).run_in_place(&mut view);
    assert_eq!(&view, b"13_24");
}

/// Too many short axes in one cycle for a tile, perhaps after a cell and among other axes, with flips and gaps.
fn long_cycle(rng: &mut Rng) -> Case {
    let (extent, cell) = (rng.usize(2..4), [1, 1, 3, 4, 70][rng.usize(..5)]);
    let count = (LARGE / cell).ilog(extent) as usize + 1;
    let mut axes = Vec::from_iter(1..count + 2);
    rng.shuffle(&mut axes);
    let (mut perm, mut size) = (Vec::from_iter(0..count + 2), vec![extent; count + 2]);
    (0..count).for_each(|k| perm[axes[k]] = axes[(k + 1) % count]);
    (size[0], size[axes[count]]) = (cell, rng.usize(1..3));
    let flip = (0..size.len()).filter(|_| rng.u8(..12) == 0).collect();
    let outer = Layout::Outer(size.iter().map(|extent| extent + usize::from(rng.u8(..16) == 0)).collect());
    Case { flip, a: outer.clone(), b: outer, ..Case::new(&perm, &size) }
}

#[test]
fn long_cycles_of_short_axes() {
    let rng = &mut random::rng(49);
    for _ in random::rounds(10) {
        let case = long_cycle(rng);
        check_exchange::<f32>(
            &case,
            &case.builder().alpha(2.0).beta(-0.5),
            |source, own| 2.0 * source - 0.5 * own,
            rng,
        );
        check_exchange::<u32>(&case, &case.builder(), |source, _| source, rng);
        let axis = rng.usize(..case.size.len());
        let [scale, offset] = [(); 2].map(|()| Vec::from_iter((0..case.size[axis]).map(|_| rng.f32())));
        let trial = Trial::<f32, f32>::per_channel(&case, rng, axis, [&scale, &offset]);
        let mut data = trial.a.clone();
        case.builder().per_channel(axis, &scale, &offset).build().unwrap().run_in_place(&mut data);
        assert!(case.positions().into_iter().all(|(_, to)| data[to] == trial.expected[to]), "{case:?}");
    }
}

#[test]
fn elements_that_stay_are_computed_once() {
    let rng = &mut random::rng(38);
    for _ in random::rounds(60) {
        let size = [rng.usize(1..300), rng.usize(1..6), rng.usize(1..40)];
        let step = [1, 1, 2, -1][rng.usize(..4)];
        let row = size[0] as isize * isize::abs(step) + rng.isize(0..2);
        let layout = Layout::Strides(vec![step, row, row * size[1] as isize]);
        let case = Case { a: layout.clone(), b: layout, ..Case::new(&[0, 1, 2], &size) };
        check_exchange::<f32>(&case, &case.builder().alpha(3.0), |source, _| 3.0 * source, rng);
        check_exchange::<f64>(
            &case,
            &case.builder().alpha(3.0).beta(-0.5),
            |source, own| 3.0 * source - 0.5 * own,
            rng,
        );
        let axis = rng.usize(..3);
        let [scale, offset] = [(); 2].map(|()| Vec::from_iter((0..size[axis]).map(|_| rng.f32())));
        let trial = Trial::<f32, f32>::per_channel(&case, rng, axis, [&scale, &offset]);
        for isa in isas() {
            let mut data = trial.a.clone();
            case.builder().per_channel(axis, &scale, &offset).isa(isa).build().unwrap().run_in_place(&mut data);
            assert!(case.positions().into_iter().all(|(_, to)| data[to] == trial.expected[to]), "{isa} {case:?}");
        }
    }
}

/// A shape whose elements trade places in pairs, perhaps as a view. Its sides reach past a macro-tile.
fn exchange_case<T>(rng: &mut Rng, cell: usize) -> Case {
    let longest = (600 / (cell * size_of::<T>())).max(150);
    let side = [rng.usize(longest / 4..=longest), 128, 129][rng.usize(..3)];
    let few = if side > 150 { 1 } else { rng.usize(1..4) };
    let (perm, size): (&[usize], _) = match rng.u8(..3) {
        0 => (&[0, 2, 1, 3], vec![cell, side, side, few]),
        1 => (&[0, 3, 2, 1], vec![cell, side, few, side]),
        _ => (&[0, 2, 1, 4, 3], vec![cell, side / 2, side / 2, 2, 2]),
    };
    let (mut case, mut outer) = (Case::new(perm, &size), size);
    if rng.bool() {
        outer[1] = outer[1].next_multiple_of([7, 64, 512][rng.usize(..3)]);
        (case.a, case.b) = (Layout::Outer(outer.clone()), Layout::Outer(outer));
    }
    case
}

/// Checks that each element becomes `element` of its source and itself, and that the gaps stay.
fn check_exchange<T: Element>(case: &Case, builder: &PlanBuilder<'_, T>, element: impl Fn(T, T) -> T, rng: &mut Rng) {
    let mut trial = Trial::<T, T>::moved(case, rng);
    trial.before.clone_from(&trial.a);
    trial.expected.clone_from(&trial.a);
    for (from, to) in case.positions() {
        trial.expected[to] = element(trial.a[from], trial.a[to]);
    }
    for isa in isas() {
        let plan = builder.clone().isa(isa).build().unwrap();
        trial.check((0, rng.usize(..64)), |_, data| plan.run_in_place(data), || plan.explain());
    }
}

#[test]
fn elements_that_trade_places_in_pairs() {
    fn check<T: Element>(rng: &mut Rng) {
        let cell = [1, 1, 2, 4][rng.usize(..4)];
        let case = exchange_case::<T>(rng, cell);
        check_exchange::<T>(&case, &case.builder(), |source, _| source, rng);
    }
    let rng = &mut random::rng(47);
    for _ in random::rounds(8) {
        for_each_width!(check(rng): u8, u16, u32, u64, u128);
    }
}

/// A shape that is its own inverse, perhaps as a view that runs backwards.
fn own_inverse(rng: &mut Rng, elements: usize) -> Case {
    let rank = rng.usize(1..7);
    let (axes, pairs) = (random::permutation(rng, rank), rng.usize(..=rank / 2));
    let mut case = Case { row_major: rng.bool(), ..Case::new(&Vec::from_iter(0..rank), &vec![1; rank]) };
    axes.chunks(2).take(pairs).for_each(|pair| case.perm.swap(pair[0], pair[1]));
    while case.size.iter().product::<usize>() < elements {
        let axis = rng.usize(..rank);
        case.size[axis] += rng.usize(1..=case.size[axis].div_ceil(3));
        case.size[case.perm[axis]] = case.size[axis];
    }
    let flipped = Vec::from_iter((0..rank).map(|_| rng.u8(..3) == 0));
    case.flip = (0..rank).filter(|&axis| flipped[axis.min(case.perm[axis])]).collect();
    if rng.u8(..3) == 0 {
        let mut next = 1;
        let mut stride = |&extent: &usize| {
            let own = next * [1, 1, -1][rng.usize(..3)];
            next *= (extent + rng.usize(..2)) as isize;
            own
        };
        case.a = Layout::Strides(case.size.iter().map(&mut stride).collect());
        case.b = case.a.clone();
    }
    case
}

#[test]
fn shapes_that_are_their_own_inverse() {
    fn check<T: Element>(rng: &mut Rng) {
        let case = own_inverse(rng, 5 * LARGE / size_of::<T>());
        check_exchange::<T>(&case, &case.builder(), |source, _| source, rng);
    }
    let rng = &mut random::rng(36);
    for _ in random::rounds(12) {
        for_each_width!(check(rng): u16, [u8; 3], u64, [u8; 300]);
        let case = own_inverse(rng, LARGE);
        check_exchange::<f32>(
            &case,
            &case.builder().alpha(2.0).beta(-0.5),
            |source, own| 2.0 * source - 0.5 * own,
            rng,
        );
    }
}

#[test]
fn bit_reversal_is_the_same_in_every_call() {
    fn check<T: Element>(bytes: usize, calls: usize, rng: &mut Rng) {
        let bits = (bytes / size_of::<T>()).ilog2();
        let reversal = Case::new(&Vec::from_iter((0..bits as usize).rev()), &vec![2; bits as usize]);
        let plan = reversal.builder::<T, T>().build().unwrap();
        let before = T::many(rng, 1 << bits);
        let after = Vec::from_iter((0..before.len()).map(|k| before[k.reverse_bits() >> (usize::BITS - bits)]));
        let mut data = before.clone();
        for expected in [&after, &before].into_iter().cycle().take(calls) {
            plan.run_in_place(&mut data);
            assert!(bytemuck::cast_slice::<T, u8>(&data) == bytemuck::cast_slice::<T, u8>(expected), "{bits} bits");
        }
    }
    let rng = &mut random::rng(37);
    for_each_width!(check(1 << 20, 2, rng): u16, [u8; 3], u32, u128);
    // A small one is copied at first, and goes by pairs of tiles once planning those has paid.
    for_each_width!(check(1 << 18, 60, rng): u16, [u8; 3]);
}

#[test]
fn a_matrix_is_added_to_its_transpose() {
    fn check<T: Element + Pair<T>>(rng: &mut Rng) {
        let (case, (alpha, _, conj)) = (exchange_case::<T>(rng, 1), random_scalars(rng));
        let beta = Element::random(rng);
        let builder = with_scalars::<T, T>(&case, (alpha, beta, conj));
        check_exchange(&case, &builder, |source, own| T::combine(alpha, source, beta, own, conj), rng);
    }
    let rng = &mut random::rng(48);
    for _ in random::rounds(8) {
        for_each_width!(check(rng): f32, f64, Complex32, Complex64);
    }
}

#[test]
fn flips_and_channels() {
    let rng = &mut random::rng(46);
    for (perm, size) in [([2, 0, 1], [3, 211, 197]), ([1, 2, 0], [90, 41, 37])] {
        for axis in 0..3 {
            let case = Case { flip: vec![axis, (axis + 1) % 3], ..Case::new(&perm, &size) };
            check::<u32>(&case, rng);
            let [scale, offset] = [(); 2].map(|()| Vec::from_iter((0..size[axis]).map(|_| rng.f32())));
            let mut trial = Trial::<f32, f32>::per_channel(&case, rng, axis, [&scale, &offset]);
            let mut data = std::mem::take(&mut trial.a);
            case.builder().per_channel(axis, &scale, &offset).build().unwrap().run_in_place(&mut data);
            trial.compare(&data, &String::new);
        }
    }
}
