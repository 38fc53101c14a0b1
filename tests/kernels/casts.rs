//! The casts that Python's calls use, against Rust's `as`, through the direct engine on every instruction set.

use crate::naive::{Case, isas};
use crate::random;
use fastrand::Rng;
use itertools::iproduct;
use ttc::__bindings::{Base, Copying, Gaps, Operation, RawView, Unit};
use ttc_plan::{Dtype, Pair};
use ttc_runtime::cast_rules::{self, NumberType};
use ttc_runtime::{Cast, Conversion, Cpu, RawOp};

const fn number(kind: u8, width: usize) -> NumberType {
    NumberType { kind, width, swapped: false }
}

fn of_kinds(kinds: &[u8]) -> Vec<NumberType> {
    let widths = |kind: u8| match kind {
        b'b' => &[1][..],
        b'f' => &[2, 4, 8],
        b'c' => &[8, 16],
        _ => &[1, 2, 4, 8],
    };
    kinds.iter().flat_map(|&kind| widths(kind).iter().map(move |&width| number(kind, width))).collect()
}

fn whole(number: NumberType, bytes: &[u8]) -> i128 {
    let mut all = [if number.kind == b'i' && bytes[bytes.len() - 1] >= 128 { 255 } else { 0 }; 16];
    all[..bytes.len()].copy_from_slice(bytes);
    if number.kind == b'b' { (bytes[0] != 0).into() } else { i128::from_le_bytes(all) }
}

fn float(bytes: &[u8]) -> f64 {
    match bytes.len() {
        2 => ttc::f16::from_le_bytes(bytes.try_into().unwrap()).to_f64(),
        4 => f32::from_le_bytes(bytes.try_into().unwrap()).into(),
        _ => f64::from_le_bytes(bytes.try_into().unwrap()),
    }
}

fn wrapped(value: i128, to: NumberType) -> Vec<u8> {
    value.to_le_bytes()[..to.width].to_vec()
}

/// Any bits but a NaN's, and often a float at or halfway between small whole numbers.
fn random_bytes(rng: &mut Rng, number: NumberType) -> Vec<u8> {
    let near = f64::from(rng.i32(-700..700)) / 2.0;
    let bytes = match (number.kind, number.width, rng.bool()) {
        (b'f', 4, true) => (near as f32).to_le_bytes().to_vec(),
        (b'f', 8, true) => near.to_le_bytes().to_vec(),
        _ => (0..number.width).map(|_| rng.u8(..)).collect(),
    };
    if number.kind == b'f' && float(&bytes).is_nan() { random_bytes(rng, number) } else { bytes }
}

/// The new element of B, given one of A and the old one of B.
type Expected<'a> = &'a dyn Fn(&[u8], &[u8]) -> Vec<u8>;

fn check(
    rng: &mut Rng,
    [from, to]: [NumberType; 2],
    conversion: &dyn Fn(Cpu, &mut Conversion),
    expected: Expected<'_>,
) {
    let long_rows = Case::new(&[0], &[rng.usize(2100..2200)]);
    for case in random::rounds(4).map(|_| random::case(rng, 3000)).chain([long_rows]).collect::<Vec<_>>() {
        let (positions, [a_strides, b_strides]) = (case.positions(), case.strides());
        let spans = positions.iter().fold((0, 0), |(a, b), &(from, to)| (a.max(from + 1), b.max(to + 1)));
        let a = Vec::from_iter((0..spans.0).flat_map(|_| random_bytes(rng, from))).into_boxed_slice();
        let before = Vec::from_iter((0..spans.1 * to.width).map(|_| rng.u8(..)));
        let mut wanted = before.clone();
        for (source, target) in positions {
            let element = &mut wanted[target * to.width..][..to.width];
            element.copy_from_slice(&expected(&a[source * from.width..][..from.width], element));
        }
        for isa in isas() {
            let (mut b, mut casts) = (before.clone(), Conversion::new(Pair { a: from.width, b: to.width }));
            conversion(Cpu::new(isa).unwrap(), &mut casts);
            let view = |start, width, len: usize, strides| {
                let base = Base::Slice { start, len: len / width };
                RawView { base, width, size: &case.size, strides, unit: Unit::Elements }
            };
            let source = view(a.as_ptr().cast_mut(), from.width, a.len(), &a_strides);
            let copying = Copying::new(source, view(b.as_mut_ptr(), to.width, b.len(), &b_strides), Gaps::Readable);
            let op = RawOp::moving(Dtype::Pod(to.width));
            // SAFETY: the one cast takes A's type to B's.
            unsafe { copying.run(Operation { conversion: Some(&casts), ..Operation::of(&op) }) }.unwrap();
            assert!(b == wanted, "{from:?} to {to:?} on {isa}: {case:?}");
        }
    }
}

