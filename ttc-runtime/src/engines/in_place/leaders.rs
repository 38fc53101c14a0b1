//! Lists the orbits of single cells, in a shape that maps to itself. Each is found at its *leader*, its cell of least place.
//!
//! Each step along an orbit takes every index to another axis. So the place after `t` steps is a sum with one term for each
//! index. With three axes of 2 in a cycle:
//!
//! ```text
//!   steps           0  1  2
//!   cell 001        1  2  4       its place is the least, so it leads the orbit
//!   cell 010        2  4  1       it does not
//! ```
//!
//! The indices are chosen one by one, the slowest first, and each choice adds its terms for all steps at once. Most
//! choices are given up early, since some step takes all the cells that they leave to lesser places.

use std::array::from_fn;
use std::ops::{Add, BitOr, Sub};
use ttc_plan::Shape;

/// One table has the sums for the fastest indices together, for up to this many of their values.
const MOST_ROWS: usize = 16;

/// A place in bytes, or a difference of two. The narrower the type, the more of them a vector holds.
pub trait Place: Copy + Default + Ord + Add<Output = Self> + Sub<Output = Self> + BitOr<Output = Self> {
    /// From a number of bytes that fits.
    fn new(place: isize) -> Self;
    /// The bytes, which are not negative.
    fn get(self) -> usize;
}

macro_rules! places {
    ($($type:ty),*) => {$(
        impl Place for $type {
            fn new(place: isize) -> Self {
                Self::try_from(place).expect("the type has been chosen for the tensor's span")
            }

            #[inline(always)]
            fn get(self) -> usize {
                self as usize
            }
        }
    )*};
}

places!(i32, i64);

/// A list with an item for each step is kept in whole groups, which the compiler makes vectors of. To fill the last, the
/// orbit goes on past its end.
const GROUP: usize = 8;
type Group<P> = [P; GROUP];

fn grouped<P: Place>(list: &[isize]) -> impl Iterator<Item = Group<P>> {
    (0..list.len()).step_by(GROUP).map(|first| from_fn(|k| P::new(list[(first + k) % list.len()])))
}

#[inline(always)]
fn sum<P: Place>(x: &Group<P>, y: &Group<P>) -> Group<P> {
    from_fn(|k| x[k] + y[k])
}

/// Whether none of the places is below `least`. The sign of an or of differences, unlike a comparison, vectorises on
/// every target.
#[inline(always)]
fn reach<P: Place>(places: impl Iterator<Item = Group<P>>, least: P) -> bool {
    let mut signs = [P::default(); GROUP];
    for group in places {
        signs = from_fn(|k| signs[k] | (group[k] - least));
        // The barrier keeps the loop from being vectorised a second time, across the groups.
        std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
    }
    signs.into_iter().fold(P::default(), P::bitor) >= P::default()
}

/// The orbits of a shape. All are taken to have as many steps as the longest, so a shorter one goes round several times.
pub struct Orbits<P> {
    /// The bytes in a cell, and the steps after which every index is back where it began.
    pub cell: usize,
    /// The cells in an orbit.
    pub steps: usize,
    /// No cell ends past this place.
    pub end: usize,
    /// The places of the cell whose indices are all 0.
    origin: Vec<Group<P>>,
    /// The slower indices, the fastest of them first.
    indices: Vec<Index<P>>,
    /// What each value of the fastest indices adds to the places.
    table: Vec<Group<P>>,
}

struct Index<P> {
    extent: usize,
    /// What one more adds to the places, and the most that all faster indices add to them.
    strides: Vec<Group<P>>,
    reaches: Vec<Group<P>>,
}

/// The axes that are no part of the cell, by rising stride, and the elements in a cell.
fn moving_axes(shape: &Shape, strides: &[isize]) -> (Vec<usize>, usize) {
    let mut order = Vec::from_iter((0..strides.len()).filter(|&k| shape.size[k] > 1));
    order.sort_by_key(|&k| strides[k].unsigned_abs());
    let mut cell = 1;
    while let Some(&k) = order.first()
        && (shape.perm[k], strides[k].unsigned_abs()) == (k, cell)
        && !shape.flip.contains(&k)
    {
        cell *= shape.size[order.remove(0)];
    }
    (order, cell)
}

