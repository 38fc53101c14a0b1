//! Compiles a job's candidates through the macro, with optimisation, and searches them.

use crate::cargo::Artifact;
use crate::job::{Job, macro_arguments};
use crate::progress::Progress;
use crate::search::{Outcome, search};
use crate::timing::Clock;
use anyhow::{Context, Result, ensure};
use itertools::Itertools;
use std::path::{Path, PathBuf};
use std::process::Command;
use ttc_plan::tuning::PATH_VARIABLE;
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
        _ => dtype.to_string(),
    }
}

fn source(job: &Job, candidates: &[Schedule]) -> String {
    let (work, [alpha, beta]) = (job.problem.work, job.scalars());
    let (a, b, shape, threads) =
        (type_path(work.a, work), type_path(work.b, work), macro_arguments(&job.call.shape), job.threads);
    let common = format!("{shape}, dtype = {a}, out_dtype = {b}, alpha = {alpha}, beta = {beta}, threads = {threads}");
    let calls =
        candidates.iter().map(|schedule| format!("ttc::transpose!({common}, schedule = \"{schedule}\"),\n")).join("");
    format!("static CANDIDATES: [ttc::Transpose<{a}, {b}>; {}] = [\n{calls}];{RUN}", candidates.len())
}

/// An optimised build of `ttc-transpose`, to compile candidates against.
pub struct Compiler {
    library: PathBuf,
    /// Where its dependencies are.
    folders: Vec<PathBuf>,
    /// The folder whose toolchain built it.
    package: PathBuf,
    /// Where candidates are compiled.
    scratch: PathBuf,
    /// The threads that its kernels can use.
    pub pool: usize,
}

impl Compiler {
    /// `None` if the build does not include the library.
    pub fn from_build(artifacts: &[Artifact], package: &Path, scratch: &Path) -> Option<Self> {
        let threaded = |artifact: &&Artifact| artifact.features.iter().any(|feature| feature == "rayon");
        let rlib =
            |artifact: &Artifact| artifact.files.iter().find(|file| file.extension() == Some("rlib".as_ref())).cloned();
        // A build script's tuner has a copy of its own, without threads.
        let library = artifacts.iter().filter(|it| it.name == "ttc" && rlib(it).is_some()).max_by_key(threaded)?;
        let folders = artifacts.iter().flat_map(|artifact| &artifact.files).filter_map(|file| file.parent());
        Some(Self {
            library: rlib(library)?,
            folders: folders.filter(|folder| folder.ends_with("deps")).unique().map(Into::into).collect(),
            package: package.into(),
            scratch: scratch.into(),
            pool: if threaded(&library) { rayon_core::current_num_threads() } else { 1 },
        })
    }

    fn compile(&self, source: &str, folder: &Path) -> Result<Run> {
        let (input, output) = (folder.join("candidates.rs"), folder.join(libloading::library_filename("candidates")));
        std::fs::write(&input, source)?;
        let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
        rustc.args(["--edition=2021", "--crate-type=cdylib", "-Copt-level=3"]).arg(&input).arg("-o").arg(&output);
        rustc.arg("--extern").arg(format!("ttc={}", self.library.display()));
        rustc.args(self.folders.iter().map(|folder| format!("-Ldependency={}", folder.display())));
        rustc.current_dir(&self.package).env("CARGO_MANIFEST_DIR", folder).env_remove(PATH_VARIABLE);
        let result = rustc.output().context("cannot run rustc")?;
        ensure!(result.status.success(), "the candidates do not compile\n{}", String::from_utf8_lossy(&result.stderr));
        // SAFETY: the library has just been built from `RUN`. It is never unloaded, since its
        // threads never end.
        unsafe { Ok(*Box::leak(Box::new(libloading::Library::new(&output)?)).get::<Run>(b"run")?) }
    }

    pub fn search(&self, job: &Job, candidates: &[Schedule], progress: &mut Progress) -> Result<Outcome> {
        progress.advance(0, &format!("{}: compiling {} candidates", job.name, candidates.len()));
        let folder = tempfile::tempdir_in(&self.scratch)?;
        let compiled = self.compile(&source(job, candidates), folder.path())?;
        // SAFETY: the pointers and lengths are those of two slices.
        let run = |k, a: &[u8], b: &mut [u8], count| unsafe {
            compiled(k, a.as_ptr(), a.len(), b.as_mut_ptr(), b.len(), count)
        };
        search(job, candidates, &run, &mut Clock::criterion(folder.path()), progress)
    }
}
