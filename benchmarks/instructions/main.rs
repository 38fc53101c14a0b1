//! Runs each case once in each way, between two marks that `count` finds in the emulator's log. It prints the cases' names.

use std::hint::black_box;
use ttc::{Convert, PlanBuilder};

#[unsafe(no_mangle)]
#[inline(never)]
extern "C" fn ttc_mark() {
    black_box(());
}

/// A first run leaves out what happens only once.
#[inline(never)]
fn counted<A, B: Clone>(a: &[A], before: &[B], run: &dyn Fn(&[A], &mut [B])) -> Vec<B> {
    let mut b = before.to_vec();
    run(a, &mut before.to_vec());
    ttc_mark();
    black_box(run)(a, &mut b);
    ttc_mark();
    b
}

/// Numbers that differ from their neighbours, and are finite in any type.
fn filled<T: bytemuck::Pod>(len: usize) -> Vec<T> {
    let mut items = vec![T::zeroed(); len];
    bytemuck::cast_slice_mut::<T, u8>(&mut items).iter_mut().zip((0..61).cycle()).for_each(|(byte, k)| *byte = k);
    items
}

fn count<A: Convert<B> + bytemuck::Pod, B: bytemuck::Pod>(
    name: &str,
    elements: usize,
    with_the_macro: fn(&[A], &mut [B]),
    builder: PlanBuilder<'_, A, B>,
    with_loops: fn(&[A], &mut [B]),
) {
    let (plan, a, b) = (builder.build().expect("the case is valid"), filled(elements), filled(elements));
    let results =
        [counted(&a, &b, &with_the_macro), counted(&a, &b, &|a, b| plan.run(a, b)), counted(&a, &b, &with_loops)];
    let [first, second, expected] = results.each_ref().map(|b| bytemuck::cast_slice::<B, u8>(b));
    assert!(first == expected && second == expected, "{name} is wrong");
    println!("{name}");
}

#[allow(clippy::identity_op, reason = "the plain loops are written without simplifying")]
fn main() {
    include!(concat!(env!("OUT_DIR"), "/cases.rs"));
}
