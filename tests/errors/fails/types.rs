use ttc::transpose;

fn main() {
    transpose!(perm = [1, 0], size = [40, 50], dtype = String);
    transpose!(perm = [1, 0], size = [40, 50], dtype = f32, out_dtype = u64);
    transpose!(perm = [1, 0], size = [40, 50], dtype = i32, alpha = 2, beta = 1);
    transpose!(perm = [1, 0], size = [4, 5], dtype = f32, alpha = ttc::Complex32::I);
    transpose!(perm = [1, 0], size = [4, 5], dtype = Missing);
    transpose!(perm = [1, 0], size = [40, 50], dtype = OfOneThread);
}

#[derive(Clone, Copy)]
#[repr(transparent)]
struct OfOneThread(u32, std::marker::PhantomData<*const u8>);

// SAFETY: it is a `u32`.
unsafe impl ttc::bytemuck::NoUninit for OfOneThread {}
