//! Cuts a shape that is its own inverse into tiles that map to tiles.
//!
//! A tile has the fastest axes whole, each with the axis that it trades places with. The next one or two are *cut*, and the
//! tiles step along the rest.

use super::tiles::strides_of_b;
use crate::untyped::views::PerAxis;
use std::ops::Range;
use ttc_plan::sizes::PAIRED_TILE_BYTES;
use ttc_plan::{LINE, Shape};

/// One axis, in pieces. All have one length, but perhaps for the *odd* one. That comes last, or if the axis is flipped in the
/// middle, so that pieces map to pieces.
#[derive(Clone, Copy)]
struct Pieces {
    extent: usize,
    length: usize,
    is_flipped: bool,
    count: usize,
    /// The odd piece's number, and its length, which is 0 if there is none.
    odd: usize,
    odd_length: usize,
}

impl Pieces {
    fn new(extent: usize, length: usize, is_flipped: bool) -> Self {
        let odd = if is_flipped { extent / (2 * length) } else { extent / length };
        let usual = if is_flipped { 2 * odd } else { odd };
        let odd_length = extent - usual * length;
        Self { extent, length, is_flipped, count: usual + usize::from(odd_length > 0), odd, odd_length }
    }

    fn piece(&self, number: usize) -> Range<usize> {
        if number < self.odd {
            return number * self.length..(number + 1) * self.length;
        }
        let end = self.extent - (self.count - 1 - number) * self.length;
        let is_odd = number == self.odd && self.odd_length > 0;
        end - if is_odd { self.odd_length } else { self.length }..end
    }

    /// The lengths of its first piece and of its odd one, which may be the same.
    fn lengths(&self) -> [usize; 2] {
        [self.piece(0).len(), self.piece(self.odd.min(self.count - 1)).len()]
    }
}

/// The longest piece of at most `most` elements that does not split a cache line, or else that leaves no odd piece.
fn piece_length(extent: usize, most: usize, stride: usize) -> usize {
    let per_line = LINE >> stride.trailing_zeros().min(LINE.ilog2());
    let unit = if most >= 2 * per_line { per_line } else { 1 };
    extent.div_ceil(extent.div_ceil(most / unit * unit)).next_multiple_of(unit)
}

/// How a shape is cut into tiles.
pub(super) struct Tiling {
    perm: PerAxis<usize>,
    /// In bytes.
    strides: PerAxis<isize>,
    axes: PerAxis<Pieces>,
    /// The axes that have several pieces, the fastest first.
    stepped: PerAxis<usize>,
    /// The two whose pieces may differ in length. They may be one.
    cut: [usize; 2],
}

/// A tile and its partner.
pub(super) struct TilePair {
    /// The bytes to their lowest addresses.
    pub own: usize,
    pub partner: usize,
    pub partner_number: usize,
    /// Whether the tile has another length than the first tile, along each of the two cut axes.
    pub is_odd: [bool; 2],
}

impl Tiling {
    /// For a shape with at least one axis and one element.
    pub fn new(shape: &Shape, element: usize) -> Self {
        let strides =
            PerAxis::from_iter(strides_of_b(shape).iter().map(|stride| stride.wrapping_mul(element as isize)));
        let mut order = PerAxis::from_iter((0..strides.len()).filter(|&k| shape.size[k] > 1));
        order.sort_unstable_by_key(|&k| strides[k].unsigned_abs());
        let mut lengths = PerAxis::from_elem(1, strides.len());
        let mut room = (PAIRED_TILE_BYTES / element).max(1);
        let mut cut = [0; 2];
        for &k in &order {
            let (partner, extent) = (shape.perm[k], shape.size[k]);
            if lengths[k] > 1 {
                continue;
            }
            let most = if partner == k { room } else { room.isqrt() };
            let length = if extent <= most { extent } else { piece_length(extent, most, strides[k].unsigned_abs()) };
            lengths[k] = length;
            lengths[partner] = length;
            if extent > most {
                cut = [k, partner];
                break;
            }
            room /= if partner == k { extent } else { extent * extent };
        }
        let pieces = |k: usize| Pieces::new(shape.size[k], lengths[k], shape.flip.contains(&k));
        let axes = PerAxis::from_iter((0..strides.len()).map(pieces));
        order.retain(|k| axes[*k].count > 1);
        Self { perm: PerAxis::from_slice(&shape.perm), strides, axes, stepped: order, cut }
    }

    /// The extents of a tile, or `None` if no tile is odd in this way.
    pub fn extents(&self, is_odd: [bool; 2]) -> Option<Vec<usize>> {
        let mut extents = Vec::from_iter(self.axes.iter().map(|pieces| pieces.lengths()[0]));
        for (axis, is_odd) in self.cut.into_iter().zip(is_odd) {
            let [first, odd] = self.axes[axis].lengths();
            if is_odd && first == odd {
                return None;
            }
            extents[axis] = if is_odd { odd } else { first };
        }
        (self.cut[0] != self.cut[1] || is_odd[0] == is_odd[1]).then_some(extents)
    }

    /// The number of tiles.
    pub fn count(&self) -> usize {
        self.stepped.iter().map(|&k| self.axes[k].count).product()
    }

    /// The tile with this number. `indices` is room for one number on each axis, and is 0 where tiles do not step.
    pub fn pair(&self, mut number: usize, indices: &mut [usize]) -> TilePair {
        for &k in &self.stepped {
            indices[k] = number % self.axes[k].count;
            number /= self.axes[k].count;
        }
        let mut pair = TilePair { own: 0, partner: 0, partner_number: 0, is_odd: [false; 2] };
        for &k in self.stepped.iter().rev() {
            let (pieces, stride) = (&self.axes[k], self.strides[k]);
            let lowest = |number: usize| {
                let piece = pieces.piece(number);
                stride.unsigned_abs() * if stride < 0 { pieces.extent - piece.end } else { piece.start }
            };
            let unflipped = indices[self.perm[k]];
            let of_partner = if pieces.is_flipped { pieces.count - 1 - unflipped } else { unflipped };
            pair.own += lowest(indices[k]);
            pair.partner += lowest(of_partner);
            pair.partner_number = pair.partner_number * pieces.count + of_partner;
        }
        pair.is_odd = self.cut.map(|k| self.axes[k].piece(indices[k]).len() != self.axes[k].piece(0).len());
        pair
    }
}
