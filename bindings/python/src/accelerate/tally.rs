//! Counts the copies by the line of source that has made them.

use super::{Known, entered};
use pyo3::prelude::*;
use pyo3::{ffi, intern};
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

#[derive(Clone, Copy, Default)]
struct Sums {
    calls: u64,
    bytes: u64,
    time: Duration,
}

/// The sums of each line of each file.
type Files = BTreeMap<String, BTreeMap<i32, Sums>>;

/// One block's threshold, and its copies.
#[pyclass(frozen, name = "_Tally", module = "ttc_transpose._native")]
pub struct Tally {
    pub(super) min_bytes: usize,
    files: Mutex<Files>,
}

impl Tally {
    /// It is locked as [`entered`] is.
    fn files(&self) -> MutexGuard<'_, Files> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Tally {
    #[new]
    fn new(min_bytes: usize) -> Self {
        // An array without bytes has nothing to copy.
        Self { min_bytes: min_bytes.max(1), files: Mutex::default() }
    }

    /// For each line of source: its file, its number, and its copies' calls, bytes and seconds.
    fn lines(&self) -> Vec<(String, i32, u64, u64, f64)> {
        let mut all = Vec::new();
        for (file, lines) in self.files().iter() {
            all.extend(lines.iter().map(|(&line, it)| (file.clone(), line, it.calls, it.bytes, it.time.as_secs_f64())));
        }
        all
    }
}

/// The file and the line that this thread is at, or of the nearest caller outside the hidden folders.
fn caller(known: &Known, py: Python<'_>) -> Option<(String, i32)> {
    // SAFETY: Python gives a borrowed reference to the running frame, or null.
    let mut frame = unsafe { Bound::from_borrowed_ptr_or_opt(py, ffi::PyEval_GetFrame().cast()) }?;
    loop {
        let code = frame.getattr(intern!(py, "f_code")).ok()?;
        let file: String = code.getattr(intern!(py, "co_filename")).ok()?.extract().ok()?;
        let is_hidden = known.hidden_folders.iter().any(|folder| file.starts_with(folder));
        match is_hidden.then(|| frame.getattr(intern!(py, "f_back")).ok()).flatten().filter(|back| !back.is_none()) {
            Some(back) => frame = back,
            None => return Some((file, frame.getattr(intern!(py, "f_lineno")).ok()?.extract().ok()?)),
        }
    }
}

/// Adds a copy to the tally of each block that is open.
pub(super) fn count(known: &Known, py: Python<'_>, bytes: usize, time: Duration) {
    let (file, line) = caller(known, py).unwrap_or_else(|| ("<unknown>".into(), 0));
    for tally in entered().iter() {
        let mut files = tally.get().files();
        let lines = match files.get_mut(&file) {
            Some(lines) => lines,
            None => files.entry(file.clone()).or_default(),
        };
        let sums = lines.entry(line).or_default();
        sums.calls += 1;
        sums.bytes += bytes as u64;
        sums.time += time;
    }
}
