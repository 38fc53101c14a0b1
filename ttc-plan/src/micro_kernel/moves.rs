//! Writes steps out as the single operations that move a block's bytes.

use super::neon::{MOST_IN_A_LIST, look_up};
use super::operation::{Operation, Operations, Place};
use super::overrun::whole_lanes;
use super::step::{Half, LANES, Mask, Part, Row, Source, Step, is_identity};
use super::synthesis::MicroKernel;
use super::vectors::Vectors;
use crate::common::LANE;

/// A load or a shuffle is shared if it is among this many operations before.
const RECENT: usize = 96;

struct Builder {
    list: Operations,
    vectors: Vectors,
    /// The bytes of B in a lane, and for each vector that is left to store, which of its lanes go whole.
    filled: usize,
    whole: std::vec::IntoIter<[bool; LANES]>,
}

impl Builder {
    fn push(&mut self, operation: Operation) -> usize {
        self.list.shared(operation, RECENT)
    }

    fn shuffled(&mut self, of: usize, mask: Mask) -> usize {
        if is_identity(&mask) { of } else { self.push(Operation::Shuffle { of, mask }) }
    }

    fn load(&mut self, from: [isize; LANES]) -> usize {
        self.push(Operation::Load(Place::of(from, self.vectors.lanes())))
    }

    fn store(&mut self, of: usize, to: [isize; LANES]) {
        let (whole, count) =
            (self.whole.next().expect("each vector is listed"), if to[0] == to[1] { 1 } else { self.vectors.lanes() });
        if whole[..count].iter().all(|&whole| whole) {
            self.list.push(Operation::Store { of, to: Place::of(to, self.vectors.lanes()) });
            return;
        }
        for lane in 0..count {
            let (at, of) = (to[lane], if lane == 0 { of } else { self.list.push(Operation::HighLane { of }) });
            self.list
                .push(Operation::Store { of, to: Place::Run { at, bytes: if whole[lane] { LANE } else { LANE / 2 } } });
            if !whole[lane] {
                let bytes = (self.filled - LANE / 2).next_power_of_two();
                let skipped = self.filled - bytes;
                let of = match skipped {
                    8 => self.list.push(Operation::Unpack { of: [of; 2], width: 8, high: true }),
                    _ => self.shuffled(of, std::array::from_fn(|k| ((k + skipped) % LANE) as u8)),
                };
                self.list.push(Operation::Store { of, to: Place::Run { at: at + skipped as isize, bytes } });
            }
        }
    }

    fn pick(&mut self, sources: &[Source]) -> usize {
        if let [only] = sources {
            let loaded = self.load(only.from);
            return self.shuffled(loaded, only.mask);
        }
        let mut sum = None;
        for table in sources.chunks(if self.vectors == Vectors::Neon { MOST_IN_A_LIST } else { 1 }) {
            let mut loads = [0; MOST_IN_A_LIST];
            loads.iter_mut().zip(table).for_each(|(load, source)| *load = self.load(source.from));
            let part = self.push(match *table {
                [Source { mask, .. }] => Operation::Shuffle { of: loads[0], mask },
                _ => look_up(table, &loads[..table.len()]),
            });
            sum = Some(sum.map_or(part, |sum| self.push(Operation::Or { of: [sum, part] })));
        }
        sum.expect("a vector has a source")
    }

    fn blend(&mut self, parts: &[Part]) -> usize {
        let mut sum = None;
        for &Part { from: at, bytes, permute, words } in parts {
            let of = self.push(Operation::Load(Place::Run { at, bytes }));
            let part = permute.map_or(of, |words| self.push(Operation::Permute { of, words }));
            sum = Some(sum.map_or(part, |sum| self.push(Operation::Blend { of: [sum, part], words })));
        }
        sum.expect("a vector has a part")
    }

    fn halves(&mut self, halves: [Half; 2]) -> usize {
        let of = halves.map(|Half { from, word }| {
            let of = from.map(|from| self.load(from));
            self.push(Operation::Unpack { of, width: 4, high: word >= 2 })
        });
        self.list.push(match halves.map(|half| half.word % 2 == 1) {
            [false, true] => Operation::Blend { of, words: 0b1100_1100 },
            [high, _] => Operation::Unpack { of, width: 8, high },
        })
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
            // Making both halves at once frees both operands, which halves the vectors that are live.
            let halves = [false, true].map(|high| self.list.push(Operation::Unpack { of, width, high }));
            matrix.known[key.0][key.1 ^ 1] = Some(halves[usize::from(!high)]);
            halves[usize::from(high)]
        };
        *matrix.known[key.0][key.1].insert(result)
    }
}

