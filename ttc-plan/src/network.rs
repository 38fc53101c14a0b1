//! Derives a shuffle network from a shape: the one mechanism for every kind of short axis.
//!
//! Each line of B is picked from the fewest windows of A that hold its bytes. Where the lines of a
//! pass need the same windows, these are loaded once. To split RGB:
//!
//! ```text
//!   A        r0 g0 b0 r1 | g1 b1 r2 g2 | b2 r3 g3 b3      three loads
//!   row 0    r0 r1 r2 r3
//!   row 1    g0 g1 g2 g3                                  a line of B in each row
//!   row 2    b0 b1 b2 b3
//! ```

use crate::grouping::Grouping;
use crate::recipe::Recipe;
use crate::sort::sort_short;
use crate::{Isa, LANE, LINE, List};

/// The most bytes that one pass through a network yields in a row. It bounds the tables, which must
/// share L1 with the data, and the time to derive them.
pub const MAX_PASS_BYTES: usize = 8 * LINE;

/// The index of a byte that comes from another load.
pub const SKIP: u8 = 0x80;

/// Where a line's worth of windows start in A. Wide ones use only the first one or two.
pub type Load = [isize; LINE / LANE];

/// For each byte of a line, its place in what its shuffle sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(64))]
pub struct Indices(pub [u8; LINE]);

/// How to gather a few consecutive columns of one row of B, or of all.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Network {
    /// For each line of each row, the number of loads that it is picked from.
    pub lines: List<usize>,
    /// Each line's loads, or if they are `shared`, just the first line's.
    pub loads: List<Load>,
    /// Where a shuffle spans a lane, one for each line and load, with [`SKIP`]s. Where it spans a line,
    /// one for each line, with 64 added for an odd load, so that two loads can share a shuffle.
    pub indices: List<Indices>,
    /// For each line and load, the set of bytes that come from this load or a later one.
    pub masks: List<u64>,
    /// Whether all lines have the same loads.
    pub shared: bool,
    /// The bytes of a load that one window fills. Where a shuffle spans a lane, so does a window, and it
    /// is repeated: short pieces from many places then take fewer reads.
    pub width: usize,
    /// The rows that a pass yields: one, or if `shared`, perhaps all.
    pub rows: usize,
    /// The columns that a pass yields.
    pub cells: usize,
    /// The extent of the columns' first axis. A pass may start anywhere, but not cross its end.
    pub run: usize,
    /// That axis's stride in A.
    pub stride: isize,
    /// An offset in each cache line of A that a pass reads, for prefetching.
    pub reach: List<isize>,
    /// A power of two: this many rows in a row read much the same lines.
    pub sharing: usize,
}

/// The pieces of A that make up the first row of a pass, in B's order.
struct Sources {
    offsets: Vec<isize>,
    /// A piece's size: a power of two, so that no piece straddles a lane.
    piece: usize,
    /// The bytes in a window.
    window: usize,
    /// A window slides back to here, rather than pass the last byte that the pass needs.
    last_start: isize,
}

impl Sources {
    /// The pieces span at least a line of A.
    fn new(grouping: &Grouping<'_>, cells: usize, rows: usize, window: usize) -> Self {
        let element = grouping.problem.work.a.size();
        let axes = grouping.pass_axes(cells).map(|(k, extent)| (extent, grouping.problem.axes[k].a * element as isize));
        let mut axes = axes.peekable();
        let run = element * axes.next_if(|&(_, stride)| stride == element as isize).map_or(1, |(extent, _)| extent);
        let piece = 1 << run.trailing_zeros().min(LANE.ilog2());
        let axes = std::iter::once((run / piece, piece as isize)).chain(axes);
        let offsets = offsets(axes, cells * grouping.cell_bytes().0 / piece);
        let last = offsets.iter().max().unwrap_or(&0) + (rows as isize - 1) * grouping.row_step().max(0);
        Self { offsets, piece, window, last_start: last + piece as isize - window as isize }
    }
}

