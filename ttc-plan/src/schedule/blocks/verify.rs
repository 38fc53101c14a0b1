//! Runs whole programs on labels. Each byte of B must end as the formula says, which also shows that no update
//! happens twice. Nothing may be accessed outside the tensors or in a gap that is not to be touched, and no two
//! macro-tiles, which may go to two threads, may write one byte.

use super::{BlockLoop, BlockSchedule, Destination, Edges, Pieces, Program, Statement, TilePlace};
use crate::common::isa::Isa;
use crate::common::pairs::{Offsets, Pair};
use crate::micro_kernel::labels::{Labels, Sizes, Term};
use crate::micro_kernel::{Arithmetic, Factor, Scaling, Synthesis, coefficients};
use crate::problem::{Channels, Dtype, Layout, Problem, Shape, Work};
use crate::schedule::{Code, Machine, Stores};
use fastrand::Rng;
use std::collections::{HashMap, HashSet};

/// One element: its offsets in bytes, and its channel's place along B.
struct Element {
    at: Offsets,
    channel: usize,
}

/// From the shape as it was given, and not from the merged problem.
fn elements(shape: &Shape, work: Work, channel_axis: usize) -> Vec<Element> {
    let (Pair { a, b }, mut elements) = (shape.strides(), vec![Element { at: Offsets::default(), channel: 0 }]);
    for (k, &extent) in shape.size.iter().enumerate() {
        let steps = |stride: isize, index: usize| if stride < 0 { extent - 1 - index } else { index };
        let offset =
            |stride: isize, index: usize, dtype: Dtype| (steps(stride, index) * dtype.size()) as isize * stride.abs();
        let moved = |it: &Element, index: usize| Element {
            at: it.at + Offsets { a: offset(a[k], index, work.a), b: offset(b[k], index, work.b) },
            channel: if k == channel_axis { steps(b[k], index) } else { it.channel },
        };
        elements = elements.iter().flat_map(|it| (0..extent).map(move |index| moved(it, index))).collect();
    }
    elements
}

fn run(body: &[Statement], at: Offsets, last: usize, labels: &mut Labels<'_>) {
    let is_last = |bit: usize| bit == 0 || last & bit != 0;
    for statement in body {
        match statement {
            Statement::Loop(BlockLoop { bit, trips, last_trips, step, overlap, body }) => {
                let trips = *if is_last(*bit) { last_trips } else { trips } as isize;
                assert!(trips > 0);
                let extra = overlap.filter(|_| is_last(*bit)).map(|overlap| *step * (trips - 1) + overlap);
                (0..trips).map(|trip| *step * trip).chain(extra).for_each(|place| run(body, at + place, last, labels));
            }
            Statement::Edge { bit, at: place, body } if is_last(*bit) => run(body, at + *place, last, labels),
            Statement::Edge { .. } => {}
            Statement::MicroKernel(operations) => labels.run(operations, at.a, at.b),
        }
    }
}

/// The terms of an element's one or two parts in B.
fn expected(labels: &mut Labels<'_>, arithmetic: &Arithmetic, element: &Element) -> Vec<usize> {
    let (Arithmetic { a, b, scaling, per_channel }, working) = (*arithmetic, arithmetic.precision().dtype());
    let parts = 0..1 + usize::from(b.is_complex());
    let convert = |labels: &mut Labels<'_>, term: usize, from: Dtype, to: Dtype| {
        if from == to { term } else { labels.term(Term::Convert(term, to.template())) }
    };
    let load = |labels: &mut Labels<'_>, term: fn(isize) -> Term, at: isize, dtype: Dtype| -> Vec<usize> {
        let part = |k: usize| match labels.term(term(at + (k * dtype.real().size()) as isize)) {
            _ if k == 1 && !dtype.is_complex() => labels.term(Term::Zero),
            term => convert(labels, term, dtype.real(), working),
        };
        parts.clone().map(part).collect()
    };
    let with = |labels: &mut Labels<'_>, operator: fn(usize, usize) -> Term, term: usize, entry: usize| {
        let coefficient = labels.term(Term::Coefficient(entry));
        labels.term(operator(term, coefficient))
    };
    let scale = |labels: &mut Labels<'_>, value: &[usize], k: usize, factor: Factor, entry: usize| match factor {
        Factor::Neutral => value[k],
        Factor::Real => with(labels, Term::Multiply, value[k], entry),
        Factor::Complex => {
            let [own, other] =
                [(k, entry), (1 - k, entry + 2 + k)].map(|(k, entry)| with(labels, Term::Multiply, value[k], entry));
            labels.term(Term::Add(own, other))
        }
    };
    let (mut new, old) = (load(labels, Term::A, element.at.a, a), load(labels, Term::B, element.at.b, b));
    if scaling.conj {
        new[1] = labels.term(Term::Negate(new[1]));
    }
    let part = |k: usize| {
        let mut sum = scale(labels, &new, k, scaling.alpha, coefficients::ALPHA);
        if per_channel {
            let product = with(labels, Term::Multiply, new[k], coefficients::SCALES + element.channel);
            sum = with(labels, Term::Add, product, coefficients::OFFSETS + element.channel);
        } else if scaling.beta != Factor::Neutral {
            let old = scale(labels, &old, k, scaling.beta, coefficients::BETA);
            sum = labels.term(Term::Add(sum, old));
        }
        convert(labels, sum, working, b.real())
    };
    parts.clone().map(part).collect()
}

