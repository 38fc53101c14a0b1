//! Transposes in place a shape that maps to itself, with any beta and any gaps.
//!
//! Axes that the permutation exchanges are cut alike, so each tile of B is made from one tile of A.
//! Following that from tile to tile gives an *orbit*, which comes back to its start:
//!
//! ```text
//!   a b c      a is its own source          b <- d <- b          c <- g <- c
//!   d e f
//!   g h i      only the orbit's first tile is held in scratch memory
//! ```

use super::passes::Passes;
use super::span::Span;
use super::tiles::{TilePlans, strides_of_b};
use super::unmoved;
use std::ops::{Range, RangeInclusive};
use ttc_plan::{Call, Channels, List, Shape};
use ttc_runtime::RawOp;

/// A tile's size. A large one has long runs, which pays from memory, and it still stays in L2 with its copy.
const TILE_BYTES: RangeInclusive<usize> = 96 << 10..=240 << 10;

/// Within that range, the tensor has this many tiles. With fewer, most would be their own source, and be copied.
const TILES: usize = 32;

/// Setting a tile up takes some microseconds, so single cells are faster than tiles of fewer bytes than this.
const LEAST_TILE_BYTES: usize = 8 << 10;

/// The sets of plans that are kept, for tiles of different extents. They count against the scratch memory's bound.
const KEPT_PLANS: usize = 4;

/// Whether B has A's extents and strides.
pub(super) fn maps_to_itself(shape: &Shape) -> bool {
    let (a, b) = (Shape { flip: List::default(), ..shape.clone() }.strides().a, strides_of_b(shape));
    let same = |(k, &extent): (usize, &usize)| shape.size[shape.perm[k]] == extent && (extent <= 1 || a[k] == b[k]);
    shape.size.iter().enumerate().all(same)
}

/// One axis, in nearly equal pieces that are their own mirror image, so that a flip maps pieces to pieces.
#[derive(Clone, Copy)]
struct Cuts {
    extent: usize,
    count: usize,
}

impl Cuts {
    fn piece(self, k: usize) -> Range<usize> {
        let near = |k: usize| (k as u128 * self.extent as u128 / self.count as u128) as usize;
        let boundary = |k: usize| if 2 * k <= self.count { near(k) } else { self.extent - near(self.count - k) };
        boundary(k)..boundary(k + 1)
    }

    fn longest(self) -> usize {
        self.extent.div_ceil(self.count).max(self.piece(self.count / 2).len())
    }

    /// An odd extent has a piece in the middle.
    fn finer(self) -> Self {
        Self { count: ((self.count + self.count.div_ceil(2)) | (self.extent % 2)).min(self.extent), ..self }
    }
}

/// Cuts the axes until a tile has about `wanted` elements, those with long strides first. Cutting a long cycle makes a
/// tile many times smaller at once. So a cut that leaves fewer than `useful` comes last, and only if the tile has more
/// than `room`.
fn cut(shape: &Shape, strides: &[isize], [useful, wanted, room]: [usize; 3]) -> Vec<Cuts> {
    let mut cuts: Vec<Cuts> = shape.size.iter().map(|&extent| Cuts { extent, count: 1 }).collect();
    let cycle =
        |first: usize| std::iter::successors(Some(first), move |&k| Some(shape.perm[k]).filter(|&it| it != first));
    loop {
        let tile = cuts.iter().map(|cuts| cuts.longest()).product::<usize>();
        let mean = shape.elements() / cuts.iter().map(|cuts| cuts.count).product::<usize>();
        let is_useful =
            |k: usize| cycle(k).fold(mean, |left, k| left * cuts[k].count / cuts[k].finer().count) >= useful;
        let run = |k: usize| cycle(k).map(|k| strides[k].unsigned_abs()).min().map(|it| it * cuts[k].longest());
        let open = (0..cuts.len()).filter(|&k| tile > wanted && cuts[k].longest() > 1);
        let Some(first) = open.max_by_key(|&k| (is_useful(k), run(k))).filter(|&k| is_useful(k) || tile > room) else {
            return cuts;
        };
        cycle(first).for_each(|k| cuts[k] = cuts[k].finer());
    }
}

