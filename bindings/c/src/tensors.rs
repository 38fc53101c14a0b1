//! Checks the pointers that a caller passes for A and B.

use crate::lists::Lists;
use crate::status::{Failure, Status, invalid, null};
use std::ffi::c_void;
use std::ops::Range;
use ttc_plan::{Footprint, Overlap, Pair};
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

/// Checks that two tensors with these lowest addresses share no byte. Their strides count `units` of bytes.
#[cold]
pub fn check_apart(
    lists: &Lists,
    units: Pair<usize>,
    elements: Pair<usize>,
    starts: Pair<usize>,
) -> Result<(), Failure> {
    let in_bytes = |axes: Vec<(usize, isize)>, unit: usize| {
        let long = axes.into_iter().filter(|&(extent, _)| extent > 1);
        long.map(|(extent, stride)| (extent, stride.unsigned_abs() * unit)).collect()
    };
    let axes = lists.axes();
    let a = Footprint { start: starts.a, element: elements.a, axes: in_bytes(axes.a, units.a) };
    let b = Footprint { start: starts.b, element: elements.b, axes: in_bytes(axes.b, units.b) };
    let message = match a.overlap(&b) {
        Overlap::Apart => return Ok(()),
        Overlap::Shared => "`a` and `b` overlap; give B memory of its own",
        Overlap::Unknown => {
            "it would take too long to tell whether `a` and `b` share an element; give B memory of its own"
        }
    };
    Err(Failure(Status::Overlap, message.into()))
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
    if interleaved {
        check_apart(lists, op.work().sizes(), op.work().sizes(), Pair { a: from.start, b: to.start })?;
    }
    Ok(Located { a: a.with_addr(from.start).cast(), b: b.with_addr(to.start).cast(), interleaved })
}
