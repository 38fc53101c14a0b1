//! Cuts a tensor into *sections*: boxes of a bounded size, whose runs are long in both A and B.
//!
//! Tensors of gigabytes may be mapped files. The system writes a changed page back after some seconds, and writes it again if a
//! walk returns to it later. So such a call finishes one section before it starts the next, in B's order.

use super::views::PerAxis;
use std::cell::Cell;
use ttc_plan::sizes::{HUGE_BYTES, SECTION_BYTES};
use ttc_plan::{Axis, LINE, Offsets, Pair};

/// One section.
pub struct Section<'s> {
    /// The bytes from each tensor's first element to the section's.
    pub at: Offsets,
    pub size: &'s [usize],
}

/// All of a tensor's sections.
pub struct Sections<'a> {
    /// Their strides count bytes.
    axes: &'a [Axis],
    /// A section's extents, unless it lies at an end.
    lengths: PerAxis<usize>,
    /// The axes of over one element, by rising stride in B.
    in_b: PerAxis<usize>,
}

impl<'a> Sections<'a> {
    /// Sections of up to `most` elements, unless the axis that stays `whole` has more. No extent is 0.
    pub fn new(axes: &'a [Axis], most: usize, whole: Option<usize>) -> Self {
        let by_stride = |stride: fn(&Axis) -> isize| {
            let mut order =
                PerAxis::from_iter((0..axes.len()).filter(|&k| axes[k].extent > 1 && stride(&axes[k]) != 0));
            order.sort_unstable_by_key(|&k| stride(&axes[k]).unsigned_abs());
            order
        };
        let (in_a, in_b) = (by_stride(|axis| axis.a), by_stride(|axis| axis.b));
        let mut lengths = PerAxis::from_iter(axes.iter().map(|axis| axis.extent));
        if lengths.iter().product::<usize>() <= most {
            return Self { axes, lengths, in_b };
        }
        (0..axes.len()).filter(|&k| Some(k) != whole).for_each(|k| lengths[k] = 1);
        // The tensor whose runs are shorter has them doubled, until no room is left.
        loop {
            let open = |order: &[usize]| order.iter().copied().find(|&k| lengths[k] < axes[k].extent);
            let of_b = open(&in_b).map(|k| (axes[k].b.unsigned_abs() * lengths[k], k));
            let of_a = open(&in_a).map(|k| (axes[k].a.unsigned_abs() * lengths[k], k));
            let Some((_, k)) = of_b.into_iter().chain(of_a).min_by_key(|&(run, _)| run) else { break };
            let longer = axes[k].extent.min(2 * lengths[k]);
            if lengths.iter().product::<usize>() / lengths[k] * longer > most {
                break;
            }
            lengths[k] = longer;
        }
        for (length, axis) in lengths.iter_mut().zip(axes) {
            let even = axis.extent.div_ceil(axis.extent.div_ceil(*length));
            *length = even.next_multiple_of(LINE).min(*length);
        }
        Self { axes, lengths, in_b }
    }

    /// Those of a huge call on elements of these widths. `None` if the call is not huge, or cannot be cut.
    pub fn of_huge_call(axes: &'a [Axis], widths: Pair<usize>, channel_axis: Option<usize>) -> Option<Self> {
        let width = widths.a + widths.b;
        let bytes = axes.iter().fold(width, |bytes, axis| bytes.saturating_mul(axis.extent));
        (bytes >= HUGE_BYTES).then(|| Self::new(axes, SECTION_BYTES / width, channel_axis)).filter(|it| it.count() > 1)
    }

    /// The extents of the largest.
    pub fn lengths(&self) -> &[usize] {
        &self.lengths
    }

    pub fn count(&self) -> usize {
        self.in_b.iter().map(|&k| self.axes[k].extent.div_ceil(self.lengths[k])).product()
    }

    /// Gives `user` the section with this number. They are numbered in B's order.
    pub fn with<T>(&self, mut number: usize, user: impl FnOnce(Section<'_>) -> T) -> T {
        let mut at = Offsets::default();
        let mut size = self.lengths.clone();
        for &k in self.in_b.iter().filter(|&&k| self.lengths[k] < self.axes[k].extent) {
            let Axis { extent, a, b } = self.axes[k];
            let count = extent.div_ceil(self.lengths[k]);
            let first = number % count * self.lengths[k];
            number /= count;
            at = at + Offsets { a, b } * first as isize;
            size[k] = self.lengths[k].min(extent - first);
        }
        user(Section { at, size: &size })
    }
}

thread_local! {
    static INTERRUPTION: Cell<Option<fn() -> bool>> = const { Cell::new(None) };
}

/// Runs `work`. A huge copy in it asks `is_interrupted` before each section but the first, and then ends with
/// [`Error::Interrupted`](crate::Error::Interrupted).
pub fn interruptible<T>(is_interrupted: fn() -> bool, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<fn() -> bool>);
    impl Drop for Restore {
        fn drop(&mut self) {
            INTERRUPTION.set(self.0);
        }
    }
    let _restore = Restore(INTERRUPTION.replace(Some(is_interrupted)));
    work()
}

/// The check may make calls of its own, which are not interrupted unless they ask for it.
pub(super) fn is_interrupted() -> bool {
    let check = INTERRUPTION.take();
    let answer = check.is_some_and(|check| check());
    INTERRUPTION.set(check);
    answer
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sections_cover_each_element_once_in_long_runs() {
        let axes = [
            Axis { extent: 30, a: 1, b: 70 * 9 },
            Axis { extent: 9, a: -30, b: 70 },
            Axis { extent: 70, a: 270, b: 1 },
        ];
        for (most, whole, lengths) in [(300, None, [16, 1, 16]), (300, Some(1), [4, 9, 8]), (5000, None, [30, 2, 64])] {
            let (sections, mut visits) = (Sections::new(&axes, most, whole), vec![0; 30 * 9 * 70]);
            assert_eq!(sections.lengths(), lengths);
            for number in 0..sections.count() {
                sections.with(number, |Section { at, size }| {
                    for k in 0..size.iter().product() {
                        let (x, y, z) = (k % size[0], k / size[0] % size[1], k / size[0] / size[1]);
                        visits[at.b as usize + 630 * x + 70 * y + z] += 1;
                    }
                });
            }
            assert!(visits.iter().all(|&count| count == 1));
        }
    }
}
