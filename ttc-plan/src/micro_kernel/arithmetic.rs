//! Puts a call's arithmetic into a micro-kernel, between its last shuffles and its stores.
//!
//! The micro-kernel is first made as if B had A's type. Each of its stores then becomes this, for as many
//! elements at a time as a vector holds in the type of the arithmetic:
//!
//! ```text
//!   elements of A -> convert -> conjugate -> times alpha -+-> convert -> store
//!   old B         -> convert -> times beta ---------------+
//! ```

use super::operation::{Operation, Operations, Place, Precision, Words};
use super::step::{LANES, Mask, ZERO};
use super::vectors::Vectors;
use crate::common::LANE;
use crate::problem::{Dtype, Work};

/// The layout of the table from which a micro-kernel reads a call's scalars. Each entry is one real number, in the
/// precision of the arithmetic.
pub mod coefficients {
    /// Alpha's real part. A complex factor has its imaginary part two entries on, negated, and then as it is.
    pub const ALPHA: usize = 0;
    /// Beta's, likewise.
    pub const BETA: usize = 4;
    /// The most channels whose scales and offsets a micro-kernel applies itself.
    pub const CHANNELS: usize = 16;
    /// The scale of each channel, in place of alpha and beta.
    pub const SCALES: usize = 0;
    /// The offset of each channel.
    pub const OFFSETS: usize = CHANNELS;
    /// The number of entries.
    pub const LEN: usize = 2 * CHANNELS;
}

/// What is known of alpha or beta when a micro-kernel is made. Its value is read when the micro-kernel runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Factor {
    /// An alpha of 1, or a beta of 0.
    Neutral,
    /// It has no imaginary part.
    Real,
    /// It has one.
    Complex,
}

/// The kind of a call's scalars. A micro-kernel serves all scalars of one kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scaling {
    /// What A is multiplied by.
    pub alpha: Factor,
    /// What the old B is multiplied by.
    pub beta: Factor,
    /// Whether A is conjugated.
    pub conj: bool,
}

impl Scaling {
    /// Real scalars, for this work.
    pub const fn real(work: Work) -> Self {
        Self { alpha: Factor::Real, beta: if work.update { Factor::Real } else { Factor::Neutral }, conj: false }
    }

    /// Whether a micro-kernel for these scalars gives the right bits for `other`. Multiplying by 1 changes only a
    /// signalling NaN, which a mere conjugation must keep.
    #[inline(always)]
    pub fn serves(self, other: Self) -> bool {
        let multiplies_by_one = self.alpha == Factor::Real && other.alpha == Factor::Neutral && !self.conj;
        (self.alpha == other.alpha || multiplies_by_one) && self.beta == other.beta && self.conj == other.conj
    }
}

/// The arithmetic in a micro-kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Arithmetic {
    /// The element type of A.
    pub a: Dtype,
    /// The element type of B.
    pub b: Dtype,
    /// The kind of alpha and beta.
    pub scaling: Scaling,
    /// Whether a scale and an offset by channel take their place.
    pub per_channel: bool,
}

impl Arithmetic {
    /// The precision that it is done in: the wider of the two types', and at least single.
    #[inline(always)]
    pub fn precision(&self) -> Precision {
        let double = |dtype| matches!(dtype, Dtype::F64 | Dtype::C64);
        if double(self.a) || double(self.b) { Precision::Double } else { Precision::Single }
    }

    /// The bytes of an element in the type of the arithmetic.
    pub(crate) fn width(&self) -> usize {
        self.precision().dtype().size() << usize::from(self.b.is_complex())
    }
}

/// One vector's worth of arithmetic.
#[derive(Clone, Copy)]
struct Piece {
    /// The store that it is part of, and where its elements start in that store's vector.
    store: usize,
    offset: usize,
    /// The offset and the bytes of one or two runs of B.
    runs: [(isize, usize); LANES],
    /// Which bytes of the first run, if not all.
    mask: Option<u64>,
    /// Beta times the old B, once that is in the list.
    old: Option<usize>,
}

impl Piece {
    fn overlaps(&self, other: &Self) -> bool {
        let meet = |(x, m): (isize, usize), (y, n): (isize, usize)| x.max(y) < (x + m as isize).min(y + n as isize);
        self.runs.into_iter().any(|own| other.runs.into_iter().any(|run| meet(own, run)))
    }

    /// Its place, unless it is two runs of less than a lane.
    fn place(&self) -> Option<Place> {
        match self.runs {
            [(at, _), _] if self.mask.is_some() => self.mask.map(|mask| Place::Masked { at, mask }),
            [(at, bytes), (_, 0)] => Some(Place::Run { at, bytes }),
            [(low, LANE), (high, _)] => Some(Place::Lanes([low, high])),
            _ => None,
        }
    }
}

struct Builder<'a> {
    list: Operations,
    arithmetic: &'a Arithmetic,
    precision: Precision,
    vectors: Vectors,
    /// The channel of the element at an offset in B.
    channel: &'a dyn Fn(isize) -> usize,
    /// The vectors of coefficients that are in the list.
    coefficients: Vec<(Words, usize)>,
}

