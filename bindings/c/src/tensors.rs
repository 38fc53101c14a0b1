//! Checks the pointers that a caller passes for A and B.

use crate::status::{Failure, Status, invalid, null};
use std::ffi::c_void;
use std::ops::Range;
use ttc_plan::Pair;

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

/// The lowest addresses of two tensors that are not empty, if both are aligned and they lie apart.
#[inline]
pub fn lowest(extents: Pair<Extent>, a: *const c_void, b: *mut c_void) -> Result<(*const u8, *mut u8), Failure> {
    let (from, to) = (extents.a.addresses(a, "a")?, extents.b.addresses(b, "b")?);
    if from.start < to.end && to.start < from.end {
        return Err(Failure(Status::Overlap, "`a` and `b` overlap; give B memory of its own".into()));
    }
    Ok((a.with_addr(from.start).cast(), b.with_addr(to.start).cast()))
}
