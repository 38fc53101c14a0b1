//! An earlier commit as a contender. Its macro and its `Plan` are compiled into a library, which is then loaded.

use crate::case::Case;
use crate::routine::Routine;
use itertools::Itertools;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::process::Command;
use std::sync::OnceLock;
use ttc_plan::{Dtype, Layout};

/// Runs a case's macro, or its plan, on two slices a number of times.
type Run = unsafe extern "C" fn(usize, bool, *const u8, usize, *mut u8, usize, usize);

/// The function, and each case's arguments.
static LOADED: OnceLock<(Run, Vec<String>)> = OnceLock::new();

const RUN: &str = "
fn repeat<A: ttc::Pod, B: ttc::Pod>(a: &[u8], b: &mut [u8], count: usize, once: impl Fn(&[A], &mut [B])) {
    let (a, b) = (ttc::bytemuck::cast_slice(a), ttc::bytemuck::cast_slice_mut(b));
    (0..count).for_each(|_| once(std::hint::black_box(a), std::hint::black_box(&mut *b)));
}

#[no_mangle]
pub unsafe extern \"C\" fn run(case: usize, planned: bool, a: *const u8, a_len: usize, b: *mut u8, b_len: usize, count: usize) {
    CASES[case](planned, std::slice::from_raw_parts(a, a_len), std::slice::from_raw_parts_mut(b, b_len), count)
}";

fn arguments(case: &Case) -> String {
    format!("{}, size = {:?}", case.macro_arguments(), case.shape.size)
}

fn source(case: &Case) -> String {
    let ([a, b], shape, [alpha, beta]) = (case.type_names(), &case.shape, case.scalars);
    let outer = |name: &str, layout: &Layout| {
        if let Layout::Outer(it) = layout { format!(".{name}(&{it:?})") } else { String::new() }
    };
    let mut builder = format!("ttc::Plan::<{a}, {b}>::builder(&{:?}, &{:?})", shape.perm, shape.size);
    builder.extend([outer("lda", &shape.a), outer("ldb", &shape.b)]);
    builder.extend(shape.row_major.then_some(".row_major()"));
    // A complex scalar converts only from its own kind of real number.
    let real = if case.types[1] == Dtype::C64 { "f64" } else { "f32" };
    let scalars = format!(".alpha(({alpha:?}{real}).into()).beta(({beta:?}{real}).into())");
    builder.extend(case.work().scaled.then_some(scalars));
    format!(
        "|planned, a, b, count| {{
            static PLAN: std::sync::OnceLock<ttc::Plan<{a}, {b}>> = std::sync::OnceLock::new();
            let plan = PLAN.get_or_init(|| {builder}.build().unwrap());
            if planned {{ repeat(a, b, count, |a, b| plan.run(a, b)) }} else {{ repeat(a, b, count, |a, b| ttc::transpose!({}).run(a, b)) }}
        }},\n",
        arguments(case)
    )
}

fn succeed(command: &mut Command) {
    assert!(command.status().is_ok_and(|status| status.success()), "{command:?} failed");
}

/// Builds the commit's code for these cases, unless that has been done before.
pub fn load(commit: &str, cases: &[Case]) {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (folder, mut hasher) = (package.join("target/released").join(commit), DefaultHasher::new());
    let code = format!(
        "static CASES: &[fn(bool, &[u8], &mut [u8], usize)] = &[\n{}];\n{RUN}",
        cases.iter().map(source).join("")
    );
    code.hash(&mut hasher);
    let library = folder.join(libloading::library_filename(hasher.finish().to_string()));
    if !folder.exists() {
        succeed(
            Command::new("git")
                .args(["clone", "--quiet", "--no-checkout"])
                .arg(package.join(".."))
                .arg(folder.join("ttc")),
        );
        succeed(Command::new("git").args(["checkout", "--quiet", commit]).current_dir(folder.join("ttc")));
    }
    if !library.exists() {
        let manifest = "[package]\nname = \"released\"\nedition = \"2021\"\n[lib]\npath = \"lib.rs\"\ncrate-type = [\"cdylib\"]\n\
            [dependencies]\nttc-transpose = { path = \"ttc\", features = [\"half\"] }\n[workspace]\nexclude = [\"ttc\"]\n";
        std::fs::write(folder.join("Cargo.toml"), manifest)
            .and(std::fs::write(folder.join("lib.rs"), code))
            .expect("the folder is writable");
        succeed(
            Command::new("cargo")
                .args(["build", "--quiet", "--release", "--target-dir", "target"])
                .current_dir(&folder),
        );
        std::fs::copy(folder.join("target/release").join(libloading::library_filename("released")), &library)
            .expect("Cargo has built it");
    }
    // SAFETY: the library has been built from `RUN`. It is never unloaded, since its threads never end.
    let run = unsafe {
        *Box::leak(Box::new(libloading::Library::new(library).expect("it loads")))
            .get::<Run>(b"run")
            .expect("it has `run`")
    };
    LOADED.get_or_init(|| (run, cases.iter().map(arguments).collect()));
}

/// `None` unless the case has been loaded.
pub fn routine(case: &Case, planned: bool) -> Option<Routine> {
    let (run, cases) = LOADED.get()?;
    let number = cases.iter().position(|known| *known == arguments(case))?;
    // SAFETY: the pointers and lengths are those of two slices.
    Some(Box::new(move |a, b, count| unsafe {
        run(number, planned, a.as_ptr(), a.len(), b.as_mut_ptr(), b.len(), count)
    }))
}