impl Builder<'_> {
    /// The vector whose number `k` is the table's entry `entry(k)`.
    fn coefficients(&mut self, entry: impl Fn(usize) -> usize) -> usize {
        let each = self.precision.dtype().size() / 4;
        let (count, mut words) = (self.vectors.lanes() * LANE / 4, Words::default());
        (0..count).for_each(|word| words[word] = (entry(word / each) * each + word % each) as u8);
        self.coefficients.iter().find(|known| known.0 == words).map(|known| known.1).unwrap_or_else(|| {
            self.coefficients.push((words, self.list.push(Operation::Coefficients { words })));
            self.list.0.len() - 1
        })
    }

    fn multiply(&mut self, of: usize, entry: impl Fn(usize) -> usize) -> usize {
        let factors = self.coefficients(entry);
        self.list.push(Operation::Multiply { of: [of, factors], precision: self.precision })
    }

    fn add(&mut self, of: [usize; 2]) -> usize {
        self.list.push(Operation::Add { of, precision: self.precision })
    }

    /// Byte `k` of each lane becomes its byte `source(k)`.
    fn shuffle(&mut self, of: usize, source: impl Fn(usize) -> Option<usize>) -> usize {
        let mask: Mask = std::array::from_fn(|k| source(k % LANE).map_or(ZERO, |byte| byte as u8));
        self.list.push(Operation::Shuffle { of, mask })
    }

    /// (x + yi)(r + si) is (x, y) times (r, r), plus (y, x) times (-s, s).
    fn scale(&mut self, of: usize, factor: Factor, entry: usize) -> usize {
        match factor {
            Factor::Neutral => of,
            Factor::Real => self.multiply(of, |_| entry),
            Factor::Complex => {
                let size = self.precision.dtype().size();
                let swapped = if self.vectors == Vectors::Avx512 {
                    self.list.push(Operation::Select {
                        of: [of; 2],
                        unit: size,
                        indices: std::array::from_fn(|k| (k % (64 / size)) as u8 ^ 1),
                    })
                } else {
                    self.shuffle(of, |k| Some(k ^ size))
                };
                let products = [self.multiply(of, |_| entry), self.multiply(swapped, |k| entry + 2 + k % 2)];
                self.add(products)
            }
        }
    }

    fn convert(&mut self, of: usize, from: Dtype, to: Dtype) -> usize {
        if from == to { of } else { self.list.push(Operation::Convert { of, from, to, skip: 0 }) }
    }

    /// A vector that starts with the bytes of vector `of` from `offset` on, of which `bytes` are needed.
    fn skip(&mut self, of: usize, offset: usize, bytes: usize) -> usize {
        /// Enough to reach back over one piece's arithmetic.
        const RECENT: usize = 24;
        if let Operation::Load(place) = self.list.0[of] {
            let [(low, len), (high, _)] = place.runs();
            let in_second_run = matches!(place, Place::Lanes(_)) && offset >= LANE;
            let at = if in_second_run { high } else { low } + (offset % len) as isize;
            return self.list.push(Operation::Load(Place::Run { at, bytes: bytes.min(len) }));
        }
        let lane = if offset < LANE { of } else { self.list.shared(Operation::HighLane { of }, RECENT) };
        match offset % LANE {
            0 => lane,
            8 => self.list.push(Operation::Unpack { of: [lane; 2], width: 8, high: true }),
            rest => self.shuffle(lane, |k| Some((k + rest) % LANE)),
        }
    }

    /// The elements of A that start `skip` bytes into vector `of`, in the type of the arithmetic.
    fn widen(&mut self, of: usize, skip: usize) -> usize {
        let (Arithmetic { a, b, .. }, to) = (*self.arithmetic, self.precision.dtype());
        let (size, stays_real) = (to.size(), a.is_complex() == b.is_complex());
        let of = match self.vectors {
            // A 64-byte micro-kernel has a store for each piece already.
            _ if self.arithmetic.width() == a.size() || self.vectors == Vectors::Avx512 => of,
            Vectors::Neon if stays_real => return self.list.push(Operation::Convert { of, from: a.real(), to, skip }),
            _ => self.skip(of, skip, self.vectors.lanes() * LANE / self.arithmetic.width() * a.size()),
        };
        let real = self.convert(of, a.real(), to);
        if stays_real {
            return real;
        } else if self.vectors == Vectors::Neon {
            return self.shuffle(real, |k| (k & size == 0).then_some(k / (2 * size) * size + k % size));
        }
        let words = std::array::from_fn(|word| (word / (size / 2) * (size / 4) + word % (size / 4)) as u8);
        let doubled = self.list.push(Operation::Permute { of: real, words });
        self.shuffle(doubled, |k| (k & size == 0).then_some(k))
    }

    /// Beta times what B holds now.
    fn old(&mut self, piece: &Piece) -> usize {
        let loaded = piece.place().map(|place| self.list.push(Operation::Old(place))).unwrap_or_else(|| {
            let of = piece.runs.map(|(at, bytes)| self.list.push(Operation::Old(Place::Run { at, bytes })));
            self.list.push(Operation::Unpack { of, width: piece.runs[0].1, high: false })
        });
        let widened = self.convert(loaded, self.arithmetic.b.real(), self.precision.dtype());
        self.scale(widened, self.arithmetic.scaling.beta, coefficients::BETA)
    }

    /// Does the arithmetic on the piece's elements of `of`, and stores them.
    fn write(&mut self, of: usize, piece: &Piece) {
        let (Arithmetic { b, scaling, per_channel, .. }, precision) = (*self.arithmetic, self.precision);
        let mut sum = self.widen(of, piece.offset);
        if scaling.conj {
            sum = self.list.push(Operation::Conjugate { of: sum, precision });
        }
        if per_channel {
            let ([(low, first), (high, second)], channel) = (piece.runs, self.channel);
            let channel = |k: usize| match k * b.size() % (first + second) {
                byte if piece.mask.is_some_and(|mask| mask >> byte & 1 == 0) => channel(low),
                byte if byte < first => channel(low + byte as isize),
                byte => channel(high + (byte - first) as isize),
            };
            let terms = [
                self.multiply(sum, |k| coefficients::SCALES + channel(k)),
                self.coefficients(|k| coefficients::OFFSETS + channel(k)),
            ];
            sum = self.add(terms);
        } else {
            sum = self.scale(sum, scaling.alpha, coefficients::ALPHA);
            sum = piece.old.map_or(sum, |old| self.add([sum, old]));
        }
        let result = self.convert(sum, precision.dtype(), b.real());
        if let Some(to) = piece.place() {
            self.list.push(Operation::Store { of: result, to });
            return;
        }
        for (k, (at, bytes)) in piece.runs.into_iter().enumerate() {
            let of = self.skip(result, k * bytes, bytes);
            self.list.push(Operation::Store { of, to: Place::Run { at, bytes } });
        }
    }
}

