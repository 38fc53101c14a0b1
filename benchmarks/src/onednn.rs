//! oneDNN's reorder, through its C interface. The library is loaded at run time, so that it stays
//! optional: from the path in `ONEDNN_LIBRARY`, or else as `libdnnl.so.3`.

use crate::case::Case;
use crate::peers::strided_shape;
use crate::routine::Routine;
use libloading::Library;
use std::ffi::{c_int, c_void};
use std::ptr::null_mut;
use std::sync::LazyLock;
use ttc_plan::Dtype;

type Handle = *mut c_void;

/// The numbers in oneDNN 3's headers.
const CPU: c_int = 1;
const IN_ORDER: u32 = 1;
const MAX_RANK: usize = 12;
const SOURCE: c_int = 1;
const DESTINATION: c_int = 17;
const SCALES: c_int = 4096;
const F32: c_int = 3;

#[repr(C)]
struct Argument(c_int, Handle);

static LIBRARY: LazyLock<Option<Library>> = LazyLock::new(|| {
    let named = std::env::var_os("ONEDNN_LIBRARY");
    // SAFETY: loading oneDNN runs only its own initialisers.
    let loaded = unsafe { Library::new(named.clone().unwrap_or("libdnnl.so.3".into())) };
    if named.is_some() { Some(loaded.expect("ONEDNN_LIBRARY can be loaded")) } else { loaded.ok() }
});

/// Calls a function of the library, and gives `None` unless it succeeds. `new` stands for the handle that it makes.
macro_rules! call {
    ($name:literal(new $(, $argument:expr => $type:ty)*)) => {{
        let mut handle: Handle = null_mut();
        call!($name(&raw mut handle => *mut Handle $(, $argument => $type)*));
        handle
    }};
    ($name:literal($($argument:expr => $type:ty),*)) => {
        (LIBRARY.as_ref()?.get::<unsafe extern "C" fn($($type),*) -> c_int>($name).ok()?($($argument),*) == 0).then_some(())?
    };
}

/// oneDNN's number for a type. What is only moved goes as the widest type that divides it, with the count.
fn data_type(dtype: Dtype, scaled: bool, as_bf16: bool) -> Option<(c_int, usize)> {
    Some(match (dtype, dtype.size()) {
        (Dtype::F16, _) if scaled => (1, 1),
        (Dtype::F32, _) => (F32, 1),
        (Dtype::U8, _) => (6, 1),
        _ if scaled => return None,
        (Dtype::Pod(_), size) if size.is_multiple_of(4) => (4, size / 4),
        (Dtype::Pod(_), size) => (6, size),
        (_, 2) if as_bf16 => (2, 1),
        (_, 2) => (6, 2),
        (_, size) => (F32, size / 4),
    })
}

/// Its way to run a case that keeps every bit.
pub fn exact(case: &Case, threads: usize) -> Option<Routine> {
    reorder(case, threads, false)
}

/// It moves 16-bit elements faster as `bf16` than as bytes, but on some shapes it then changes some bit patterns.
pub fn as_bf16(case: &Case, threads: usize) -> Option<Routine> {
    let work = case.work();
    if !work.scaled && work.a.size() == 2 { reorder(case, threads, true) } else { None }
}

/// The primitive is made once, outside the timing, and is never freed.
fn reorder(case: &Case, threads: usize, as_bf16: bool) -> Option<Routine> {
    let ((size, strides), work, [alpha, beta]) = (strided_shape(case), case.work(), case.scalars);
    let types = [data_type(work.a, work.scaled, as_bf16)?, data_type(work.b, work.scaled, as_bf16)?];
    let parts = types[0].1 as i64;
    let dims = Vec::from_iter(size.iter().map(|&extent| extent as i64).chain((parts > 1).then_some(parts)));
    let strides = strides.map(|list| Vec::from_iter(list.iter().map(|&stride| stride as i64 * parts).chain([1])));
    let library = LIBRARY.as_ref().filter(|_| dims.len() <= MAX_RANK)?;
    // SAFETY: each function has the signature that oneDNN 3 documents, and each handle is one that it made.
    unsafe {
        let set_threads = *library.get::<unsafe extern "C" fn(c_int)>("omp_set_num_threads").ok()?;
        set_threads(threads as c_int);
        let engine = call!("dnnl_engine_create"(new, CPU => c_int, 0 => usize));
        let stream = call!("dnnl_stream_create"(new, engine => Handle, IN_ORDER => u32));
        let tensor = |dims: &[i64], kind: c_int, strides: &[i64], data: Handle| {
            let layout = call!("dnnl_memory_desc_create_with_strides"(new, dims.len() as c_int => c_int,
                dims.as_ptr() => *const i64, kind => c_int, strides.as_ptr() => *const i64));
            Some((layout, call!("dnnl_memory_create"(new, layout => Handle, engine => Handle, data => Handle))))
        };
        let (a, b) =
            (tensor(&dims, types[0].0, &strides[0], null_mut())?, tensor(&dims, types[1].0, &strides[1], null_mut())?);
        let (options, mut arguments) =
            (call!("dnnl_primitive_attr_create"(new)), vec![Argument(SOURCE, a.1), Argument(DESTINATION, b.1)]);
        if alpha != 1.0 {
            call!("dnnl_primitive_attr_set_scales_mask"(options => Handle, SOURCE => c_int, 0 => c_int));
            arguments
                .push(Argument(SCALES | SOURCE, tensor(&[1], F32, &[1], Box::into_raw(Box::new(alpha)).cast())?.1));
        }
        if beta != 0.0 {
            let after = call!("dnnl_post_ops_create"(new));
            call!("dnnl_post_ops_append_sum"(after => Handle, beta => f32, 0 => i32, 0 => c_int));
            call!("dnnl_primitive_attr_set_post_ops"(options => Handle, after => Handle));
        }
        let plan = call!("dnnl_reorder_primitive_desc_create"(new, a.0 => Handle, engine => Handle, b.0 => Handle,
            engine => Handle, options => Handle));
        let primitive = call!("dnnl_primitive_create"(new, plan => Handle));
        let set_data =
            *library.get::<unsafe extern "C" fn(Handle, *const u8) -> c_int>("dnnl_memory_set_data_handle").ok()?;
        type Execute = unsafe extern "C" fn(Handle, Handle, c_int, *const Argument) -> c_int;
        let execute = *library.get::<Execute>("dnnl_primitive_execute").ok()?;
        Some(Box::new(move |from, to, count| {
            set_threads(threads as c_int);
            assert_eq!([set_data(a.1, from.as_ptr()), set_data(b.1, to.as_mut_ptr())], [0; 2]);
            for _ in 0..count {
                assert_eq!(execute(primitive, stream, arguments.len() as c_int, arguments.as_ptr()), 0);
            }
        }))
    }
}
