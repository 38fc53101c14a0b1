//! Runs micro-kernels on labels in place of bytes, which needs no instruction set and shows every access.
//!
//! A label names a byte of a *term*, which says how a number was made: `Multiply(A(8), Coefficient(0))`.

use super::{Operation, Place, ZERO};
use crate::common::LANE;
use std::collections::HashMap;

/// How a number was made. Terms name one another by their numbers in [`Labels::terms`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Zero,
    /// The number at this offset, as the call found it.
    A(isize),
    B(isize),
    /// This entry of the table of coefficients.
    Coefficient(usize),
    /// A term in the type of this name.
    Convert(usize, &'static str),
    Negate(usize),
    Multiply(usize, usize),
    Add(usize, usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Label {
    Zero,
    Garbage,
    /// A term's number, and which of its bytes this is.
    Byte(usize, usize),
}

/// The bytes of one number in A, in B and in the table of coefficients. In a move they are all 1.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub a: usize,
    pub b: usize,
    pub coefficient: usize,
}

/// A call's memory, as labels.
pub struct Labels<'r> {
    lanes: usize,
    sizes: Sizes,
    /// Whether a byte of A may be read, and whether a byte of the destination may be accessed.
    readable: &'r dyn Fn(isize) -> bool,
    writable: &'r dyn Fn(isize) -> bool,
    terms: HashMap<Term, usize>,
    pub written: HashMap<isize, Label>,
}

impl<'r> Labels<'r> {
    pub fn new(
        lanes: usize,
        sizes: Sizes,
        readable: &'r dyn Fn(isize) -> bool,
        writable: &'r dyn Fn(isize) -> bool,
    ) -> Self {
        Self { lanes, sizes, readable, writable, terms: HashMap::new(), written: HashMap::new() }
    }

    /// The term's number.
    pub fn term(&mut self, term: Term) -> usize {
        let count = self.terms.len();
        *self.terms.entry(term).or_insert(count)
    }

    fn byte(&mut self, at: isize, size: usize, term: fn(isize) -> Term) -> Label {
        let byte = at.rem_euclid(size as isize);
        Label::Byte(self.term(term(at - byte)), byte as usize)
    }

    pub fn read_a(&mut self, at: isize) -> Label {
        assert!((self.readable)(at), "reads byte {at} of A");
        self.byte(at, self.sizes.a, Term::A)
    }

    fn read_b(&mut self, at: isize) -> Label {
        assert!((self.writable)(at), "reads byte {at} of B");
        self.written.get(&at).copied().unwrap_or_else(|| self.byte(at, self.sizes.b, Term::B))
    }

    fn write(&mut self, at: isize, label: Label) {
        assert!((self.writable)(at), "writes byte {at} of B");
        self.written.insert(at, label);
    }

    /// The term of number `k` in a vector of numbers of this size, if it holds a whole one.
    fn number(&mut self, vector: &[Label], k: usize, size: usize) -> Option<usize> {
        match vector[k * size..][..size] {
            ref bytes if bytes.iter().all(|&label| label == Label::Zero) => Some(self.term(Term::Zero)),
            ref bytes @ [Label::Byte(term, _), ..] => {
                (0..size).all(|k| bytes[k] == Label::Byte(term, k)).then_some(term)
            }
            _ => None,
        }
    }

    /// A vector of `count` numbers of this size.
    fn numbers(&mut self, count: usize, size: usize, number: impl Fn(&mut Self, usize) -> Option<usize>) -> Vec<Label> {
        let terms = (0..count).map(|k| number(self, k));
        terms
            .flat_map(|term| (0..size).map(move |byte| term.map_or(Label::Garbage, |term| Label::Byte(term, byte))))
            .collect()
    }

