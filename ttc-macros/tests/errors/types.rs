use ttc::transpose;

fn main() {
    transpose!(perm = [1, 0], size = [40, 50], dtype = String);
    transpose!(perm = [1, 0], size = [40, 50], dtype = f32, out_dtype = u64);
    transpose!(perm = [1, 0], size = [40, 50], dtype = i32, alpha = 2, beta = 1);
    transpose!(perm = [1, 0], size = [4, 5], dtype = f32, alpha = ttc::Complex32::I);
    transpose!(perm = [1, 0], size = [4, 5], dtype = Missing);
}
