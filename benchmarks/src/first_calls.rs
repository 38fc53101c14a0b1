//! First calls: shapes that are drawn afresh, and that are each timed once, on one thread and with their data in cache.

use crate::measure::{geometric_mean, median};
use bytemuck::{cast_slice, cast_slice_mut};
use fastrand::Rng;
use itertools::Itertools;
use ndarray::{ArrayView, ArrayViewMut, IxDyn, ShapeBuilder};
use std::hint::black_box;
use std::time::Instant;
use ttc::{Complex64, Plan, Pod};

/// The shapes for each kind and size.
const SHAPES: usize = 300;

/// A's least bytes in each range of sizes. A range reaches to eight times that.
const SIZES: [usize; 4] = [1 << 10, 8 << 10, 64 << 10, 512 << 10];

#[derive(Clone, Copy, Debug)]
enum Kind {
    /// Two to eight axes of any lengths.
    Random,
    /// Axes of 2 to 5, as in a tensor network.
    Network,
}

/// The seconds of one call each: ndarray's, ttc's first, and that of a warm plan; and those of building that plan.
struct Times {
    peer: f64,
    first: f64,
    planned: f64,
    planning: f64,
    bytes: usize,
}

fn seconds(call: impl FnOnce()) -> f64 {
    let start = Instant::now();
    call();
    start.elapsed().as_secs_f64()
}

fn extents(rng: &mut Rng, kind: Kind, elements: f64) -> Vec<usize> {
    let mut size = Vec::new();
    match kind {
        Kind::Random => {
            let weights = (0..[2, 2, 3, 3, 3, 4, 4, 5, 6, 8][rng.usize(..10)]).map(|_| rng.f64() + 0.15).collect_vec();
            let sum: f64 = weights.iter().sum();
            size.extend(weights.iter().map(|weight| (elements.powf(weight / sum).round() as usize).max(2)));
        }
        Kind::Network => {
            while 1.5 * (size.iter().product::<usize>() as f64) < elements {
                size.push([2, 2, 2, 3, 4, 5][rng.usize(..6)]);
            }
        }
    }
    size
}

fn dense_strides(size: &[usize]) -> Vec<usize> {
    (0..size.len()).map(|k| size[k + 1..].iter().product()).collect()
}

/// A permuted view, in row-major terms, and what times a call on its type of element.
struct Case {
    own: Vec<usize>,
    perm: Vec<usize>,
    time: fn(&Case, Contender, &mut Buffers) -> f64,
    bytes: usize,
}

#[derive(Clone, Copy)]
enum Contender {
    Peer,
    First,
    /// A warm plan, whose result is also compared with the other two.
    Planned,
    Planning,
}

/// They serve every case of a sweep, as a program's own working memory does.
struct Buffers {
    a: Vec<Complex64>,
    b: Vec<Complex64>,
}

fn case<T: Pod + Send + Sync>(rng: &mut Rng, kind: Kind, bytes: f64) -> Case {
    let own = extents(rng, kind, bytes / size_of::<T>() as f64);
    let mut perm = Vec::from_iter(0..own.len());
    while perm.is_sorted() {
        rng.shuffle(&mut perm);
    }
    Case { bytes: own.iter().product::<usize>() * size_of::<T>(), own, perm, time: time::<T> }
}

fn time<T: Pod + Send + Sync>(Case { own, perm, .. }: &Case, contender: Contender, buffers: &mut Buffers) -> f64 {
    let (strides, len) = (dense_strides(own), own.iter().product::<usize>());
    let (size, in_a): (Vec<usize>, Vec<usize>) = perm.iter().map(|&axis| (own[axis], strides[axis])).unzip();
    let [a_strides, b_strides] =
        [&in_a, &dense_strides(&size)].map(|list| list.iter().map(|&it| it as isize).collect_vec());
    let (a, b): (&[T], &mut [T]) = (&cast_slice(&buffers.a)[..len], &mut cast_slice_mut(&mut buffers.b)[..len]);
    let view = ArrayView::from_shape(IxDyn(&size).strides(IxDyn(&in_a)), a).expect("the strides are A's");
    let first = |b: &mut [T]| ttc::copy_strided(&size, a, &a_strides, b, &b_strides).expect("the call is valid");
    let plan = || Plan::<T>::builder(perm, own).row_major().build().expect("the call is valid");
    match contender {
        Contender::Peer => {
            let mut out = ArrayViewMut::from_shape(IxDyn(&size), b).expect("the extents are B's");
            seconds(|| out.assign(black_box(&view)))
        }
        Contender::First => seconds(|| first(black_box(b))),
        Contender::Planning => seconds(|| drop(black_box(plan()))),
        Contender::Planned => {
            let (plan, expected) = (plan(), view.iter().copied().collect_vec());
            first(b);
            assert!(
                [b, &plan.to_vec(a)[..]].iter().all(|it| cast_slice::<T, u8>(it) == cast_slice::<T, u8>(&expected))
            );
            (0..4).map(|_| seconds(|| plan.run(a, black_box(b)))).fold(f64::INFINITY, f64::min)
        }
    }
}

