//! The plans for one tile of a shape that maps to itself.

use super::passes::Part;
use ttc_plan::{Call, Channels, Layout, Shape};
use ttc_runtime::{Cpu, RawOp};

/// B's strides, in its own axis order.
pub(super) fn strides_of_b(shape: &Shape) -> Vec<isize> {
    let strides = shape.strides().b;
    shape.perm.iter().map(|&axis| strides[axis]).collect()
}

/// The plans for one tile of B.
pub(super) struct TilePlans {
    /// It copies the tile's source into scratch memory.
    pub hold: Part,
    /// It makes the tile from that copy.
    pub make: Part,
    /// It makes the tile straight from its source.
    pub direct: Part,
}

impl TilePlans {
    /// For a tile with these `extents` and `channels`, along B's axes. `private_gaps` says that `hold` may read nothing
    /// between the source's elements.
    pub fn new(
        op: RawOp,
        shape: &Shape,
        channels: Option<Channels>,
        extents: &[usize],
        private_gaps: bool,
        cpu: Cpu,
        threads: Option<usize>,
    ) -> Self {
        let mut size = vec![0; extents.len()];
        for (&extent, &axis) in extents.iter().zip(&*shape.perm) {
            size[axis] = extent;
        }
        let view = Layout::Strides(strides_of_b(shape).into());
        let dense = Shape { row_major: shape.row_major, ..Shape::dense(&Vec::from_iter(0..size.len()), &size) };
        let make = Shape { perm: shape.perm.clone(), flip: shape.flip.clone(), b: view.clone(), ..dense.clone() };
        let direct = Shape { a: view.clone(), ..make.clone() };
        let hold = Shape { a: view, ..dense };
        Self {
            hold: Part::new(op.without_arithmetic(), Call { private_gaps, threads, ..Call::new(hold) }, cpu),
            make: Part::new(op, Call { channels: channels.clone(), threads, ..Call::new(make) }, cpu),
            // The tile that is being written lies in its source's gaps.
            direct: Part::new(op, Call { channels, private_gaps: true, threads, ..Call::new(direct) }, cpu),
        }
    }
}
