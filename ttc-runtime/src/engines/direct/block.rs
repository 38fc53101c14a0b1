//! Chooses the block: which axes form its columns and its rows, and how it is moved.

use super::picks::{MOST_PERIOD_BYTES, Picks};
use super::side::{LONGEST_SIDE, Part, SIDE, Side};
use ttc_plan::sizes::{
    BLOCK_BYTES, LONG_RUN, PICKED_CELLS, RUN_CELL, SHARED_RUN_BYTES, SMALL_CELLS, SQUARED_CELLS, STAGED_BLOCK_BYTES,
    UNPICKED_BYTES,
};
use ttc_plan::{Axis, LANE, LINE, Pair};

/// A side aims at runs of this many bytes, and at no fewer cells than the second number.
const RUN: usize = 256;
const LEAST_SIDE: usize = 16;

/// The bytes of B that picks fill in each row of a block.
const PICKED_ROW: usize = 1 << 10;

/// How a block is moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    /// Its columns are contiguous in both tensors, so each row is one copy. For the writer they need be so only in A.
    Runs,
    /// Its columns are contiguous in B and broadcast in A, so each row repeats one cell.
    Fills,
    /// Its rows are contiguous in A, either way, and its columns in B.
    Squares,
    /// Its columns are contiguous in B, and several lie close together in A.
    Picks,
    /// Its rows are a few channels, which NEON splits or merges.
    #[cfg(all(vectors, target_arch = "aarch64"))]
    Structures(super::structures::Towards),
    /// Its few rows run along one long axis, whose cells lie this far apart in A, and so need no table.
    Strides(isize),
    /// One cell after another.
    Cells,
}

/// The block that a call repeats.
pub(super) struct Block<'a> {
    /// The axes, less any that the cell has taken in.
    pub axes: &'a [Axis],
    /// The bytes that move as one, in A and in B.
    pub cell: Pair<usize>,
    pub rows: Side,
    pub columns: Side,
    pub method: Method,
    /// The axes that the sides have, as a bit set.
    pub taken: u64,
    /// The bytes of A that it aims at.
    pub room: usize,
}

/// What the choice depends on, beside the axes.
#[derive(Clone, Copy)]
pub(super) struct Circumstances {
    pub sizes: Pair<usize>,
    pub elements: usize,
    /// Whether the writer takes the block to B.
    pub staged: bool,
    pub threaded: bool,
    /// Whether the CPU can shuffle bytes.
    pub shuffles: bool,
    pub private_gaps: bool,
}

impl<'a> Block<'a> {
    pub fn new(axes: &'a [Axis], Circumstances { sizes, staged, .. }: Circumstances) -> Self {
        let room = if staged { STAGED_BLOCK_BYTES } else { BLOCK_BYTES };
        Self { axes, cell: sizes, rows: Side::new(), columns: Side::new(), method: Method::Cells, taken: 0, room }
    }

