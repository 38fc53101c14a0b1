//! What the compiler is building, and so how much code is worth generating. Any answer is correct:
//! what the macro leaves out is planned on the call's first run.

use std::path::PathBuf;
use ttc_plan::Isa;

/// One run of the compiler.
#[derive(Clone, Default)]
pub struct Build {
    /// The instruction sets to print code for. There are none unless both the user's crate and the runtime are
    /// optimised, since unoptimised vector code is slower than anything else.
    pub isas: &'static [Isa],
    /// Whether it compiles the tuner's candidates, which run on one instruction set and with their own scalars.
    pub candidates: bool,
    /// Where the compiler writes.
    pub out: Option<PathBuf>,
}

impl Build {
    /// `target` is the word from `with_target!`. A procedural macro runs inside the compiler, so the
    /// process's arguments are the compiler's.
    pub fn of_rustc(target: &str) -> Self {
        let expanded = |argument: String| match argument.strip_prefix('@').map(std::fs::read_to_string) {
            Some(Ok(text)) => text.lines().map(String::from).collect(),
            _ => vec![argument],
        };
        let arguments = std::env::args_os().map(|argument| argument.to_string_lossy().into_owned());
        Self::new(target, &Vec::from_iter(arguments.flat_map(expanded)))
    }

    pub fn new(target: &str, arguments: &[String]) -> Self {
        let level = |argument: &String| match argument.trim_start_matches("-C").strip_prefix("opt-level=") {
            Some(level) => Some(level != "0"),
            None => (argument == "-O").then_some(true),
        };
        let only_checks = arguments.iter().any(|argument| argument == "--emit=dep-info,metadata");
        let named = |isa: &Isa| arguments.contains(&format!("--cfg=ttc_candidates=\"{isa}\""));
        let tuned = Isa::ALL.iter().position(named);
        let isas: &[Isa] = match target {
            _ if only_checks || !arguments.iter().rev().find_map(level).unwrap_or(false) => &[],
            "x86_64" => &[Isa::Avx2, Isa::Avx512, Isa::Portable],
            "neon" => &[Isa::Neon, Isa::Portable],
            "portable" => &[Isa::Portable],
            _ => &[],
        };
        let out = arguments.iter().skip_while(|argument| *argument != "--out-dir").nth(1).map(PathBuf::from);
        let isas = tuned.filter(|&k| isas.contains(&Isa::ALL[k])).map_or(isas, |k| &(const { &Isa::ALL })[k..=k]);
        Self { isas, candidates: tuned.is_some(), out }
    }
}
