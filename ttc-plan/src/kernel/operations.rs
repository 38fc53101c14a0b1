//! Writes steps out as single vector operations, which the macro prints one to a line.

use super::step::{LANES, Mask, Part, Source, Step, is_identity};
use crate::common::LANE;

/// The bytes of a tensor that a vector is loaded from or stored to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// A power of two of bytes, at the start of the vector.
    Run {
        /// The first byte.
        at: isize,
        /// How many.
        bytes: usize,
    },
    /// A lane at each of two offsets.
    Lanes([isize; LANES]),
}

impl Place {
    fn of(at: [isize; LANES], lanes: usize) -> Self {
        match at[1] - at[0] {
            _ if lanes == 1 => Self::Run { at: at[0], bytes: LANE },
            16 => Self::Run { at: at[0], bytes: 2 * LANE },
            _ => Self::Lanes(at),
        }
    }

    /// Each run's offset and bytes.
    pub(super) fn runs(self) -> [(isize, usize); LANES] {
        match self {
            Self::Run { at, bytes } => [(at, bytes), (at, 0)],
            Self::Lanes(at) => at.map(|at| (at, LANE)),
        }
    }

    fn overlaps(self, other: Self) -> bool {
        let meet = |(x, m): (isize, usize), (y, n): (isize, usize)| x.max(y) < (x + m as isize).min(y + n as isize);
        self.runs().into_iter().any(|own| other.runs().into_iter().any(|run| meet(own, run)))
    }
}

/// One operation. Its result is known by its place in the list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Operation {
    /// Loads from A.
    Load(Place),
    /// Loads `bytes` from A, and repeats them to fill the vector.
    Repeat { at: isize, bytes: usize },
    /// Moves bytes within each lane.
    Shuffle { of: usize, mask: Mask },
    /// Moves 4-byte words across the lanes.
    Permute { of: usize, words: [u8; 8] },
    /// The second operand's `words`, and the first one's others.
    Blend { of: [usize; 2], words: u8 },
    /// The bitwise or.
    Or { of: [usize; 2] },
    /// In each lane, interleaves the `width`-byte cells of both operands' low or `high` halves.
    Unpack { of: [usize; 2], width: usize, high: bool },
    /// Loads from B, for an update.
    Old(Place),
    /// Stores to B. An update adds the `old` value, which is loaded before any store that overlaps it.
    Store { of: usize, to: Place, old: Option<usize> },
    /// Copies a power of two of bytes from A to B, without arithmetic.
    Copy { from: isize, to: isize, bytes: usize },
}

struct Writer {
    list: Vec<Operation>,
    lanes: usize,
    /// For an update: every store's place, and the load of its old value once that is in the list.
    olds: Vec<(Place, Option<usize>)>,
}

impl Writer {
    /// Adds an operation, unless one of the last few is the same. Older results are not kept, since
    /// that would spill registers.
    fn push(&mut self, operation: Operation) -> usize {
        const RECENT: usize = 96;
        let start = self.list.len().saturating_sub(RECENT);
        self.list[start..].iter().position(|known| *known == operation).map(|k| start + k).unwrap_or_else(|| {
            self.list.push(operation);
            self.list.len() - 1
        })
    }

    fn shuffled(&mut self, of: usize, mask: Mask) -> usize {
        if is_identity(&mask) { of } else { self.push(Operation::Shuffle { of, mask }) }
    }

    fn load(&mut self, from: [isize; LANES]) -> usize {
        self.push(match Place::of(from, self.lanes) {
            Place::Lanes([low, high]) if low == high => Operation::Repeat { at: low, bytes: LANE },
            place => Operation::Load(place),
        })
    }

    fn store(&mut self, of: usize, to: Place) {
        let mut old = None;
        for (place, loaded) in self.olds.iter_mut().filter(|(place, _)| place.overlaps(to)) {
            if loaded.is_none() {
                *loaded = Some(self.list.len());
                self.list.push(Operation::Old(*place));
            }
            old = if *place == to { *loaded } else { old };
        }
        self.list.push(Operation::Store { of, to, old });
    }

    fn pick(&mut self, sources: &[Source]) -> usize {
        if let [only] = sources {
            let loaded = self.load(only.from);
            return self.shuffled(loaded, only.mask);
        }
        let mut sum = None;
        for &Source { from, mask } in sources {
            let of = self.load(from);
            let part = self.push(Operation::Shuffle { of, mask });
            sum = Some(sum.map_or(part, |sum| self.push(Operation::Or { of: [sum, part] })));
        }
        sum.expect("a vector has a source")
    }