/// Cuts the stores into pieces, for vectors that hold `count` elements in the type of the arithmetic.
fn pieces(moves: &[Operation], arithmetic: &Arithmetic, count: usize) -> Vec<Piece> {
    let (a, b, mut pieces) = (arithmetic.a.size(), arithmetic.b.size(), Vec::new());
    let in_b = |(at, bytes): (isize, usize)| (at / a as isize * b as isize, bytes / a * b);
    for (store, operation) in moves.iter().enumerate() {
        let Operation::Store { to, .. } = operation else { continue };
        if let Place::Masked { at, mask } = *to {
            let elements = (0..count).filter(|k| mask >> (k * a) & 1 == 1);
            let (at, mask) = (in_b((at, 0)).0, elements.fold(0, |mask, k| mask | (u64::MAX >> (64 - b)) << (k * b)));
            pieces.push(Piece {
                store,
                offset: 0,
                runs: Place::Masked { at, mask }.runs(),
                mask: Some(mask),
                old: None,
            });
            continue;
        } else if arithmetic.width() == a {
            pieces.push(Piece { store, offset: 0, runs: to.runs().map(in_b), mask: None, old: None });
            continue;
        }
        for (lane, (at, bytes)) in to.runs().into_iter().enumerate() {
            pieces.extend((0..bytes).step_by(count * a).map(|done| {
                let run = in_b((at + done as isize, bytes.min(count * a)));
                Piece { store, offset: lane * LANE + done, runs: [run, (0, 0)], mask: None, old: None }
            }));
        }
    }
    pieces
}

/// The micro-kernel that does `arithmetic`, from the one that `moves` its block through vectors into a B of A's type.
/// `channel` gives the channel of the element at an offset in the real B.
pub(crate) fn with_arithmetic(
    moves: &[Operation],
    vectors: Vectors,
    arithmetic: &Arithmetic,
    channel: &dyn Fn(isize) -> usize,
) -> Vec<Operation> {
    let count = vectors.lanes() * LANE / arithmetic.width();
    let (mut pieces, precision) = (pieces(moves, arithmetic, count), arithmetic.precision());
    let mut builder =
        Builder { list: Operations::default(), arithmetic, precision, vectors, channel, coefficients: Vec::new() };
    let (mut numbers, mut next) = (Vec::with_capacity(moves.len()), 0);
    for (k, mut operation) in moves.iter().copied().enumerate() {
        operation.operands_mut().iter_mut().for_each(|of| *of = numbers[*of]);
        let Operation::Store { of, .. } = operation else {
            numbers.push(builder.list.push(operation));
            continue;
        };
        numbers.push(usize::MAX);
        while let Some(&piece) = pieces.get(next).filter(|piece| piece.store == k) {
            if arithmetic.scaling.beta != Factor::Neutral {
                for other in pieces[next..].iter_mut().filter(|other| other.old.is_none() && other.overlaps(&piece)) {
                    other.old = Some(builder.old(other));
                }
            }
            builder.write(of, &pieces[next]);
            next += 1;
        }
    }
    builder.list.finish()
}
