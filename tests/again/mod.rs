//! Lets a test run itself again, in a new process.

use std::process::Command;

/// The command for this test program. An emulator that the kernel does not start by itself is named by `TTC_TEST_RUNNER`.
pub fn this_program() -> Command {
    let (program, runner) = (std::env::current_exe().unwrap(), std::env::var("TTC_TEST_RUNNER").unwrap_or_default());
    let mut words = runner.split_whitespace();
    let Some(emulator) = words.next() else { return Command::new(program) };
    let mut command = Command::new(emulator);
    command.args(words).arg(program);
    command
}
