//! The autotuner of [`ttc-transpose`](ttc): it compiles a call's best-ranked candidates, times them
//! with criterion, and stores the winner in `ttc-tuning.toml`, where the macro finds it.
//!
//! | way in | for |
//! | --- | --- |
//! | [`tune_main!`] | `cargo bench --bench tune`, which writes a file to commit |
//! | [`build_script`] | tuning as part of a build |
//! | the `ttc` binary | one problem, with the flags of the TTC paper |
//! | [`tune_plan`] | a shape that is known only at run time |

mod bench_target;
mod build_script;
mod candidates;
mod cargo;
mod command_line;
mod compiler;
mod discover;
mod emit_c;
mod inner_build;
mod job;
mod plan;
mod progress;
mod search;
mod session;
mod sources;
mod store;
mod timing;
mod workbench;

pub use build_script::build_script;
pub use plan::{TuneError, tune_plan};

/// The whole of `benches/tune.rs`. It tunes every call of `transpose!` in the workspace, and takes
/// the flags that `cargo bench --bench tune -- --help` lists.
///
/// ```no_run
/// ttc_bench::tune_main!();
/// ```
///
/// The target needs `harness = false` in `Cargo.toml`.
#[macro_export]
macro_rules! tune_main {
    () => {
        fn main() -> ::std::process::ExitCode {
            // SAFETY: no thread has been started.
            unsafe { $crate::__private::bench_target(::std::env!("CARGO_MANIFEST_DIR")) }
        }
    };
}

/// What the macro, the binary and the benchmarks use. It is not a stable interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::bench_target::main as bench_target;
    pub use crate::candidates::Candidates;
    pub use crate::command_line::main as command_line;
    pub use crate::compiler::Compiler;
    pub use crate::job::{Job, cpu_name, macro_arguments};
    pub use crate::progress::Progress;
    pub use crate::timing::{repetitions, seconds};
    pub use crate::workbench::{Placement, Workbench};
}

/// Prints an error with its causes, and gives the process's exit code.
fn exit_code(result: anyhow::Result<()>) -> std::process::ExitCode {
    result.map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            std::process::ExitCode::FAILURE
        },
        |()| std::process::ExitCode::SUCCESS,
    )
}
