//! Calls that go section by section. They need some 2 GiB of memory.

#![cfg(target_pointer_width = "64")]

use ttc::{Plan, copy_strided, transpose};

const ROWS: usize = 11_003;
const COLUMNS: usize = 12_211;

#[test]
fn every_interface_moves_each_element_of_a_huge_call() {
    let a = Vec::from_iter((0..ROWS * COLUMNS).map(|k| k as f64));
    let mut b = vec![0.0; a.len()];
    // B is `times` the transpose of A, whose rows may be flipped.
    let check = |b: &[f64], times: f64, flipped: bool| {
        for (column, values) in b.chunks(ROWS).enumerate() {
            let first = if flipped { COLUMNS - 1 - column } else { column };
            assert!(
                values.iter().enumerate().all(|(row, &it)| it == times * (first + row * COLUMNS) as f64),
                "{column}"
            );
        }
    };
    let plan = Plan::<f64>::builder(&[1, 0], &[COLUMNS, ROWS]).flip(&[0]).beta(1.0).build().unwrap();
    assert!(plan.explain().contains("sections"), "{}", plan.explain());
    plan.run(&a, &mut b);
    plan.run(&a, &mut b);
    check(&b, 2.0, true);
    transpose!(perm = [1, 0], size = [12_211, 11_003], dtype = f64).run(&a, &mut b);
    check(&b, 1.0, false);
    copy_strided(&[COLUMNS, ROWS], &a, &[-1, COLUMNS as isize], &mut b, &[ROWS as isize, 1]).unwrap();
    check(&b, 1.0, true);
}
