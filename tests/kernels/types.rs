//! Element types of which not every bit pattern is a value.

use std::num::NonZeroU8;
use ttc::{Plan, transpose};

#[derive(Clone, Copy, Debug, PartialEq, bytemuck::NoUninit)]
#[repr(u16)]
enum Colour {
    Red = 1,
    Green = 700,
}

fn check<T: ttc::Permute<T> + PartialEq + std::fmt::Debug>(values: [T; 2]) {
    let value = |k: usize| values[k.count_ones() as usize % 2];
    let mut a = Vec::from_iter((0..700 * 500).map(value));
    let expected = Vec::from_iter((0..a.len()).map(|k| value(k % 500 * 700 + k / 500)));
    let plan = Plan::<T>::builder(&[1, 0], &[700, 500]).build().unwrap();
    assert!(plan.to_vec(&a) == expected);
    assert!(transpose!(perm = [1, 0], size = [700, 500], dtype = T).to_vec(&a) == expected);
    plan.run_in_place(&mut a);
    assert!(a == expected);
}

#[test]
fn they_move() {
    check([true, false]);
    check(['a', '\u{10ffff}']);
    check([Colour::Red, Colour::Green]);
}

#[test]
fn gaps_are_zero_where_that_is_a_value() {
    assert_eq!(transpose!(perm = [0], size = [1], dtype = bool, ldb = [2]).to_vec(&[true]), [true, false]);
    assert_eq!(transpose!(perm = [0], size = [1], dtype = char, ldb = [2]).to_vec(&['a']), ['a', '\0']);
}

#[test]
#[should_panic(expected = "needs a dense B")]
fn gaps_are_refused_where_it_is_not() {
    let _ = transpose!(perm = [0], size = [1], dtype = NonZeroU8, ldb = [2]).to_vec(&[NonZeroU8::MIN]);
}
