//! Rotates the axes of a 200 MiB tensor, checks the result, and times it beside plain loops.

use std::hint::black_box;
use std::time::Instant;
use ttc::{Transpose, transpose};

const X: usize = 384;
const Y: usize = 355;
const Z: usize = 384;

// Column-major, so x has stride 1 in A, and z in B: B[z, x, y] = A[x, y, z].
const ROTATE: Transpose<f32> = transpose!(perm = [2, 0, 1], size = [384, 355, 384], dtype = f32);

fn plain_loops(a: &[f32], b: &mut [f32]) {
    for y in 0..Y {
        for x in 0..X {
            for z in 0..Z {
                b[z + Z * (x + X * y)] = a[x + X * (y + Y * z)];
            }
        }
    }
}

/// The best GiB/s of five runs, counting A and B.
fn speed(mut run: impl FnMut()) -> f64 {
    let gib = (2 * X * Y * Z * size_of::<f32>()) as f64 / f64::from(1 << 30);
    let once = |_| {
        let start = Instant::now();
        run();
        gib / start.elapsed().as_secs_f64()
    };
    (0..5).map(once).fold(0.0, f64::max)
}

fn main() {
    let a: Vec<f32> = (0..X * Y * Z).map(|k| (k % 1_000_003) as f32).collect();
    let (mut b, mut expected) = (vec![0.0; a.len()], vec![0.0; a.len()]);
    let fast = speed(|| ROTATE.run(black_box(&a), &mut b));
    let slow = speed(|| plain_loops(black_box(&a), &mut expected));
    assert!(b == expected, "the results differ");

    println!("{}\n", ROTATE.explain());
    println!("plain loops {slow:5.1} GiB/s");
    println!("transpose!  {fast:5.1} GiB/s, {:.1} times as fast, with the same result", fast / slow);
}
