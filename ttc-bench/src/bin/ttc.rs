//! Tunes one transposition, with the flags of the TTC paper.

fn main() -> std::process::ExitCode {
    // SAFETY: no thread has been started.
    unsafe { ttc_bench::__private::command_line() }
}
