//! The sets of cases: the tables, variations on the paper's, and a random sweep.

use crate::case::{self, Case};
use clap::ValueEnum;
use fastrand::Rng;
use ttc_plan::{Dtype, Shape};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Suite {
    /// The paper's 57 cases, as updates and as overwrites
    Ttc57,
    /// Shapes from chemistry, machine learning, imaging and more
    Workloads,
    /// Seeded random shapes up to 16 MiB
    Random,
    /// Kinds of shape that are hard to move fast
    Hard,
    /// Crowded strides, narrow elements, conversions and gaps
    Weak,
    /// Small tensors with short axes, which plain loops move well
    Short,
    /// Seeded matrices and cubes whose sides are at or near powers of two
    Crowded,
    /// Seeded shapes of 1 to 8 MiB whose extents are powers of two or three times one
    Powers,
    /// Seeded shapes of bytes and 16-bit elements
    Narrow,
    /// Seeded conversions in cache
    Conversions,
    /// The 57 permutations with odd extents
    Odd,
    /// The same in f64, at the same size in bytes
    OddF64,
    /// The same in Complex32 and Complex64 by turns
    OddComplex,
    /// The 57 permutations at ten times the size
    Large,
    /// 24 seeded shapes of the paper's size, as updates and as overwrites by turns
    Drawn,
    /// 300 seeded random shapes from 1 KiB to 64 MiB, of every width, through Plan
    Sweep,
    /// Some 800 seeded shapes of every kind above L1, for --report fit
    Training,
}

/// The bit that sets the seeds of the training cases apart.
const TRAINING_SEEDS: u64 = 1 << 63;

/// `case` in another type and at `factor` times its bytes. The longest axis takes up what rounding leaves.
fn resized(case: &Case, suffix: &str, dtype: Dtype, factor: f64, round: fn(f64) -> usize) -> Case {
    let scale = factor * case.types[0].size() as f64 / dtype.size() as f64;
    let each = scale.powf(1.0 / case.shape.size.len() as f64);
    let mut size: Vec<usize> = case.shape.size.iter().map(|&extent| round(extent as f64 * each)).collect();
    let shortfall = scale * case.shape.elements() as f64 / size.iter().product::<usize>() as f64;
    size.iter_mut().max().into_iter().for_each(|longest| *longest = round(*longest as f64 * shortfall));
    let shape = Shape::dense(&case.shape.perm, &size);
    Case { name: format!("{}-{suffix}", case.name), shape, types: [dtype; 2], scalars: case.scalars }
}

fn random(rng: &mut Rng, number: usize) -> Case {
    let dtype = [Dtype::U8, Dtype::U16, Dtype::F32, Dtype::F64, Dtype::C64][rng.usize(..5)];
    let (rank, bytes) = (rng.usize(2..=12), 2f64.powf(10.0 + 16.0 * rng.f64()));
    let shape = case::random_shape(rng, rank.min((bytes / dtype.size() as f64).log2() as usize - 1), dtype, bytes);
    Case { name: format!("sweep-{number:03}"), shape, types: [dtype; 2], scalars: [1.0, 0.0] }
}

/// About 200 MiB of `f32` or `f64`, in 2 to 6 axes.
fn large(rng: &mut Rng, number: usize) -> Case {
    let (dtype, rank) = ([Dtype::F32, Dtype::F64][number / 2 % 2], rng.usize(2..=6));
    let (shape, scalars) = (case::random_shape(rng, rank, dtype, 2e8), [[2.0, 1.0], [1.0, 0.0]][number % 2]);
    Case { name: format!("drawn-{number:02}"), shape, types: [dtype; 2], scalars }
}

/// A matrix or a tensor of few axes, of 64 KiB to 32 MiB. Half of its extents are round numbers.
fn round(rng: &mut Rng, number: usize) -> Case {
    let dtype =
        [Dtype::F32, Dtype::F32, Dtype::F32, Dtype::F64, Dtype::F64, Dtype::U8, Dtype::U16, Dtype::C64][number % 8];
    let (rank, bytes) = ([2, 2, 3, 3, 4][rng.usize(..5)], 2f64.powf(16.0 + 9.0 * rng.f64()));
    let shares = Vec::from_iter((0..rank).map(|_| 0.5 + rng.f64()));
    let extent = |share: &f64| {
        let extent = (bytes / dtype.size() as f64).powf(share / shares.iter().sum::<f64>());
        [extent, extent, extent.log2().round().exp2(), (extent / 16.0).ceil() * 16.0][rng.usize(..4)] as usize
    };
    let (size, mut perm) = (Vec::from_iter(shares.iter().map(extent)), Vec::from_iter(0..rank));
    while perm.is_sorted() {
        rng.shuffle(&mut perm);
    }
    let scalars = if matches!(dtype, Dtype::F32 | Dtype::F64) && rng.u8(..3) == 0 { [2.0, 1.0] } else { [1.0, 0.0] };
    Case { name: format!("round-{number:03}"), shape: Shape::dense(&perm, &size), types: [dtype; 2], scalars }
}

impl Suite {
    pub fn cases(self, seed: u64) -> Vec<Case> {
        let varied = |vary: &dyn Fn(usize, &Case) -> Case| {
            case::ttc57().iter().enumerate().map(|(k, case)| vary(k % 57, case)).collect()
        };
        let odd = |extent: f64| extent as usize | 1;
        match self {
            Self::Ttc57 => case::ttc57(),
            Self::Workloads => case::workloads(),
            Self::Random => case::random(seed),
            Self::Weak => case::weak(),
            Self::Short => case::short(seed),
            Self::Crowded => case::crowded(seed),
            Self::Powers => case::powers(seed),
            Self::Narrow => case::narrow(seed),
            Self::Conversions => case::conversions(seed),
            Self::Hard => case::hard(),
            Self::Odd => varied(&|_, case| resized(case, "odd", Dtype::F32, 1.0, odd)),
            Self::OddF64 => varied(&|_, case| resized(case, "f64", Dtype::F64, 1.0, odd)),
            Self::OddComplex => varied(&|k, case| resized(case, "complex", [Dtype::C32, Dtype::C64][k % 2], 1.0, odd)),
            Self::Large => {
                varied(&|_, case| resized(case, "large", Dtype::F32, 10.0, |extent| extent.round() as usize))
            }
            Self::Training => {
                // No report draws its cases with the seeds that are trained on, unless it is told to.
                let seed = seed ^ TRAINING_SEEDS;
                let (rng, kinds) =
                    (&mut Rng::with_seed(seed), [case::random, case::crowded, case::narrow, case::conversions]);
                let drawn = (0..3).flat_map(|k| kinds.map(|kind| kind(seed.wrapping_add(1000 * k)))).flatten();
                drawn.chain((0..450).map(|number| round(rng, number))).collect()
            }
            Self::Drawn => {
                let rng = &mut Rng::with_seed(seed);
                (0..24).map(|number| large(rng, number)).collect()
            }
            Self::Sweep => {
                let mut rng = Rng::with_seed(seed);
                (0..300).map(|number| random(&mut rng, number)).collect()
            }
        }
    }
}