    /// Runs a micro-kernel on the block at these offsets.
    pub fn run(&mut self, operations: &[Operation], a: isize, b: isize) {
        let (mut values, width) = (Vec::<Vec<Label>>::new(), self.lanes * LANE);
        let bytes = |place: Place| {
            let mask = if let Place::Masked { mask, .. } = place { mask } else { u64::MAX };
            let all = place.runs().into_iter().flat_map(|(at, bytes)| at..at + bytes as isize);
            all.enumerate().map(move |(k, at)| (mask >> k & 1 == 1).then_some(at))
        };
        // Only AVX2's loads repeat their bytes.
        let loaded =
            |place: Place| bytes(place).cycle().take(if width == 2 * LANE { width } else { place.runs()[0].1 });
        // Where byte `k` of one of several ways lies among their units.
        let dealt =
            |k: usize, way: usize, unit: usize, ways: usize| ((k / unit * ways + way) * unit + k % unit) as isize;
        for operation in operations {
            let each = |label: &dyn Fn(usize) -> Label| (0..width).map(label).collect();
            let mut value: Vec<Label> = match *operation {
                Operation::Load(place) => {
                    loaded(place).map(|at| at.map_or(Label::Zero, |at| self.read_a(a + at))).collect()
                }
                Operation::Old(place) => {
                    loaded(place).map(|at| at.map_or(Label::Zero, |at| self.read_b(b + at))).collect()
                }
                Operation::Insert { of, at, bytes, place } => {
                    assert!(place.is_multiple_of(bytes) && matches!(bytes, 16 | 32));
                    let mut value = values[of].clone();
                    (0..bytes).for_each(|k| value[place + k] = self.read_a(a + at + k as isize));
                    value
                }
                Operation::Store { of, to } => {
                    let stored = bytes(to).enumerate().filter_map(|(k, at)| Some((k, at?)));
                    stored.for_each(|(k, at)| self.write(b + at, values[of][k]));
                    Vec::new()
                }
                Operation::Split { at, unit, ways } => {
                    (0..(ways * LANE) as isize).for_each(|k| _ = self.read_a(a + at + k));
                    (0..LANE).map(|k| self.read_a(a + at + dealt(k, 0, unit, ways))).collect()
                }
                Operation::Way { of, way } => {
                    let Operation::Split { at, unit, ways } = operations[of] else { panic!("no split") };
                    (0..LANE).map(|k| self.read_a(a + at + dealt(k, way, unit, ways))).collect()
                }
                Operation::Merge { of, at, unit, ways } => {
                    for way in 0..ways {
                        (0..LANE).for_each(|k| self.write(b + at + dealt(k, way, unit, ways), values[of[way]][k]));
                    }
                    Vec::new()
                }
                Operation::LookUp { of, count, indices } => each(&|k| {
                    let (lane, byte) = (usize::from(indices[k]) / LANE, usize::from(indices[k]) % LANE);
                    if lane < count { values[of[lane]][byte] } else { Label::Zero }
                }),
                Operation::Select { of, unit, indices } => each(&|k| {
                    let byte = usize::from(indices[k / unit]) * unit + k % unit;
                    assert!(of[0] != of[1] || byte < width);
                    values[of[byte / width]][byte % width]
                }),
                Operation::Copy { from, to, bytes } => {
                    for k in 0..bytes as isize {
                        let label = self.read_a(a + from + k);
                        self.write(b + to + k, label);
                    }
                    Vec::new()
                }
                Operation::Prefetch { .. } => Vec::new(),
                Operation::Shuffle { of, mask } => each(&|k| {
                    if mask[k] == ZERO { Label::Zero } else { values[of][k / LANE * LANE..][..LANE][mask[k] as usize] }
                }),
                Operation::Permute { of, words } => each(&|k| values[of][words[k / 4] as usize * 4 + k % 4]),
                Operation::HighLane { of } => values[of][LANE..].to_vec(),
                Operation::Blend { of, words } => each(&|k| values[of[usize::from(words >> (k / 4) & 1)]][k]),
                Operation::Or { of } => each(&|k| match of.map(|of| values[of][k]) {
                    [Label::Zero, label] | [label, Label::Zero] => label,
                    _ => Label::Garbage,
                }),
                Operation::Join { of, high } => each(&|k| values[of[k / LANE]][usize::from(high) * LANE + k % LANE]),
                Operation::Unpack { of, width, high } => each(&|k| {
                    let cell = k % LANE / width;
                    values[of[cell % 2]][k / LANE * LANE + usize::from(high) * LANE / 2 + cell / 2 * width + k % width]
                }),
                Operation::Coefficients { words } => {
                    let (size, byte) = (self.sizes.coefficient, |k: usize| usize::from(words[k / 4]) * 4 + k % 4);
                    (0..width)
                        .map(|k| Label::Byte(self.term(Term::Coefficient(byte(k) / size)), byte(k) % size))
                        .collect()
                }
                Operation::Convert { of, from, to, skip } => {
                    let count = width / from.size().max(to.size());
                    assert!(skip == 0 || (width == LANE && skip.is_multiple_of(count * from.size())));
                    self.numbers(count, to.size(), |own, k| {
                        own.number(&values[of][skip..], k, from.size())
                            .map(|term| own.term(Term::Convert(term, to.template())))
                    })
                }
                Operation::Conjugate { of, precision } => {
                    let size = precision.dtype().size();
                    self.numbers(width / size, size, |own, k| {
                        own.number(&values[of], k, size)
                            .map(|it| if k % 2 == 0 { it } else { own.term(Term::Negate(it)) })
                    })
                }
                Operation::Multiply { of, precision } | Operation::Add { of, precision } => {
                    let size = precision.dtype().size();
                    let term = if let Operation::Add { .. } = operation { Term::Add } else { Term::Multiply };
                    self.numbers(width / size, size, |own, k| {
                        let [x, y] = of.map(|of| own.number(&values[of], k, size));
                        Some(own.term(term(x?, y?)))
                    })
                }
            };
            value.resize(width, Label::Garbage);
            values.push(value);
        }
    }

    /// The term of the number of this size that has been written at an offset.
    pub fn written_number(&mut self, at: isize, size: usize) -> Option<usize> {
        let labels: Option<Vec<Label>> = (0..size as isize).map(|k| self.written.get(&(at + k)).copied()).collect();
        self.number(&labels?, 0, size)
    }
}

#[test]
fn a_square_tile_needs_no_shuffles() {
    use super::{Block, Synthesis, Vectors, moves, synthesise};
    use crate::problem::Axis;
    let axes = [Axis { extent: 4, a: 4, b: 400 }, Axis { extent: 8, a: 400, b: 4 }];
    let vectors = Vectors::Avx2;
    let list = moves(&synthesise(&Block::new(4, &axes, &[4, 8], false), vectors, Synthesis::Cheapest), vectors, false);
    // Four loads, two rounds of four unpacks, and four stores.
    assert_eq!(list.len(), 16, "{list:?}");
}