    /// Chooses the sides and the method. For picks, it fills them in.
    pub fn choose(&mut self, circumstances: Circumstances, picks: &mut Picks) {
        let Circumstances { sizes, elements, staged, threaded, shuffles, private_gaps } = circumstances;
        let leading = self.axes.first().filter(|axis| (axis.a as usize, axis.b as usize) == (sizes.a, sizes.b));
        let run = leading.map_or(1, |axis| axis.extent);
        // Runs that follow one another in B are joined in the stage, which pays if they have few elements.
        let follows = leading.and(self.axes.get(1)).is_some_and(|next| next.b as usize == run * sizes.b);
        let least = if !staged {
            RUN_CELL
        } else if follows && run < LONG_RUN {
            RUN_CELL / 2
        } else {
            LINE
        };
        if run * sizes.b >= least || (leading.is_some() && self.axes.len() == 1) {
            return self
                .choose_runs(leading.is_some(), if threaded { SHARED_RUN_BYTES.div_ceil(sizes.b) } else { run });
        }
        let is_long = |axis: &Axis| axis.a as usize == sizes.a && axis.extent >= LONG_RUN;
        if let Some(axis) = self.axes.first().filter(|axis| staged && leading.is_none() && is_long(axis)) {
            return self.choose_runs(true, if threaded { SHARED_RUN_BYTES.div_ceil(sizes.b) } else { axis.extent });
        }
        (self.axes, self.cell) = (&self.axes[usize::from(leading.is_some())..], sizes.map(|size| size * run));
        #[cfg(all(vectors, target_arch = "aarch64"))]
        if shuffles && self.choose_structures(staged) {
            return;
        }
        // Columns have no gaps in the stage, whatever they have in B.
        let dense = self.axes.first().is_some_and(|axis| staged || axis.b as usize == self.cell.b);
        let cell = self.cell.a;
        let has_squares = dense && matches!(cell, 1 | 2 | 4 | 8 | 16);
        if dense && self.axes[0].a == 0 && self.axes[0].extent * cell >= if has_squares { LINE } else { RUN_CELL } {
            let bytes = if staged { self.room } else { SHARED_RUN_BYTES };
            self.method = Method::Fills;
            self.columns.cut(
                0,
                self.axes[0].extent,
                if staged || threaded { bytes / cell } else { self.axes[0].extent },
            );
            return self.take_rows(1, bytes / (self.columns.len * cell));
        }
        self.grow(has_squares);
        let shortest = if has_squares { self.rows.least().min(self.columns.least()) } else { 0 };
        let area = self.rows.len * self.columns.len;
        let fills_squares =
            shortest >= 2 && shortest * cell >= LANE / 2 && area >= if staged { SMALL_CELLS } else { SQUARED_CELLS };
        let worth_picking = shuffles && dense && cell < LANE / 2 && elements >= PICKED_CELLS * run;
        if worth_picking
            && !(fills_squares && shortest >= 4 && area * cell >= UNPICKED_BYTES)
            && self.choose_picks(picks, private_gaps)
        {
            self.method = Method::Picks;
        } else if fills_squares {
            self.method = Method::Squares;
        } else if !self.choose_long_rows() {
            self.rows.open = !self.rows.is_cut();
            self.grow(false);
            self.lengthen_columns(staged);
            self.turn_columns_into_rows();
        }
    }

    /// Takes the channels and some frames, if the axes have those. The writer takes only rows that are contiguous in B,
    /// so a `staged` block is never merged.
    #[cfg(all(vectors, target_arch = "aarch64"))]
    fn choose_structures(&mut self, staged: bool) -> bool {
        use super::structures::Towards;
        /// Shorter planes do better in squares or picks, whose blocks take in more axes.
        const LEAST_PLANE: usize = 8 * LANE;
        let axes = self.axes;
        let Pair { a: in_a, b: in_b } = self.cell.map(|bytes| bytes as isize);
        let is_few = |k: usize| (2..=ttc_plan::MOST_IN_A_LIST).contains(&axes[k].extent);
        let splits = |&k: &usize| axes[k].a == in_a && is_few(k) && axes[0].a == axes[k].extent as isize * in_a;
        let merges = |frames: &Axis| frames.a == in_a && frames.b == axes[0].extent as isize * in_b;
        let (towards, channels, frames) = match (1..axes.len()).find(splits) {
            _ if axes.len() < 2 || axes[0].b != in_b || !matches!(self.cell.a, 1 | 2 | 4 | 8) => return false,
            Some(channels) => (Towards::Planes, channels, 0),
            None if !staged && is_few(0) && merges(&axes[1]) => (Towards::Frames, 0, 1),
            None => return false,
        };
        let (count, is_long) = (axes[channels].extent, axes[frames].extent * self.cell.a >= LEAST_PLANE);
        if is_long {
            self.rows.cut(channels, count, count);
            self.columns.cut(frames, axes[frames].extent, self.room / count.next_power_of_two() / self.cell.a);
            (self.method, self.taken) = (Method::Structures(towards), 1 << channels | 1 << frames);
        }
        is_long
    }

