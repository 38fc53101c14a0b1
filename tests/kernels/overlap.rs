//! The core's entry as the other languages use it: views within one buffer, and strides in bytes.

use crate::random;
use fastrand::Rng;
use ttc::__bindings::{Base, Copying, Dtype, Gaps, Operation, RawOp, RawView, Scalars, Sharing, Unit};
use ttc::{Error, Scale};

const WIDTH: usize = size_of::<f64>();

/// A view of `f64`, by the place of its first element and its strides, in bytes.
#[derive(Clone, Debug)]
struct Section {
    first: usize,
    strides: Vec<isize>,
}

impl Section {
    /// Its axes lie in a random order and direction, with gaps that are multiples of `grain`.
    fn random(rng: &mut Rng, size: &[usize], grain: usize) -> Self {
        let mut order = Vec::from_iter(0..size.len());
        rng.shuffle(&mut order);
        let (mut section, mut span) = (Self { first: 0, strides: vec![0; size.len()] }, WIDTH);
        for axis in order {
            let step = span + grain * rng.usize(..4).saturating_sub(1);
            let backwards = rng.u8(..4) == 0;
            section.strides[axis] = if backwards { -(step as isize) } else { step as isize };
            section.first += if backwards { step * (size[axis] - 1) } else { 0 };
            span += step * (size[axis] - 1);
        }
        section
    }

    fn places(&self, size: &[usize]) -> Vec<usize> {
        size.iter().zip(&self.strides).fold(vec![self.first], |places, (&extent, &stride)| {
            places
                .iter()
                .flat_map(|place| (0..extent as isize).map(move |k| place.wrapping_add_signed(k * stride)))
                .collect()
        })
    }
}

/// Runs a move, or else B = 2 A + B, and gives whether the views share a byte.
fn check(size: &[usize], from: &Section, to: &Section, updates: bool, sharing: Sharing) -> (bool, Result<(), Error>) {
    let (sources, targets) = (from.places(size), to.places(size));
    let len = sources.iter().chain(&targets).max().unwrap() + WIDTH;
    // Any eight of these bytes are an ordinary number.
    let before = Vec::from_iter((0..len).map(|k| 0x30 + ((k * k / 7 + k / 251) % 29) as u8));
    let number = |place: usize| f64::from_ne_bytes(before[place..][..WIDTH].try_into().unwrap());
    let (mut wanted, mut is_read) = (before.clone(), vec![false; len]);
    for (&source, &target) in sources.iter().zip(&targets) {
        let value = if updates { 2.0 * number(source) + number(target) } else { number(source) };
        wanted[target..][..WIDTH].copy_from_slice(&value.to_ne_bytes());
        is_read[source..][..WIDTH].fill(true);
    }
    let mut memory = before.clone();
    let start = memory.as_mut_ptr();
    let view = |first, strides| RawView {
        base: Base::First(start.wrapping_add(first)),
        width: WIDTH,
        size,
        strides,
        unit: Unit::Bytes,
    };
    let copying = Copying {
        sharing,
        ..Copying::new(view(from.first, &from.strides), view(to.first, &to.strides), Gaps::Readable)
    };
    let update = RawOp::scaling_with(
        <f64 as Scale<f64>>::ROUTINES,
        Scalars { alpha: [2.0, 0.0], beta: [1.0, 0.0], conj: false },
    );
    let op = if updates { update } else { RawOp::moving(Dtype::Pod(WIDTH)) };
    // SAFETY: the buffer holds both views.
    let result = unsafe { copying.run(Operation::of(&op)) };
    assert!(memory == if result.is_ok() { wanted } else { before }, "{size:?} {from:?} {to:?} {updates}");
    (targets.iter().any(|&target| is_read[target..][..WIDTH].contains(&true)), result)
}

fn random_size(rng: &mut Rng, elements: usize) -> Vec<usize> {
    let rank = rng.usize(1..5);
    let longest = 2 * (elements as f64).powf(1.0 / rank as f64) as usize;
    (0..rank).map(|_| rng.usize(1..longest)).collect()
}

