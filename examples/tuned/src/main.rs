//! Calls in the forms that the tuner finds by itself. It prints the schedule that each one has.

use ttc::{Transpose, transpose};

const SORT: Transpose<f64> =
    transpose!(perm = [3, 1, 0, 2], size = [24, 24, 24, 24], dtype = f64, alpha = -1, beta = 1);

macro_rules! to_planar {
    ($height:expr, $width:expr) => {
        transpose!(perm = [2, 0, 1], size = [$height, $width, 3], order = row_major, dtype = u8)
    };
}

fn matrix<const ROWS: usize, const COLUMNS: usize>() -> Transpose<f32> {
    transpose!(perm = [1, 0], size = [ROWS, COLUMNS])
}

fn main() {
    for text in [SORT.explain(), to_planar!(480, 640).explain(), matrix::<300, 200>().explain()] {
        println!("{text}\n");
    }
}
