use ttc::{Transpose, transpose};

const PERM: [usize; 3] = [0, 1, 1];
const ROWS: usize = 40;

const REPEATED: Transpose<f32> = transpose!(perm = PERM, size = [4, 5, 6]);

fn main() {
    REPEATED.explain();
    transpose!(perm = [1, 0], size = [ROWS, 50], lda = [ROWS - 1, 50]).explain();
}