/// Each contender sweeps all the cases in turn.
fn sweeps(rng: &mut Rng, cases: &[Case]) -> Vec<Times> {
    let len = cases.iter().map(|case| case.bytes.div_ceil(size_of::<Complex64>())).max().unwrap_or(0);
    let buffers = &mut Buffers { a: vec![Complex64::ONE; len], b: vec![Complex64::ONE; len] };
    rng.fill(cast_slice_mut(&mut buffers.a));
    let [peer, first, planned, planning] = [Contender::Peer, Contender::First, Contender::Planned, Contender::Planning]
        .map(|contender| cases.iter().map(|case| (case.time)(case, contender, buffers)).collect_vec());
    let times = |k: usize| Times {
        peer: peer[k],
        first: first[k],
        planned: planned[k],
        planning: planning[k],
        bytes: 2 * cases[k].bytes,
    };
    (0..cases.len()).map(times).collect()
}

fn drawn(rng: &mut Rng) {
    println!(
        "{:18}{:>10}{:>10}{:>12}{:>14}{:>18}",
        "first calls", "/ndarray", "least", "/warm plan", "planning, µs", "saved, ns a KiB"
    );
    for (kind, least) in [Kind::Random, Kind::Network].into_iter().cartesian_product(SIZES) {
        let one = |_| {
            let types =
                [case::<u8>, case::<u16>, case::<f32>, case::<f32>, case::<f64>, case::<f64>, case::<Complex64>];
            let bytes = least as f64 * 8f64.powf(rng.f64());
            types[rng.usize(if let Kind::Network = kind { 3 } else { 0 }..types.len())](rng, kind, bytes)
        };
        let cases = (0..SHAPES).map(one).collect_vec();
        let times = sweeps(rng, &cases);
        let gains = || times.iter().map(|it| it.peer / it.first);
        println!(
            "{:9}{:5} KiB{:10.2}{:10.2}{:12.2}{:14.0}{:18.1}",
            format!("{kind:?}").to_lowercase(),
            least >> 10,
            geometric_mean(gains()).unwrap_or(f64::NAN),
            gains().fold(f64::INFINITY, f64::min),
            geometric_mean(times.iter().map(|it| it.planned / it.first)).unwrap_or(f64::NAN),
            median(times.iter().map(|it| it.planning * 1e6)),
            median(times.iter().map(|it| (it.first - it.planned) * 1e9 / (it.bytes as f64 / 1024.0))),
        );
    }
}

/// The filled part of a cache of keys, which has a row more in each call, is copied out with its heads inside its rows.
fn growing(rng: &mut Rng) {
    const ROWS: usize = 512;
    let one = |_| {
        let (heads, width) = (rng.usize(2..=16), [32, 64, 80, 128][rng.usize(..4)]);
        let (a, mut b) = (vec![1f32; heads * ROWS * width], vec![2f32; heads * ROWS * width]);
        let (mut ours, mut loops) = (0.0, 0.0);
        for rows in 1..=ROWS {
            let (a_strides, b_strides) = ([ROWS * width, width, 1], [width, heads * width, 1]);
            let [a_strides, b_strides] = [a_strides, b_strides].map(|list| list.map(|it| it as isize));
            // Whichever goes second finds the new row in the caches, so they take turns.
            for is_ours in [rows % 2 == 0, rows % 2 == 1] {
                let (a, b) = (black_box(&a[..]), black_box(&mut b[..]));
                if is_ours {
                    ours += seconds(|| {
                        ttc::copy_strided(&[heads, rows, width], a, &a_strides, b, &b_strides).expect("it is valid")
                    });
                    continue;
                }
                loops += seconds(|| {
                    for (row, to) in b.chunks_exact_mut(heads * width).take(rows).enumerate() {
                        for (head, to) in to.chunks_exact_mut(width).enumerate() {
                            to.copy_from_slice(&a[(head * ROWS + row) * width..][..width]);
                        }
                    }
                });
            }
        }
        loops / ours
    };
    let gains = (0..12).map(one).collect_vec();
    let (mean, least) = (
        geometric_mean(gains.iter().copied()).unwrap_or(f64::NAN),
        gains.iter().copied().fold(f64::INFINITY, f64::min),
    );
    println!("a slice that grows by a row, over a loop of row copies: {mean:.2}x, and at least {least:.2}x");
}

pub fn run(seed: u64) {
    let rng = &mut Rng::with_seed(seed);
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread starts");
    one_thread.install(|| {
        drawn(rng);
        growing(rng);
    });
}
