//! 8-bit RGB pixels to planes of floats from 0 to 1, in one pass.

use ttc::{Transpose, transpose};

const HEIGHT: usize = 480;
const WIDTH: usize = 640;

const TO_TENSOR: Transpose<u8, f32> = transpose!(
    perm = [2, 0, 1],
    size = [HEIGHT, WIDTH, 3],
    order = row_major,
    dtype = u8,
    out_dtype = f32,
    alpha = 1.0 / 255.0,
);

fn main() {
    let orange = [255, 102, 0].repeat(HEIGHT * WIDTH);
    let planes = TO_TENSOR.to_vec(&orange);
    for (plane, level) in planes.chunks(HEIGHT * WIDTH).zip([1.0, 0.4, 0.0]) {
        assert!(plane.iter().all(|value| (value - level).abs() < 1e-6));
        println!("a plane of {}", plane[0]);
    }
}
