//! Elements of 1, 2 and 4 bits, against a loop over single elements.

use crate::random;
use fastrand::Rng;
use ttc::{Argument, BitOrder, Error, Operand, Packed};

/// A column-major shape.
#[derive(Debug)]
struct Case {
    perm: Vec<usize>,
    size: Vec<usize>,
    bits: usize,
    order: BitOrder,
}

impl Case {
    fn drawn(rng: &mut Rng, elements: usize) -> Self {
        let rank = rng.usize(1..5);
        let shares = Vec::from_iter((0..rank).map(|_| rng.f64().powi(2)));
        let extent = |share: &f64| {
            let extent = (elements as f64).powf(share / shares.iter().sum::<f64>()) as usize;
            if extent > 4 && rng.bool() { extent.next_multiple_of(8) } else { extent }
        };
        let size = shares.iter().map(extent).collect();
        let order = if rng.bool() { BitOrder::Little } else { BitOrder::Big };
        Self { perm: random::permutation(rng, rank), size, bits: 1 << rng.usize(..3), order }
    }

    /// The byte of the element with this number in a tensor whose rows have this length, and the shift of its bits.
    fn place(&self, number: usize, row: usize) -> (usize, usize) {
        let bit = number / row * (row * self.bits).next_multiple_of(8) + number % row * self.bits;
        (bit / 8, if self.order == BitOrder::Little { bit % 8 } else { 8 - self.bits - bit % 8 })
    }

    /// Random bytes for A, and what becomes of them.
    fn trial(&self, rng: &mut Rng) -> (Vec<u8>, Vec<u8>) {
        let (elements, rows) = (self.size.iter().product::<usize>(), [self.size[0], self.size[self.perm[0]]]);
        let [mut a, mut b] = rows.map(|row| vec![0; self.place(elements - 1, row).0 + 1]);
        rng.fill(&mut a);
        let strides = Vec::from_iter((0..self.size.len()).map(|axis| self.size[..axis].iter().product::<usize>()));
        for target in 0..elements {
            let mut rest = target;
            let mut source = 0;
            for &axis in &self.perm {
                source += rest % self.size[axis] * strides[axis];
                rest /= self.size[axis];
            }
            let ((from, down), (to, up)) = (self.place(source, rows[0]), self.place(target, rows[1]));
            b[to] |= (a[from] >> down & ((1 << self.bits) - 1)) << up;
        }
        (a, b)
    }

    fn packed(&self) -> Packed<'_> {
        Packed::new(&self.perm, &self.size, self.bits, self.order)
    }
}

#[test]
fn any_shape_in_either_order_of_the_axes() {
    let rng = &mut random::rng(140);
    for round in random::rounds(400) {
        let case = Case::drawn(rng, [20, 600, 30_000][round as usize % 3]);
        let (a, expected) = case.trial(rng);
        let mut b = vec![0xa5; expected.len()];
        case.packed().run(&a, &mut b).unwrap();
        assert!(b == expected, "{case:?}");
        let last = case.size.len() - 1;
        let perm = Vec::from_iter(case.perm.iter().rev().map(|axis| last - axis));
        let size = Vec::from_iter(case.size.iter().rev().copied());
        assert!(
            Packed::new(&perm, &size, case.bits, case.order).row_major().to_vec(&a).unwrap() == expected,
            "{case:?}"
        );
    }
}

#[test]
fn many_sections_on_many_threads() {
    let (rng, pool) = (&mut random::rng(141), crate::threads::pool(3));
    for _ in random::rounds(10) {
        let case = Case::drawn(rng, 2_500_000);
        let (a, expected) = case.trial(rng);
        pool(&|| assert!(case.packed().to_vec(&a).unwrap() == expected, "{case:?}"));
    }
}

#[cfg(unix)]
#[test]
fn nothing_outside_the_slices_is_accessed() {
    use crate::guards::Guarded;
    let rng = &mut random::rng(142);
    for round in random::rounds(300) {
        let case = Case::drawn(rng, [100, 3000, 40_000][round as usize % 3]);
        let (a, expected) = case.trial(rng);
        let (mut of_a, mut of_b) = (Guarded::new(a.len()), Guarded::new(expected.len()));
        for at_end in [false, true] {
            let b = of_b.holding(&vec![0xa5u8; expected.len()], at_end);
            case.packed().run(of_a.holding(&a, at_end), b).unwrap();
            assert!(*b == expected, "{case:?}");
        }
    }
}

/// The bytes are from `np.packbits(x, axis=-1)` and `np.packbits(x.T, axis=-1)`, with `x = np.arange(30).reshape(3, 10) % 7 < 2`.
#[test]
fn bits_are_packed_as_by_numpy() {
    let packed = Packed::new(&[1, 0], &[3, 10], 1, BitOrder::Big).row_major();
    assert_eq!(packed.to_vec(&[193, 128, 12, 0, 96, 192]).unwrap(), [128, 160, 32, 0, 64, 64, 0, 128, 160, 32]);
}

#[test]
fn a_mistake_writes_nothing() {
    let mut b = [7; 9];
    let mut argument = |packed: Packed<'_>| match packed.run(&[0; 6], &mut b) {
        Err(Error::Argument(invalid)) => invalid.argument,
        other => panic!("{other:?}"),
    };
    let new = |perm, size, bits| Packed::new(perm, size, bits, BitOrder::Little);
    assert_eq!(argument(new(&[1, 0], &[9, 3], 3)), Argument::Bits);
    assert_eq!(argument(new(&[1, 0], &[9, 3], 0)), Argument::Bits);
    assert_eq!(argument(new(&[1, 1], &[9, 3], 1)), Argument::Perm);
    assert_eq!(argument(new(&[0], &[9, 3], 1)), Argument::Perm);
    assert_eq!(argument(new(&[], &[], 1)), Argument::Size);
    assert_eq!(argument(new(&[1, 0], &[usize::MAX, 99], 1)), Argument::Size);
    assert_eq!(argument(new(&[1, 0], &[9, 3], 1).threads(0)), Argument::Threads);
    let valid = new(&[1, 0], &[9, 3], 1);
    assert_eq!(valid.lengths(), Ok([6, 9]));
    assert!(matches!(valid.run(&[0; 4], &mut b), Err(Error::Length { operand: Operand::A, expected: 6, .. })));
    assert!(matches!(valid.run(&[0; 6], &mut b[1..]), Err(Error::Length { operand: Operand::B, expected: 9, .. })));
    assert_eq!((b, new(&[1, 0], &[9, 0], 2).to_vec(&[])), ([7; 9], Ok(Vec::new())));
}
