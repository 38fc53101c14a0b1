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

    /// The Rust types of A and B.
    pub fn type_names(&self) -> [String; 2] {
        self.types.map(|dtype| match dtype {
            Dtype::C32 => "ttc::Complex32".into(),
            Dtype::C64 => "ttc::Complex64".into(),
            Dtype::F16 | Dtype::Bf16 => format!("ttc::{dtype}"),
            Dtype::Pod(size @ (4 | 8)) => format!("u{}", 8 * size),
            Dtype::Pod(size) => format!("[u8; {size}]"),
            _ => dtype.to_string(),
        })
    }

    /// The macro's arguments, but for `size`.
    pub fn macro_arguments(&self) -> String {
        let ([a, b], [alpha, beta], shape) = (self.type_names(), self.scalars, &self.shape);
        let order = if shape.row_major { "row_major" } else { "col_major" };
        let outer = |name: &str, layout: &Layout| {
            if let Layout::Outer(it) = layout { format!(", {name} = {it:?}") } else { String::new() }
        };
        let (perm, layouts) = (&shape.perm, outer("lda", &shape.a) + &outer("ldb", &shape.b));
        format!(
            "perm = {perm:?}, order = {order}, dtype = {a}, out_dtype = {b}, alpha = {alpha:?}, beta = {beta:?}{layouts}"
        )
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

pub fn weak() -> Vec<Case> {
    table(include_str!("../cases/weak.tsv")).collect()
}

fn drawn(kind: &str, number: usize, shape: Shape, types: [Dtype; 2], scalars: [f32; 2]) -> Case {
    Case { name: format!("{kind}-{number:02}"), shape, types, scalars }
}

/// The table's cases, and more of their kinds: `c64` tensors with short axes, and two to four planes to interleave.
pub fn short(seed: u64) -> Vec<Case> {
    let rng = &mut Rng::with_seed(seed);
    let case = |number: usize| {
        let (rank, bytes) = (rng.usize(4..=6), 30e3 * 8f64.powf(rng.f64()));
        let (shape, dtype) = match number % 3 {
            0 => (Shape::dense(&[1, 0], &[rng.usize(100..3000), 2 + number / 3 % 3]), Dtype::F32),
            _ => (random_shape(rng, rank, Dtype::C64, bytes), Dtype::C64),
        };
        drawn("short", number, shape, [dtype; 2], [1.0, 0.0])
    };
    table(include_str!("../cases/short.tsv")).chain((0..12).map(case)).collect()
}

/// Matrices and cubes of 256 KiB to 64 MiB, whose sides are powers of two or next to them.
pub fn crowded(seed: u64) -> Vec<Case> {
    let rng = &mut Rng::with_seed(seed);
    let case = |number: usize| {
        let dtype = [Dtype::F32, Dtype::F64, Dtype::F32, Dtype::U16, Dtype::C64, Dtype::F32, Dtype::U8][number % 7];
        let (bits, update) = (rng.u32(18..=26) - dtype.size().ilog2(), number % 7 == 5);
        let shape = if number % 4 == 3 {
            let perm = [[2, 1, 0], [1, 2, 0], [2, 0, 1]][rng.usize(..3)];
            Shape::dense(&perm, &[0, 1, 2].map(|k| 1 << ((bits + k) / 3)))
        } else {
            let (first, near) = (bits / 2 + rng.u32(..3) - 1, [0, 0, 1, -1][rng.usize(..4)]);
            Shape::dense(&[1, 0], &[first, bits - first].map(|bits| (1usize << bits).wrapping_add_signed(near)))
        };
        drawn("crowded", number, shape, [dtype; 2], if update { [2.0, 1.0] } else { [1.0, 0.0] })
    };
    (0..24).map(case).collect()
}

/// Shapes of 1 to 8 MiB with 2 to 4 axes, whose extents are powers of two or three times one.
pub fn powers(seed: u64) -> Vec<Case> {
    let rng = &mut Rng::with_seed(seed);
    let case = |number: usize| {
        let dtype = [Dtype::U8, Dtype::U16, Dtype::F32, Dtype::F64, Dtype::C64][number % 5];
        let rank = 2 + number % 3;
        loop {
            let bits = rng.u32(20..=23) - dtype.size().ilog2();
            let shares = Vec::from_iter((0..rank).map(|_| 0.5 + rng.f64()));
            let extent = |share: &f64| {
                let power = 1usize << (f64::from(bits) * share / shares.iter().sum::<f64>()).round() as u32;
                if rng.u8(..4) == 0 { power / 2 * 3 } else { power }
            };
            let size = Vec::from_iter(shares.iter().map(extent));
            let mut perm = Vec::from_iter(0..rank);
            rng.shuffle(&mut perm);
            let shape = Shape::dense(&perm, &size);
            if (1 << 20..=8 << 20).contains(&(shape.elements() * dtype.size())) && !perm.is_sorted() {
                return drawn("powers", number, shape, [dtype; 2], [1.0, 0.0]);
            }
        }
    };
    (0..30).map(case).collect()
}

/// Bytes and 16-bit elements, of 8 KiB to 8 MiB: matrices, 5 to 23 channels each way, 3-byte pixels, and high ranks.
pub fn narrow(seed: u64) -> Vec<Case> {
    let rng = &mut Rng::with_seed(seed);
    let case = |number: usize| {
        let (dtype, bytes) = ([Dtype::U8, Dtype::U16][number / 5 % 2], 2f64.powf(13.0 + 10.0 * rng.f64()));
        let (elements, channels) = (bytes as usize / dtype.size(), rng.usize(5..=23));
        let (side, rank) = (elements.isqrt() * rng.usize(60..160) / 100, rng.usize(3..=6));
        let shape = match number % 5 {
            0 => Shape::dense(&[1, 0], &[side, elements / side]),
            1 => Shape::dense(&[1, 0], &[channels, elements / channels]),
            2 => Shape::dense(&[1, 0], &[elements / channels, channels]),
            3 => Shape::dense(&[0, 2, 1], &[3, side, elements / side / 3]),
            _ => random_shape(rng, rank, dtype, bytes),
        };
        drawn("narrow", number, shape, [dtype; 2], [1.0, 0.0])
    };
    (0..30).map(case).collect()
}

/// Conversions of 100 KB to 2 MB: channels to planes, planes to channels, and matrices.
pub fn conversions(seed: u64) -> Vec<Case> {
    use Dtype::*;
    let rng = &mut Rng::with_seed(seed);
    let case = |number: usize| {
        let types = [[U8, F32], [I16, F32], [F32, F16], [F32, F64], [F32, U8]][number % 5];
        let elements = (1e5 * 20f64.powf(rng.f64())) as usize / types[0].size().max(types[1].size());
        let first = [rng.usize(2..=4), elements / rng.usize(2..=4), elements.isqrt() + rng.usize(..50)][number % 3];
        let alpha = if types[1] == F32 { 0.25 } else { 1.0 };
        drawn("convert", number, Shape::dense(&[1, 0], &[first, elements / first]), types, [alpha, 0.0])
    };
    (0..15).map(case).collect()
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