/// Where the writer takes each element of a staged macro-tile from, and where it puts it.
fn staged_places(program: &Program, tile: TilePlace, work: Work) -> Vec<(isize, isize)> {
    let (staged, [a, b]) = (&program.tiling.staged_rows[tile.last], [work.a.size(), work.b.size()]);
    let Pieces { len: piece, stride } = program.tiling.pieces.unwrap_or(Pieces { len: staged.len, stride: 0 });
    let in_b = |k: usize| tile.at.b + (k / piece) as isize * stride + (k % piece * b) as isize;
    let rows = staged.sources.iter().zip(&*staged.rows);
    rows.flat_map(|(source, row)| (0..staged.len).map(move |k| (source + (k * a) as isize, row + in_b(k)))).collect()
}

fn verify(program: &Program, problem: &Problem, elements: &[Element]) {
    let work = problem.work;
    let bytes = |at: isize, dtype: Dtype| at..at + dtype.size() as isize;
    let in_a: HashSet<isize> = elements.iter().flat_map(|it| bytes(it.at.a, work.a)).collect();
    let in_b: HashSet<isize> = elements.iter().flat_map(|it| bytes(it.at.b, work.b)).collect();
    let end_of_a = *in_a.iter().max().unwrap();
    let readable = |at: isize| if problem.private_gaps { in_a.contains(&at) } else { (0..=end_of_a).contains(&at) };
    let staged = program.destination == Destination::Staged;
    let writable =
        |at: isize| if staged { (0..program.tiling.stage as isize).contains(&at) } else { in_b.contains(&at) };
    let sizes = match program.destination {
        Destination::Computed(it) => {
            Sizes { a: it.a.real().size(), b: it.b.real().size(), coefficient: it.precision().dtype().size() }
        }
        _ => Sizes { a: 1, b: 1, coefficient: 1 },
    };
    let mut left: HashMap<isize, &Element> = elements.iter().map(|it| (it.at.b, it)).collect();
    super::tiling::each_tile(program.tiling.start, &program.tiling.loops, 0..program.tiling.steps, |tile, _| {
        let mut labels = Labels::new(program.vectors.lanes(), sizes, &readable, &writable);
        run(&program.body, Offsets { b: if staged { 0 } else { tile.at.b }, ..tile.at }, tile.last, &mut labels);
        let places = if staged {
            staged_places(program, tile, work)
        } else {
            labels.written.keys().filter(|at| *at % work.b.size() as isize == 0).map(|&at| (at, at)).collect()
        };
        assert_eq!(labels.written.len(), places.len() * if staged { work.a } else { work.b }.size());
        for (written, at) in places {
            let element = left.remove(&at).expect("each element belongs to one macro-tile");
            let terms = match &program.destination {
                Destination::Computed(arithmetic) => expected(&mut labels, arithmetic, element),
                _ => bytes(element.at.a, work.a).map(|at| labels.term(Term::A(at))).collect(),
            };
            for (k, term) in terms.into_iter().enumerate() {
                assert_eq!(
                    labels.written_number(written + (k * sizes.b) as isize, sizes.b),
                    Some(term),
                    "at byte {at} of B"
                );
            }
        }
    });
    assert!(left.is_empty(), "{} elements are never written", left.len());
}

fn random_shape(rng: &mut Rng, mut room: usize) -> Shape {
    let mut size = Vec::new();
    for _ in 0..rng.usize(1..6) {
        size.push([rng.usize(1..6), 1 << rng.u8(1..6), rng.usize(1..70)][rng.usize(..3)].min(room));
        room /= size[size.len() - 1];
    }
    let mut layout = |broadcasts: bool| {
        let (mut order, mut strides) = (Vec::from_iter(0..size.len()), vec![0; size.len()]);
        let mut stride = if rng.u8(..10) == 0 { 3 } else { 1 };
        rng.shuffle(&mut order);
        for k in order {
            strides[k] = match rng.u8(..20) {
                0 if broadcasts => rng.isize(-2..3),
                1..3 => -stride,
                _ => stride,
            };
            stride *= (size[k] + if rng.u8(..4) == 0 { rng.usize(1..50) } else { 0 }) as isize;
        }
        Layout::Strides(strides.into())
    };
    Shape { a: layout(true), b: layout(false), ..Shape::dense(&Vec::from_iter(0..size.len()), &size) }
}

