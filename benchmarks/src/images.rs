//! 1080p images: normalising by channel both ways, and quarter turns beside the image crates.

use crate::case::Case;
use crate::contenders::Contender;
use crate::measure::{Bench, race};
use crate::options::Options;
use crate::routine::{Routine, routine};
use fast_transpose::{FlipMode, FlopMode};
use ttc::{Transpose, transpose};

const HEIGHT: usize = 1080;
const WIDTH: usize = 1920;

const TO_TENSOR: Transpose<u8, f32> = transpose!(
    perm = [2, 0, 1],
    size = [1080, 1920, 3],
    order = row_major,
    dtype = u8,
    out_dtype = f32,
    channel_axis = 2,
    scale = [0.017, 0.018, 0.017],
    offset = [-2.1, -2.0, -1.8],
);
const TO_IMAGE: Transpose<f32, u8> = transpose!(
    perm = [1, 2, 0],
    size = [3, 1080, 1920],
    order = row_major,
    dtype = f32,
    out_dtype = u8,
    channel_axis = 0,
    scale = [58.4, 57.1, 57.4],
    offset = [123.7, 116.3, 103.5],
);
const CLOCKWISE: Transpose<u8> =
    transpose!(perm = [1, 0, 2], size = [1080, 1920, 3], order = row_major, dtype = u8, flip = [0]);
const ANTICLOCKWISE: Transpose<u8> =
    transpose!(perm = [1, 0, 2], size = [1080, 1920, 3], order = row_major, dtype = u8, flip = [1]);

/// `row` is the same conversion without channels, which gives the buffers and the limit.
fn conversion(options: &Options, row: &str, ours: Routine) {
    let case = Case::parse(row).expect("the row is valid");
    let limits = [Contender::Limit, Contender::Saxpy].map(|it| it.routines(&case)).into_iter().flatten();
    // The buffers' expected result knows no channels, so this enters as a contender that is not checked.
    let entrants = Vec::from_iter([ours].into_iter().chain(limits).map(|routine| (Contender::Limit, routine)));
    let speeds = Bench::new(&case, options.placement()).race(&entrants, options.rounds);
    let limit = speeds[1..].iter().copied().fold(0.0, f64::max);
    println!("{}: {:.1} GiB/s, {:.2} of the limit", case.name, speeds[0], speeds[0] / limit);
}

fn quarter_turn(rounds: usize, clockwise: bool) {
    let a = Vec::from_iter((0..HEIGHT * WIDTH * 3).map(|k| (k % 251) as u8));
    let picture = image::RgbImage::from_raw(WIDTH as u32, HEIGHT as u32, a.clone()).expect("the length is right");
    let (mut ours, mut fast, mut turned) = (a.clone(), a.clone(), image::RgbImage::new(HEIGHT as u32, WIDTH as u32));
    let (kernel, flip, flop) = match clockwise {
        true => (CLOCKWISE, FlipMode::Flip, FlopMode::Flop),
        false => (ANTICLOCKWISE, FlipMode::NoFlip, FlopMode::NoFlop),
    };
    let rotate = if clockwise { image::imageops::rotate90_in } else { image::imageops::rotate270_in };
    let [own, by_image, by_fast] = race(
        rounds,
        [
            &mut || kernel.run(&a, &mut ours),
            &mut || rotate(&picture, &mut turned).expect("the sizes agree"),
            &mut || {
                fast_transpose::transpose_rgb(&a, 3 * WIDTH, &mut fast, 3 * HEIGHT, WIDTH, HEIGHT, flip, flop)
                    .expect("the sizes agree");
            },
        ],
    );
    assert!(ours == *turned.as_raw() && ours == fast, "the results differ");
    let way = if clockwise { "clockwise" } else { "anticlockwise" };
    println!("a quarter turn {way}: {:.1}x image, {:.1}x fast_transpose", by_image / own, by_fast / own);
}

pub fn run(options: &Options) {
    conversion(options, "to-tensor row u8>f32 2,0,1 1080,1920,3 1 0 - -", routine(|a, b| TO_TENSOR.run(a, b)));
    conversion(options, "to-image row f32>u8 1,2,0 3,1080,1920 1 0 - -", routine(|a, b| TO_IMAGE.run(a, b)));
    quarter_turn(options.rounds, true);
    quarter_turn(options.rounds, false);
}
