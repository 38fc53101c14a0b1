//! Covers a block with windows: 64 bytes of A for each load, and up to as many of B for each store.
//!
//! Bytes are tracked in *grains*: the largest power of two, up to 8, that always moves whole.

use crate::common::sort::sort_short;
use crate::common::{LANE, LINE, offsets};
use crate::micro_kernel::block::{Block, Side};
use crate::micro_kernel::operation::Place;

/// The bytes of a vector.
pub(super) const VECTOR: usize = LINE;

/// The most windows of A. Each has a bit in a [`Set`].
const MOST_WINDOWS: usize = Set::BITS as usize;

/// Some loads, by their numbers.
pub(super) type Set = u128;

/// Where a grain is: in which window, and how many grains from its start.
#[derive(Clone, Copy, Default)]
pub(super) struct Spot {
    pub window: u16,
    pub place: u8,
}

/// The bytes from `at` on that a block has, as a bit set.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub at: isize,
    pub mask: u64,
}

impl Window {
    /// The bytes from its start to its last.
    pub fn span(self) -> usize {
        (u64::BITS - self.mask.leading_zeros()) as usize
    }
}

/// A vector that is made of one window of A, or of several short ones.
pub(super) struct Load {
    /// What the first load reads.
    pub first: Place,
    /// The windows that are then inserted, each `slot` bytes after the one before.
    pub inserts: Vec<isize>,
    pub slot: usize,
}

/// One vector of B.
pub(super) struct Store {
    pub window: Window,
    /// Its grains' numbers.
    pub grains: std::ops::Range<usize>,
    /// The load that has them in their places already, if they lie in A as they do in B.
    pub copied: Option<Place>,
}

/// A block's loads and stores. Its grains are numbered in B's order.
pub(super) struct Windows {
    pub grain: usize,
    pub loads: Vec<Load>,
    pub stores: Vec<Store>,
    /// Each grain's spot among the loads, and its place in its store.
    pub sources: Vec<Spot>,
    pub targets: Vec<u8>,
}

/// Covers rising offsets with windows of `width` bytes, and gives each offset's spot.
fn cover(offsets: &[isize], grain: usize, width: usize) -> (Vec<Window>, Vec<Spot>) {
    let (mut windows, mut spots, bits) =
        (Vec::<Window>::new(), vec![Spot::default(); offsets.len()], (1u64 << grain) - 1);
    let (shift, mut k) = (grain.ilog2(), 0);
    while k < offsets.len() {
        let (at, window, mut mask) = (offsets[k], windows.len() as u16, 0);
        while k < offsets.len() && ((offsets[k] - at) as usize) < width {
            mask |= bits << (offsets[k] - at);
            spots[k] = Spot { window, place: ((offsets[k] - at) >> shift) as u8 };
            k += 1;
        }
        windows.push(Window { at, mask });
    }
    (windows, spots)
}

