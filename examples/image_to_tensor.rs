//! 8-bit RGB pixels to normalised planes of floats, and back, each in one pass.

use ttc::{Transpose, transpose};

const HEIGHT: usize = 480;
const WIDTH: usize = 640;

/// ImageNet's mean and standard deviation of each channel, on a scale of 0 to 255.
const MEAN: [f32; 3] = [123.675, 116.28, 103.53];
const DEVIATION: [f32; 3] = [58.395, 57.12, 57.375];

const TO_TENSOR: Transpose<u8, f32> = transpose!(
    perm = [2, 0, 1],
    size = [HEIGHT, WIDTH, 3],
    order = row_major,
    dtype = u8,
    out_dtype = f32,
    channel_axis = 2,
    scale = [1.0 / DEVIATION[0], 1.0 / DEVIATION[1], 1.0 / DEVIATION[2]],
    offset = [-MEAN[0] / DEVIATION[0], -MEAN[1] / DEVIATION[1], -MEAN[2] / DEVIATION[2]],
);

const TO_IMAGE: Transpose<f32, u8> = transpose!(
    perm = [1, 2, 0],
    size = [3, HEIGHT, WIDTH],
    order = row_major,
    dtype = f32,
    out_dtype = u8,
    channel_axis = 0,
    scale = DEVIATION,
    offset = MEAN,
);

fn main() {
    let orange = [255, 102, 0].repeat(HEIGHT * WIDTH);
    let planes = TO_TENSOR.to_vec(&orange);
    for (plane, level) in planes.chunks(HEIGHT * WIDTH).zip([2.2489, -0.25, -1.8044]) {
        assert!(plane.iter().all(|value| (value - level).abs() < 1e-4));
        println!("a plane of {}", plane[0]);
    }
    assert_eq!(TO_IMAGE.to_vec(&planes), orange);
}