fn check_cast(
    rng: &mut Rng,
    types: [NumberType; 2],
    cast: &dyn Fn(Cpu) -> Option<Cast>,
    expected: &dyn Fn(&[u8]) -> Vec<u8>,
) {
    check(rng, types, &|cpu, conversion| conversion.after.push(cast(cpu).unwrap()), &|a, _| expected(a));
}

#[test]
fn integers_wrap_around() {
    let rng = &mut random::rng(140);
    for (from, to) in iproduct!(of_kinds(b"bui"), of_kinds(b"ui")) {
        check_cast(rng, [from, to], &|cpu| cast_rules::converted(cpu, from, to), &|a| wrapped(whole(from, a), to));
    }
}

#[test]
fn real_numbers_round_once_to_floats() {
    let rng = &mut random::rng(141);
    for (from, to) in iproduct!(of_kinds(b"buif"), of_kinds(b"fc")).filter(|(_, to)| to.width > 2) {
        check_cast(rng, [from, to], &|cpu| cast_rules::converted(cpu, from, to), &|a| {
            let mut bytes = match (from.kind, to.is_double()) {
                (b'f', true) => float(a).to_le_bytes().to_vec(),
                (b'f', false) => (float(a) as f32).to_le_bytes().to_vec(),
                (_, true) => (whole(from, a) as f64).to_le_bytes().to_vec(),
                (_, false) => (whole(from, a) as f32).to_le_bytes().to_vec(),
            };
            bytes.resize(to.width, 0);
            bytes
        });
    }
}

#[test]
fn saturation_rounds_to_even_and_clamps() {
    let rng = &mut random::rng(142);
    for to in of_kinds(b"ui") {
        let bits = 8 * to.width as u32 - u32::from(to.kind == b'i');
        let (least, most) = (if to.kind == b'i' { -(1 << bits) } else { 0 }, (1 << bits) - 1);
        for from in [number(b'f', 4), number(b'f', 8)] {
            let nearest = |a: &[u8]| wrapped((float(a).round_ties_even() as i128).clamp(least, most), to);
            check_cast(rng, [from, to], &|cpu| cast_rules::rounded(cpu, from, to), &nearest);
        }
        check_cast(rng, [to, to], &|cpu| cast_rules::clamped(cpu, to, 3, 100), &|a| {
            wrapped(whole(to, a).clamp(3, 100), to)
        });
    }
}

#[test]
fn sums_of_integers_wrap_around() {
    let rng = &mut random::rng(143);
    for (own, beta) in iproduct!(of_kinds(b"i"), [0, -7]) {
        let sum = |a: &[u8], b: &[u8]| wrapped(5 * whole(own, a) + i128::from(beta) * whole(own, b), own);
        check(rng, [own, own], &|cpu, conversion| conversion.sum = cast_rules::sum(cpu, own, 5, beta), &sum);
    }
}

#[test]
fn each_part_s_bytes_are_swapped() {
    let rng = &mut random::rng(144);
    for own in of_kinds(b"fc") {
        let part = if own.is_complex() { own.width / 2 } else { own.width };
        let reversed = |a: &[u8]| a.chunks(part).flat_map(|part| part.iter().rev().copied()).collect();
        check_cast(rng, [own, own], &|cpu| cast_rules::swapped(cpu, NumberType { swapped: true, ..own }), &reversed);
    }
}
