//! Compiles a job's candidates through the macro, with optimisation, and searches them.

use crate::compiler::Compiler;
use crate::job::{Job, macro_arguments};
use crate::progress::Progress;
use crate::search::{Outcome, search};
use crate::timing::Clock;
use anyhow::Result;
use itertools::Itertools;
use std::path::Path;
use ttc_plan::{Dtype, Schedule, Work};

/// The one function that a library of candidates exports.
type Run = unsafe extern "C" fn(usize, *const u8, usize, *mut u8, usize, usize);

const RUN: &str = "
#[no_mangle]
pub unsafe extern \"C\" fn run(k: usize, a: *const u8, a_len: usize, b: *mut u8, b_len: usize, count: usize) {
    let a = ttc::bytemuck::cast_slice(std::slice::from_raw_parts(a, a_len));
    let b = ttc::bytemuck::cast_slice_mut(std::slice::from_raw_parts_mut(b, b_len));
    for _ in 0..count {
        CANDIDATES[k].run(std::hint::black_box(a), b);
    }
}";

/// A type's path. What is only moved needs only its size, and so no feature.
fn type_path(dtype: Dtype, work: Work) -> String {
    match dtype {
        _ if !work.scaled => format!("[u8; {}]", dtype.size()),
        Dtype::C32 => "ttc::Complex32".into(),
        Dtype::C64 => "ttc::Complex64".into(),
        Dtype::F16 | Dtype::Bf16 => format!("ttc::{dtype}"),
        _ => dtype.unswapped().map_or_else(|| dtype.to_string(), |number| format!("ttc::Swapped<{number}>")),
    }
}

fn source(job: &Job, candidates: &[Schedule]) -> String {
    let (work, [alpha, beta]) = (job.problem.work, job.scalars());
    let (a, b, shape, threads) =
        (type_path(work.a, work), type_path(work.b, work), macro_arguments(&job.call.shape), job.threads);
    let scalars = job.call.channels.as_ref().map_or(format!("alpha = {alpha}, beta = {beta}"), |channels| {
        let (axis, count) = (channels.axis, job.call.shape.size[channels.axis]);
        format!("channel_axis = {axis}, scale = [ttc::__private::MacroOp::<{a}, {b}>::scalar(1); {count}]")
    });
    let common = format!("{shape}, dtype = {a}, out_dtype = {b}, {scalars}, threads = {threads}");
    let calls =
        candidates.iter().map(|schedule| format!("ttc::transpose!({common}, schedule = \"{schedule}\"),\n")).join("");
    format!("static CANDIDATES: [ttc::Transpose<{a}, {b}>; {}] = [\n{calls}];{RUN}", candidates.len())
}

/// A job's candidates, compiled and loaded.
#[derive(Clone, Copy)]
pub struct Candidates(Run);

impl Candidates {
    /// Compiles them in `folder`.
    pub fn compile(compiler: &Compiler, job: &Job, candidates: &[Schedule], folder: &Path) -> Result<Self> {
        let output = folder.join(libloading::library_filename("candidates"));
        let flags = ["--crate-type=cdylib", &format!("--cfg=ttc_candidates=\"{}\"", job.isa)];
        compiler.compile(&source(job, candidates), &flags, folder, &output)?;
        // SAFETY: the library has just been built from `RUN`. It is never unloaded, since its
        // threads never end.
        unsafe { Ok(Self(*Box::leak(Box::new(libloading::Library::new(&output)?)).get::<Run>(b"run")?)) }
    }

    /// Runs candidate `k`, `count` times.
    pub fn run(self, k: usize, a: &[u8], b: &mut [u8], count: usize) {
        // SAFETY: the pointers and lengths are those of two slices.
        unsafe { self.0(k, a.as_ptr(), a.len(), b.as_mut_ptr(), b.len(), count) }
    }
}

/// Compiles the candidates, and finds the fastest.
pub fn tune(compiler: &Compiler, job: &Job, candidates: &[Schedule], progress: &mut Progress) -> Result<Outcome> {
    progress.advance(0, &format!("{}: compiling {} candidates", job.name, candidates.len()));
    let folder = tempfile::tempdir_in(&compiler.scratch)?;
    let compiled = progress.during("compiling", || Candidates::compile(compiler, job, candidates, folder.path()))?;
    search(job, candidates, &|k, a, b, count| compiled.run(k, a, b, count), &mut Clock::new(folder.path()), progress)
}
