//! `cargo bench` in the checkout: tunes the calls of `examples/tuned` into a scratch file, and shows
//! the heuristic's speed beside the winner's. Flags after a `--` go to the tuner.

use std::path::Path;
use std::process::{Command, ExitCode};

/// Enough candidates to show a gain, and few enough to finish in a minute or two.
const CANDIDATES: &str = "24";

fn main() -> std::io::Result<ExitCode> {
    let (bench, flags): (Vec<String>, Vec<String>) = std::env::args().skip(1).partition(|flag| flag == "--bench");
    // `cargo test --all-targets` runs bench targets too, without that flag.
    if bench.is_empty() {
        return Ok(ExitCode::SUCCESS);
    }
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR")).join("tuned");
    std::fs::create_dir_all(&scratch)?;
    let mut cargo = Command::new(env!("CARGO"));
    // The tuner optimises its candidates whatever the profile says, and itself builds faster without.
    cargo.args(["bench", "--locked", "--profile=dev", "--bench=tune", "--"]).args(&flags);
    cargo
        .args(flags.is_empty().then_some("--retune"))
        .current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/tuned"));
    cargo.env("CARGO_TARGET_DIR", &scratch).env("CARGO_PROFILE_DEV_DEBUG", "false");
    cargo.env("TTC_TUNING_FILE", scratch.join("ttc-tuning.toml"));
    cargo.env("TTC_MAX_IMPLEMENTATIONS", std::env::var_os("TTC_MAX_IMPLEMENTATIONS").unwrap_or(CANDIDATES.into()));
    Ok(if cargo.status()?.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
