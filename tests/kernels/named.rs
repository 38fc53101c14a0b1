//! Calls with named constants, which run tables or loops with constant sizes, and with type aliases.

use crate::corpus::{moved, scaled};
use ttc::{Complex64, transpose};

/// A macro cannot see through a call.
const fn hidden<T>(value: T) -> T {
    value
}

#[test]
fn they_match_the_naive_loop() {
    macro_rules! cases {
        ($($perm:tt $size:tt $flip:tt;)*) => {$(
            let lists: [&[usize]; 5] = [&$perm, &$size, &$flip, &[], &[]];
            moved(transpose!(perm = $perm, size = hidden($size), flip = $flip, dtype = u8), false, lists);
            moved(transpose!(perm = $perm, size = hidden($size), flip = $flip, dtype = f32), false, lists);
            moved(transpose!(perm = $perm, size = hidden($size), flip = $flip, dtype = [u8; 12], order = row_major), true, lists);
            let update = transpose!(perm = $perm, size = hidden($size), flip = $flip, dtype = f64, alpha = 2, beta = -1);
            scaled(update, false, lists, (2.0, -1.0, false));
        )*};
    }
    cases! {
        [1, 0] [77, 3] [];
        [0, 2, 1] [9, 5, 7] [0, 1];
        [3, 1, 2, 0, 4] [4, 3, 5, 1, 2] [1, 2, 3];
        [7, 6, 5, 4, 3, 2, 1, 0] [2, 2, 3, 2, 2, 2, 2, 2] [7];
        [8, 7, 6, 5, 4, 3, 2, 1, 0] [2, 2, 2, 2, 2, 2, 2, 2, 2] [];
    }
}

#[test]
fn loops_serve_only_small_dense_tensors_of_wide_elements() {
    let has_loops = |text: String| text.contains("loops with constant sizes");
    assert!(has_loops(transpose!(perm = [1, 0], size = hidden([20, 30]), dtype = Complex64).explain()));
    assert!(!has_loops(transpose!(perm = [1, 0], size = hidden([20, 30]), dtype = u8).explain()));
    assert!(!has_loops(transpose!(perm = [1, 0], size = hidden([200, 300]), dtype = Complex64).explain()));
    assert!(!has_loops(transpose!(perm = [1, 0], size = hidden([20, 30]), dtype = f64, ldb = [31, 20]).explain()));
}

#[test]
fn an_alias_or_a_named_beta_gets_a_generated_kernel() {
    type Sample = i16;
    type Real = f64;
    const BETA: f32 = 0.5;
    let lists: [&[usize]; 5] = [&[1, 0], &[37, 21], &[], &[], &[]];
    let plain = transpose!(perm = [1, 0], size = [37, 21], dtype = Sample);
    let update = transpose!(perm = [1, 0], size = [37, 21], dtype = Real, alpha = 2, beta = 1);
    let named = transpose!(perm = [1, 0], size = [37, 21], beta = BETA);
    for text in [plain.explain(), update.explain(), named.explain()] {
        assert!(text.contains(" operations, generated"), "{text}");
    }
    moved(plain, false, lists);
    scaled(update, false, lists, (2.0, 1.0, false));
    scaled(named, false, lists, (1.0, BETA, false));
    // The guess for 8 bytes is `f64`, which must not serve.
    type Pair = ttc::Complex32;
    scaled(transpose!(perm = [1, 0], size = [37, 21], dtype = Pair, conj = true), false, lists, (1.0, 0.0, true));
}
