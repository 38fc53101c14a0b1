//! In-place transposition, against the `transpose` crate, one pass over the data, and the call with two tensors.

use crate::measure::race;
use std::hint::black_box;
use ttc::{Complex64, Plan, PlanBuilder};

fn matrices(rounds: usize) {
    for [width, height] in [[40, 30], [1024, 1024], [4099, 4099], [5003, 3001], [6000, 2000], [1_000_003, 3]] {
        let plan = Plan::<u32>::builder(&[1, 0], &[width, height]).build().expect("the shape is valid");
        let mut ours = Vec::from_iter(0..(width * height) as u32);
        let (mut theirs, mut scratch) = (ours.clone(), vec![0; width.max(height)]);
        let mut peer = |data: &mut [u32]| transpose::transpose_inplace(data, &mut scratch, width, height);
        plan.run_in_place(&mut ours);
        peer(&mut theirs);
        assert!(ours == theirs, "the results differ");
        let times = race(rounds, [&mut || plan.run_in_place(&mut ours), &mut || peer(&mut theirs)]);
        println!("in place, {width} x {height}: {:.1}x the transpose crate", times[1] / times[0]);
    }
}

/// Times a shape that maps to itself, on one thread, against a pass that reads and writes each of its bytes.
fn exchange<T: ttc::Pod + Send + Sync>(rounds: usize, builder: PlanBuilder<'_, T>, value: T, label: &str) {
    let plan = builder.threads(1).build().expect("the shape is valid");
    let data = std::cell::RefCell::new(vec![value; plan.spans()[0]]);
    let mut pass = || {
        let data = &mut *data.borrow_mut();
        black_box(bytemuck::cast_slice_mut::<T, u64>(data)).iter_mut().for_each(|word| *word ^= 1 << 63);
    };
    let [ours, limit] = race(rounds, [&mut || plan.run_in_place(&mut data.borrow_mut()), &mut pass]);
    println!("in place, {label}: {:.2} of one pass", limit / ours);
}

fn exchanges(rounds: usize) {
    let cases: [(&[usize], &[usize], f64); 8] = [
        (&[1, 0, 2], &[114, 114, 114], 1.0),
        (&[1, 0, 2], &[300, 300, 40], 1.0),
        (&[1, 0], &[400, 400], 1.0),
        (&[1, 0], &[1024, 1024], 0.0),
        (&[1, 0], &[3001, 3001], 0.0),
        (&[2, 1, 0], &[150, 150, 150], 0.0),
        (&[0, 2, 1], &[6, 500, 500], 0.0),
        (&[1, 0, 3, 2], &[40, 40, 40, 40], 1.0),
    ];
    for (perm, size, beta) in cases {
        // Halving keeps the values from growing.
        let scale = 1.0 / (1.0 + beta);
        let builder = Plan::builder(perm, size).alpha(scale).beta(beta * scale);
        exchange(rounds, builder, 1f64, &format!("f64 {size:?} by {perm:?} with beta {beta}"));
    }
    let half = Complex64::from(0.5);
    let hermitian = Plan::builder(&[1, 0, 2], &[200, 200, 10]).alpha(half).beta(half).conj(true);
    exchange(rounds, hermitian, half, "the Hermitian part of c64 [200, 200, 10]");
    for side in [200, 512, 1026, 3000] {
        exchange(rounds, Plan::builder(&[1, 0], &[side; 2]), 1f32, &format!("f32 {side} x {side}"));
        exchange(rounds, Plan::builder(&[1, 0], &[side; 2]), 1u16, &format!("u16 {side} x {side}"));
        exchange(rounds, Plan::builder(&[1, 0], &[2 * side; 2]), 1u8, &format!("u8 {0} x {0}", 2 * side));
    }
}

/// Draws `f32` shapes of 0.3 to 64 MiB, each a few cycles of equal axes. Every second one has a beta.
fn drawn(rounds: usize, seed: u64) {
    let (rng, mut ratios) = (&mut fastrand::Rng::with_seed(seed), Vec::new());
    let cycle_of_22 = (Vec::from_iter((1..=22).map(|k| k % 22)), vec![2; 22]);
    let draw = |_| {
        let (mut cycles, mut room) = (Vec::new(), 2f64.powf(16.3 + 7.7 * rng.f64()));
        while room >= 2.0 {
            let len = rng.usize(1..=room.log2() as usize);
            let extent = (room.powf(rng.f64().max(0.5) / len as f64) as usize).max(2);
            cycles.push((len, extent));
            room /= (extent as f64).powi(len as i32);
        }
        let mut axes = Vec::from_iter(0..cycles.iter().map(|cycle| cycle.0).sum());
        rng.shuffle(&mut axes);
        let (mut perm, mut size, mut rest) = (axes.clone(), axes.clone(), &axes[..]);
        for (len, extent) in cycles {
            (0..len).for_each(|k| (perm[rest[k]], size[rest[k]]) = (rest[(k + 1) % len], extent));
            rest = &rest[len..];
        }
        (perm, size)
    };
    for (number, (perm, size)) in [cycle_of_22].into_iter().chain((0..80).map(draw)).enumerate() {
        let (alpha, beta) = if number % 2 == 0 { (0.5, 0.5) } else { (1.0, 0.0) };
        let plan = Plan::<f32>::builder(&perm, &size).alpha(alpha).beta(beta).threads(1).build().expect("it is valid");
        let [a, mut b, mut data] = [(); 3].map(|()| vec![1.0; size.iter().product()]);
        let [in_place, apart] = race(rounds, [&mut || plan.run_in_place(&mut data), &mut || plan.run(&a, &mut b)]);
        ratios.push((in_place / apart, format!("{size:?} by {perm:?} with beta {beta}")));
    }
    println!("in place, 22 axes of 2 in one cycle, with a beta: {:.1} times as long as with two tensors", ratios[0].0);
    ratios.sort_by(|x, y| y.0.total_cmp(&x.0));
    println!(
        "in place, drawn shapes: a median of {:.1} times as long, and the slowest are",
        ratios[ratios.len() / 2].0
    );
    ratios.iter().take(8).for_each(|(ratio, name)| println!("{ratio:8.1}  {name}"));
}

pub fn run(rounds: usize, seed: u64) {
    crate::involutions::run(rounds, seed);
    drawn(rounds, seed);
    exchanges(rounds);
    matrices(rounds);
}
