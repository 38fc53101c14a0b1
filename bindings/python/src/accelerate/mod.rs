//! `ttc_transpose.accelerate`: makes NumPy's own reordering copies.
//!
//! Each of NumPy's methods and functions is a row of a table that names a C function. Swapping that leaves every Python object
//! as it is, so it also reaches code that holds such an object, or that knows it by its identity.
//!
//! | file | its job |
//! | --- | --- |
//! | `tables` | check and swap the rows, and pass on all calls that are small |
//! | `arguments` | read a call's arguments, if they are plainly valid |
//! | `calls` | do what NumPy would, if that is surely a reordering copy |
//! | `tally` | count the copies by their line of source |

mod arguments;
mod calls;
mod tables;
mod tally;

pub use tally::Tally;

use crate::python::Object;
use once_cell::race::OnceBox;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// What Python tells of the NumPy that it has loaded.
#[derive(FromPyObject)]
struct Known {
    numpy: Py<PyAny>,
    /// The C module that has NumPy's functions.
    multiarray: Py<PyAny>,
    memmap: Py<PyType>,
    /// The dtype that each plain spelling stands for.
    dtypes: Py<PyDict>,
    /// Whether `copy=None` means "if needed", as from NumPy 2 on. Before that, `copy=False` did.
    copies_if_none: bool,
    /// A line of source in one of these folders is counted as its caller's.
    hidden_folders: Vec<String>,
}

static KNOWN: OnceBox<Known> = OnceBox::new();

/// The tallies of the blocks that have been entered and not left, the latest last.
static ENTERED: Mutex<Vec<Py<Tally>>> = Mutex::new(Vec::new());

/// It is locked only with the GIL, and no Python code runs meanwhile. So it never waits, and a fork never finds it taken.
fn entered() -> MutexGuard<'static, Vec<Py<Tally>>> {
    ENTERED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Checks NumPy's tables. It gives the reason if they cannot be served, and changes nothing in them.
#[pyfunction]
pub fn _prepare_acceleration(known: &Object<'_>) -> PyResult<Option<String>> {
    let py = known.py();
    let known = KNOWN.get_or_try_init(|| known.extract().map(Box::new))?;
    Ok(tables::find(py, known).err())
}

/// Starts a block. Its threshold holds until it is left, or a later one is entered.
#[pyfunction]
pub fn _enter_acceleration(tally: Py<Tally>) {
    tables::divert(tally.get().min_bytes);
    entered().push(tally);
}

/// Ends a block, which need not be the latest.
#[pyfunction]
pub fn _leave_acceleration(tally: &Bound<'_, Tally>) {
    let mut entered = entered();
    let left = entered.iter().rposition(|own| own.is(tally)).map(|place| entered.remove(place));
    match entered.last() {
        Some(latest) => tables::divert(latest.get().min_bytes),
        None => tables::restore(),
    }
    drop(entered);
    drop(left);
}
