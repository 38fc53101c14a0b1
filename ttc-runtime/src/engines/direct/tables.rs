//! Lists the offsets within a block, and the loops around it.

use super::block::{Block, Method};
use super::side::{LONGEST_SIDE, Part};
use arrayvec::ArrayVec;
use ttc_plan::{Axis, MAX_RANK, Offsets, Pieces, TileLoop, last_step};

/// An offset for each row or column of the longest block. A shorter block has the first of them.
pub(super) type Table = ArrayVec<isize, LONGEST_SIDE>;

/// The bits in `TilePlace::last` of a block that is the last along its rows, and along its columns.
pub(super) const LAST_ROWS: usize = 1;
pub(super) const LAST_COLUMNS: usize = 2;

/// Adds a slower axis to a table that is not empty.
#[inline(always)]
pub(super) fn extend(table: &mut Table, extent: usize, stride: isize) {
    let (start, len) = (table.as_mut_ptr(), table.len());
    assert!(len > 0 && extent > 0 && len * extent <= LONGEST_SIDE, "a side is no longer than its table");
    // SAFETY: each entry is written before it is read, and the assertion keeps them within the table. One loop for the
    // whole axis has one exit to mispredict. The barrier keeps it from being vectorised, which would add several.
    unsafe {
        let mut last = *start;
        for place in len..len * extent {
            last = if len == 1 { last } else { *start.add(place - len) }.wrapping_add(stride);
            start.add(place).write(last);
            std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
        }
        table.set_len(len * extent);
    }
}

/// Lists the offsets of these parts' points, the first part fastest.
#[inline(always)]
pub(super) fn fill<'p>(table: &mut Table, parts: impl Iterator<Item = &'p Part>, stride: impl Fn(usize) -> isize) {
    table.clear();
    table.push(0);
    parts.for_each(|part| extend(table, part.count.max(part.last), stride(part.axis)));
}

impl Block<'_> {
    /// The elements of B at lower addresses than one step along this axis.
    fn index(&self, axis: usize, element: usize) -> usize {
        self.axes[..axis].iter().fold(self.cell.b / element, |index, axis| index * axis.extent)
    }

    /// Lists the loops around the block, innermost first. `element` is the size of one of B's, if they need counting.
    pub(super) fn loops(&self, loops: &mut ArrayVec<TileLoop, MAX_RANK>, element: Option<usize>) {
        // Short steps come innermost, so that the next block shares lines and pages with this one. B's count double.
        let key = |each: &TileLoop| {
            if matches!(self.method, Method::Runs | Method::Fills) {
                each.step.b
            } else {
                each.step.b.min(each.step.a.saturating_abs().saturating_mul(2))
            }
        };
        let mut add = |axis: usize, count: usize, steps: usize, bit: usize, last: u16| {
            let step = Offsets { a: self.axes[axis].a, b: self.axes[axis].b } * steps as isize;
            let new = TileLoop {
                count,
                step,
                index: element.map_or(0, |size| self.index(axis, size) * steps),
                bit: bit as u8,
                last,
            };
            let mut place = loops.len();
            loops.push(new);
            while place > 0 && key(&loops[place - 1]) > key(&new) {
                loops.swap(place - 1, place);
                place -= 1;
            }
        };
        for (side, bit) in [(&self.columns, LAST_COLUMNS), (&self.rows, LAST_ROWS)] {
            side.parts
                .last()
                .filter(|part| part.blocks > 1)
                .inspect(|it| add(it.axis, it.blocks, it.count, bit, last_step(side.last_len, side.len)));
        }
        for (k, &Axis { extent, .. }) in self.axes.iter().enumerate().filter(|(k, _)| self.taken >> k & 1 == 0) {
            add(k, extent, 1, 0, last_step(1, 1));
        }
    }
}

/// How the writer takes a block to B, from the stage or from A.
///
/// The stage holds the block densely. The block's rows that follow one another in B do so there too, and the writer
/// takes them as one. Its own rows follow one another in the order of its tables.
pub(super) struct Staging {
    /// Where each of the writer's rows starts in the stage and in B, and for channels its first element's number in B.
    pub sources: Table,
    pub targets: Table,
    pub indices: Table,
    /// The block's rows in each of the writer's, in any block but the last along the rows and in that one.
    pub joined: [usize; 2],
    pub pieces: Option<Pieces>,
    /// The bytes of the stage that are used.
    pub bytes: usize,
    /// Whether the rows are read where they lie in A, and their elements' distance if they are not contiguous there.
    pub from_a: bool,
    pub source_stride: Option<isize>,
}

impl Staging {
    /// A constant in its place would be written whole, tables and all.
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            sources: Table::new(),
            targets: Table::new(),
            indices: Table::new(),
            joined: [1; 2],
            pieces: None,
            bytes: 0,
            from_a: false,
            source_stride: None,
        }
    }

    /// Lays the block out, and lists its rows' places in the stage. `element` is the size of one of B's.
    pub fn fill(&mut self, block: &Block<'_>, in_stage: &mut Table, element: usize, per_channel: bool) {
        let Block { axes, cell, rows, columns, method, .. } = block;
        self.from_a = *method == Method::Runs || self.source_stride.is_some();
        let (mut strides, mut joining) = ([0; MAX_RANK], 0u64);
        let step = axes.first().filter(|_| !columns.parts.is_empty()).map_or(cell.b, |axis| axis.b as usize);
        self.pieces = (step != cell.b).then(|| Pieces { len: cell.b / element, stride: step as isize });
        // The rows' axes that join come by rising stride in B, which is their numbers' order, and right after the columns'.
        let (mut next, mut joins) = (columns.parts.len(), !columns.is_cut() && !self.from_a);
        self.bytes = columns.most() * cell.a;
        while let Some(part) = rows.parts.iter().find(|part| joins && part.axis == next)
            && axes[next].b as usize == step * columns.len * self.joined[0]
        {
            (self.joined, joining) = ([self.joined[0] * part.count, self.joined[0] * part.last], joining | 1 << next);
            (strides[next], self.bytes) = (self.bytes as isize, self.bytes * part.count.max(part.last));
            (next, joins) = (next + 1, part.blocks == 1);
        }
        let others = || rows.parts.iter().filter(|part| joining >> part.axis & 1 == 0);
        for part in others() {
            strides[part.axis] = if self.from_a { axes[part.axis].a } else { self.bytes as isize };
            self.bytes *= part.count.max(part.last);
        }
        fill(in_stage, rows.parts.iter(), |k| strides[k]);
        fill(&mut self.sources, others(), |k| strides[k]);
        fill(&mut self.targets, others(), |k| axes[k].b);
        if per_channel {
            fill(&mut self.indices, others(), |k| block.index(k, element) as isize);
        }
    }
}