impl Network {
    /// The network for passes of `cells` columns, in panels of `height` rows.
    pub(crate) fn new(grouping: &Grouping<'_>, cells: usize, height: usize, isa: Isa, spills: bool) -> Self {
        let Recipe { rows, shared, width, .. } = Recipe::new(grouping, cells, isa, spills);
        let (sources, row_step) = (Sources::new(grouping, cells, rows, width.min(isa.window())), grouping.row_step());
        let of_row =
            |row: usize| sources.offsets.chunks(LINE / sources.piece).map(move |it| (row as isize * row_step, it));
        let lines: Vec<_> = (0..rows).flat_map(of_row).collect();
        let sharing = 1 << (LINE / row_step.unsigned_abs().max(1)).clamp(1, height).ilog2();
        let (run, stride) = (grouping.column_run(), grouping.column_stride());
        let mut network = Self { shared, width, rows, cells, run, stride, sharing, ..Self::default() };
        for batch in lines.chunks(if shared { lines.len() } else { 1 }) {
            network.add(batch, &sources, isa.window());
        }
        let mut reach: Vec<isize> = network.loads.iter().flat_map(|load| &load[..LINE / width]).copied().collect();
        sort_short(&mut reach, |&start| start);
        reach.reverse();
        reach.dedup_by(|next, kept| next.abs_diff(*kept) < LINE - LANE);
        Self { reach: reach.iter().rev().map(|start| start + sources.window as isize - 1).collect(), ..network }
    }

    /// Adds lines that share their loads, each as its row's offset and its pieces. A shuffle moves
    /// bytes within `span`.
    fn add(&mut self, lines: &[(isize, &[isize])], sources: &Sources, span: usize) {
        let Sources { piece, window: width, last_start, .. } = *sources;
        // Each part of a line has windows of its own.
        let (mut loads, together, part) = (Vec::<Load>::new(), span / width, span.max(self.width));
        // For each piece: its first byte among the lines, its load, and its place in that.
        let mut picks = Vec::with_capacity(lines.len() * LINE / piece);
        let mut left = Vec::with_capacity(lines.len() * part / piece);
        for lane in 0..LINE / part {
            for (line, &(row, pieces)) in lines.iter().enumerate() {
                let pieces = pieces.iter().enumerate().skip(lane * part / piece).take(part / piece);
                left.extend(pieces.map(|(k, offset)| (line * LINE + k * piece, row + offset)));
            }
            // Starting each window at the lowest piece that is left takes the fewest.
            let mut window = 0;
            while let Some(lowest) = left.iter().map(|&(_, offset)| offset).min() {
                let (load, slot, start) = (window / together, window % together, lowest.min(last_start));
                loads.resize(loads.len().max(load + 1), [last_start; LINE / LANE]);
                loads[load][lane * together + slot] = start;
                left.retain(|&(to, offset)| {
                    let inside = offset.abs_diff(start) <= width - piece;
                    if inside {
                        picks.push((to, load, slot * width + offset.abs_diff(start)));
                    }
                    !inside
                });
                window += 1;
            }
        }
        let (count, tables) = (loads.len(), if span == LINE { 1 } else { loads.len() });
        let (mut indices, mut masks) =
            (vec![Indices([SKIP; LINE]); lines.len() * tables], vec![0; lines.len() * count]);
        for (to, load, from) in picks {
            let (line, to) = (to / LINE, to % LINE);
            let (table, from) = if span == LINE { (line, from + load % 2 * LINE) } else { (line * count + load, from) };
            indices[table].0[to..][..piece].iter_mut().zip(from as u8..).for_each(|(index, byte)| *index = byte);
            masks[line * count + load] |= ((1 << piece) - 1) << to;
        }
        for k in (1..masks.len()).rev().filter(|k| k % count != 0) {
            masks[k - 1] |= masks[k];
        }
        self.lines.to_mut().extend(lines.iter().map(|_| count));
        self.loads.to_mut().extend(loads);
        self.indices.to_mut().extend(indices);
        self.masks.to_mut().extend(masks);
    }
}

/// The offsets of the first `limit` points of a box, given each axis's extent and stride.
pub(crate) fn offsets(axes: impl Iterator<Item = (usize, isize)>, limit: usize) -> Vec<isize> {
    let mut offsets = Vec::with_capacity(limit);
    offsets.push(0);
    for (extent, stride) in axes {
        let inner = offsets.len();
        let total = inner.saturating_mul(extent).min(limit);
        // Doubling keeps the copies long even when the inner axes are short.
        while offsets.len() < total {
            let done = offsets.len();
            let shift = stride * (done / inner) as isize;
            offsets.extend_from_within(..done.min(total - done));
            offsets[done..].iter_mut().for_each(|offset| *offset += shift);
        }
    }
    offsets
}
