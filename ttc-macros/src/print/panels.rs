//! Prints a panel schedule: a loop nest with literal bounds and strides, and its tables.

use super::module::thread_limit;
use itertools::Itertools;
use ttc_plan::{Alignment, Geometry, Group, Loop, Nest};

/// Only the innermost loops are nested. The rest become one, whose index is split by literal
/// divisors, since the optimiser's time grows steeply with the depth of a nest.
const NESTED_LOOPS: usize = 6;

fn group(Group { len, period, stride, table }: &Group) -> String {
    format!("Group {{ len: {len}, period: {period}, stride: {stride}, table: list(&{table:?}) }}")
}

fn geometry(geometry: &Geometry) -> String {
    let Geometry { tile, cell, start, row_step, crowding, wrap, panel, pitch, stores, prefetch, steps, .. } = geometry;
    let Alignment { strategy, otherwise, spill, tail } = &geometry.alignment;
    let (rows, columns, threads) = (group(&geometry.rows), group(&geometry.columns), thread_limit(geometry.threads));
    format!(
        "Geometry {{ tile: TileKind::{tile:?}, cell: {cell:?}, start: {start:?}, row_step: {row_step}, rows: {rows},
            columns: {columns}, crowding: {crowding:?}, wrap: {wrap:?}, panel: {panel:?}, pitch: {pitch},
            alignment: Alignment {{
                strategy: Strategy::{strategy:?}, otherwise: Strategy::{otherwise:?}, spill: {spill}, tail: list(&{tail:?})
            }},
            stores: Stores::{stores:?}, prefetch: {prefetch}, steps: {steps}, threads: {threads} }}"
    )
}

/// The sum over the loops of index times step, for one coordinate of a panel.
fn coordinate(loops: &[Loop], step: impl Fn(&Loop) -> isize, cast: &str) -> String {
    let terms = loops.iter().map(step).enumerate().filter(|&(_, step)| step != 0);
    Some(terms.map(|(k, step)| format!("i{k}{cast} * {step}")).join(" + "))
        .filter(|sum| !sum.is_empty())
        .unwrap_or("0".into())
}

/// The body of a `NestFn`.
fn nest(loops: &[Loop]) -> String {
    let (a, b) = (coordinate(loops, |each| each.a, " as isize"), coordinate(loops, |each| each.b, " as isize"));
    let (row, column) =
        (coordinate(loops, |each| each.row as isize, ""), coordinate(loops, |each| each.column as isize, ""));
    let mut body = format!("unsafe {{ walk.panel({a}, {b}, {row}, {column}) }}");

    let steps = |loops: &[Loop]| loops.iter().map(|each| each.count).product::<usize>();
    let first_nested = if loops.len() > NESTED_LOOPS { loops.len() - NESTED_LOOPS + 1 } else { 0 };
    let wrap = |index: &str, count: usize, each: usize, body: &str| {
        format!(
            "for {index} in _share.of(_before, {count}, {each}) {{ let _before = _before + {index} * {each}; {body} }}"
        )
    };
    for k in (first_nested..loops.len()).rev() {
        body = wrap(&format!("i{k}"), loops[k].count, steps(&loops[k + 1..]), &body);
    }
    if first_nested > 0 {
        let (outer, inner) = loops.split_at(first_nested);
        let indices =
            (0..first_nested).map(|k| format!("let i{k} = outer / {} % {};", steps(&outer[k + 1..]), outer[k].count));
        body = wrap("outer", steps(outer), steps(inner), &(String::from_iter(indices) + &body));
    }
    format!("let _before = 0; {body}")
}

pub(super) fn engine(lowered: &Nest) -> String {
    let (geometry, nest) = (geometry(&lowered.geometry), nest(&lowered.loops));
    format!("Engine::Panels({geometry}, Loops::Code(|walk, _share| {{ {nest} }}))")
}
