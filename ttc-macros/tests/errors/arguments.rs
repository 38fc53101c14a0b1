use ttc::transpose;

fn main() {
    transpose!(perm = [0, 1, 1], size = [4, 5, 6]);
    transpose!(perm = [0, 3, 1], size = [4, 5, 6]);
    transpose!(perm = [1, 0], size = [4, 5, 6]);
    transpose!(perm = [1, 1], size = [ROWS, COLUMNS]);
    transpose!(size = [4, 5]);
    transpose!(prem = [1, 0], size = [4, 5]);
    transpose!(perm = [1, 0], size = [4, 5], size = [4, 5]);
    transpose!([1, 0], [4, 5]);
    transpose!(perm = [1, 0], size = 20);
    transpose!(perm = [1, 0], size = [4, -5]);
    transpose!(perm = [1, 0], size = [4, 5.0]);
    transpose!(perm = [0; 65], size = [1; 65]);
    transpose!(perm = [1, 0], size = [4294967296, 4294967296]);
    transpose!(perm = [1, 0], size = [4, 5], lda = [3, 5]);
    transpose!(perm = [1, 0], size = [4, 5], ldb = [4, 5]);
    transpose!(perm = [1, 0], size = [4, 5], lda = [4]);
    transpose!(perm = [1, 0], size = [4, 5], order = c);
    transpose!(perm = [1, 0], size = [4, 5], dtype = "q");
    transpose!(perm = [1, 0], size = [4, 5], dtype = "sd", out_dtype = f64);
    transpose!(perm = [1, 0], size = [4, 5], alpha = "2");
    transpose!(perm = [1, 0], size = [4, 5], conj = 1);
    transpose!(perm = [1, 0], size = [4, 5], threads = 0);
    transpose!(perm = [1, 0], size = [4, 5], blockings = [(16, 16), (0, 8)]);
    transpose!(perm = [1, 0], size = [4, 5], blockings = [16, 16]);
    transpose!(perm = [1, 0], size = [4, 5], loop_orders = [[0, 0]]);
    transpose!(perm = [1, 0], size = [4, 5], prefetch_distances = [99]);
    transpose!(perm = [1, 0], size = [4, 5], max_implementations = 0);
    transpose!(perm = [1, 0], size = [4, 5], schedule = "fast");
}
