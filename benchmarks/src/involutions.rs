//! Calls in place that are their own inverse, against the same call with two tensors. Both have all threads.

use crate::measure::race;
use fastrand::Rng;
use ttc::Plan;

/// A shape that is its own inverse.
struct Involution {
    perm: Vec<usize>,
    size: Vec<usize>,
    flip: Vec<usize>,
}

impl Involution {
    fn bit_reversal(elements: usize) -> Self {
        let rank = elements.ilog2() as usize;
        Self { perm: (0..rank).rev().collect(), size: vec![2; rank], flip: Vec::new() }
    }

    /// `fftshift` of so many even sides.
    fn shift(sides: usize, elements: usize) -> Self {
        let half = (elements as f64).powf(1.0 / sides as f64) as usize / 2;
        let flip = (0..sides).map(|side| 2 * side + 1).collect();
        Self { perm: (0..2 * sides).collect(), size: [half, 2].repeat(sides), flip }
    }

    /// Some pairs of equal axes that trade places, and some single axes, in a drawn order.
    fn drawn(rng: &mut Rng, pairs: usize, singles: usize, elements: usize) -> Self {
        let rank = 2 * pairs + singles;
        let mut axes = Vec::from_iter(0..rank);
        rng.shuffle(&mut axes);
        let (paired, single) = axes.split_at(2 * pairs);
        let cycles = Vec::from_iter(paired.chunks(2).chain(single.chunks(1)).map(|cycle| (cycle, 0.3 + rng.f64())));
        let total: f64 = cycles.iter().map(|(cycle, share)| cycle.len() as f64 * share).sum();
        let mut shape = Self { perm: vec![0; rank], size: vec![0; rank], flip: Vec::new() };
        for (cycle, share) in cycles {
            let bits = (elements as f64).log2() * share / total;
            let extent = (if rng.bool() { bits.round() } else { bits }).exp2().round().max(2.0) as usize;
            for (&axis, &partner) in cycle.iter().zip(cycle.iter().rev()) {
                shape.perm[axis] = partner;
                shape.size[axis] = extent;
            }
        }
        shape
    }

    fn permutation(rng: &mut Rng, elements: usize) -> Self {
        let (pairs, singles) = (rng.usize(1..=3), rng.usize(..=2));
        Self::drawn(rng, pairs, singles, elements)
    }

    fn flips(rng: &mut Rng, elements: usize) -> Self {
        let rank = rng.usize(1..=4);
        let surely = rng.usize(..rank);
        let flip = (0..rank).filter(|&axis| axis == surely || rng.bool()).collect();
        Self { flip, ..Self::drawn(rng, 0, rank, elements) }
    }

    /// Its time in place over that with two tensors, and its name.
    fn ratio<const SIZE: usize>(&self, rounds: usize) -> (f64, String) {
        let plan = Plan::<[u8; SIZE]>::builder(&self.perm, &self.size).flip(&self.flip).build().expect("it is valid");
        let [a, mut b, mut data] = [(); 3].map(|()| vec![[1; SIZE]; self.size.iter().product()]);
        let [in_place, apart] = race(rounds, [&mut || plan.run_in_place(&mut data), &mut || plan.run(&a, &mut b)]);
        let Self { perm, size, flip } = self;
        (
            in_place / apart,
            format!("{} KiB: {size:?} of {SIZE} bytes by {perm:?}, flipping {flip:?}", a.len() * SIZE / 1024),
        )
    }
}

/// Draws one kind of shape, of 64 KiB to 32 MiB, with elements of each size in turn.
fn kind(name: &str, count: usize, rounds: usize, seed: u64, draw: impl Fn(&mut Rng, usize) -> Involution) {
    type Ratio = fn(&Involution, usize) -> (f64, String);
    const SIZES: [(usize, Ratio); 7] = [
        (4, Involution::ratio::<4>),
        (8, Involution::ratio::<8>),
        (16, Involution::ratio::<16>),
        (2, Involution::ratio::<2>),
        (1, Involution::ratio::<1>),
        (3, Involution::ratio::<3>),
        (12, Involution::ratio::<12>),
    ];
    let rng = &mut Rng::with_seed(seed);
    let time = |&(size, ratio): &(usize, Ratio)| {
        let bytes = (16.5 + 8.5 * rng.f64()).exp2() as usize;
        ratio(&draw(rng, bytes / size), rounds)
    };
    let mut ratios = Vec::from_iter(SIZES.iter().cycle().take(count).map(time));
    ratios.sort_by(|x, y| y.0.total_cmp(&x.0));
    let (median, over) = (ratios[count / 2].0, ratios.iter().filter(|it| it.0 > 2.0).count());
    println!("in place, {name}: a median of {median:.2} times as long as with two tensors; {over} of {count} over 2");
    ratios.iter().take(over.max(3)).for_each(|(ratio, name)| println!("{ratio:8.2}  {name}"));
}

pub fn run(rounds: usize, seed: u64) {
    kind("bit reversal", 35, rounds, seed, |_, elements| Involution::bit_reversal(elements));
    kind("pairs of axes", 70, rounds, seed, Involution::permutation);
    kind("fftshift", 21, rounds, seed, |rng, elements| Involution::shift(rng.usize(1..=3), elements));
    kind("flips", 35, rounds, seed, Involution::flips);
}
