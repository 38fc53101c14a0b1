//! `ttc-tuning.toml`: the winners of past searches.

mod entry;
mod read;

use crate::common::isa::Isa;
use crate::common::sort::sort_short;
use crate::problem::Problem;
use crate::schedule::Search;
pub use entry::{Coverage, Entry, FORMAT, MAX_FILE_BYTES};
use std::fmt;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

/// The file's name, beside a package's `Cargo.toml`.
pub const FILE_NAME: &str = "ttc-tuning.toml";

/// The variable through which a build script points the macro to another file.
pub const PATH_VARIABLE: &str = "TTC_TUNING_FILE";

/// A tuning file that could not be used: which, where and why.
///
/// ```
/// # use ttc_plan::tuning::TuningFile;
/// let error = TuningFile::parse("format = 99", "ttc-tuning.toml").unwrap_err();
/// assert_eq!(error.line, Some(1));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TuningError {
    /// The file.
    pub path: PathBuf,
    /// The line at fault, from 1, if one is.
    pub line: Option<usize>,
    /// What is wrong, and the way out.
    pub message: String,
}

impl fmt::Display for TuningError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}", self.message)
    }
}

impl std::error::Error for TuningError {}

/// The contents of a tuning file. Every entry has been validated. It displays as the file's text.
///
/// ```
/// # use ttc_plan::tuning::TuningFile;
/// let file = TuningFile::load("no-such-folder/ttc-tuning.toml")?;
/// assert_eq!(TuningFile::parse(&file.to_string(), "copy.toml")?, file);
/// # Ok::<(), ttc_plan::tuning::TuningError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TuningFile {
    /// Sorted by key, with no key twice.
    entries: Vec<Entry>,
}

impl TuningFile {
    /// Reads a file. One that does not exist has no entries; [`open`](Self::open) makes that an error.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, TuningError> {
        Self::read(path.as_ref(), true)
    }

    /// Reads a file that must exist.
    ///
    /// ```
    /// # use ttc_plan::tuning::TuningFile;
    /// let error = TuningFile::open("no-such-folder/plans.toml").unwrap_err();
    /// assert!(error.to_string().starts_with("no-such-folder/plans.toml: does not exist"));
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Self, TuningError> {
        Self::read(path.as_ref(), false)
    }

    fn read(path: &Path, optional: bool) -> Result<Self, TuningError> {
        let error = |line, message: String| TuningError { path: path.into(), line, message };
        let mut bytes = Vec::new();
        match std::fs::File::open(path).and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => {
                let missing = || error(None, "does not exist; correct the path, or tune to make the file".into());
                return optional.then(Self::default).ok_or_else(missing);
            }
            Err(cause) => {
                return Err(error(None, format!("cannot be read: {cause}; make it a readable file, or delete it")));
            }
            Ok(_) => {}
        }
        match std::str::from_utf8(&bytes) {
            Err(cause) if bytes.len() <= MAX_FILE_BYTES => {
                let line = read::line_at(&bytes, cause.valid_up_to());
                Err(error(Some(line), "this is not UTF-8; save the file as UTF-8, or delete it and tune again".into()))
            }
            _ => Self::parse(&String::from_utf8_lossy(&bytes), path),
        }
    }

    /// Reads a file's text, such as one embedded with `include_str!`. `path` names it in errors.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self, TuningError> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        read::entries(text).map(|entries| Self { entries }).map_err(|fault| TuningError {
            path: path.as_ref().into(),
            line: fault.offset.map(|offset| read::line_at(text.as_bytes(), offset)),
            message: fault.message,
        })
    }

    #[doc(hidden)]
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// Adds an entry, in place of any with the same key.
    #[doc(hidden)]
    pub fn insert(&mut self, entry: Entry) {
        match self.entries.binary_search_by(|known| known.key().cmp(&entry.key())) {
            Ok(place) => self.entries[place] = entry,
            Err(place) => self.entries.insert(place, entry),
        }
    }

    #[doc(hidden)]
    pub fn retain(&mut self, keep: impl FnMut(&Entry) -> bool) {
        self.entries.retain(keep);
    }

    /// For each thread count, the entry that suits the call best.
    #[doc(hidden)]
    pub fn find(&self, problem: &Problem, search: &Search, isa: Isa) -> Vec<&Entry> {
        let first = self.entries.partition_point(|entry| entry.problem.axes < problem.axes);
        let same_axes = self.entries[first..].iter().take_while(|entry| entry.problem.axes == problem.axes);
        let mut found: Vec<&Entry> =
            same_axes.filter(|entry| entry.isa == isa && entry.serves(problem, search)).collect();
        sort_short(&mut found, |entry| {
            (entry.threads, entry.restrictions.is_empty(), entry.problem.work.a != problem.work.a)
        });
        found.dedup_by_key(|entry| entry.threads);
        found
    }

    /// What the file has for a call, on any machine.
    #[doc(hidden)]
    pub fn coverage(&self, problem: &Problem, search: &Search) -> Coverage {
        let same = |entry: &&Entry| entry.problem.axes == problem.axes && entry.problem.work.matches(problem.work);
        let serving = self.entries.iter().filter(same).filter(|entry| entry.serves(problem, search));
        let machines = serving.map(|entry| (entry.isa, entry.threads)).collect();
        Coverage { machines, has_problem: self.entries.iter().any(|entry| same(&entry)) }
    }
}

/// `text` as a TOML string.
#[doc(hidden)]
pub fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        c if c.is_control() => format!("\\u{:04x}", u32::from(c)),
        c => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

impl fmt::Display for TuningFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "# Schedules for ttc's `transpose!`, written by `cargo bench --bench tune`. Commit this file.")?;
        writeln!(f, "format = {}", self.entries.iter().map(Entry::format).max().unwrap_or(1))?;
        for entry in &self.entries {
            let (axes, work) = (&entry.problem.axes, entry.problem.work);
            writeln!(f, "\n[[entry]]")?;
            writeln!(f, "size = {:?}", axes.iter().map(|axis| axis.extent).collect::<Vec<_>>())?;
            writeln!(f, "a_strides = {:?}", axes.iter().map(|axis| axis.a).collect::<Vec<_>>())?;
            writeln!(f, "b_strides = {:?}", axes.iter().map(|axis| axis.b).collect::<Vec<_>>())?;
            writeln!(f, "dtype = \"{}\"\nout_dtype = \"{}\"\nmode = \"{}\"", work.a, work.b, work.mode())?;
            writeln!(f, "isa = \"{}\"\nthreads = {}", entry.isa, entry.threads)?;
            if !entry.restrictions.is_empty() {
                writeln!(f, "restrictions = {}", quoted(&entry.restrictions))?;
            }
            if !entry.calls.is_empty() {
                writeln!(f, "calls = {:?}", entry.calls)?;
            }
            writeln!(f, "schedule = \"{}\"\ncpu = {}\ngain = {:.3}", entry.schedule, quoted(&entry.cpu), entry.gain)?;
        }
        Ok(())
    }
}
