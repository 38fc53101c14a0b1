//! First calls: shapes that are drawn afresh, and that are each timed once, on one thread and with their data in cache.

use crate::measure::{geometric_mean, median};
use fastrand::Rng;
use itertools::Itertools;
use ndarray::{ArrayView, ArrayViewMut, IxDyn, ShapeBuilder};
use std::hint::black_box;
use std::mem::MaybeUninit;
use std::time::Instant;
use ttc::{Complex64, Plan, Pod};

/// The shapes for each kind and size.
const SHAPES: usize = 120;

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

fn time<T: Pod + Send + Sync>(rng: &mut Rng, kind: Kind, bytes: f64) -> Times {
    let own = extents(rng, kind, bytes / size_of::<T>() as f64);
    let mut perm = Vec::from_iter(0..own.len());
    while perm.is_sorted() {
        rng.shuffle(&mut perm);
    }
    let (strides, len) = (dense_strides(&own), own.iter().product::<usize>());
    let (size, in_a): (Vec<usize>, Vec<usize>) = perm.iter().map(|&axis| (own[axis], strides[axis])).unzip();
    let [a_strides, b_strides] = [&in_a, &dense_strides(&size)].map(|list| list.iter().map(|&it| it as isize).collect_vec());
    let (mut a, mut expected, mut b) = (vec![T::zeroed(); len], vec![T::zeroed(); len], vec![MaybeUninit::new(T::zeroed()); len]);
    rng.fill(bytemuck::cast_slice_mut(&mut a));
    let view = ArrayView::from_shape(IxDyn(&size).strides(IxDyn(&in_a)), &a).expect("the strides are A's");
    let mut out = ArrayViewMut::from_shape(IxDyn(&size), &mut expected).expect("the extents are B's");
    let peer = [(); 2].map(|()| seconds(|| out.assign(black_box(&view))))[1];
    // A plain copy leaves this B in the caches, as the peer's first call has left its own.
    b.iter_mut().zip(&a).for_each(|(to, from)| _ = to.write(*from));
    let start = Instant::now();
    let result = ttc::copy_strided_uninit(&size, &a, &a_strides, black_box(&mut b), &b_strides, Some(1));
    let first = start.elapsed().as_secs_f64();
    let b: &mut [T] = result.expect("the call is valid").expect("B is dense");
    assert!(bytemuck::cast_slice::<T, u8>(b) == bytemuck::cast_slice::<T, u8>(&expected), "{own:?} {perm:?}");
    let mut plan = None;
    let planning = seconds(|| plan = Plan::<T>::builder(&perm, &own).row_major().threads(1).build().ok());
    let plan = plan.expect("the call is valid");
    let planned = (0..4).map(|_| seconds(|| plan.run(&a, black_box(b)))).fold(f64::INFINITY, f64::min);
    Times { peer, first, planned, planning, bytes: 2 * size_of_val(b) }
}

fn drawn(rng: &mut Rng) {
    println!("{:18}{:>10}{:>10}{:>12}{:>14}{:>18}", "first calls", "/ndarray", "least", "/warm plan", "planning, µs", "saved, ns a KiB");
    for (kind, least) in [Kind::Random, Kind::Network].into_iter().cartesian_product(SIZES) {
        let one = |_| {
            let types = [time::<u8>, time::<u16>, time::<f32>, time::<f32>, time::<f64>, time::<f64>, time::<Complex64>];
            let bytes = least as f64 * 8f64.powf(rng.f64());
            types[rng.usize(if let Kind::Network = kind { 3 } else { 0 }..types.len())](rng, kind, bytes)
        };
        let times = (0..SHAPES).map(one).collect_vec();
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
                    ours += seconds(|| ttc::copy_strided(&[heads, rows, width], a, &a_strides, b, &b_strides).expect("it is valid"));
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
    let (mean, least) = (geometric_mean(gains.iter().copied()).unwrap_or(f64::NAN), gains.iter().copied().fold(f64::INFINITY, f64::min));
    println!("a slice that grows by a row, over a loop of row copies: {mean:.2}x, and at least {least:.2}x");
}

pub fn run(seed: u64) {
    let rng = &mut Rng::with_seed(seed);
    drawn(rng);
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread starts");
    one_thread.install(|| growing(rng));
}
