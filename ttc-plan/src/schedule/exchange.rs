//! Plans an *exchange*: an in-place transposition in which the elements trade places in pairs, as in a square matrix.
//!
//! Such a tensor is a batch of square matrices. Each is transposed into the place of its partner, which may be itself.
//! With `perm = [1, 0, 3, 2]`, the matrix at `[.., .., k, l]` has the partner `[.., .., l, k]`. A side may be several
//! short axes: in a bit reversal, a row is the low bits of the index, and the high bits say which row, in reverse.

use super::panels::{Group, group};
use super::target::{Machine, crowding, threads_for};
use crate::common::sizes::WAYS;
use crate::common::{LANE, LINE};
use crate::problem::{Axis, Dtype, Problem};

/// A side whose first axis is short takes in further ones, until it has this many bytes.
const LONG_SIDE: usize = 16 * LINE;

/// A side that leaves partial micro-tiles must have this many, or else too much of the work is on those. Any other must have
/// half as many, to repay the finding of each matrix.
const LEAST_MICRO_TILES: usize = 8;

/// A micro-tile of 1- or 2-byte cells overflows the registers. Below this many, a generated micro-kernel and a copy
/// are faster. `cargo compare --report in-place` has cases on both sides of each limit.
const LEAST_NARROW_MICRO_TILES: usize = 12;

/// A macro-tile's side has at least this many cells and lines. Shorter runs measure a third slower from memory.
const MACRO_TILE_CELLS: usize = 128;
const MACRO_TILE_LINES: usize = 4;

/// In which order a macro-tile's micro-tiles are visited.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Visit {
    /// Row by row.
    Rows,
    /// The same, and each step prefetches the next one's lines. It is for long rows in memory.
    RowsWithPrefetch,
    /// Along the diagonals. If the stride is crowded, the micro-tiles of a column all share their cache sets.
    Diagonals,
}

/// The matrices of an exchange, and how to go through them. Strides are in bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Exchange {
    /// The bytes that move as one: a power of two, up to a lane. With arithmetic it is one element.
    pub cell: usize,
    /// Where each of a matrix's rows starts. A row has as many cells as there are rows.
    pub rows: Group,
    /// Whether all rows of all matrices lie alike in their cache lines.
    pub lies_alike: bool,
    /// The other axes. Their strides in A lead to a matrix, and those in B to its partner.
    pub outer: Vec<Axis>,
    /// The micro-tiles along each side of a macro-tile.
    pub macro_tile: usize,
    /// The order within a macro-tile.
    pub visit: Visit,
    /// The most threads to use.
    pub threads: usize,
}

impl Exchange {
    /// `None` unless the problem is an exchange that whole micro-tiles would mostly cover. It may update `f32`, `f64`
    /// and their complex types, and has no other arithmetic.
    pub fn new(problem: &Problem, machine: Machine, threads: Option<usize>) -> Option<Self> {
        let (work, element) = (problem.work, problem.work.a.size());
        let updates = work.update && work.a == work.b && matches!(work.a.real(), Dtype::F32 | Dtype::F64);
        let mirror = |axis: &Axis| Axis { a: axis.b, b: axis.a, ..*axis };
        let paired = problem.axes.iter().all(|axis| axis.a > 0 && problem.axes.contains(&mirror(axis)));
        if !paired || (work.scaled && (!updates || problem.keeps_first_axis())) {
            return None;
        }
        let in_bytes = |axis: &Axis| Axis { a: axis.a * element as isize, b: axis.b * element as isize, ..*axis };
        let mut outer = Vec::from_iter(problem.axes.iter().map(in_bytes));
        let cell = if problem.keeps_first_axis() { element * outer.remove(0).extent } else { element };
        if !cell.is_power_of_two() || cell > LANE {
            return None;
        }
        let (per_line, bytes) = (LINE / cell, problem.bytes() / 2);
        let mut row_axes = Vec::<(usize, isize)>::new();
        let mut side = 1;
        while let Some(&axis) = outer.first().filter(|axis| axis.a == (side * cell) as isize && axis.a != axis.b)
            && (side == 1 || side * cell < LONG_SIDE && row_axes[0].0 < LEAST_MICRO_TILES * per_line)
        {
            outer.retain(|other| *other != axis && *other != mirror(&axis));
            row_axes.push((axis.extent, axis.b));
            side *= axis.extent;
        }
        let stride = row_axes.first()?.1 as usize;
        let is_crowded = crowding(&mut row_axes.iter().copied(), per_line) >= per_line.min(WAYS);
        let visit = match () {
            () if bytes <= machine.cache / 4 && is_crowded => Visit::Diagonals,
            () if bytes > machine.cache / 2 && side * stride > machine.profile.l1.bytes => Visit::RowsWithPrefetch,
            () => Visit::Rows,
        };
        let is_whole_lines = |stride: isize| stride.unsigned_abs().is_multiple_of(LINE);
        let mut strides = row_axes.iter().map(|&(_, stride)| stride).chain(outer.iter().map(|axis| axis.a));
        let lies_alike = strides.all(is_whole_lines);
        let micro_tiles = side / per_line;
        let pays = match cell {
            // Rows of several axes lie far apart, and then pairs of larger tiles are faster in all other cases.
            _ if row_axes.len() > 1 => cell > 2 && lies_alike && side * cell >= LONG_SIDE && bytes <= machine.cache / 4,
            1 | 2 => micro_tiles >= LEAST_NARROW_MICRO_TILES,
            _ if side.is_multiple_of(per_line) => micro_tiles >= LEAST_MICRO_TILES / 2,
            _ => micro_tiles >= LEAST_MICRO_TILES,
        };
        pays.then(|| Self {
            cell,
            rows: group(row_axes.iter().copied(), side, per_line),
            lies_alike,
            outer,
            macro_tile: (MACRO_TILE_CELLS / per_line).max(MACRO_TILE_LINES),
            visit,
            threads: threads_for(problem.bytes(), threads),
        })
    }
}