    /// If B's first axis is long, and has the least stride in A too, nothing is transposed, and rows go along it whole.
    fn choose_long_rows(&mut self) -> bool {
        let Some((&Axis { extent, a, .. }, others)) = self.axes.split_first() else { return false };
        let is_least = others.iter().all(|axis| axis.a == 0 || axis.a.unsigned_abs() >= a.unsigned_abs());
        let serves = extent > LONGEST_SIDE && self.cell.a < LINE && is_least;
        if serves {
            self.method = Method::Strides(a);
            self.rows = Side::new();
            self.columns = Side::new();
            self.columns.cut(0, extent, 1 << (self.room / self.cell.a).ilog2());
            self.take_rows(1, self.room / (self.columns.len * self.cell.a));
        }
        serves
    }

    /// If the columns have left the rows too few axes for a block of a useful size, they give up the one that they cut.
    fn turn_columns_into_rows(&mut self) {
        let [whole @ .., Part { axis, blocks: 2.., count, .. }] = &self.columns.parts[..] else { return };
        let axis = *axis;
        let len = self.columns.len / count;
        let is_small = self.rows.len * self.columns.len < SMALL_CELLS;
        if is_small && !whole.is_empty() && !self.rows.is_cut() && self.rows.len <= len {
            self.columns.parts.pop();
            self.columns.len = len;
            self.columns.last_len = len;
            self.rows.open = true;
            self.taken &= !(1 << axis);
            self.grow(false);
        }
    }

    /// The distance in A between the columns, if they are single elements along one axis that would move one by one.
    pub fn stride_of_elements(&self, element: usize) -> Option<isize> {
        match (self.method, &self.columns.parts[..]) {
            (Method::Cells | Method::Strides(_), [only]) if self.cell.a == element => Some(self.axes[only.axis].a),
            _ => None,
        }
    }

    /// A block of few rows is so small that finding the next takes as long as moving it. If its columns are part of one
    /// axis, they go on past the length of a table.
    fn lengthen_columns(&mut self, staged: bool) {
        let count = self.room / (self.rows.most() * self.cell.a);
        if let [Part { axis, blocks: 2.., .. }] = self.columns.parts[..]
            && self.cell.a < LINE
            && count >= 2 * if staged { self.columns.len } else { LONGEST_SIDE }
        {
            (self.method, self.columns) = (Method::Strides(self.axes[axis].a), Side::new());
            self.columns.cut(axis, self.axes[axis].extent, 1 << count.ilog2());
        }
    }

    /// Without a leading axis, the element itself is the run.
    fn choose_runs(&mut self, has_leading: bool, piece: usize) {
        self.method = Method::Runs;
        if has_leading {
            self.columns.cut(0, self.axes[0].extent, piece);
        }
        // Threads need blocks that are not much larger than a piece.
        self.take_rows(usize::from(has_leading), SHARED_RUN_BYTES / (self.columns.len * self.cell.b));
    }

    /// Takes up to about `most` rows in B's order, after the `first` axes, which are none or the columns' one.
    fn take_rows(&mut self, first: usize, most: usize) {
        self.taken = first as u64;
        for k in first..self.axes.len() {
            if !Self::extend(&mut self.rows, &mut self.taken, k, self.axes[k].extent, most.min(SIDE / 2)) {
                break;
            }
        }
    }

    /// Gives a side as much of an axis as makes about `most` cells, and says whether it is still open.
    #[inline(always)]
    fn extend(side: &mut Side, taken: &mut u64, axis: usize, extent: usize, most: usize) -> bool {
        if side.len * extent <= most {
            side.push(Part { axis, blocks: 1, count: extent, last: extent });
        } else if 2 * side.len <= most {
            // A power of two of steps keeps the blocks in step with the vectors and the cache lines.
            side.cut(axis, extent, 1 << (most / side.len).ilog2());
        } else {
            side.open = false;
            return false;
        }
        *taken |= 1 << axis;
        side.open
    }

