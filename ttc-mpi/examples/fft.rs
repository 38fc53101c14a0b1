//! A distributed 3-D FFT, checked against a serial one. Run it with `mpiexec -n 4`, or any other number.
//!
//! Each rank holds a pencil that is whole along the last axis, and transforms that axis. A
//! transposition then rotates the axes, so three rounds transform them all and restore their order.

use rustfft::FftPlanner;
use std::ops::Range;
use ttc_mpi::mpi::traits::Communicator;
use ttc_mpi::ttc::Complex64;
use ttc_mpi::{Plan, pencil};

const SIZE: [usize; 3] = [24, 35, 18];
const ROTATION: [usize; 3] = [2, 0, 1];

/// The indices of a box, in row-major order.
fn indices(region: &[Range<usize>]) -> impl Iterator<Item = [usize; 3]> {
    region[0].clone().flat_map(move |x| region[1].clone().flat_map(move |y| region[2].clone().map(move |z| [x, y, z])))
}

fn signal([x, y, z]: [usize; 3]) -> Complex64 {
    Complex64::new(((x * y + z) % 11) as f64, ((x + y * z) % 7) as f64)
}

/// The whole transform on one rank, a line at a time.
fn serial(planner: &mut FftPlanner<f64>) -> Vec<Complex64> {
    let mut data = Vec::from_iter(indices(&SIZE.map(|extent| 0..extent)).map(signal));
    for (extent, stride) in SIZE.into_iter().zip([SIZE[1] * SIZE[2], SIZE[2], 1]) {
        for first in (0..data.len()).filter(|first| first / stride % extent == 0) {
            let mut line = Vec::from_iter((0..extent).map(|k| data[first + k * stride]));
            planner.plan_fft_forward(extent).process(&mut line);
            line.into_iter().enumerate().for_each(|(k, value)| data[first + k * stride] = value);
        }
    }
    data
}

fn main() -> Result<(), ttc_mpi::Error> {
    let universe = ttc_mpi::mpi::initialize().expect("MPI starts only once");
    let (world, mut planner) = (universe.world(), FftPlanner::new());
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);
    let rows = (1..=ranks.isqrt()).rfind(|&rows| ranks.is_multiple_of(rows)).unwrap_or(1);
    let own = |size: &[usize]| pencil(size, [0, 1], [rows, ranks / rows], rank);

    let (mut size, mut data) = (SIZE, Vec::from_iter(indices(&own(&SIZE)).map(signal)));
    for _ in 0..3 {
        let fft = planner.plan_fft_forward(size[2]);
        data.chunks_mut(size[2]).for_each(|line| fft.process(line));
        let rotated = ROTATION.map(|axis| size[axis]);
        let mut plan = Plan::<Complex64>::builder(&world, &ROTATION, &size)
            .row_major()
            .boxes(&own(&size), &own(&rotated))
            .build()?;
        let mut next = vec![Complex64::ZERO; plan.lengths()[1]];
        plan.run(&data, &mut next);
        (size, data) = (rotated, next);
    }

    let expected = serial(&mut planner);
    let error =
        |([x, y, z], value): ([usize; 3], &Complex64)| (expected[(x * SIZE[1] + y) * SIZE[2] + z] - value).norm();
    let worst = indices(&own(&SIZE)).zip(&data).map(error).fold(0.0, f64::max);
    println!("rank {rank} holds {:?}, within {worst:.1e} of the serial transform", own(&SIZE));
    assert!(worst < 1e-8);
    Ok(())
}
