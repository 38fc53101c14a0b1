//! Prints a panel schedule as constants. The runtime walks its loops, which takes no longer than printed ones would.

use super::module::thread_limit;
use ttc_plan::{Alignment, Geometry, Group, Nest, TileWalk, WalkGeometry};

fn group(Group { len, period, stride, table }: &Group) -> String {
    format!("Group {{ len: {len}, period: {period}, stride: {stride}, table: list(&{table:?}) }}")
}

fn walk(WalkGeometry { fields, macro_tile, lies_alike, is_crowded, is_for_moves }: WalkGeometry) -> String {
    let TileWalk { order, lag } = fields;
    format!(
        "Some(WalkGeometry {{ fields: TileWalk {{ order: WalkOrder::{order:?}, lag: {lag:?} }}, macro_tile: {macro_tile:?},
            lies_alike: {lies_alike:?}, is_crowded: {is_crowded}, is_for_moves: {is_for_moves} }})"
    )
}

fn geometry(geometry: &Geometry) -> String {
    let Geometry { tile, cell, start, row_step, crowding, wrap, panel, pitch, stores, prefetch, steps, .. } = geometry;
    let Alignment { strategy, otherwise, spill, tail } = &geometry.alignment;
    let (rows, columns, threads) = (group(&geometry.rows), group(&geometry.columns), thread_limit(geometry.threads));
    let walk = geometry.walk.map_or("None".into(), walk);
    format!(
        "Geometry {{ tile: TileKind::{tile:?}, cell: {cell:?}, start: {start:?}, row_step: {row_step}, rows: {rows},
            columns: {columns}, crowding: {crowding:?}, wrap: {wrap:?}, panel: {panel:?}, pitch: {pitch},
            alignment: Alignment {{
                strategy: Strategy::{strategy:?}, otherwise: Strategy::{otherwise:?}, spill: {spill}, tail: list(&{tail:?})
            }},
            stores: Stores::{stores:?}, prefetch: {prefetch}, walk: {walk}, steps: {steps}, threads: {threads} }}"
    )
}

pub(super) fn engine(nest: &Nest) -> String {
    format!("Engine::Panels({}, list(&{:?}))", geometry(&nest.geometry), nest.loops)
}