/// A butterfly on its way.
struct Matrix<'s> {
    side: usize,
    sources: &'s [Source],
    /// For each round of unpacks, the vectors that are in the list.
    known: [[Option<usize>; LANE]; LANE.ilog2() as usize + 1],
}

/// Whether each lane of `next` follows the same lane of `row` in B, so that two whole vectors can store all four.
fn are_neighbours(row: &Row, next: &Row) -> bool {
    row.to[1] - row.to[0] >= 2 * LANE as isize && next.to == row.to.map(|at| at + LANE as isize)
}

/// A copy as moves of equal width, of which the last overlaps: their width and offsets.
fn pieces(bytes: usize, lanes: usize) -> (usize, impl Iterator<Item = isize>) {
    let width = (1 << bytes.ilog2()).min(lanes.max(1) * LANE);
    (width, (0..bytes).step_by(width).map(move |place| place.min(bytes - width) as isize))
}

/// The operations of `micro_kernel`. With `through_vectors`, copies are loads and stores, so that arithmetic can come between.
pub(crate) fn moves(
    &MicroKernel { ref steps, filled, .. }: &MicroKernel,
    vectors: Vectors,
    through_vectors: bool,
) -> Vec<Operation> {
    let lanes = vectors.lanes();
    let whole = whole_lanes(steps, lanes, filled).into_iter();
    let mut builder = Builder { list: Operations::default(), vectors, filled, whole };
    for step in steps {
        match step {
            &Step::Copy { from, to, bytes } => {
                let (bytes, places) = pieces(bytes, lanes);
                for (from, to) in places.map(|place| (from + place, to + place)) {
                    // NEON pairs loads and stores, but not copies.
                    if through_vectors || (vectors == Vectors::Neon && bytes == LANE) {
                        let of = builder.list.push(Operation::Load(Place::Run { at: from, bytes }));
                        builder.list.push(Operation::Store { of, to: Place::Run { at: to, bytes } });
                    } else {
                        builder.list.push(Operation::Copy { from, to, bytes });
                    }
                }
            }
            Step::Pick { sources, to } => {
                let of = builder.pick(sources);
                builder.store(of, *to);
            }
            Step::Blend { parts, to } => {
                let of = builder.blend(parts);
                builder.store(of, *to);
            }
            Step::Halves { halves, to } => {
                let of = builder.halves(*halves);
                builder.store(of, *to);
            }
            &Step::Split { from, unit, ways, to } => {
                let of = builder.list.push(Operation::Split { at: from, unit, ways });
                let others = (1..ways).map(|way| builder.list.push(Operation::Way { of, way }));
                for (of, to) in Vec::from_iter([of].into_iter().chain(others)).into_iter().zip(to) {
                    to.inspect(|&to| builder.store(of, [to; LANES]));
                }
            }
            &Step::Merge { from, unit, ways, to } => {
                let of = from.map(|from| builder.load([from; LANES]));
                builder.list.push(Operation::Merge { of, at: to, unit, ways });
            }
            Step::Butterfly { side, sources, rows } => {
                let mut matrix = Matrix { side: *side, sources, known: Default::default() };
                let mut rest = &rows[..];
                while let [row, others @ ..] = rest {
                    let mut vector = |row: &Row| {
                        let of = builder.transposed(&mut matrix, 0, *side, row.row);
                        builder.shuffled(of, row.mask)
                    };
                    let first = vector(row);
                    rest = match others {
                        [next, others @ ..] if filled == LANE && lanes > 1 && are_neighbours(row, next) => {
                            let of = [first, vector(next)];
                            for (high, at) in [false, true].into_iter().zip(row.to) {
                                let of = builder.list.push(Operation::Join { of, high });
                                builder.store(of, [at, at + LANE as isize]);
                            }
                            others
                        }
                        _ => {
                            builder.store(first, row.to);
                            others
                        }
                    };
                }
            }
        }
    }
    builder.list.finish()
}
