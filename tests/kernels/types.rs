//! Element types of which not every bit pattern is a value.

use std::num::NonZeroU8;
use std::panic::catch_unwind;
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

/// Zeros are no `Sign`, yet it has no niche: `Option<Sign>` is larger.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::NoUninit)]
#[repr(i16)]
enum Sign {
    Least = i16::MIN,
    Most = i16::MAX,
}

/// One element and one gap, through the macro and through `Plan`, in code that knows only `Permute`.
fn padded<T: ttc::Permute<T> + PartialEq + std::panic::UnwindSafe>(value: T) -> Option<Vec<T>> {
    let plan = move || Plan::<T>::builder(&[0], &[1]).ldb(&[2]).build().unwrap().to_vec(&[value]);
    let kernel = move || transpose!(perm = [0], size = [1], dtype = T, ldb = [2]).to_vec(&[value]);
    let refusal =
        |panic: Box<dyn std::any::Any + Send>| assert!(panic.downcast::<&str>().unwrap().contains("Zeroable"));
    let [from_plan, from_macro] = [catch_unwind(plan), catch_unwind(kernel)].map(|it| it.map_err(refusal).ok());
    assert!(from_plan == from_macro);
    from_plan
}

#[test]
fn gaps_are_zero_where_the_type_declares_that_a_value() {
    #[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
    #[repr(C)]
    struct Pixel([u16; 3]);
    #[derive(Clone, Copy, Debug, PartialEq, bytemuck::NoUninit, bytemuck::Zeroable)]
    #[repr(u8)]
    enum Switch {
        Off = 0,
        On = 1,
    }
    assert_eq!(padded(true), Some(vec![true, false]));
    assert_eq!(padded('a'), Some(vec!['a', '\0']));
    assert_eq!(padded(Pixel([7; 3])), Some(vec![Pixel([7; 3]), Pixel([0; 3])]));
    assert_eq!(padded(Switch::On), Some(vec![Switch::On, Switch::Off]));
}

#[test]
fn gaps_are_refused_where_it_does_not() {
    assert_eq!(padded(NonZeroU8::MIN), None);
    assert_eq!(padded(Colour::Red), None);
    assert_eq!([Sign::Least, Sign::Most].map(padded), [None, None]);
}
