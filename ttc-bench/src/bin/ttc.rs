//! Tunes one transposition, with the flags of the TTC paper.

fn main() -> std::process::ExitCode {
    ttc_bench::__private::command_line()
}
