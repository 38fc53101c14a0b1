//! The tables of cases. The build script reads them too.

use ttc_plan::{Dtype, Layout, Shape, Work};

#[derive(Clone)]
pub struct Case {
    pub name: String,
    pub shape: Shape,
    pub types: [Dtype; 2],
    /// Alpha and beta.
    pub scalars: [f32; 2],
}

impl Case {
    /// B must be dense, as the peers need it.
    pub fn parse(line: &str) -> Option<Self> {
        let [name, order, dtype, perm, size, alpha, beta, lda, "-"] = line.split_whitespace().collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let list = |text: &str| text.split(',').map(|item| item.parse().ok()).collect::<Option<Vec<usize>>>();
        let (a, b) = dtype.split_once('>').unwrap_or((dtype, dtype));
        let shape = Shape {
            row_major: order == "row",
            a: list(lda).map_or(Layout::Dense, |outer| Layout::Outer(outer.into())),
            ..Shape::dense(&list(perm)?, &list(size)?)
        };
        let types = [Dtype::from_name(a)?, Dtype::from_name(b)?];
        Some(Self { name: name.into(), shape, types, scalars: [alpha.parse().ok()?, beta.parse().ok()?] })
    }

    pub fn work(&self) -> Work {
        let [a, b] = self.types;
        Work { a, b, scaled: a != b || self.scalars != [1.0, 0.0], update: self.scalars[1] != 0.0 }
    }

    /// The output's extents.
    #[cfg_attr(not(feature = "hptt"), allow(dead_code, reason = "the build script and HPTT use it"))]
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
