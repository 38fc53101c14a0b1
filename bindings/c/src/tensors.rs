//! Checks the pointers that a caller passes for A and B.

use crate::lists::Lists;
use crate::status::{Failure, Status, invalid, null};
use std::ffi::c_void;
use std::ops::Range;
use ttc_plan::Pair;
use ttc_runtime::RawOp;

/// Where a tensor lies around its first element, in bytes.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    before: usize,
    pub len: usize,
    alignment: usize,
}

impl Extent {
    /// From each axis's extent and stride, for a tensor that is not empty. `None` if it overflows.
    #[inline]
    pub fn new(mut axes: impl Iterator<Item = (usize, isize)>, element: usize, alignment: usize) -> Option<Self> {
        let (before, len) = axes.try_fold((0usize, 1usize), |(before, len), (extent, stride)| {
            let reach = stride.unsigned_abs().checked_mul(extent - 1)?;
            let len = len.checked_add(reach)?;
            Some((if stride < 0 { before + reach } else { before }, len))
        })?;
        let len = len.checked_mul(element).filter(|&len| isize::try_from(len).is_ok())?;
        Some(Self { before: before * element, len, alignment })
    }

    /// The addresses of a tensor that is not empty, given its first element's.
    #[inline]
    pub fn addresses(self, first: *const c_void, name: &str) -> Result<Range<usize>, Failure> {
        let start = first.addr().wrapping_sub(self.before);
        match start.checked_add(self.len) {
            _ if first.is_null() => Err(null(name)),
            _ if start & (self.alignment - 1) != 0 => {
                Err(invalid(format!("`{name}` is not aligned to {} bytes", self.alignment)))
            }
            Some(end) if start <= first.addr() => Ok(start..end),
            _ => Err(invalid(format!("`{name}` reaches past the ends of memory; check its strides"))),
        }
    }
}

/// The lowest addresses of two tensors that are not empty, and that share no element.
pub struct Located {
    pub a: *const u8,
    pub b: *mut u8,
    /// Whether elements of one may lie between those of the other. What lies between A's must then not be read.
    pub interleaved: bool,
}

const fn common_divisor(x: usize, y: usize) -> usize {
    if y == 0 { x } else { common_divisor(y, x % y) }
}

/// Whether the strides show that two tensors with these lowest addresses share no byte.
///
/// The strides from some length on are all multiples of one *period*. The shorter ones keep each tensor to one stretch of
/// every period. It is enough if, for some such length, the two stretches do not meet.
#[cold]
fn lie_apart(Lists { perm, size, strides }: &Lists, elements: Pair<usize>, starts: Pair<usize>) -> bool {
    let in_bytes = |element: usize| {
        move |(extent, stride): (usize, &isize)| (extent > 1).then(|| (extent, stride.unsigned_abs() * element))
    };
    let a = Vec::from_iter(size.iter().copied().zip(&strides.a).filter_map(in_bytes(elements.a)));
    let b = Vec::from_iter(perm.iter().map(|&axis| size[axis]).zip(&strides.b).filter_map(in_bytes(elements.b)));
    let all = || a.iter().chain(&b).map(|&(_, stride)| stride).filter(|&stride| stride > 0);
    all().any(|length| {
        let period = all().filter(|&stride| stride >= length).fold(0, common_divisor);
        let stretch = |axes: &[(usize, usize)], element: usize| -> usize {
            element
                + axes.iter().filter(|it| it.1 < length).map(|(extent, stride)| (extent - 1) * stride).sum::<usize>()
        };
        let distance = (starts.b % period + period - starts.a % period) % period;
        stretch(&a, elements.a) <= distance && stretch(&b, elements.b) <= period - distance
    })
}

/// Checks that two tensors that are not empty are aligned, and lie apart. `op` gives their elements' sizes.
#[inline]
pub fn locate(
    lists: &Lists,
    extents: Pair<Extent>,
    op: &RawOp,
    a: *const c_void,
    b: *mut c_void,
) -> Result<Located, Failure> {
    let (from, to) = (extents.a.addresses(a, "a")?, extents.b.addresses(b, "b")?);
    let interleaved = from.start < to.end && to.start < from.end;
    if interleaved && !lie_apart(lists, op.work().sizes(), Pair { a: from.start, b: to.start }) {
        return Err(Failure(Status::Overlap, "`a` and `b` overlap; give B memory of its own".into()));
    }
    Ok(Located { a: a.with_addr(from.start).cast(), b: b.with_addr(to.start).cast(), interleaved })
}