impl<P: Place> Orbits<P> {
    /// For a shape with these strides, and elements of this size, whose span in bytes `P` can hold. `None` if its
    /// lists would take more than `room` bytes.
    pub fn new(shape: &Shape, strides: &[isize], element: usize, room: usize) -> Option<Self> {
        let (order, cell) = moving_axes(shape, strides);
        // An index's axis, and whether it counts backwards there. It starts out counting towards higher addresses.
        let walk = |first: usize| {
            let next = |&(k, backwards): &(usize, bool)| {
                Some((shape.perm[k], backwards != shape.flip.contains(&shape.perm[k])))
            };
            std::iter::successors(Some((first, strides[first] < 0)), next)
        };
        let most = room / size_of::<isize>() / (3 * order.len() + 2 * MOST_ROWS + 4);
        let steps = order.iter().try_fold(1, |steps: usize, &k| {
            let own = 1 + walk(k).skip(1).take_while(|&now| Some(now) != walk(k).next()).count();
            (steps..=most).step_by(steps).find(|multiple| multiple.is_multiple_of(own))
        })?;
        let zeros = || vec![0; steps];
        let mut origin = zeros();
        let mut reach = zeros();
        let mut table = zeros();
        let mut indices = Vec::new();
        for &k in &order {
            let stride = |(k, backwards): (usize, bool)| strides[k] * element as isize * if backwards { -1 } else { 1 };
            let (extent, own) = (shape.size[k], Vec::from_iter(walk(k).take(steps).map(stride)));
            if indices.is_empty() && table.len() * extent <= MOST_ROWS * steps {
                let len = table.len();
                (len..len * extent).for_each(|entry| table.push(table[entry - len] + own[entry % steps]));
            } else {
                indices.push(Index { extent, strides: grouped(&own).collect(), reaches: grouped(&reach).collect() });
            }
            for (step, stride) in own.iter().enumerate() {
                origin[step] -= stride.min(&0) * (extent as isize - 1);
                reach[step] += stride.max(&0) * (extent as isize - 1);
            }
        }
        let last = origin.iter().zip(&reach).fold(0, |last, (origin, reach)| last.max(origin + reach));
        let (cell, table) = (cell * element, table.chunks(steps).flat_map(grouped).collect());
        Some(Self { cell, steps, end: last as usize + cell, origin: grouped(&origin).collect(), indices, table })
    }

    /// Calls `flush` with the places of `count` cells at a time, and then of the rest. They are whole orbits, each
    /// from its leader on.
    pub fn list(&self, count: usize, flush: &mut dyn FnMut(&[P])) {
        assert!(count.is_multiple_of(self.steps));
        let mut listing = Listing { orbits: self, places: vec![P::default(); count + GROUP], len: 0, flush };
        listing.choose(&self.indices, &self.origin, &mut self.origin.repeat(self.indices.len()));
        if listing.len > 0 {
            (listing.flush)(&listing.places[..listing.len]);
        }
    }
}

struct Listing<'a, P> {
    orbits: &'a Orbits<P>,
    /// It has room for a group past the last orbit.
    places: Vec<P>,
    len: usize,
    flush: &'a mut dyn FnMut(&[P]),
}

impl<P: Place> Listing<'_, P> {
    /// Tries each value of the last of these indices. `base` has the places so far, and `sums` room for each index's.
    fn choose(&mut self, indices: &[Index<P>], base: &[Group<P>], sums: &mut [Group<P>]) {
        let Some((Index { extent, strides, reaches }, faster)) = indices.split_last() else { return self.finish(base) };
        let (own, later) = sums.split_at_mut(base.len());
        for value in 0..*extent {
            for ((own, base), stride) in own.iter_mut().zip(base).zip(strides) {
                *own = if value == 0 { *base } else { sum(own, stride) };
                std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
            }
            if reach(own.iter().zip(reaches).map(|(own, reach)| sum(own, reach)), own[0][0]) {
                self.choose(faster, own, later);
            }
        }
    }

    /// Tries each value of the fastest indices. The places of one that leads no orbit are written over by the next.
    #[inline(always)]
    fn finish(&mut self, base: &[Group<P>]) {
        let places = &mut self.places[..];
        let steps = self.orbits.steps;
        let mut len = self.len;
        for row in self.orbits.table.chunks_exact(base.len()) {
            let listed = places[len..].as_chunks_mut().0[..base.len()].iter_mut().zip(base).zip(row);
            let listed = listed.map(|((listed, base), term)| {
                *listed = sum(base, term);
                *listed
            });
            len += if reach(listed, base[0][0] + row[0][0]) { steps } else { 0 };
            if len + GROUP == places.len() {
                (self.flush)(&places[..len]);
                len = 0;
            }
        }
        self.len = len;
    }
}

/// The wider type serves only tensors of 2 GiB or more.
#[test]
fn either_type_lists_each_cell_before_its_source() {
    fn listed<P: Place>() -> Vec<usize> {
        let orbits = Orbits::<P>::new(&Shape::dense(&[1, 2, 3, 4, 5, 0], &[2; 6]), &[1, 2, 4, 8, 16, 32], 1, 1 << 20);
        let mut all = Vec::new();
        orbits.unwrap().list(12, &mut |places| all.extend(places.iter().map(|place| place.get())));
        all
    }
    let places = listed::<i32>();
    // There are 14 binary necklaces of length 6, and each step turns the bits by one.
    assert_eq!((places.len(), &places), (14 * 6, &listed::<i64>()));
    assert!((0..64).all(|cell| places.contains(&cell)));
    assert!(places.chunks(6).all(|orbit| orbit.windows(2).all(|pair| pair[1] == (pair[0] << 1 | pair[0] >> 5) % 64)));
}