/// The part of a call's channels that a tile of B has.
fn channels_of(call: &Call, tile: &[Range<usize>]) -> Option<Channels> {
    let all @ &Channels { axis, width, .. } = call.channels.as_ref()?;
    let range = &tile[call.shape.perm.iter().position(|&own| own == axis)?];
    let part = |list: &Option<List<u8>>| Some(list.as_ref()?[range.start * width..range.end * width].to_vec().into());
    Some(Channels { axis, width, scale: part(&all.scale), offset: part(&all.offset) })
}

impl Passes {
    /// Runs `call`, whose shape maps to itself.
    pub(super) fn follow_orbits(&mut self, op: RawOp, call: &Call, data: Span<'_>) {
        let (shape, strides) = (&call.shape, strides_of_b(&call.shape));
        let bytes = (data.len() / TILES).clamp(*TILE_BYTES.start(), *TILE_BYTES.end());
        let sizes =
            [LEAST_TILE_BYTES, bytes, *TILE_BYTES.end()].map(|bytes| (bytes / self.element).clamp(1, self.room));
        let cuts = cut(shape, &strides, sizes);
        let tiles: usize = cuts.iter().map(|cuts| cuts.count).product();
        if shape.elements() / tiles * self.element < LEAST_TILE_BYTES {
            // Arithmetic by channel needs each element's index, so it is a pass of its own.
            if call.channels.is_none() && self.follow_cells(op, shape, &strides, data) {
                return;
            } else if call.channels.is_some() && self.follow_cells(self.moving, shape, &strides, data) {
                return unmoved::after_moving(&op, call, self.cpu, data);
            }
        }
        let source = |tile: &[usize]| {
            let mut source = vec![0; tile.len()];
            for (&piece, &axis) in tile.iter().zip(&*shape.perm) {
                source[axis] = if shape.flip.contains(&axis) { cuts[axis].count - 1 - piece } else { piece };
            }
            source
        };
        let ranges = |tile: &[usize]| Vec::from_iter(tile.iter().zip(&cuts).map(|(&piece, cuts)| cuts.piece(piece)));
        let lowest = |tile: &[usize]| -> usize {
            let steps = |(k, range): (usize, Range<usize>)| {
                strides[k].unsigned_abs() * if strides[k] < 0 { shape.size[k] - range.end } else { range.start }
            };
            ranges(tile).into_iter().enumerate().map(steps).sum()
        };
        let channel_axis = call.channels.as_ref().and_then(|all| shape.perm.iter().position(|&axis| axis == all.axis));
        let has_gaps = shape.elements() * self.element < data.len();
        // Each set of plans has a key: its tile's extents, and then its first channel.
        let mut kept = Vec::<(Vec<usize>, TilePlans)>::new();
        for mut number in 0..tiles {
            let first = Vec::from_iter(cuts.iter().map(|cuts| (number % cuts.count, number /= cuts.count).0));
            let next = |tile: &Vec<usize>| Some(source(tile)).filter(|tile| *tile != first);
            let orbit =
                Vec::from_iter(std::iter::successors(Some(first.clone()), next).take_while(|tile| *tile >= first));
            // Only the least tile of an orbit starts it. Its own source is set aside, and it is made last.
            if orbit.last().and_then(next).is_some() {
                continue;
            }
            let last = orbit.len() - 1;
            for (step, k) in [last].into_iter().chain(0..=last).enumerate() {
                let tile = ranges(&orbit[k]);
                let key = Vec::from_iter(tile.iter().map(Range::len).chain(channel_axis.map(|axis| tile[axis].start)));
                let place = kept.iter().position(|(own, _)| *own == key).unwrap_or_else(|| {
                    kept.truncate(KEPT_PLANS - 1);
                    let (channels, extents) = (channels_of(call, &tile), &key[..tile.len()]);
                    let plans = TilePlans::new(op, shape, channels, extents, has_gaps, self.cpu, self.threads);
                    kept.insert(0, (key, plans));
                    0
                });
                let bytes = tile.iter().map(Range::len).product::<usize>() * self.element;
                let [from, to] = [&source(&orbit[k]), &orbit[k]].map(|tile| data.after(lowest(tile) * self.element));
                let (plans, held) = (&kept[place].1, Span::dense(self.scratch.first(bytes)));
                // SAFETY: two tiles of an orbit share no element, and `TilePlans` has made the gaps private.
                unsafe {
                    if step == 0 {
                        plans.hold.run_on_spans(from, held);
                    } else if k == last {
                        plans.make.run_on_spans(held, to);
                    } else {
                        plans.direct.run_on_spans(from, to);
                    }
                }
            }
        }
    }
}
