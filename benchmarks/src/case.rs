//! The tables of cases, and the random ones. The build script reads them too.

use fastrand::Rng;
use ttc_plan::{Dtype, Layout, Problem, Shape, Work};

#[derive(Clone)]
pub struct Case {
    pub name: String,
    pub shape: Shape,
    pub types: [Dtype; 2],
    /// Alpha and beta.
    pub scalars: [f32; 2],
}

impl Case {
    pub fn parse(line: &str) -> Option<Self> {
        let [name, order, dtype, perm, size, alpha, beta, lda, ldb] = line.split_whitespace().collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let list = |text: &str| text.split(',').map(|item| item.parse().ok()).collect::<Option<Vec<usize>>>();
        let (a, b) = dtype.split_once('>').unwrap_or((dtype, dtype));
        let shape = Shape {
            row_major: order == "row",
            a: list(lda).map_or(Layout::Dense, |outer| Layout::Outer(outer.into())),
            b: list(ldb).map_or(Layout::Dense, |outer| Layout::Outer(outer.into())),
            ..Shape::dense(&list(perm)?, &list(size)?)
        };
        let types = [Dtype::from_name(a)?, Dtype::from_name(b)?];
        Some(Self { name: name.into(), shape, types, scalars: [alpha.parse().ok()?, beta.parse().ok()?] })
    }

    pub fn work(&self) -> Work {
        let [a, b] = self.types;
        Work::new(a, b, self.scalars[0] != 1.0, self.scalars[1] != 0.0)
    }

    /// The same with the scalars that the tuner compiles its candidates with.
    #[allow(dead_code, reason = "the build script does not use it")]
    pub fn with_tuner_scalars(self) -> Self {
        let work = self.work();
        Self { scalars: [if work.scaled { 2.0 } else { 1.0 }, if work.update { 1.0 } else { 0.0 }], ..self }
    }

    /// The output's extents.
    pub fn out_size(&self) -> Vec<usize> {
        self.shape.perm.iter().map(|&axis| self.shape.size[axis]).collect()
    }
}

fn table(text: &str) -> impl Iterator<Item = Case> {
    let rows = text.lines().filter(|line| !line.starts_with('#')).skip(1);
    rows.map(|line| Case::parse(line).unwrap_or_else(|| panic!("malformed case: {line}")))
}

/// The paper's cases as updates, and then as plain overwrites.
pub fn ttc57() -> Vec<Case> {
    let cases = || table(include_str!("../cases/ttc57.tsv"));
    cases().chain(cases().map(|case| Case { scalars: [1.0, 0.0], ..case })).collect()
}

pub fn workloads() -> Vec<Case> {
    table(include_str!("../cases/workloads.tsv")).collect()
}

pub fn hard() -> Vec<Case> {
    table(include_str!("../cases/hard.tsv")).collect()
}

/// A dense permutation of about `bytes`, which does not merge to a plain copy.
pub fn random_shape(rng: &mut Rng, rank: usize, dtype: Dtype, bytes: f64) -> Shape {
    loop {
        // Each axis takes a random share of the logarithm, so that short and long ones both occur.
        let shares: Vec<f64> = (0..rank).map(|_| rng.f64().powi(2)).collect();
        let (total, elements) = (shares.iter().sum::<f64>(), bytes / dtype.size() as f64);
        let size: Vec<usize> =
            shares.iter().map(|share| elements.powf(share / total).round().max(2.0) as usize).collect();
        let mut perm = Vec::from_iter(0..rank);
        rng.shuffle(&mut perm);
        let shape = Shape::dense(&perm, &size);
        let near = (shape.elements() as f64 / elements).log2().abs() < 1.0;
        if near && Problem::new(&shape, Work::plain(dtype)).axes.len() > 1 {
            return shape;
        }
    }
}

/// `shape` as one channel of A, of B or of both, which then have no unit stride.
fn one_channel(rng: &mut Rng, shape: &Shape) -> Shape {
    let perm = Vec::from_iter([0].into_iter().chain(shape.perm.iter().map(|axis| axis + 1)));
    let size = [&[1], &shape.size[..]].concat();
    let (sides, channels) = (rng.u8(1..4), rng.usize(2..5));
    let outer = |side: u8, mut extents: Vec<usize>| {
        extents[0] = channels;
        if sides & side == 0 { Layout::Dense } else { Layout::Outer(extents.into()) }
    };
    Shape {
        a: outer(1, size.clone()),
        b: outer(2, perm.iter().map(|&axis| size[axis]).collect()),
        ..Shape::dense(&perm, &size)
    }
}

/// 48 dense shapes of 1 KiB to 16 MiB, a sixth of them updates, and then 6 without a unit stride.
pub fn random(seed: u64) -> Vec<Case> {
    const DENSE: usize = 48;
    let rng = &mut Rng::with_seed(seed);
    let moved = [Dtype::U8, Dtype::U16, Dtype::F32, Dtype::F64, Dtype::C64, Dtype::Pod(3), Dtype::Pod(12)];
    let case = |number: usize| {
        let update = number % 6 == 5;
        let dtype =
            if update { moved[rng.usize(2..4)] } else { moved[rng.usize(..12) % if rng.u8(..3) == 0 { 7 } else { 5 }] };
        let (rank, bytes) = (rng.usize(2..=8), 2f64.powf(10.5 + 13.0 * rng.f64()));
        let shape = random_shape(rng, rank.min((bytes / dtype.size() as f64).log2() as usize - 1), dtype, bytes);
        let (kind, shape) = if number < DENSE { ("random", shape) } else { ("strided", one_channel(rng, &shape)) };
        Case {
            name: format!("{kind}-{number:02}"),
            shape,
            types: [dtype; 2],
            scalars: if update { [2.0, 1.0] } else { [1.0, 0.0] },
        }
    };
    (0..DENSE + 6).map(case).collect()
}