#[test]
fn views_in_one_buffer_are_copied_as_if_a_had_been_copied_first() {
    let (rng, mut counts) = (&mut random::rng(131), [0; 2]);
    for round in random::rounds(600) {
        let size = random_size(rng, [4, 30, 1500][round as usize % 3]);
        let grain = [WIDTH, WIDTH, 4, 1][rng.usize(..4)];
        let [mut from, mut to] = [(); 2].map(|()| Section::random(rng, &size, grain));
        let end = from.places(&size).into_iter().max().unwrap() + WIDTH;
        if rng.bool() { &mut from } else { &mut to }.first += rng.usize(..2 * end) / grain * grain;
        let (shares, result) = check(&size, &from, &to, rng.bool(), Sharing::ALLOWED);
        assert_eq!(result, Ok(()));
        let refusal = if shares { Err(Error::Overlap { is_certain: true }) } else { Ok(()) };
        assert_eq!(check(&size, &from, &to, rng.bool(), Sharing::REFUSED).1, refusal);
        counts[usize::from(shares)] += 1;
    }
    assert!(counts[0] > 0 && counts[1] > 0, "{counts:?}");
}

/// The large ones have several pieces.
#[test]
fn a_shift_goes_either_way_by_any_distance() {
    let rng = &mut random::rng(132);
    for round in random::rounds(200) {
        let size = random_size(rng, if round % 5 == 0 { 100_000 } else { 200 });
        let grain = [0, WIDTH, 3][rng.usize(..3)];
        let low = Section::random(rng, &size, grain);
        let distance = [0, 1, WIDTH, low.strides[rng.usize(..size.len())].unsigned_abs()][rng.usize(..4)];
        let high = Section { first: low.first + distance, ..low.clone() };
        for (from, to) in [(&low, &high), (&high, &low)] {
            assert_eq!(check(&size, from, to, rng.bool(), Sharing::ALLOWED).1, Ok(()));
        }
    }
}

#[test]
fn a_matrix_is_added_to_its_own_transpose() {
    for side in [3, 16, 70] {
        let section = |strides: [usize; 2]| Section { first: 0, strides: strides.map(|it| it as isize).into() };
        let (from, to) = (section([WIDTH, side * WIDTH]), section([side * WIDTH, WIDTH]));
        for updates in [false, true] {
            assert_eq!(check(&[side; 2], &from, &to, updates, Sharing::ALLOWED), (true, Ok(())));
        }
    }
}

/// The larger ones run in place. A quarter turn is not its own inverse, and goes through a temporary tensor.
#[test]
fn a_tensor_is_flipped_and_turned_onto_itself() {
    let rng = &mut random::rng(133);
    for round in random::rounds(40) {
        let side = [7, 50, 150][round as usize % 3];
        let (row, plane) = (side + rng.usize(..2), (side + 1) * side);
        let (size, strides) = ([side, side, 3], [1, row, plane].map(|it| (it * WIDTH) as isize));
        let order = [[0, 1, 2], [1, 0, 2]][rng.usize(..2)];
        let mut from = Section { first: 0, strides: order.map(|axis| strides[axis]).into() };
        for axis in (0..3).filter(|_| rng.bool()) {
            from.first += (size[axis] - 1) * from.strides[axis] as usize;
            from.strides[axis] *= -1;
        }
        let to = Section { first: 0, strides: strides.into() };
        assert_eq!(check(&size, &from, &to, round % 2 == 0, Sharing::ALLOWED), (true, Ok(())));
    }
}

#[test]
fn elements_of_b_may_not_overlap_in_part() {
    for (len, updates) in [(5, false), (5, true), (900, false), (900, true)] {
        let (from, to) = (Section { first: 8000, strides: vec![8] }, Section { first: 0, strides: vec![7] });
        assert!(matches!(check(&[len], &from, &to, updates, Sharing::REFUSED).1, Err(Error::Argument(_))));
    }
}
