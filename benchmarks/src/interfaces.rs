//! The interfaces beside the main one: allocating, one-shot copies and ndarray.

use crate::measure::race;
use std::hint::black_box;
use ttc::Plan;

fn allocation(rounds: usize) {
    let plan = Plan::<f32>::builder(&[1, 0], &[7264, 7264]).build().expect("the shape is valid");
    let (a, mut b) = (vec![1.0; 7264 * 7264], vec![0.0; 7264 * 7264]);
    let [new, old] = race(rounds, [&mut || drop(black_box(plan.to_vec(&a))), &mut || plan.run(&a, &mut b)]);
    println!("to_vec on 200 MiB: {:.1} runs", new / old);
}

fn one_shot(rounds: usize) {
    let copy = |size: &[usize], a: &[u8], a_strides: &[isize], b: &mut [u8], b_strides: &[isize]| {
        ttc::copy_strided(black_box(size), a, black_box(a_strides), b, black_box(b_strides))
            .expect("the copy is valid");
    };
    let plan = Plan::<u8>::builder(&[2, 1, 0], &[8; 3]).build().expect("the shape is valid");
    let (a, mut b, mut other) = ([1; 512], [0; 512], [0; 512]);
    let mut cached = || copy(&[8; 3], &a, &[1, 8, 64], &mut b, &[64, 8, 1]);
    let [cached, planned] = race(rounds, [&mut cached, &mut || plan.run(black_box(&a), &mut other)]);
    println!("copy_strided, cached: {:.0} ns more than a plan's run", (cached - planned) * 1e9);
    for side in [50, 300, 3000] {
        let (a, b) = (vec![1u32; side * side], std::cell::RefCell::new(vec![0u32; side * side]));
        let row = side as isize;
        let mut typed = || ttc::copy_strided(&[side; 2], &a, &[1, row], &mut b.borrow_mut(), &[row, 1]).expect("valid");
        let mut bytes = || {
            let (a, b) = (bytemuck::cast_slice(&a), &mut b.borrow_mut()[..]);
            copy(&[side, side, 4], a, &[4, 4 * row, 1], bytemuck::cast_slice_mut(b), &[4 * row, 4, 1]);
        };
        let [typed, bytes] = race(rounds, [&mut typed, &mut bytes]);
        println!("{side} x {side} with an axis of 4 bytes: {:.2}x the typed call", typed / bytes);
    }
}

/// Nobody knows the sizes until run time, and the views are made in each call.
fn tiny(rounds: usize) {
    let a = Vec::from_iter((0..120).map(f64::from));
    let [mut by_loops, mut by_strides, mut by_views] = [(); 3].map(|()| vec![0.0; 120]);
    let mut loops = || {
        let [rows, columns]: [usize; 2] = black_box([12, 10]);
        let (a, b) = (black_box(&a[..]), black_box(&mut by_loops[..]));
        for column in 0..columns {
            for row in 0..rows {
                b[column * rows + row] = a[row * columns + column];
            }
        }
    };
    let mut strided = || {
        let [rows, columns]: [usize; 2] = black_box([12, 10]);
        let (a_strides, b_strides) = ([1, columns as isize], [rows as isize, 1]);
        ttc::copy_strided(&[columns, rows], black_box(&a), &a_strides, &mut by_strides, &b_strides)
            .expect("it is valid");
    };
    let mut views = || {
        let [rows, columns]: [usize; 2] = black_box([12, 10]);
        let view = ttc::View::new(black_box(&a), &[columns, rows], &[1, columns as isize]).expect("it is valid");
        let mut out = ttc::ViewMut::new(&mut by_views, &[columns, rows], &[rows as isize, 1]).expect("it is valid");
        out.assign(&view).expect("the extents are the same");
    };
    let [loops, strided, views] = race(rounds, [&mut loops, &mut strided, &mut views]);
    assert!(by_strides == by_loops && by_views == by_loops);
    println!("12 x 10 over plain loops: copy_strided {:.2}x, views {:.2}x", loops / strided, loops / views);
}

fn arrays(rounds: usize) {
    for (size, axes) in [
        ([16, 16, 16], [2, 0, 1]),
        ([100, 100, 100], [2, 1, 0]),
        ([1080, 1920, 3], [2, 0, 1]),
        ([384, 355, 384], [2, 1, 0]),
    ] {
        let a = ndarray::Array3::from_shape_fn(size, |(i, j, k)| (i + 3 * j + 7 * k) as f32);
        let theirs = || a.view().permuted_axes(axes).as_standard_layout().into_owned();
        let ours = || ttc::ndarray::permuted(&a, axes).expect("the axes are valid");
        assert_eq!(ours(), theirs());
        let times = race(rounds, [&mut || drop(black_box(ours())), &mut || drop(black_box(theirs()))]);
        println!("ndarray {size:?} by {axes:?}: {:.1}x as_standard_layout", times[1] / times[0]);
    }
}

pub fn run(rounds: usize) {
    allocation(rounds);
    one_shot(rounds);
    tiny(rounds);
    arrays(rounds);
}