fn random_schedule(rng: &mut Rng, problem: &Problem) -> BlockSchedule {
    let mut cut = |extent: usize| {
        let block = [1, extent, extent, 1 << rng.u8(..6), rng.usize(1..12)][rng.usize(..5)].min(extent);
        (block, [block, extent, block * rng.usize(1..5)][rng.usize(..3)])
    };
    let (block, blocking) = problem.axes.iter().map(|axis| cut(axis.extent)).unzip();
    let mut loop_order = Vec::from_iter(0..problem.axes.len());
    rng.shuffle(&mut loop_order);
    BlockSchedule {
        block,
        blocking,
        loop_order,
        prefetch: rng.usize(..3),
        stores: if rng.u8(..5) == 0 { Stores::Staged } else { Stores::Direct },
        threaded: true,
        synthesis: Synthesis::ALL[rng.usize(..2 * Synthesis::ALL.len()).saturating_sub(Synthesis::ALL.len())],
        edges: if rng.bool() { Edges::Exact } else { Edges::Overlap },
    }
}

fn random_work(rng: &mut Rng) -> (Work, Scaling) {
    use Dtype::*;
    let pairs = [
        [F32, F32],
        [F64, F64],
        [C32, C32],
        [C64, C64],
        [F32, F64],
        [F64, F32],
        [C32, C64],
        [C64, C32],
        [U8, F32],
        [I16, F32],
        [I32, F32],
        [F32, U8],
        [F32, F16],
        [Bf16, Bf16],
        [F32, C32],
        [F64, C64],
    ];
    let [a, b] = pairs[rng.usize(..pairs.len())];
    let mut factor = || [Factor::Neutral, Factor::Real, Factor::Complex][rng.usize(..2 + usize::from(b.is_complex()))];
    let scaling = Scaling { alpha: factor(), beta: factor(), conj: b.is_complex() && rng.bool() };
    let work = Work::new(a, b, true, scaling.beta != Factor::Neutral);
    if rng.bool() {
        return (Work::plain(Pod([1, 1, 2, 3, 4, 4, 6, 8, 12, 16, 20][rng.usize(..11)])), scaling);
    }
    (Work { per_channel: !work.update && rng.bool(), ..work }, scaling)
}

#[test]
fn every_program_writes_each_byte_as_it_should_and_stays_in_bounds() {
    let setting = |name: &str, default: f64| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let (rng, mut kinds) = (&mut Rng::with_seed(setting("TTC_TEST_SEED", 0.0) as u64), HashSet::new());
    for _ in 0..(9000.0 * setting("TTC_TEST_SCALE", 1.0)) as usize {
        let ((work, scaling), isa) = (
            random_work(rng),
            [Isa::Avx512, Isa::Avx512, Isa::Avx2, Isa::Avx2, Isa::Neon, Isa::Neon, Isa::Portable][rng.usize(..7)],
        );
        let shape = random_shape(rng, 6000 / work.a.size().max(work.b.size()));
        let channels = Channels { axis: rng.usize(..shape.size.len()), width: 1, scale: None, offset: None };
        let order = work.per_channel.then(|| channels.order(&shape));
        let problem = Problem { private_gaps: rng.u8(..5) == 0, channels: order, ..Problem::new(&shape, work) };
        let mut schedule = random_schedule(rng, &problem);
        if isa == Isa::Avx512 {
            schedule.synthesis = Synthesis::Permutes;
        }
        if schedule.check(&problem).is_ok() {
            let program = schedule.generate(&problem, Machine::new(isa, 0, Code::Generated), 2, Some(scaling));
            let result =
                std::panic::catch_unwind(|| verify(&program, &problem, &elements(&shape, work, channels.axis)));
            assert!(result.is_ok(), "{shape:?}\n{problem:?}\n{schedule}\n{isa} {scaling:?}");
            Statement::each_micro_kernel(&program.body, &mut |list| {
                kinds.extend(list.iter().map(std::mem::discriminant))
            });
        }
    }
    assert_eq!(kinds.len(), 23, "some kind of operation was never made");
}

#[test]
#[should_panic(expected = "at byte 8 of B")]
fn an_update_that_happens_twice_is_found() {
    let (shape, work) = (Shape::dense(&[0], &[6]), Work::new(Dtype::F32, Dtype::F32, true, true));
    let problem = Problem::new(&shape, work);
    let text = "tile=block:1 blocking=6 loops=0 prefetch=0 stores=direct threaded=false synthesis=copies edges=exact";
    let machine = Machine::new(Isa::Avx2, 0, Code::Generated);
    let Ok(crate::Schedule::Blocks(schedule)) = text.parse() else { panic!("no block schedule") };
    let mut program = schedule.generate(&problem, machine, 1, Some(Scaling::real(work)));
    let Statement::Loop(BlockLoop { body, .. }) = program.body[0].clone() else { panic!("no loop") };
    program.body.push(Statement::Edge { bit: 0, at: Offsets { a: 8, b: 8 }, body });
    verify(&program, &problem, &elements(&shape, work, 0));
}
