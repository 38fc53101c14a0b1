//! The shape of a transposition as the user states it, and its validation.
//!
//! All of it is `const fn`: calls with named constants are checked by the same code, at compile time.

use crate::common::invalid::{Argument, InvalidArgument, attempt};
use crate::common::pairs::Pair;
use crate::common::{List, items};

/// The most axes that a tensor may have.
pub const MAX_RANK: usize = 64;

/// Where a tensor's elements lie. Lists are in that tensor's own axis order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Layout {
    /// One after another.
    Dense,
    /// In the corner of a dense tensor with these extents.
    Outer(List<usize>),
    /// This many elements apart along each axis; the slice starts at the lowest address.
    Strides(List<isize>),
}

/// The permutation, the extents and both layouts.
#[derive(Clone, Debug, Eq)]
pub struct Shape {
    /// Output axis `k` is input axis `perm[k]`.
    pub perm: List<usize>,
    /// The input's extents.
    pub size: List<usize>,
    /// The last axis has stride 1, not the first.
    pub row_major: bool,
    /// The axes of A that are read backwards.
    pub flip: List<usize>,
    /// A's layout.
    pub a: Layout,
    /// B's layout.
    pub b: Layout,
}

impl PartialEq for Shape {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        let Self { perm, size, row_major, flip, a, b } = self;
        // `flip` is mostly empty, and its pointer then dangles. With AVX-512, `memcmp` takes 200 ns over such a pointer.
        (perm, size, *row_major, a, b) == (&other.perm, &other.size, other.row_major, &other.a, &other.b)
            && flip.iter().eq(other.flip.iter())
    }
}

/// The length that a slice must have, in elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Length {
    /// From the first element addressed to the last.
    pub span: usize,
    /// A longer slice is a mistake too.
    pub exact: bool,
    /// The whole tensor that this one is a corner of.
    pub outer: usize,
}

impl Length {
    /// Whether a slice of `len` elements will do.
    #[inline(always)]
    pub const fn admits(self, len: usize) -> bool {
        if self.exact { len == self.span } else { len >= self.span }
    }
}

/// Checks that `axes` lists each of `0..rank` once.
#[inline]
pub(crate) const fn check_permutation(axes: &[usize], rank: usize, argument: Argument) -> Result<(), InvalidArgument> {
    if axes.len() != rank {
        let message = "`@` has # axes but `size` has #; list each axis once";
        return Err(InvalidArgument::new(argument, message, &[axes.len(), rank]));
    }
    let (mut seen, mut repeat, mut k) = (0u64, None, 0);
    while k < rank {
        if axes[k] >= rank {
            let message = "axis # in `@` is out of range; the axes are 0 to #";
            return Err(InvalidArgument::new(argument, message, &[axes[k], rank - 1]).at(k));
        }
        if seen & (1 << axes[k]) != 0 && repeat.is_none() {
            repeat = Some(k);
        }
        seen |= 1 << axes[k];
        k += 1;
    }
    let Some(k) = repeat else { return Ok(()) };
    let message = "axis # appears twice in `@`; axis # is missing";
    Err(InvalidArgument::new(argument, message, &[axes[k], seen.trailing_ones() as usize]).at(k))
}

/// Checks that `perm` lists each of up to [`MAX_RANK`] axes once.
#[inline]
pub const fn check_permutation_of(perm: &[usize], rank: usize) -> Result<(), InvalidArgument> {
    check_permutation(perm, rank, Argument::Perm)
}

/// Checks that `flip` lists axes below `rank`, and none twice.
const fn check_flip(flip: &[usize], rank: usize) -> Result<(), InvalidArgument> {
    let (mut seen, mut k) = (0u64, 0);
    while k < flip.len() {
        if flip[k] >= rank {
            let message = "axis # in `@` is out of range; `size` has # axes, which count from 0";
            return Err(InvalidArgument::new(Argument::Flip, message, &[flip[k], rank]).at(k));
        }
        if seen & (1 << flip[k]) != 0 {
            let message = "axis # appears twice in `@`; list each axis at most once";
            return Err(InvalidArgument::new(Argument::Flip, message, &[flip[k]]).at(k));
        }
        seen |= 1 << flip[k];
        k += 1;
    }
    Ok(())
}

const fn too_large(argument: Argument, index: usize) -> InvalidArgument {
    let message = "`@` overflows at axis #: the tensor would pass isize::MAX bytes; make it smaller";
    InvalidArgument::new(argument, message, &[index]).at(index)
}

/// The product of `extents`. Zeros do not hide an overflow, since the strides would still wrap.
const fn product(extents: &[usize], limit: usize, argument: Argument) -> Result<usize, InvalidArgument> {
    let (mut product, mut empty, mut k) = (1usize, false, 0);
    while k < extents.len() {
        match product.checked_mul(extents[k]) {
            Some(0) => empty = true,
            Some(next) if next <= limit => product = next,
            _ => return Err(too_large(argument, k)),
        }
        k += 1;
    }
    Ok(if empty { 0 } else { product })
}

/// One tensor of a shape whose permutation is valid.
struct Tensor<'a> {
    extents: [usize; MAX_RANK],
    rank: usize,
    row_major: bool,
    layout: &'a Layout,
    is_output: bool,
}

