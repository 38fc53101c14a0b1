//! What shapes that are known only at run time cost: building a plan, keeping none, and measuring.

use crate::case::Case;
use crate::contenders::{Contender, plan, planned};
use crate::measure::{Bench, geometric_mean, median, race};
use crate::options::Options;
use fastrand::Rng;
use itertools::Itertools;
use ndarray::{ArrayD, IxDyn};
use std::hint::black_box;
use std::time::{Duration, Instant};
use ttc::Plan;
use ttc_plan::{Code, Dtype, Problem, Search, Shape, Space, Work};

const BUDGET: Duration = Duration::from_millis(100);

fn random_shape(rng: &mut Rng, rank: usize, extents: std::ops::RangeInclusive<usize>) -> (Vec<usize>, Vec<usize>) {
    let mut perm = Vec::from_iter(0..rank);
    rng.shuffle(&mut perm);
    (perm, (0..rank).map(|_| rng.usize(extents.clone())).collect())
}

fn building(rng: &mut Rng, rounds: usize) {
    let isa = ttc_runtime::Cpu::current().expect("TTC_ISA is valid").isa();
    let machine = ttc_runtime::machine(isa, Code::Generated, usize::MAX);
    for (ranks, extents) in [(2..=6, 2..=12), (2..=6, 2..=40), (30..=30, 2..=2)] {
        let once = |_| {
            let rank = rng.usize(ranks.clone());
            let (perm, size) = random_shape(rng, rank, extents.clone());
            let problem = Problem::new(&Shape::dense(&perm, &size), Work::plain(Dtype::F32));
            let mut choose = || drop(black_box(Space::new(&problem, &Search::OPEN, machine).best()));
            race(rounds, [&mut || drop(black_box(Plan::<f32>::builder(&perm, &size).build())), &mut choose])
        };
        let times = (0..100).map(once).collect_vec();
        let (usual, most) = (median(times.iter().map(|it| it[0])), times.iter().map(|it| it[0]).fold(0.0, f64::max));
        println!(
            "building a plan, rank {ranks:?}, extents {extents:?}: median {:.0} µs, most {:.0} µs; {:.2}x choosing its schedule",
            usual * 1e6,
            most * 1e6,
            median(times.iter().map(|[build, choose]| build / choose))
        );
    }
}

/// As a tensor-network code does, it cycles through small shapes and keeps no plan.
fn many_shapes(rng: &mut Rng, rounds: usize) {
    let tensor = |_| {
        let rank = rng.usize(3..=5);
        let (perm, size) = random_shape(rng, rank, 2..=8);
        let a = ArrayD::from_shape_simple_fn(IxDyn(&size), || rng.f64());
        let b = a.view().permuted_axes(IxDyn(&perm)).as_standard_layout().into_owned();
        (a, IxDyn(&perm), b)
    };
    let tensors = std::cell::RefCell::new((0..600).map(tensor).collect_vec());
    let mut ours = || {
        for (a, perm, b) in &mut *tensors.borrow_mut() {
            ttc::ndarray::assign(a, perm.clone(), b).expect("the shapes agree");
        }
    };
    let mut theirs =
        || tensors.borrow_mut().iter_mut().for_each(|(a, perm, b)| b.assign(&a.view().permuted_axes(perm.clone())));
    let [peer] = race(rounds, [&mut theirs]);
    let (start, mut sweeps) = (Instant::now(), 0);
    for count in [1, 10, 100, 1000, 3000] {
        (sweeps..count).for_each(|_| ours());
        sweeps = count;
        println!(
            "600 small shapes, the first {count} sweeps: {:.2}x ndarray",
            peer * count as f64 / start.elapsed().as_secs_f64()
        );
    }
    let [warm, peer] = race(rounds, [&mut ours, &mut theirs]);
    println!("600 small shapes, once warm: {:.2}x ndarray", peer / warm);
}

fn measuring(options: &Options, cases: &[Case]) {
    let (mut gains, mut longest) = (Vec::new(), Duration::ZERO);
    for case in cases {
        let start = Instant::now();
        let measured = planned(case, None, Some(BUDGET)).expect("a case is valid").0;
        longest = longest.max(start.elapsed());
        let entrants = [measured, plan(case, None).expect("a case is valid").0].map(|it| (Contender::Plan, it));
        let speeds = Bench::new(case, options.placement()).race(&entrants, 2 * options.rounds);
        gains.push(speeds[0] / speeds[1]);
    }
    let (least, most) = gains.iter().copied().minmax().into_option().unwrap_or_default();
    let mean = geometric_mean(gains).unwrap_or(f64::NAN);
    println!(
        "measuring for {BUDGET:?}: {mean:.2}x the heuristic, from {least:.2}x to {most:.2}x; it took at most {longest:.0?}"
    );
}

pub fn run(options: &Options, cases: &[Case]) {
    let rng = &mut Rng::with_seed(options.seed);
    building(rng, options.rounds);
    many_shapes(rng, options.rounds);
    measuring(options, cases);
}
