//! The benchmark: a square `f64` matrix in slabs of rows, beside its peers and a bare all-to-all.
//! Its arguments are sizes in MiB.

#[cfg(feature = "fftw")]
mod fftw;
mod peers;
mod planning;

use std::time::Instant;
use ttc_mpi::mpi::collective::SystemOperation;
use ttc_mpi::mpi::topology::SimpleCommunicator;
use ttc_mpi::mpi::traits::*;
use ttc_mpi::{Plan, slab};

const ROUNDS: usize = 5;

/// Transposes A into B. It may destroy A.
type Routine<'w> = Box<dyn FnMut(&mut [f64], &mut [f64]) + 'w>;

/// The seconds of the slowest rank.
fn time(world: &SimpleCommunicator, work: impl FnOnce()) -> f64 {
    world.barrier();
    let (start, mut slowest) = (Instant::now(), 0.0);
    work();
    world.all_reduce_into(&start.elapsed().as_secs_f64(), &mut slowest, SystemOperation::max());
    slowest
}

fn compare(world: &SimpleCommunicator, mib: usize) -> Result<(), ttc_mpi::Error> {
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);
    let side = (mib << 17).isqrt().next_multiple_of(ranks);
    let (rows, own) = (side / ranks, slab(&[side; 2], 0, ranks, rank));
    let (mut a, mut b) = (vec![0.0; rows * side], vec![0.0; rows * side]);
    let mut plan = Plan::<f64>::builder(world, &[1, 0], &[side; 2]).row_major().boxes(&own, &own).build()?;
    let mut contenders: Vec<(&str, Routine<'_>)> = vec![
        ("a bare all-to-all", Box::new(|a, b| world.all_to_all_into(a, b))),
        ("ttc", Box::new(|a, b| plan.run(a, b))),
        ("Alltoallw, transposing types", peers::transposing(world, rows)),
        ("Alltoallw, then blocked loops", peers::then_loops(world, rows)),
    ];
    #[cfg(feature = "fftw")]
    contenders.push(("FFTW", fftw::transpose(world, side, &mut a, &mut b)));
    let mut best = vec![f64::INFINITY; contenders.len()];
    for (round, k) in (0..ROUNDS).flat_map(|round| (0..best.len()).map(move |k| (round, k))).collect::<Vec<_>>() {
        a.iter_mut().zip(rank * rows * side..).for_each(|(value, place)| *value = place as f64);
        best[k] = best[k].min(time(world, || contenders[k].1(&mut a, &mut b)));
        let transposed = |(&value, place): (&f64, usize)| value == (place % side * side + place / side) as f64;
        assert!(
            k == 0 || round > 0 || b.iter().zip(rank * rows * side..).all(transposed),
            "{} is wrong",
            contenders[k].0
        );
    }
    for ((name, _), seconds) in contenders.iter().zip(&best).filter(|_| rank == 0) {
        println!("{mib:5} MiB  {name:30} {:8.1} ms   ttc runs at {:.2}x", 1e3 * seconds, seconds / best[1]);
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let universe = ttc_mpi::mpi::initialize().expect("MPI starts only once");
    let sizes = std::env::args().skip(1).map(|mib| mib.parse()).collect::<Result<Vec<usize>, _>>()?;
    for mib in if sizes.is_empty() { vec![256, 2560] } else { sizes } {
        compare(&universe.world(), mib)?;
    }
    if universe.world().rank() == 0 {
        planning::report()?;
    }
    Ok(())
}