    fn blend(&mut self, parts: &[Part]) -> usize {
        let mut sum = None;
        for &Part { from: at, bytes, permute, words } in parts {
            let whole = bytes == LANES * LANE;
            let of = self.push(if whole {
                Operation::Load(Place::Run { at, bytes })
            } else {
                Operation::Repeat { at, bytes }
            });
            let part = permute.map_or(of, |words| self.push(Operation::Permute { of, words }));
            sum = Some(sum.map_or(part, |sum| self.push(Operation::Blend { of: [sum, part], words })));
        }
        sum.expect("a vector has a part")
    }

    /// The vector that holds, of `count` sources from `first` on, the chunks around number `row`.
    /// `known` has the results so far, for each count.
    fn transposed(&mut self, matrix: &mut Matrix<'_>, first: usize, count: usize, row: usize) -> usize {
        // A row that has no source may hold anything.
        let first = if first < matrix.sources.len() { first } else { first - count };
        let key = (count.ilog2() as usize, first + row * count / matrix.side);
        if let Some(known) = matrix.known[key.0][key.1] {
            return known;
        }
        let result = if count == 1 {
            let loaded = self.load(matrix.sources[first].from);
            self.shuffled(loaded, matrix.sources[first].mask)
        } else {
            let of = [first, first + count / 2].map(|first| self.transposed(matrix, first, count / 2, row));
            let (width, high) = (LANE / matrix.side * count / 2, row * count / matrix.side % 2 == 1);
            self.push(Operation::Unpack { of, width, high })
        };
        *matrix.known[key.0][key.1].insert(result)
    }
}

/// A butterfly on its way.
struct Matrix<'s> {
    side: usize,
    sources: &'s [Source],
    /// For each stage, the vectors that are in the list.
    known: [[Option<usize>; LANE]; LANE.ilog2() as usize + 1],
}

/// A copy as moves of equal width, of which the last overlaps: their width and offsets.
fn moves(bytes: usize, lanes: usize) -> (usize, impl Iterator<Item = isize>) {
    let width = (1 << bytes.ilog2()).min(lanes.max(1) * LANE);
    (width, (0..bytes).step_by(width).map(move |place| place.min(bytes - width) as isize))
}

/// The operations of `steps`. With `arithmetic`, everything passes through a vector, and its value
/// says whether B is read.
#[inline] // Only the macro pays for compiling it.
pub(crate) fn operations(steps: &[Step], lanes: usize, arithmetic: Option<bool>) -> Vec<Operation> {
    let stored = |to: [isize; LANES]| Place::of(to, if to[0] == to[1] { 1 } else { lanes });
    let write = |olds| {
        let mut writer = Writer { list: Vec::new(), lanes, olds };
        for step in steps {
            match step {
                &Step::Copy { from, to, bytes } => {
                    let (bytes, places) = moves(bytes, lanes);
                    for (from, to) in places.map(|place| (from + place, to + place)) {
                        if arithmetic.is_none() {
                            writer.list.push(Operation::Copy { from, to, bytes });
                        } else {
                            let of = writer.push(Operation::Load(Place::Run { at: from, bytes }));
                            writer.store(of, Place::Run { at: to, bytes });
                        }
                    }
                }
                Step::Pick { sources, to } => {
                    let of = writer.pick(sources);
                    writer.store(of, stored(*to));
                }
                Step::Blend { parts, to } => {
                    let of = writer.blend(parts);
                    writer.store(of, stored(*to));
                }
                Step::Butterfly { side, sources, rows } => {
                    let mut matrix = Matrix { side: *side, sources, known: Default::default() };
                    for row in rows {
                        let of = writer.transposed(&mut matrix, 0, *side, row.row);
                        let of = writer.shuffled(of, row.mask);
                        writer.store(of, stored(row.to));
                    }
                }
            }
        }
        writer.list
    };
    let plain = write(Vec::new());
    if arithmetic != Some(true) {
        return plain;
    }
    write(
        plain
            .iter()
            .filter_map(|it| if let Operation::Store { to, .. } = it { Some((*to, None)) } else { None })
            .collect(),
    )
}
