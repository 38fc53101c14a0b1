//! Every compile error, with ttc's own words and its place. The compiler's words around them differ between versions.
//!
//! Beside each program in `fails/`, a text file lists its errors in the order of their places:
//!
//! ```text
//! 4:56-62 words of the error that underlines columns 56 to 61 of line 4
//!     more words of that error
//! ```

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;

const HERE: &str = env!("CARGO_MANIFEST_DIR");

struct Error {
    line: u64,
    columns: [u64; 2],
    text: String,
}

fn programs(folder: &str) -> Vec<PathBuf> {
    let files = std::fs::read_dir(Path::new(HERE).join(folder)).unwrap().map(|entry| entry.unwrap().path());
    files.filter(|path| path.extension().is_some_and(|extension| extension == "rs")).collect()
}

/// Builds a program as a user's, and gives its errors. Checking alone would not evaluate generic constants.
fn errors_of(program: &Path) -> Vec<Error> {
    let root = Path::new(HERE).ancestors().nth(2).unwrap();
    let project = Path::new(env!("CARGO_TARGET_TMPDIR")).join("errors");
    let manifest = format!(
        "[package]\nname = 'user'\nedition = '2024'\n[workspace]\n[profile.dev]\ndebug = false\n\
         [dependencies]\nttc-transpose = {{ path = '{}', default-features = false }}\n",
        root.display()
    );
    std::fs::create_dir_all(project.join("src")).unwrap();
    std::fs::write(project.join("Cargo.toml"), manifest).unwrap();
    std::fs::write(project.join("src/main.rs"), std::fs::read(program).unwrap()).unwrap();
    std::fs::copy(root.join("Cargo.lock"), project.join("Cargo.lock")).unwrap();
    let arguments = ["build", "--offline", "--message-format=json", "--target-dir=target"];
    let output = Command::new(env!("CARGO")).args(arguments).current_dir(project).output().unwrap();
    let records = String::from_utf8(output.stdout).unwrap();
    let messages = records.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["message"].take());
    let mut errors = Vec::from_iter(messages.filter(|it| it["level"] == "error").filter_map(|it| placed(&it)));
    assert_eq!(output.status.success(), errors.is_empty(), "{}", String::from_utf8_lossy(&output.stderr));
    errors.sort_by_key(|error| (error.line, error.columns));
    errors
}

/// The error at its place in the user's file. `None` for the compiler's summary, which has no place.
fn placed(message: &Value) -> Option<Error> {
    let mut span = message["spans"].as_array()?.iter().find(|span| span["is_primary"] == true)?;
    while !span["file_name"].as_str().unwrap().ends_with("main.rs") && !span["expansion"].is_null() {
        span = &span["expansion"]["span"];
    }
    let number = |name: &str| span[name].as_u64().unwrap();
    let text = message["rendered"].as_str().unwrap().to_owned();
    Some(Error { line: number("line_start"), columns: [number("column_start"), number("column_end")], text })
}

/// Each listed error's place and words.
fn listed(text: &str) -> Vec<(&str, Vec<&str>)> {
    let mut errors = Vec::<(&str, Vec<&str>)>::new();
    for line in text.lines() {
        match line.split_once(' ').unwrap() {
            ("", words) => errors.last_mut().unwrap().1.push(words.trim()),
            (place, words) => errors.push((place, vec![words])),
        }
    }
    errors
}

#[test]
fn each_mistake_is_one_error_at_its_token() {
    for program in programs("passes") {
        assert_eq!(Vec::from_iter(errors_of(&program).into_iter().map(|error| error.text)), [""; 0]);
    }
    for program in programs("fails") {
        let text = std::fs::read_to_string(program.with_extension("txt")).unwrap();
        let (found, expected) = (errors_of(&program), listed(&text));
        let places = found.iter().map(|Error { line, columns: [start, end], .. }| format!("{line}:{start}-{end}"));
        assert_eq!(Vec::from_iter(places), Vec::from_iter(expected.iter().map(|(place, _)| *place)), "{program:?}");
        for (Error { text, .. }, (_, words)) in found.iter().zip(&expected) {
            assert!(words.iter().all(|words| text.contains(words)), "{words:?} is not all in:\n{text}");
        }
    }
}
