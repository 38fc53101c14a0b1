//! Prints a block schedule's macro-tiles and tables as constants.

use super::module::thread_limit;
use itertools::Itertools;
use ttc_plan::{StagedRows, Table, TableStep, Tiling};

/// A list whose items may be lists themselves.
fn list(mut items: impl Iterator<Item = String>) -> String {
    format!("list(const {{ &[{}] }})", items.join(", "))
}

/// An array of bytes.
pub(super) fn byte_string(bytes: &[u8]) -> String {
    format!("*b\"{}\"", bytes.escape_ascii())
}

fn table(table: &Option<Table>) -> String {
    let Some(Table { lanes, steps, blocks }) = table else { return "None".into() };
    let steps = list(steps.iter().map(|TableStep { kind, loads, masks, stores }| {
        let masks = list(masks.iter().map(|mask| byte_string(mask)));
        format!(
            "TableStep {{ kind: StepKind::{kind:?}, loads: list(&{loads:?}), masks: {masks}, stores: list(&{stores:?}) }}"
        )
    }));
    let blocks = list(
        blocks.iter().map(|blocks| format!("offsets(&{:?})", blocks.iter().flat_map(|it| [it.a, it.b]).collect_vec())),
    );
    format!("Some(Table {{ lanes: {lanes}, steps: {steps}, blocks: {blocks} }})")
}

pub(super) fn tiling(tiling: &Tiling) -> String {
    let Tiling { start, loops, steps, pieces, stage, stream, prefetch, lines_of_a, .. } = tiling;
    let staged_rows = list(tiling.staged_rows.iter().map(|StagedRows { rows, sources, indices, len }| {
        format!("StagedRows {{ rows: list(&{rows:?}), sources: list(&{sources:?}), indices: list(&{indices:?}), len: {len} }}")
    }));
    let (threads, direct, staged) = (thread_limit(tiling.threads), table(&tiling.direct), table(&tiling.staged));
    format!(
        "Tiling {{ start: {start:?}, loops: list(&{loops:?}), steps: {steps}, threads: {threads}, staged_rows: {staged_rows},
            pieces: {pieces:?}, stage: {stage}, stream: {stream}, prefetch: {prefetch}, lines_of_a: list(&{lines_of_a:?}),
            direct: {direct}, staged: {staged} }}"
    )
}
