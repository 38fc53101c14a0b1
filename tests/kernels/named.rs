//! Calls with named constants, and with type aliases.

use crate::corpus::{moved, scaled};
use ttc::transpose;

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
fn an_alias_or_a_named_beta_gets_assembled_code() {
    type Sample = i16;
    type Real = f64;
    const BETA: f32 = 0.5;
    let lists: [&[usize]; 5] = [&[1, 0], &[37, 21], &[], &[], &[]];
    let plain = transpose!(perm = [1, 0], size = [37, 21], dtype = Sample);
    let update = transpose!(perm = [1, 0], size = [37, 21], dtype = Real, alpha = 2, beta = 1);
    let named = transpose!(perm = [1, 0], size = [37, 21], beta = BETA);
    for text in [plain.explain(), update.explain(), named.explain()] {
        assert_eq!(text.contains("assembled"), crate::naive::assembles(), "{text}");
    }
    moved(plain, false, lists);
    scaled(update, false, lists, (2.0, 1.0, false));
    scaled(named, false, lists, (1.0, BETA, false));
    type Pair = ttc::Complex32;
    scaled(transpose!(perm = [1, 0], size = [37, 21], dtype = Pair, conj = true), false, lists, (1.0, 0.0, true));
}

/// A second copy of an argument would expand the macro again, and give another shape than was checked.
#[test]
fn each_argument_is_evaluated_once() {
    use counter::next;
    // Each name is expanded twice, in an order that the compiler chooses, so its two values add up to 5.
    let [tiny, small, twice, lda, scale] =
        [next!(tiny), next!(small), next!(twice), next!(lda), next!(scale)].map(|it| 5 - it);
    moved(transpose!(perm = [1, 0], size = [next!(tiny), 4], dtype = u8), false, [&[1, 0], &[tiny, 4], &[], &[], &[]]);
    moved(
        transpose!(perm = [1, 0], size = [next!(small), 50], dtype = f64),
        false,
        [&[1, 0], &[small, 50], &[], &[], &[]],
    );
    moved(
        transpose!(perm = [1, 0], size = [next!(twice); 2], dtype = u8),
        false,
        [&[1, 0], &[twice; 2], &[], &[], &[]],
    );
    let padded = transpose!(perm = [1, 0], size = [2, 2], lda = [next!(lda), 2], dtype = u8);
    moved(padded, false, [&[1, 0], &[2, 2], &[], &[lda, 2], &[]]);
    let scaled = transpose!(perm = [0], size = [2], channel_axis = 0, scale = [next!(scale); 2]);
    assert_eq!(scaled.to_vec(&[1.0, 1.0]), [scale as f32; 2]);
}
