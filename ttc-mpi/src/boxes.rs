//! Boxes: a range of indices for each axis.

use std::ops::Range;

/// Part number `part` of `0..extent`, cut into `parts` whose lengths differ by at most one, the longer first.
///
/// ```
/// assert_eq!([0, 1, 2].map(|part| ttc_mpi::share(8, 3, part)), [0..3, 3..6, 6..8]);
/// ```
///
/// # Panics
/// If `part` is not below `parts`.
pub fn share(extent: usize, parts: usize, part: usize) -> Range<usize> {
    assert!(part < parts, "there is no part {part} of {parts}");
    let start = |part: usize| part * (extent / parts) + part.min(extent % parts);
    start(part)..start(part + 1)
}

/// The box of `rank`, when `ranks` share one axis of a tensor evenly.
///
/// ```
/// assert_eq!(ttc_mpi::slab(&[4, 10], 1, 3, 2), [0..4, 7..10]);
/// ```
///
/// # Panics
/// If the tensor has no such axis, or `rank` is not below `ranks`.
pub fn slab(size: &[usize], axis: usize, ranks: usize, rank: usize) -> Vec<Range<usize>> {
    assert!(axis < size.len(), "axis {axis} is out of range; the tensor has {} axes", size.len());
    size.iter().enumerate().map(|(k, &extent)| if k == axis { share(extent, ranks, rank) } else { 0..extent }).collect()
}

/// The box of `rank`, when a `grid` of ranks shares two axes evenly. Ranks count along the grid's second side first.
///
/// ```
/// assert_eq!(ttc_mpi::pencil(&[4, 6, 9], [0, 1], [2, 3], 4), [2..4, 2..4, 0..9]);
/// ```
///
/// # Panics
/// If the axes are not two different ones of the tensor, or `rank` is not in the grid.
pub fn pencil(size: &[usize], axes: [usize; 2], grid: [usize; 2], rank: usize) -> Vec<Range<usize>> {
    assert!(
        axes[0] != axes[1] && rank < grid[0] * grid[1],
        "a pencil needs two different axes, and a rank in its grid"
    );
    let mut pencil = slab(size, axes[0], grid[0], rank / grid[1]);
    pencil[axes[1]] = slab(size, axes[1], grid[1], rank % grid[1]).swap_remove(axes[1]);
    pencil
}

pub(crate) fn extents(region: &[Range<usize>]) -> Vec<usize> {
    region.iter().map(Range::len).collect()
}

pub(crate) fn volume(region: &[Range<usize>]) -> usize {
    region.iter().map(Range::len).product()
}

/// What two boxes have in common, if anything.
pub(crate) fn intersection(x: &[Range<usize>], y: &[Range<usize>]) -> Option<Vec<Range<usize>>> {
    let common = || x.iter().zip(y).map(|(x, y)| x.start.max(y.start)..x.end.min(y.end));
    common().all(|range| !range.is_empty()).then(|| common().collect())
}
