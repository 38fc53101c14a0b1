//! Prints a block schedule's macro-tiles as constants.

use super::module::thread_limit;
use itertools::Itertools;
use ttc_plan::{StagedRows, Tiling};

/// A list whose items may be lists themselves.
fn list(mut items: impl Iterator<Item = String>) -> String {
    format!("list(const {{ &[{}] }})", items.join(", "))
}

/// An array of bytes.
pub(super) fn byte_string(bytes: &[u8]) -> String {
    format!("*b\"{}\"", bytes.escape_ascii())
}

pub(super) fn tiling(tiling: &Tiling) -> String {
    let Tiling { start, loops, steps, pieces, stage, stream, lines_of_a, .. } = tiling;
    let staged_rows = list(tiling.staged_rows.iter().map(|StagedRows { rows, sources, indices, len }| {
        format!("StagedRows {{ rows: list(&{rows:?}), sources: list(&{sources:?}), indices: list(&{indices:?}), len: {len} }}")
    }));
    let threads = thread_limit(tiling.threads);
    format!(
        "Tiling {{ start: {start:?}, loops: list(&{loops:?}), steps: {steps}, threads: {threads}, staged_rows: {staged_rows},
            pieces: {pieces:?}, stage: {stage}, stream: {stream}, lines_of_a: list(&{lines_of_a:?}) }}"
    )
}