    /// The free axis with the least stride in A. Broadcast axes come last: they have no run to offer.
    fn next_row_axis(&self) -> Option<usize> {
        let (mut best, mut least) = (None, usize::MAX);
        for (k, axis) in self.axes.iter().enumerate() {
            let stride = axis.a.unsigned_abs().wrapping_sub(1) >> 1;
            if self.taken >> k & 1 == 0 && stride < least {
                (best, least) = (Some(k), stride);
            }
        }
        best
    }

    /// Extends whichever side is shorter, until neither can grow. The columns keep one distance in B. With
    /// `contiguous`, the rows follow one another in A, forwards or backwards.
    fn grow(&mut self, contiguous: bool) {
        let shift = self.cell.a.next_power_of_two().ilog2();
        let (usual, cells) = ((RUN >> shift).clamp(LEAST_SIDE, SIDE), self.room >> shift);
        while self.rows.open || self.columns.open {
            let for_rows = self.rows.open && (!self.columns.open || self.rows.len < self.columns.len);
            let next = if for_rows {
                let sign = |k: usize| self.axes[self.rows.parts.first().map_or(k, |first| first.axis)].a.signum();
                self.next_row_axis()
                    .filter(|&k| !contiguous || self.axes[k].a * sign(k) == (self.rows.len * self.cell.a) as isize)
            } else {
                let k = self.columns.parts.len();
                let continues = |axis: &&Axis| axis.b as usize == self.columns.len * self.axes[0].b as usize;
                self.axes.get(k).filter(continues).filter(|_| self.taken >> k & 1 == 0).map(|_| k)
            };
            // The columns go no further than the axis that the rows take.
            self.columns.open &= !(for_rows && next == Some(self.columns.parts.len()));
            let (side, other) =
                if for_rows { (&mut self.rows, &self.columns) } else { (&mut self.columns, &self.rows) };
            // The columns get their usual length first, since a store that misses costs more than a load.
            let beside = if for_rows && other.open { usual.max(other.len) } else { other.len };
            let most = (cells >> beside.next_power_of_two().ilog2()).min(if other.open { usual } else { SIDE });
            match next {
                Some(k) => _ = Self::extend(side, &mut self.taken, k, self.axes[k].extent, most),
                None => side.open = false,
            }
        }
    }

    /// Gives the columns a period for picks and many repeats of it, if picks serve. Otherwise it changes nothing.
    #[inline(never)]
    fn choose_picks(&mut self, picks: &mut Picks, private_gaps: bool) -> bool {
        let (cell, mut columns) = (self.cell.a, Side::new());
        let dense = |columns: &Side| {
            self.axes.get(columns.parts.len()).filter(|axis| axis.b as usize == columns.len * self.axes[0].b as usize)
        };
        while let Some(&Axis { extent, .. }) =
            dense(&columns).filter(|axis| columns.len * axis.extent * cell <= 4 * LANE)
        {
            columns.push(Part { axis: columns.parts.len(), blocks: 1, count: extent, last: extent });
        }
        let (whole, bytes) = (columns.parts.len(), columns.len * cell);
        let along = dense(&columns).copied();
        // The fewest steps that make whole lanes, or else enough that the last lane's overlap matters little.
        let steps = along.map_or(1, |axis| match LANE >> bytes.trailing_zeros().min(LANE.ilog2()) {
            even if even * bytes <= MOST_PERIOD_BYTES && even <= axis.extent => even,
            _ => (3 * LANE).div_ceil(bytes).min(axis.extent),
        });
        if !picks.fill(self.axes, whole, along.map(|_| steps), cell, private_gaps) {
            return false;
        }
        if let Some(axis) = along {
            columns.cut(whole, axis.extent, steps * (PICKED_ROW / (steps * bytes)));
        }
        (self.taken, self.rows) = ((1 << columns.parts.len()) - 1, Side::new());
        self.columns = Side { open: false, ..columns };
        self.grow(false);
        true
    }
}
