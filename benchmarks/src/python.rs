//! The Python package as a contender, in an interpreter inside this process. It writes into `out`.

use crate::case::Case;
use crate::routine::Routine;
use libloading::Library;
use std::ffi::{CString, c_char, c_int};
use std::sync::LazyLock;
use ttc_plan::{Dtype, Pair};

const SETUP: &str = "
import ctypes, functools, numpy, ttc_transpose
@functools.lru_cache(2)
def view(address, length, dtype, shape, strides):
    return numpy.ndarray(shape, dtype, (ctypes.c_char * length).from_address(address), strides=strides)
def run(a, axes, out, alpha, beta, count, transpose=ttc_transpose.transpose):
    for _ in range(count):
        transpose(a, axes, out, alpha, beta)
";

type Execute = unsafe extern "C" fn(*const c_char) -> c_int;

/// Runs Python statements, and says whether they raised nothing.
fn execute(function: Execute, code: &str) -> bool {
    let code = CString::new(code).expect("the code has no zero byte");
    // SAFETY: the interpreter has been started, on the one thread that runs contenders, which holds its lock.
    unsafe { function(code.as_ptr()) == 0 }
}

/// Extension modules look Python's functions up among the process's global symbols.
fn library() -> Option<Library> {
    #[cfg(unix)]
    {
        use libloading::os::unix::{self, RTLD_GLOBAL, RTLD_NOW};
        // SAFETY: loading Python's library runs nothing that depends on this program.
        unsafe { unix::Library::open(Some(libloading::library_filename("python3")), RTLD_NOW | RTLD_GLOBAL) }
            .ok()
            .map(Library::from)
    }
    #[cfg(not(unix))]
    None
}

static INTERPRETER: LazyLock<Option<Execute>> = LazyLock::new(|| {
    let library = Box::leak(Box::new(library()?));
    // SAFETY: both functions have the signatures that Python documents.
    let function = unsafe {
        library.get::<unsafe extern "C" fn(c_int)>("Py_InitializeEx").ok()?(0);
        *library.get::<Execute>("PyRun_SimpleString").ok()?
    };
    execute(function, SETUP).then_some(function)
});

/// `None` without `libpython3` and the package, or if the case converts its elements.
pub fn transpose(case: &Case) -> Option<Routine> {
    let (function, shape, size) = ((*INTERPRETER)?, case.shape.clone(), case.types[0].size());
    let dtype = match case.types {
        [a, b] if a != b => return None,
        [Dtype::F32 | Dtype::F64, _] => format!("f{size}"),
        [Dtype::C32 | Dtype::C64, _] => format!("c{size}"),
        _ if case.work().scaled => return None,
        _ => format!("V{size}"),
    };
    let Pair { a, b } = shape.strides();
    let layout = |axes: &[usize], strides: &[isize]| {
        let extents = Vec::from_iter(axes.iter().map(|&k| shape.size[k]));
        let strides = Vec::from_iter(axes.iter().map(|&k| strides[k] * size as isize));
        format!("'{dtype}', (*{extents:?},), (*{strides:?},)")
    };
    let (of_a, of_b) = (layout(&Vec::from_iter(0..shape.size.len()), &a), layout(&shape.perm, &b));
    let [alpha, beta] = case.scalars;
    Some(Box::new(move |a, b, count| {
        let a = format!("view({}, {}, {of_a})", a.as_ptr().expose_provenance(), a.len());
        let b = format!("view({}, {}, {of_b})", b.as_mut_ptr().expose_provenance(), b.len());
        assert!(execute(function, &format!("run({a}, (*{:?},), {b}, {alpha}, {beta}, {count})", shape.perm)));
    }))
}