impl Tensor<'_> {
    const fn strides(&self) -> [isize; MAX_RANK] {
        let mut strides = [0; MAX_RANK];
        let outer: &[usize] = match self.layout {
            Layout::Dense => &self.extents,
            Layout::Outer(outer) => items(outer),
            Layout::Strides(given) => {
                strides.split_at_mut(self.rank).0.copy_from_slice(items(given));
                return strides;
            }
        };
        let (mut stride, mut step) = (1, 0);
        while step < self.rank {
            let k = if self.row_major { self.rank - 1 - step } else { step };
            strides[k] = stride as isize;
            stride *= outer[k];
            step += 1;
        }
        strides
    }

    const fn length(&self, element_size: usize) -> Result<Length, InvalidArgument> {
        let limit = isize::MAX as usize / if element_size == 0 { 1 } else { element_size };
        let count = attempt!(product(self.extents.split_at(self.rank).0, limit, Argument::Size));
        let (argument, given) = match (self.layout, self.is_output) {
            (Layout::Dense, _) => return Ok(Length { span: count, exact: true, outer: count }),
            (Layout::Outer(outer), false) => (Argument::Lda, items(outer).len()),
            (Layout::Outer(outer), true) => (Argument::Ldb, items(outer).len()),
            (Layout::Strides(strides), false) => (Argument::AStrides, items(strides).len()),
            (Layout::Strides(strides), true) => (Argument::BStrides, items(strides).len()),
        };
        if given != self.rank {
            let message = "`@` has # axes but `size` has #; give one number an axis";
            return Err(InvalidArgument::new(argument, message, &[given, self.rank]));
        }
        let outer = match self.layout {
            Layout::Outer(outer) => attempt!(self.check_outer(items(outer), limit, argument)),
            _ => 0,
        };
        let span = if count == 0 { 0 } else { attempt!(self.span(limit, argument)) };
        Ok(Length { span, exact: false, outer: if outer > span { outer } else { span } })
    }

    const fn check_outer(&self, outer: &[usize], limit: usize, argument: Argument) -> Result<usize, InvalidArgument> {
        let mut k = 0;
        while k < self.rank {
            if outer[k] < self.extents[k] {
                let message = if self.is_output {
                    "`@[#]` is #, below that axis's extent in B; make it at least # (`@` is in B's axis order)"
                } else {
                    "`@[#]` is #, below that axis's extent; make it at least #"
                };
                return Err(InvalidArgument::new(argument, message, &[k, outer[k], self.extents[k]]).at(k));
            }
            k += 1;
        }
        product(outer, limit, argument)
    }

    /// The elements from the lowest address to the highest, of a tensor that is not empty.
    const fn span(&self, limit: usize, argument: Argument) -> Result<usize, InvalidArgument> {
        let strides = self.strides();
        let (mut span, mut k) = (1usize, 0);
        while k < self.rank {
            span = span.saturating_add(strides[k].unsigned_abs().saturating_mul(self.extents[k] - 1));
            if span > limit {
                return Err(too_large(argument, k));
            }
            if matches!(argument, Argument::BStrides) && self.overlaps(&strides, k) {
                let message =
                    "`@[#]` makes elements of B overlap; each stride must step over all the axes with smaller strides";
                return Err(InvalidArgument::new(argument, message, &[k]).at(k));
            }
            k += 1;
        }
        Ok(span)
    }

    const fn overlaps(&self, strides: &[isize], axis: usize) -> bool {
        let own = strides[axis].unsigned_abs();
        let (mut inner, mut k) = (0usize, 0);
        while k < self.rank {
            let stride = strides[k].unsigned_abs();
            if k != axis && stride <= own {
                inner = inner.saturating_add(stride.saturating_mul(self.extents[k] - 1));
            }
            k += 1;
        }
        self.extents[axis] > 1 && own <= inner
    }
}

impl Shape {
    /// Dense, column-major tensors.
    pub fn dense(perm: &[usize], size: &[usize]) -> Self {
        Self {
            perm: perm.to_vec().into(),
            size: size.to_vec().into(),
            row_major: false,
            flip: List::Borrowed(&[]),
            a: Layout::Dense,
            b: Layout::Dense,
        }
    }

    const fn tensor(&self, is_output: bool) -> Tensor<'_> {
        let (perm, size) = (items(&self.perm), items(&self.size));
        let (mut extents, mut k) = ([0; MAX_RANK], 0);
        while k < size.len() {
            extents[k] = size[if is_output { perm[k] } else { k }];
            k += 1;
        }
        let layout = if is_output { &self.b } else { &self.a };
        Tensor { extents, rank: size.len(), row_major: self.row_major, layout, is_output }
    }

    /// Validates the shape for elements of these sizes, and gives the lengths of A and B.
    pub const fn check(&self, a_size: usize, b_size: usize) -> Result<Pair<Length>, InvalidArgument> {
        let rank = items(&self.size).len();
        if rank > MAX_RANK {
            let message = "`@` has # axes, and the limit is #; merge axes that stay together";
            return Err(InvalidArgument::new(Argument::Size, message, &[rank, MAX_RANK]));
        }
        attempt!(check_permutation(items(&self.perm), rank, Argument::Perm));
        attempt!(check_flip(items(&self.flip), rank));
        Ok(Pair { a: attempt!(self.tensor(false).length(a_size)), b: attempt!(self.tensor(true).length(b_size)) })
    }

    /// The number of elements that a valid shape moves.
    pub const fn elements(&self) -> usize {
        match product(items(&self.size), usize::MAX, Argument::Size) {
            Ok(count) => count,
            Err(_) => usize::MAX,
        }
    }

    /// A valid shape's strides in A and in B, both by input axis. A flip is a negative stride.
    pub const fn strides(&self) -> Pair<[isize; MAX_RANK]> {
        let (perm, by_output) = (items(&self.perm), self.tensor(true).strides());
        let (mut b, mut k) = ([0; MAX_RANK], 0);
        while k < perm.len() {
            b[perm[k]] = by_output[k];
            k += 1;
        }
        let (flip, mut a, mut k) = (items(&self.flip), self.tensor(false).strides(), 0);
        while k < flip.len() {
            a[flip[k]] = a[flip[k]].wrapping_neg();
            k += 1;
        }
        Pair { a, b }
    }
}
