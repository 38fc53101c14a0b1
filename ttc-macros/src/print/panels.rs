//! Prints a panel schedule as constants. The runtime walks its loops, which takes no longer than printed ones would.

use super::module::thread_limit;
use ttc_plan::{Alignment, Geometry, Group, Nest};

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

pub(super) fn engine(nest: &Nest) -> String {
    format!("Engine::Panels({}, list(&{:?}))", geometry(&nest.geometry), nest.loops)
}