impl Windows {
    /// Each store has up to `width` bytes. `None` if the block is too scattered.
    pub fn new(block: &Block, width: usize) -> Option<Self> {
        let ((whole, cell), hull) = (block.cell(), block.hull());
        let axes = &block.axes[whole..];
        let grain: usize =
            1 << axes.iter().fold(cell | 8, |bits, axis| bits | (axis.a | axis.b) as usize).trailing_zeros();
        let list = |order: &mut dyn Iterator<Item = (usize, isize)>, first: isize| {
            offsets(&mut std::iter::once((cell / grain, first)).chain(order), usize::MAX)
        };
        let (in_a, in_b) = (
            list(&mut axes.iter().map(|axis| (axis.extent, axis.a)), grain as isize),
            list(&mut axes.iter().map(|axis| (axis.extent, axis.b)), grain as isize),
        );
        // The grains' numbers by rising offset in A. Only strides that overlap leave anything to sort.
        let step = |k: usize| axes[..k].iter().fold(cell / grain, |step, axis| step * axis.extent) as isize;
        let lowest: isize =
            (0..axes.len()).filter(|&k| axes[k].a < 0).map(|k| step(k) * (axes[k].extent as isize - 1)).sum();
        let signed = |k: usize| (axes[k].extent, if axes[k].a < 0 { -step(k) } else { step(k) });
        let mut numbers = list(&mut Side::A.order(axes).into_iter().map(signed), 1);
        let offset = |number: &isize| in_a[(lowest + number) as usize];
        if !numbers.is_sorted_by_key(offset) {
            numbers.sort_unstable_by_key(offset);
        }
        let (windows, spots) = cover(&Vec::from_iter(numbers.iter().map(offset)), grain, VECTOR);
        let (targets, places) = cover(&in_b, grain, width);
        if windows.len().max(targets.len()) > MOST_WINDOWS {
            return None;
        }
        // A load may take in more than its window, where that is readable and spares it a mask.
        let is_whole = |window: Window, bytes: usize| {
            window.mask.count_ones() as usize == bytes
                || (!block.private_gaps && window.at + bytes as isize <= hull.end)
        };
        let place = |window: Window| match window.span().next_power_of_two() {
            bytes if is_whole(window, bytes) => Place::Run { at: window.at, bytes },
            _ => Place::Masked { at: window.at, mask: window.mask },
        };
        let (mut stores, mut sources, mut first) =
            (Vec::with_capacity(targets.len()), vec![Spot::default(); in_a.len()], 0);
        numbers.iter().zip(spots).for_each(|(number, spot)| sources[(lowest + number) as usize] = spot);
        // The stores that each window of A serves.
        let mut users = vec![0 as Set; windows.len()];
        for (k, &window) in targets.iter().enumerate() {
            let grains = first..first + window.mask.count_ones() as usize / grain;
            let is_copied = grains.clone().all(|it| in_a[it] - in_b[it] == in_a[first] - in_b[first]);
            if !is_copied {
                sources[grains.clone()].iter().for_each(|spot| users[usize::from(spot.window)] |= 1 << k);
            }
            let copied = is_copied.then(|| place(Window { at: in_a[first], ..window }));
            first = grains.end;
            stores.push(Store { window, grains, copied });
        }
        let (loads, homes) = pack(&windows, &users, &place, &is_whole);
        for spot in &mut sources {
            let (load, byte) = homes[usize::from(spot.window)];
            *spot = Spot { window: load as u16, place: spot.place + (byte / grain) as u8 };
        }
        Some(Self { grain, loads, stores, sources, targets: places.into_iter().map(|spot| spot.place).collect() })
    }
}

/// Puts short windows that serve the same stores into one vector, since an insert is cheaper than a permute. It gives
/// the loads, and for each window its load's number and its first byte there.
fn pack(
    windows: &[Window],
    users: &[Set],
    place: &dyn Fn(Window) -> Place,
    is_whole: &dyn Fn(Window, usize) -> bool,
) -> (Vec<Load>, Vec<(usize, usize)>) {
    let (mut loads, mut homes) = (Vec::<Load>::new(), vec![(0, 0); windows.len()]);
    let (mut order, mut previous) = (Vec::from_iter((0..windows.len()).filter(|&k| users[k] != 0)), 0);
    sort_short(&mut order, |&k| users[k].trailing_zeros());
    for k in order {
        let (window, count) = (windows[k], loads.len());
        let slot = window.span().next_power_of_two().max(LANE);
        let has_room = |load: &&mut Load| load.slot == slot && (load.inserts.len() + 2) * slot <= VECTOR;
        match loads.last_mut().filter(has_room).filter(|_| users[k] == previous && is_whole(window, slot)) {
            Some(load) => {
                load.inserts.push(window.at);
                homes[k] = (count - 1, load.inserts.len() * slot);
            }
            None => {
                loads.push(Load { first: place(window), inserts: Vec::new(), slot });
                (homes[k], previous) = ((count, 0), users[k]);
            }
        }
    }
    (loads, homes)
}
