//! Makes an element one more axis, of its bytes. A plan then serves any width, any strides and either byte order.

use super::OwnedView;
use ttc_plan::{Dtype, Layout, MAX_RANK, Shape};
use ttc_runtime::RawOp;

/// A move of single bytes.
pub const MOVING_BYTES: RawOp = RawOp::moving(Dtype::U8);

impl OwnedView {
    /// Cuts each element into `count` parts, along one more axis.
    pub(crate) fn split(&mut self, count: usize) {
        self.width /= count;
        self.size.push(count);
        self.strides.push(self.width as isize);
    }
}

/// Does it to a checked shape, if `op` moves elements whose width has no type. That is the problem which a tuning file knows.
/// It gives the arithmetic for the shape as it then is.
pub fn split_odd_elements(shape: &mut Shape, op: &RawOp) -> RawOp {
    let width = op.work().a.size();
    if matches!(width, 1 | 2 | 4 | 8 | 16) || shape.size.len() == MAX_RANK {
        return *op;
    }
    let place = if shape.row_major { shape.size.len() } else { 0 };
    shape.perm.to_mut().iter_mut().for_each(|axis| *axis += usize::from(!shape.row_major));
    shape.perm.to_mut().insert(place, place);
    shape.size.to_mut().insert(place, width);
    for layout in [&mut shape.a, &mut shape.b] {
        match layout {
            Layout::Dense => {}
            Layout::Outer(outer) => outer.to_mut().insert(place, width),
            Layout::Strides(strides) => {
                strides.to_mut().iter_mut().for_each(|stride| *stride = stride.saturating_mul(width as isize));
                strides.to_mut().insert(place, 1);
            }
        }
    }
    MOVING_BYTES
}
