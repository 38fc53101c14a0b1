//! Times one rank's planning in jobs that are too large to launch. Only the collectives are left out.

use std::error::Error;
use std::ops::Range;
use std::time::Instant;
use ttc_mpi::__private::{Boxes, Exchange, Layout, Options};
use ttc_mpi::{pencil, slab};

/// A cube of `f64` with uneven shares, whose first and last axes trade places.
const SIZE: [usize; 3] = [10_007; 3];

pub fn report() -> Result<(), Box<dyn Error>> {
    for grid in [[25, 40], [100, 100]] {
        let ranks = grid[0] * grid[1];
        let slabs = |axis: usize, rank: usize| slab(&SIZE, axis, ranks, rank);
        let pencils = |axis: usize, rank: usize| pencil(&SIZE, [axis, 1], grid, rank);
        for (name, own) in [("slabs", &slabs as &dyn Fn(usize, usize) -> Vec<Range<usize>>), ("pencils", &pencils)] {
            let start = Instant::now();
            let boxes = (0..ranks).map(|rank| Boxes::dense(own(2, rank), own(0, rank))).collect();
            let layout = Layout { size: SIZE.into(), orders: [vec![0, 1, 2], vec![2, 1, 0]], boxes };
            layout.check(1)?;
            let options =
                Options { arithmetic: Box::new(|builder| builder), overwrites: true, threads: 1, chunk_bytes: 1 << 20 };
            let messages = Exchange::<f64, f64>::new(&layout, 1, &options)?.messages();
            println!(
                "planning one of {ranks} ranks in {name}: {:.1} ms, for {messages} messages",
                1e3 * start.elapsed().as_secs_f64()
            );
        }
    }
    Ok(())
}
